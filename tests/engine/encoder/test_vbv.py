"""The VBV buffer never underflows, by the test's own model, on content that tries to drain it."""

import functools

import numpy as np
import pytest
from matplotlib.text import Text

import minicodec
from minicodec.core.errors import MinicodecError
from minicodec.core.frame import VideoFormat
from minicodec.core.settings import Settings
from minicodec.engine.encoder import encode_pictures
from minicodec.measure.stats_plot import draw_stats
from tests.media import read, same


@functools.cache
def hard_clip():
    """A calm scene, noise, a fade from black, and a cut every other frame."""
    frames, _ = read("samples/bunny.mp4", frames=12)
    calm = np.array([frame[0][60:124, 100:196] for frame in frames])
    noise = np.random.default_rng(0).integers(0, 2, calm.shape, np.uint8) * 255
    fade = (calm * np.linspace(0, 1, 12)[:, None, None]).astype(np.uint8)
    cuts = [np.rot90(calm[0], 2 * (n // 2)) ^ (255 * (n // 4 % 2)) for n in range(12)]
    return np.concatenate([calm, noise, fade, cuts]).astype(np.uint8)


def lowest_level(stats, rate, size):
    held, lowest = size, size
    for picture in stats.pictures:
        lowest = min(lowest, held - 8 * picture.bytes)
        held = min(held - 8 * picture.bytes + rate / stats.fps, size)
    return lowest


@pytest.mark.parametrize(("rate", "size"), [(60_000, 30_000), (4_000, 400)])
@pytest.mark.parametrize(
    "switches",
    [
        {"qp": 20},
        {"qp": 20, "preset": "textbook"},
        {"live": True, "bitrate": "4k", "intra_refresh": 8},
        {"bitrate": "4k", "frames": 14},
    ],
    ids=str,
)
def test_it_never_underflows(switches, rate, size):
    result = minicodec.encode(hard_clip(), maxrate=rate, bufsize=size, **switches)
    stats = minicodec.stats(result)
    assert lowest_level(stats, rate, size) >= 0
    assert min(after for _, after in stats.buffer_levels()) == lowest_level(stats, rate, size)
    assert minicodec.stats(result, hard_clip()[: stats.frames]).psnr == pytest.approx(result.psnr)


def test_a_buffer_that_is_in_no_danger_changes_no_pixel():
    free, bound = (
        minicodec.encode(hard_clip()[:12], **buffer)
        for buffer in ({}, {"maxrate": "5M", "bufsize": "5M"})
    )
    assert same(minicodec.decode(free), minicodec.decode(bound))


def coded_with_buffer(lumas, size):
    settings = Settings.preset(grey=True, live=True, maxrate=25 * size, bufsize=size)
    frames = [(luma,) for luma in lumas]
    return list(encode_pictures(frames, VideoFormat(256, 256, grey=True), settings))


@pytest.mark.parametrize(("size", "is_dropped"), [(300, True), (10**6, False)])
def test_pictures_that_the_vbv_makes_grey_are_marked_as_dropped(size, is_dropped):
    blocks = np.random.default_rng(0).integers(0, 2, (3, 16, 16), np.uint8) * 255
    for picture in coded_with_buffer(blocks.repeat(16, 1).repeat(16, 2), size):
        assert picture.dropped == (picture.decoded[0] == 128).all() == is_dropped


def test_a_forced_repeat_is_dropped_and_a_still_scene_is_not():
    dark = np.full((256, 256), 40, np.uint8)
    noisy = dark + np.random.default_rng(0).integers(-1, 2, dark.shape) * 30
    first, still, forced = coded_with_buffer([dark, dark, noisy.astype(np.uint8)], 400)
    assert same([first.decoded] * 2, [still.decoded, forced.decoded])
    assert [each.dropped for each in (first, still, forced)] == [False, False, True]


def test_a_buffer_that_cannot_hold_is_refused_and_leaves_no_file(tmp_path):
    with pytest.raises(MinicodecError, match=r"underflow at frame .* raise --maxrate"):
        minicodec.encode(hard_clip(), tmp_path / "a.mcv", maxrate="1k", bufsize=200)
    assert not list(tmp_path.iterdir())


def test_the_plot_draws_it():
    stats = minicodec.stats(minicodec.encode(hard_clip()[:5], maxrate="50k", bufsize="9k"))
    figure = draw_stats(stats)
    assert "In the buffer (kbit)" in [text.get_text() for text in figure.findobj(Text)]
    saw = figure.axes[2].lines[0].get_ydata()
    assert list(saw[:2]) == [9, (9000 - 8 * stats.pictures[0].bytes) / 1000]


@pytest.mark.parametrize("frames_held", [1, 2, 4, 8])
@pytest.mark.parametrize("target", [{"bitrate": "40k"}, {"qp": 4}], ids=str)
def test_a_live_stream_fills_the_channel_however_small_the_buffer(frames_held, target):
    frames, _ = read("samples/walk.mp4", frames=16, scale="96x64")
    size = 1600 * frames_held
    result = minicodec.encode(frames, fps=25, live=True, maxrate="40k", bufsize=size, **target)
    stats = minicodec.stats(result)
    assert lowest_level(stats, 40_000, size) >= 0 and not result.dropped
    assert 8 * sum(picture.bytes for picture in stats.pictures) > 0.85 * 1600 * len(frames)


def test_a_picture_may_use_the_buffer_beyond_one_frame_interval():
    frames, _ = read("samples/cut.mp4", frames=16, scale="96x64")
    result = minicodec.encode(frames, fps=25, live=True, bitrate="40k", maxrate="40k", bufsize=2000)
    assert lowest_level(result, 40_000, 2000) >= 0
    assert 8 * sum(picture.bytes for picture in result.pictures) > 0.9 * 1600 * len(frames)


def test_a_picture_that_is_too_large_is_not_coded_again_far_too_small():
    """In a still scene, the bits fall steeply as the QP rises to that of the reference picture."""
    frames, _ = read("samples/walk.mp4", frames=1, scale="176x144")
    result = minicodec.encode(frames * 12, fps=25, qp=4, maxrate="100k", bufsize=4000)
    assert lowest_level(result, 100_000, 4000) >= 0
    assert 8 * sum(picture.bytes for picture in result.pictures) > 0.8 * 4000 * 12
