import logging

import numpy as np
import pytest

import minicodec


@pytest.fixture(scope="module")
def clip():
    """Four seconds of small pictures, with a cut."""
    from minicodec.video import open_video

    with open_video("samples/bunny.mp4") as video:
        lumas = np.array([frame[0][60:156, 100:228] for frame in video])
    return np.concatenate([lumas, lumas[::-1, ::-1]])


@pytest.mark.parametrize("preset", ["textbook", "default"])
@pytest.mark.parametrize("kbps", [30, 400])
def test_the_bitrate_is_met(tmp_path, clip, preset, kbps):
    result = minicodec.encode(iter(clip), tmp_path / "a.mcv", preset=preset, bitrate=f"{kbps}k")
    assert result.frames == 100
    assert (tmp_path / "a.mcv").stat().st_size * 8 / 4000 == pytest.approx(kbps, rel=0.05)


def test_a_file_is_read_again_for_each_rehearsal(tmp_path):
    options = {"bitrate": "300k", "grey": True, "start": 3, "frames": 10, "preset": "textbook"}
    result = minicodec.encode("samples/pan.mp4", tmp_path / "a.mcv", **options)
    assert result.frames == 10
    assert result.bitrate_kbps == pytest.approx(300, rel=0.05)


@pytest.mark.parametrize("bitrate", ["1k", "500M"])
def test_a_bitrate_out_of_reach_is_named(tmp_path, clip, caplog, bitrate):
    with caplog.at_level(logging.WARNING, "minicodec"):
        minicodec.encode(clip[:5], tmp_path / "a.mcv", bitrate=bitrate)
    assert "no step gives this clip that bitrate" in caplog.text
