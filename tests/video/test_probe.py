from fractions import Fraction

import pytest

from tests.media import LOSSLESS, frames, make_file, noted, read, run_ffmpeg, same, worst_psnr


def test_a_default_track_of_jpegs_that_moves_is_no_cover(tmp_path):
    make_file(tmp_path / "other.mkv", width=16)
    make_file(tmp_path / "main.mkv", "-c:v mjpeg")
    both = "-i", tmp_path / "other.mkv", "-i", tmp_path / "main.mkv", "-map 0 -map 1 -c copy"
    run_ffmpeg(*both, "-disposition:0 0 -disposition:1 default", tmp_path / "a.mkv")
    assert same(read(tmp_path / "a.mkv")[0], read(tmp_path / "main.mkv")[0])


@pytest.mark.parametrize("count", [1, 4])
def test_an_avif_gives_its_very_samples_and_rate(tmp_path, count):
    av1 = "-c:v libaom-av1 -cpu-used 8"
    make_file(tmp_path / "a.mp4", av1, count=count, fps=Fraction(60))
    run_ffmpeg("-i", tmp_path / "a.mp4", "-c copy", tmp_path / "a.avif")
    got, video = read(tmp_path / "a.avif")
    assert same(got, read(tmp_path / "a.mp4")[0]) and not video.notes
    assert video.format.fps == (60 if count > 1 else 25)


@pytest.mark.parametrize("stated", [0, 1])
def test_a_bare_stream_with_no_rate_is_noted(tmp_path, stated):
    make_file(tmp_path / "a.hevc", f"-s 64x64 -x265-params vui-timing-info={stated}")
    assert noted(read(tmp_path / "a.hevc")[1], "25 is assumed") != stated


@pytest.mark.parametrize("suffix", ["h264", "ts"])
@pytest.mark.parametrize("full_first", [False, True])
def test_a_range_that_changes_is_converted_or_named(tmp_path, suffix, full_first):
    parts = []
    for full in full_first, not full_first:
        tag = "scale=out_range=pc" if full else "setparams=range=unknown"
        make_file(tmp_path / f"a.{suffix}", f"-vf {tag} {LOSSLESS}")
        parts.append((tmp_path / f"a.{suffix}").read_bytes())
    (tmp_path / f"b.{suffix}").write_bytes(b"".join(parts))
    got, video = read(tmp_path / f"b.{suffix}")
    assert video.format.full_range == full_first and noted(video, "range changes")
    is_right = worst_psnr(got, 2 * frames(full_range=full_first)) > 45
    assert is_right != noted(video, "look pale") and (is_right or full_first)
