import numpy as np
import pytest

from minicodec.errors import MinicodecError
from tests.media import frames, pictures, read, same

RGB = pictures()
GREY = RGB[..., 1]


@pytest.mark.parametrize(
    "clip", [RGB, list(RGB), iter(RGB), RGB / 255, RGB.astype(float), RGB.astype(int), frames()]
)
def test_colour_clips(clip):
    assert same(read(clip)[0], frames())


def test_grey_clips_and_single_pictures():
    assert same(read(GREY, start=2)[0], [(plane,) for plane in GREY[2:]])
    assert same(read(GREY[0])[0], [(GREY[0],)])
    assert same(read(RGB[0])[0], frames(1))
    assert same(read(frames()[0])[0], frames(1))
    assert same(read(tuple(GREY[:3]))[0], [(plane,) for plane in GREY[:3]])


def test_a_buffer_that_is_filled_again_does_not_change_earlier_frames():
    buffer = np.zeros((4, 4), np.uint8)
    got, _ = read(buffer.fill(value) or buffer for value in (1, 2))
    assert [frame[0][0, 0] for frame in got] == [1, 2]


@pytest.mark.parametrize(
    "clip",
    [
        [],
        5,
        None,
        RGB[:0],
        GREY[0, 0],
        RGB * 257.0,
        RGB * np.nan,
        [GREY[0], GREY[0, 1:]],
        ["a.png"],
    ],
)
def test_what_is_no_clip_is_refused(clip):
    with pytest.raises(MinicodecError):
        read(clip)
