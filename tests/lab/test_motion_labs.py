import json

import imageio.v3 as imageio
import numpy as np
import pytest
from click.testing import CliRunner

from minicodec.cli import main
from minicodec.frame import VideoFormat
from minicodec.lab import interpolate, motion, surface
from minicodec.lab.shared.measures import entropy, psnr_between
from minicodec.lab.shared.source import load_clip
from minicodec.video import open_video, write_video
from tests.engine.motion.scenes import SAMPLES, moved, sample, texture


def lab(*words):
    return CliRunner().invoke(main, ["lab", *map(str, words)])


def answer(*words):
    result = lab(*words, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture
def clip(tmp_path):
    """Each frame's match lies (2, -1) away in the last."""
    scene = texture(60, 80, blur=3)
    frames = [(scene[10 - n :, 2 * n :][:37, :50],) for n in range(4)]
    write_video(tmp_path / "clip.y4m", VideoFormat(50, 37, grey=True), frames)
    return tmp_path / "clip.y4m"


def test_the_usual_table(clip):
    rows = answer("motion", clip)["rows"]
    assert [row["search"] for row in rows] == [
        "full",
        "tss",
        "ntss",
        "ses",
        "4ss",
        "diamond",
        "arps",
    ]
    usual = {"criterion": "sad", "predictor": "none", "block": 16, "range": 7, "subpel": 1}
    assert rows[0].items() >= (usual | {"distance": 1, "points_per_block": 225, "found": 1}).items()
    assert (rows[1]["points_per_block"], rows[1]["saving"]) == (25, 9)
    assert all(row["seconds"] > 0 and row["psnr"] > 30 for row in rows)


def test_every_combination_that_makes_sense_is_run(clip):
    lists = "--search sea,ots --criterion ssd,ccf --range 2,4x1 --distance 1,3"
    result = lab("motion", clip, *lists.split(), "--json")
    rows = json.loads(result.stdout)["rows"]
    assert len({(r["search"], r["criterion"], r["range"], r["distance"]) for r in rows}) == 12
    assert "left out: --search sea needs a lower bound" in result.stderr


def test_the_measures_of_the_plain_frame_difference():
    frames = np.array(sample("cut")[:4])
    zero, full = motion.run(frames, search="zero,full", distance=2).rows
    assert zero.psnr == pytest.approx(psnr_between(frames[2:], frames[:2]))
    assert zero.entropy == pytest.approx(entropy(frames[2:].astype(int) - frames[:2]))
    assert (zero.vector_bits_per_block, zero.points_per_block) == (2, 1)
    assert zero.found < 0.05
    assert np.median(full.first_field.vectors, axis=(0, 1)).tolist() == [4 * 8, 0]


def test_two_pictures_and_what_is_saved(tmp_path):
    a = texture(40, 56)
    b = moved(a, 3, 1)
    paths = tmp_path / "a.png", tmp_path / "b.png"
    for path, picture in zip(paths, (a, b), strict=True):
        imageio.imwrite(path, picture)
    outputs = "--save", tmp_path / "out", "--plot", tmp_path / "plot.svg"
    assert answer("motion", *paths, "--search", "full", *outputs)["rows"][0]["psnr"] is None
    answer("motion", *paths, "--search", "full", *outputs)  # a second run may replace them
    saved = {path.stem: imageio.imread(path) for path in (tmp_path / "out").iterdir()}
    assert saved.keys() == {"difference", "full-prediction", "full-residual", "full-vectors"}
    assert (saved["full-prediction"] == b).all()
    assert (saved["full-residual"] == 128).all()
    assert (saved["difference"] == np.clip(128 + b.astype(int) - a, 0, 255)).all()


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("motion --search sea --criterion ccf", 2, "lower bound"),
        ("motion --block 16,12", 2, "--block: '12' is not one of"),
        ("motion --search full,", 2, "--search: '' is not one of"),
        ("motion --distance 4", 1, "4 frames: too few"),
        ("motion --search none.py:f", 1, "none.py: No such file"),
        (f"motion {SAMPLES / 'pan.mp4'}", 1, "differ in size"),
        ("surface --at 50,0", 2, "outside the picture"),
        ("interpolate --frames 2", 1, "needs 3"),
    ],
)
def test_refusals(clip, words, status, message):
    name, *rest = words.split(maxsplit=-1 if "--" in words else 1)
    result = lab(name, clip, *rest)
    assert (result.exit_code, result.stdout) == (status, "")
    assert message in result.stderr


def test_no_output_replaces_your_function(clip, tmp_path):
    mine = tmp_path / "my.py"
    mine.write_text("def stay(probe): pass")
    assert lab("motion", clip, "--search", f"tss,{mine}:stay", "--csv", mine).exit_code == 1
    assert answer("motion", clip, "--search", f"{mine}:stay")["rows"][0]["points_per_block"] == 1


def test_the_surface_and_the_steps_across_it(clip, tmp_path):
    data = answer("surface", clip, "--at", "20,20", "--plot", tmp_path / "surface.png")
    with open_video(clip) as video:
        (reference,), (current,), *_ = video
    assert (data["at"], data["vector"], data["cost"]) == ([16, 16], [2, -1], 0)
    sad = abs(current[16:32, 16:32].astype(int) - reference[13:29, 21:37]).sum()
    assert data["surface"][7 - 3][7 + 5] == sad
    assert [len(step) for step in data["ways"][0]["steps"]] == [1, 8, 8, 8]
    assert data["ways"][0]["winners"][-1] == data["rows"][0]["vector"]
    assert data["fitted_vector"] == pytest.approx([2, -1], abs=0.3)


def test_the_lab_finds_a_hollow_that_traps_three_step():
    result = surface.run(SAMPLES / "bunny.mp4", distance=3)
    x, y = np.add(result.rows[0].vector, 7)
    assert result.cost < result.rows[0].cost == result.surface[y - 1 : y + 2, x - 1 : x + 2].min()


def test_the_lab_finds_an_edge():
    picture = texture(80, 80, blur=1)
    picture[24:56, 40:56], picture[24:56, 56:72] = 20, 220
    result = surface.run(np.array([picture, picture]), pick="edge")
    assert result.at == (48, 32)
    assert (result.surface[:, 7] == 0).all()  # the valley


@pytest.mark.parametrize("name", ["pan", "crossing", "bunny"])
def test_motion_beats_blending(name):
    repeat, blend, moving = interpolate.run(SAMPLES / f"{name}.mp4", frames=3).rows
    assert repeat.psnr < blend.psnr < moving.psnr - 1


def test_interpolation_leaves_no_holes_where_nothing_matches():
    noise = np.random.default_rng(0).integers(100, 140, (3, 33, 47), np.uint8)
    (luma,) = interpolate.run(noise, block=4).rows[-1].rebuilt[0]
    assert 85 < luma.min() < luma.max() < 155


def test_the_rebuilt_video_keeps_every_frame_and_its_colour(tmp_path):
    source, out = SAMPLES / "crossing.mp4", tmp_path / "out.y4m"
    words = "interpolate", source, "--frames", 4, "--video", out
    answer(*words, "--plot", tmp_path / "plot.png")
    with open_video(source, frames=4) as one, open_video(out) as other:
        psnrs = [[*map(psnr_between, a, b)] for a, b in zip(one, other, strict=True)]
    assert np.isinf(psnrs).all(axis=1).tolist() == [True, False, True, True]
    assert min(psnrs[1]) > 33
    assert "--force" in lab(*words).stderr


def test_the_clip_made_from_a_large_photograph_is_reduced():
    footage = load_clip(np.zeros((101, 2001, 3), np.uint8), 3)
    assert (footage.format.width, footage.format.height) == (667, 34)
    assert tuple(plane.shape for plane in footage.frames[2]) == footage.format.plane_shapes
    assert "reduced to 667x34" in footage.notes[-1]
