"""The lookahead: scene cuts, propagation weights and MCTF."""

import numpy as np
import pytest
from scipy import ndimage

from minicodec.core.gop import PicturePlan
from minicodec.core.settings import Settings
from minicodec.engine.common.blocks import with_margin
from minicodec.engine.encoder.effort import EFFORTS
from minicodec.engine.encoder.job import Job
from minicodec.engine.encoder.lookahead import MAX_DEPTH, STRENGTH, lowres
from minicodec.engine.encoder.mctf import RADIUS, RUN, _weigh, mctf, with_neighbours
from minicodec.engine.encoder.planning import plan_jobs
from minicodec.engine.encoder.scene_cuts import mark_cuts
from minicodec.video import open_video


def frames_of(name, count=None):
    with open_video(f"samples/{name}.mp4", frames=count) as video:
        return list(video)


def noise(count, seed=0):
    return [
        (plane,)
        for plane in np.random.default_rng(seed).integers(0, 256, (count, 64, 128), np.uint8)
    ]


def cuts_in(frames):
    return [number for number, (_, cut) in enumerate(mark_cuts(map(Job, frames))) if cut]


@pytest.mark.parametrize(("name", "cuts"), [("cut", [16]), ("pan", []), ("crossing", [])])
def test_the_samples_cuts(name, cuts):
    assert cuts_in(frames_of(name)) == cuts


def test_neither_noise_nor_blackness_is_a_run_of_cuts():
    assert cuts_in(noise(6)) == cuts_in([(np.zeros((40, 40), np.uint8),)] * 6) == []


def test_a_cut_is_to_a_new_shot_from_one_that_does_not_return():
    a, b, c = (noise(1, seed)[0] for seed in range(3))
    assert cuts_in([a] * 3 + [b] * 3 + [c] * 3) == [3, 6]
    assert cuts_in([a] * 3 + [b] * 3 + [a] * 3 + [c] * 3) == [9]
    assert cuts_in([a] * 3 + [b] * 40 + [a] * 3) == [3, 43]


def test_a_lowres_picture_holds_means():
    (plane,) = noise(1)[0]
    assert abs(lowres(plane, 1) - plane.reshape(32, 2, 64, 2).mean(axis=(1, 3))).max() <= 0.5


def test_a_still_block_has_the_weight_of_all_the_pictures_that_show_it():
    frames, (still,) = noise(12), noise(1, seed=1)[0]
    for (plane,) in frames:
        plane[:, :64] = still[:, :64]
    jobs = {plan.frame: job for plan, job in plan_jobs(frames, Settings.preset(bframes=0))}
    unreferenced = jobs[11].weights[0, 0]
    np.testing.assert_allclose(
        jobs[0].weights[:, :3] / unreferenced, (12 * 1.4 / 1.15) ** STRENGTH, rtol=0.1
    )
    assert jobs[0].weights[:, 5:].mean() / unreferenced < 2


def test_a_still_is_coded_at_the_step_that_was_asked_for():
    ((_, job),) = plan_jobs(noise(1), Settings.preset())
    assert (job.weights == 1).all()


def test_the_lookahead_holds_a_bounded_number_of_frames():
    taken = []
    frames = (taken.append(1) or (np.zeros((16, 16), np.uint8),) for _ in range(1000))
    waiting = [len(taken) - done for done, _ in enumerate(plan_jobs(frames, Settings.preset()))]
    assert len(waiting) == 1000 and max(waiting) <= MAX_DEPTH + 32 + 8 + 7


def test_mctf_removes_noise_from_moving_pictures():
    clean, random = [frame[:1] for frame in frames_of("pan", 5)], np.random.default_rng(0)
    noisy = [
        ((y + random.normal(0, 3, y.shape)).round().clip(0, 255).astype(np.uint8),)
        for (y,) in clean
    ]
    job = list(with_neighbours(noisy))[2]
    (result,) = mctf(PicturePlan(2, "I"), job, 30, EFFORTS[2])
    before, after = (np.var(each.astype(float) - clean[2][0]) for each in (job.frame[0], result))
    assert len(job.neighbours) == 4 and after < 0.5 * before
    assert mctf(PicturePlan(2, "B", 1, is_reference=False), job, 30, EFFORTS[2]) is job.frame


def test_a_neighbours_weight_falls_with_its_differences_nearby():
    random = np.random.default_rng(0)
    own = random.integers(40, 200, (21, 37)).astype(np.uint8)
    moved = (own + random.integers(-1, 2, own.shape) * np.arange(37)).astype(np.uint8)
    framed = [with_margin(each, RADIUS, RUN) for each in (own, moved)]
    weights, changes = np.zeros((2, *framed[0].shape), np.int16)
    _weigh(*framed, 60, 25 * 300, weights, changes)
    change = moved.astype(float) - own
    expected = 60 * (1 - ndimage.uniform_filter(change**2, 5, mode="nearest") / 300).clip(0) ** 2
    assert expected.max() > 55 and expected.min() == 0
    np.testing.assert_allclose(weights[:21, :37], expected, atol=3)
    np.testing.assert_array_equal(changes[:21, :37], weights[:21, :37] * change)


def test_of_p_pictures_in_a_row_every_fourth_is_filtered():
    jobs = enumerate(with_neighbours(frame[:1] for frame in frames_of("pan", 9)))
    kept = [mctf(PicturePlan(n, "P"), job, 30, EFFORTS[0]) is job.frame for n, job in jobs]
    assert [n for n, is_kept in enumerate(kept) if not is_kept] == [0, 4, 8]
