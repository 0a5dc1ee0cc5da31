"""Requests that cannot give a right result are refused, with advice that works."""

import inspect
import itertools
import json

import numpy as np
import pytest
from PIL import Image

import minicodec
from minicodec import MinicodecError
from minicodec.api import decode
from minicodec.video import Reading
from tests.cli.running import run
from tests.media import frames, make_file, make_y4m, pictures, same

LOSSLESS = {"preset": "textbook", "lossless": True}
NOISE = np.random.default_rng(0).integers(0, 256, (6, 64, 96), np.uint8)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "loss"), [("a.png", "RGB"), ("yuv420p10le.mkv", "10-bit"), ("yuv444p.mkv", "4:4:4")]
)
def test_lossless_refuses_a_conversion_until_it_is_asked_for(tmp_path, name, loss):
    if name == "a.png":
        Image.fromarray(pictures(1)[0]).save(name)
    else:
        make_file(tmp_path / name, f"-c:v ffv1 -pix_fmt {name[:-4]}")
    words = f"encode {name} a.mcv --preset textbook --lossless"
    for result in run(words), run(f"rd {name} --preset textbook --lossless"):
        assert result.exit_code == 1 and loss in result.stderr and "--convert" in result.stderr
    assert not (tmp_path / "a.mcv").exists()
    assert "exact only to the converted frames" in run(f"{words} --convert").stderr
    assert same(minicodec.decode("a.mcv"), minicodec.read(name))


def test_lossless_accepts_only_the_conversion_that_was_asked_for():
    for asked in {"grey": True}, {"scale": 24}, {"convert": True}:
        assert minicodec.encode(pictures(), **LOSSLESS, **asked).psnr["y"] == np.inf
    deep = NOISE.astype(np.uint16) * 257
    for source, asked in (pictures(), {"scale": 48}), (deep, {"grey": True}):
        with pytest.raises(MinicodecError, match="convert=True"):
            minicodec.encode(source, **LOSSLESS, **asked)
    assert not minicodec.encode(frames(), fps=25, **LOSSLESS).notes


def test_lossless_notices_a_later_frame_that_is_converted(tmp_path):
    with pytest.raises(MinicodecError, match="floating-point"):
        minicodec.encode(iter([NOISE[0] * 1.0, NOISE[1] * 0.7]), "a.mcv", white=255, **LOSSLESS)
    assert not list(tmp_path.iterdir())


def test_a_lossless_curve_is_one_exact_point():
    (curve,) = minicodec.rd(frames(), **LOSSLESS).curves
    (point,) = curve.points
    assert (point.psnr, point.bytes) == (np.inf, minicodec.encode(frames(), **LOSSLESS).bytes)


@pytest.mark.parametrize("verb", ["encode in.y4m a.mcv", "rd in.y4m"])
@pytest.mark.parametrize(
    ("buffer", "cause"),
    [("--maxrate 500k --bufsize 500", "20,000 bits"), ("--maxrate 3k --bufsize 200", "first")],
)
def test_a_buffer_that_is_too_small_is_refused(tmp_path, verb, buffer, cause):
    make_y4m(tmp_path / "in.y4m", 2, 96, 64)
    result = run(f"{verb} --preset textbook {buffer}")
    assert result.exit_code and "--bufsize" in result.stderr and cause in result.stderr
    assert not (tmp_path / "a.mcv").exists()


@pytest.mark.parametrize("live", ["--live", "--no-live"])
def test_the_result_counts_the_pictures_that_the_buffer_drops(live):
    np.save("in.npy", np.concatenate([np.full((1, 64, 96), 40, np.uint8), NOISE // 128 * 255]))
    switches = f"--preset textbook --bframes 0 --qp 20 --maxrate 6k --bufsize 500 {live}"
    result = run(f"encode in.npy a.mcv {switches} --json")
    luma = minicodec.decode("a.mcv").luma
    repeated = sum((b == a).all() or (b == 128).all() for a, b in itertools.pairwise(luma))
    assert json.loads(result.stdout)["dropped"] == repeated > 0
    assert f"warning: the buffer forced {repeated} of 7" in result.stderr
    assert f"Dropped  {repeated} picture" in run(f"encode in.npy b.mcv {switches}").stdout
    (curve,) = json.loads(run(f"rd in.npy {switches} --json").stdout)["curves"]
    assert curve["points"][0]["dropped"] == repeated


def test_frames_that_would_fill_the_memory_are_refused_before_decoding(monkeypatch):
    coded, seen = minicodec.encode(NOISE, preset="textbook"), []
    monkeypatch.setattr(decode, "MAX_BYTES", NOISE.size - 1)
    for verb in minicodec.decode, minicodec.read:
        with pytest.raises(MinicodecError, match="of memory"):
            verb(coded, progress=lambda *counts: seen.append(counts))
        assert not seen and len(verb(coded, frames=6)) == len(verb(coded, scale=48)) == 6
    with pytest.raises(MinicodecError, match=r"over .* of memory"):
        minicodec.read(iter(NOISE))


@pytest.mark.parametrize(
    "name", ["encode", "read", "stats", "rd", "ladder", "inspect", "export", "pictures"]
)
def test_each_verb_lists_the_reading_options_and_refuses_others(name):
    verb = getattr(minicodec, name)
    parameters = inspect.signature(verb).parameters
    assert Reading.__annotations__.keys() <= parameters.keys()
    assert parameters["lists"].default is False
    with pytest.raises((TypeError, MinicodecError), match="'framez'"):
        verb(*["a.mcv", "data"][: 1 + (name == "export")], framez=1)
