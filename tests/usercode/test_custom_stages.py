"""Custom stages, and the mistakes that students make in them."""

import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numpy as np
import pytest

import minicodec
from minicodec import MinicodecError, plain
from minicodec.core.frame import VideoFormat
from minicodec.registry import load_stages
from tests.cli.running import run
from tests.media import make_y4m
from tests.streams import drifting_texture

CLIP = list(drifting_texture(VideoFormat(40, 24), 4, 0))
HEAD = "import numpy as np\nfrom minicodec import plain\n"  # so that a file's own lines start at 3
COARSE = """def quantise(coefficients, step):
    return np.round(coefficients / (2 * step))
def dequantise(levels, step):
    return levels * 2 * step
"""


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_y4m(tmp_path / "in.y4m")


def save(text, name="mine.py"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(HEAD + text)
    return name


def test_a_file_a_module_and_a_dictionary_give_the_same_bytes():
    module = type(sys)("cell")
    exec(HEAD + COARSE, vars(module))
    pair = {"quantise": module.quantise, "dequantise": module.dequantise}
    made = {minicodec.encode(CLIP, stages=each).data for each in (save(COARSE), module, pair)}
    assert len(made) == 1 and made != {minicodec.encode(CLIP, preset="plain").data}
    assert len(minicodec.decode(made.pop(), stages=pair, strict=True)) == 4


@pytest.mark.parametrize(
    "command",
    [
        "decode a.mcv b.y4m",
        "decode a.mcv b.y4m --show vectors",
        "stats a.mcv in.y4m",
        "inspect a.mcv in.y4m",
        "export a.mcv data",
        "encode a.mcv b.mcv --preset plain",
    ],
)
def test_a_file_opens_with_its_stages_and_only_with_them(command):
    assert run(f"encode in.y4m a.mcv --with {save(COARSE)}").exit_code == 0
    other = save(COARSE.replace("2 *", "3 *"), "other.py")
    before = set(Path().iterdir())
    for flags, cause in ("", "quantise, dequantise"), (f"--with {other}", "checksum"):
        refused = run(f"{command} {flags}")
        assert refused.exit_code == 1 and cause in refused.stderr
        assert len(refused.stderr.splitlines()) == 1 and set(Path().iterdir()) == before
    assert run(f"{command} --with mine.py").exit_code == 0


def test_a_folder_is_joined_and_two_students_helpers_stay_apart():
    for student, gain in ("ann", 2), ("bob", 3):
        save(f"GAIN = {gain}", f"{student}/helpers.py")
        forward = "def transform(r): return plain.transform(r) / GAIN"
        back = "def inverse_transform(c): return plain.inverse_transform(c * GAIN)"
        save(f"from helpers import GAIN\n{forward}", f"{student}/a.py")
        save(f"from helpers import GAIN\nfrom a import transform\n{back}", f"{student}/b.py")
    ann, bob = (minicodec.encode(CLIP, stages=each, step=8).psnr["y"] for each in ("ann", "bob"))
    assert ann == pytest.approx(minicodec.encode(CLIP, preset="plain", step=16).psnr["y"], abs=0.3)
    assert bob < ann - 1
    save("def transform(r): return r", "ann/c.py")
    with pytest.raises(MinicodecError, match=r"c.py, line 3: transform is defined twice: .*a.py"):
        load_stages("ann")


def test_a_stage_receives_its_picture_and_its_extra_bytes_count():
    seen = []

    def quantise(coefficients, step, picture):
        seen.append((picture.frame, picture.type, picture.plane, picture.sent, picture.bits))
        assert picture.modes.shape == (2, 3) and picture.vectors.shape == (2, 2, 3, 2)
        assert picture.fps == 25 and picture.settings.range == (5, 5) and step == 16
        picture.extra = bytes([picture.plane]) * 100
        return plain.quantise(coefficients, step)

    def dequantise(levels, step, picture):
        assert picture.extra == bytes([picture.plane]) * 100
        return plain.dequantise(levels, step)

    custom = minicodec.encode(CLIP, stages=[quantise, dequantise], range=5)
    stock = minicodec.encode(CLIP, preset="plain", range=5)
    assert custom.psnr == stock.psnr and 1200 < custom.bytes - stock.bytes < 1250
    assert seen[4] == (3, "P", 1, 1, 8 * custom.pictures[0].bytes)


def test_a_stage_within_a_stage_is_replaced_and_arguments_may_be_modified():
    stages = """def scan(levels):
    scanned = plain.split(levels).reshape(len(levels) // 8, -1, 64).copy()
    levels[:] = 0
    return scanned
def unscan(scanned):
    return plain.join(scanned.reshape(*scanned.shape[:2], 8, 8))
"""
    custom, stock = (
        minicodec.encode(CLIP, stages=save(stages)),
        minicodec.encode(CLIP, preset="plain"),
    )
    assert custom.psnr == stock.psnr and custom.bytes > stock.bytes + 50


def test_a_search_may_ignore_the_range_and_the_precision():
    def search(current, reference):
        return np.full((2, 3, 2), (6.5, 3))

    data = minicodec.encode(CLIP, stages=search, range=1, subpel=1, modes="intra,inter").data
    *_, last = minicodec.pictures(data, stages=search)
    assert set(last.vectors["dx"]) == {6.5}


def test_the_stock_half_of_a_pair_can_be_imported():
    text = "from minicodec.plain import dequantise\ndef quantise(c, step): return c // step"
    assert load_stages(save(text)).names == ("quantise",)


def test_stages_can_go_to_another_process():
    stages = load_stages(save(COARSE))
    assert pickle.loads(pickle.dumps(stages)).functions().keys() == {"quantise", "dequantise"}


READER = "def read_levels(data, shape): return "
MISTAKES = {
    "def loop_filter(plane, step):\n    return plane[1:]": "3: loop_filter returned an array of "
    "uint8 with shape (31, 48), but real numbers of shape (32, 48) are expected (frame 0, plane Y)",
    "def loop_filter(plane, step): pass": "3: loop_filter returned None, but",
    "def loop_filter(plane, step): return plane * np.nan": "3: loop_filter returned nan at [0, 0]",
    "def loop_filter(plane, step): return np.fft.fft2(plane)": "3: loop_filter returned an array "
    "of complex128",
    "def loop_filter(plane): return plane": "3: loop_filter must take (plane, step)",
    "def loop_filter(plane, step):\n    x = 0\n    return 1 / x": "5, in loop_filter: ZeroDivision",
    "def loop_filter(plane, step): raise SystemExit(0)": "3, in loop_filter: SystemExit",
    "def loop_filter(plane, step) return": "3: SyntaxError",
    "def loop_filter(plane, step, picture):\n    picture.extra = [1]": "3: loop_filter left list",
    "def loop_filter(plane, step, picture): return picture.sorce": "3, in loop_filter: Attribute",
    "def loop_filter(plane, step):\n    return plane + np.random.rand(*plane.shape)": "3: "
    "loop_filter gave the encoder",
    "def search(a, b): return np.full((2, 3, 2), 0.25)": "3: search returned 0.25 at [0, 0, 0]",
    "def choose_modes(a, b, c): return np.ones((2, 3))": "3: choose_modes returned 1 at [0, 0]",
    "def compensate(plane, vectors, picture):\n    picture.extra = b'1'\n    return plane": "3: "
    "compensate runs for each reference",
    "def loop_filter(plane, step, picture): return picture.source[picture.plane]": "3, in "
    "loop_filter: TypeError: 'NoneType' object is not subscriptable (frame 0, plane Y, given an "
    "array of shape (32, 48), in the decoder",
    "def transform(r): return r": "3: transform is half of a pair: write inverse_transform "
    "too or, to keep the stock one, add `from minicodec.plain import inverse_transform` (for "
    "blockwise, from minicodec.blockwise)",
    COARSE.replace("quantise", "quantize"): "3: there is no stage called quantize: did you mean "
    "quantise?",
    "def loopfilter(p, s): return p\n" + COARSE: "3: there is no stage called loopfilter: did you",
    "def my_dct(r): return r": "3: there is no stage called my_dct: the stages are",
    COARSE.replace("np.round", ""): "3: quantise returned ",
    "def write_levels(levels): return '01'\n" + READER + "0": "3: write_levels returned str",
    "def write_levels(levels): return np.abs(levels).tobytes()\n"
    f"{READER}np.frombuffer(data, int).reshape(shape)": "4: read_levels does not undo "
    "write_levels: -",
    "kept = {}\ndef write_levels(levels):\n    kept[levels.shape] = levels\n    return b''\n"
    f"{READER}kept[shape]": "7, in read_levels: KeyError",
    "from minicodec.plain import read_levels\ndef write_levels(levels): return b'\\1'": "4: the "
    "decoder cannot read what write_levels wrote for frame 0",
    "def scan(x): return plain.scan(x)\ndef unscan(x): return plain.unscan(x[..., ::-1])": "4: "
    "unscan does not undo scan",
}


@pytest.mark.parametrize(("text", "message"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_gets_one_line_with_its_location(text, message):
    with pytest.raises(MinicodecError) as caught:
        minicodec.encode(CLIP, "a.mcv", stages=save(text))
    assert str(caught.value).startswith(f"mine.py, line {message}") and "\n" not in str(
        caught.value
    )
    assert not Path("a.mcv").exists()


def test_levels_that_bypass_the_bitstream_in_a_notebook_are_detected():
    kept = {}

    def write_levels(levels, picture):
        kept[picture.plane] = levels
        return b""

    def read_levels(data, shape, picture):
        return kept[picture.plane]

    with pytest.raises(MinicodecError, match="read_levels does not undo"):
        minicodec.rd(CLIP, stages={"write_levels": write_levels, "read_levels": read_levels})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def transform(r): return 2 * r\ndef inverse_transform(c): return c", "4: inverse_trans"),
        (COARSE.replace("levels * 2 * step", "levels"), "5: dequantise is far from undoing"),
        (
            "def search(a, b): return np.full((2, 3, 2), 40)",
            "3: search's motion vectors match",
        ),
        (COARSE + "def motion_search(a, b): pass", "7: motion_search is not the name of a stage"),
        (COARSE + "def search(a, b): return np.zeros((2, 3, 2))", None),
    ],
)
def test_a_stage_that_looks_wrong_gets_one_warning(caplog, text, message):
    ramp = np.add.outer(np.arange(24), np.arange(40) * 5).astype(np.uint8)
    minicodec.rd([ramp, ramp], stages=save(text), qp=[20, 22])
    assert [line.startswith(f"mine.py, line {message}") for line in caplog.messages] == [
        True
    ] * bool(message)


def test_stages_are_for_the_plain_preset_and_are_never_overwritten():
    assert run(f"encode in.y4m a.mcv --with {save(COARSE)} --preset best").exit_code == 2
    assert run("encode in.y4m mine.py --with mine.py --force").exit_code == 1
    assert Path("mine.py").read_text() == HEAD + COARSE


NOISY = """import atexit, os, pprint, subprocess, sys
atexit.register(print, "NOISE")
def noise():
    print("NOISE"), pprint.pprint("NOISE"), sys.__stdout__.write("NOISE"), os.write(1, b"NOISE")
noise(), subprocess.run([sys.executable, "-c", "print('NOISE')"])
def loop_filter(plane, step):
    noise()
    return plane
def probing(probe):
    noise()
"""


@pytest.mark.parametrize("flags", ["--with mine.py", "--preset textbook --search mine.py:probing"])
def test_printing_never_reaches_stdout(flags):
    def stdout_of(words):
        command = [sys.executable, "-m", "minicodec", *words.split(), *flags.split(), "--frames=2"]
        done = subprocess.run(command, capture_output=True)
        assert done.returncode == 0 and b"NOISE" in done.stderr
        return done.stdout

    save(NOISY)
    assert json.loads(stdout_of("encode in.y4m a.mcv --json"))["frames"] == 2
    assert stdout_of("encode in.y4m -") == Path("a.mcv").read_bytes()


def test_a_stock_stage_knows_the_picture_without_being_given_it():
    wrappers = {
        "search": lambda current, reference: plain.search(current, reference),
        "predict": lambda references, modes, vectors: plain.predict(references, modes, vectors),
        "quantise": lambda coefficients, step: plain.quantise(coefficients, step),
        "dequantise": lambda levels, step: plain.dequantise(levels, step=step),
        "write_levels": lambda levels: plain.write_levels(levels),
        "read_levels": plain.read_levels,
    }
    options = {"preset": "plain", "matrix": "mpeg", "range": 2}
    assert results(wrappers, **options) == results(None, **options)


def results(stages, **options):
    """Return each picture's bits of levels, motion vectors and decoded planes."""
    data = minicodec.encode(CLIP, stages=stages, **options).data
    return [
        (each.bits["levels"], each.vectors["dx"].tolist(), [p.tolist() for p in each.decoded])
        for each in minicodec.pictures(data, stages=stages)
    ]


def test_a_stock_stage_still_uses_the_other_custom_stages():
    backwards = {
        "scan": lambda levels: plain.scan(levels)[..., ::-1],
        "unscan": lambda scanned: plain.unscan(scanned[..., ::-1]),
    }
    wrapper = {"write_levels": lambda x: plain.write_levels(x), "read_levels": plain.read_levels}
    assert results(backwards | wrapper) == results(backwards) != results(wrapper)


def test_a_stage_whose_stock_version_has_no_picture_can_declare_it():
    seen = []

    def write_modes(modes, picture):
        assert np.array_equal(picture.modes, modes) and picture.vectors.shape == (2, 2, 3, 2)
        seen.append(picture.type)
        return plain.write_modes(modes)

    def transform(residual, picture):
        seen.append(str(picture.plane))
        return plain.transform(residual)

    stages = [write_modes, plain.read_modes, transform, plain.inverse_transform]
    minicodec.encode(CLIP, stages=stages)
    assert "".join(seen) == "I012P012B012B012"


def test_encodes_in_two_threads_do_not_affect_each_other():
    ramp = np.arange(64.0).reshape(8, 8)
    alone = plain.quantise(ramp, 10)

    def encode(scale, matrix, barrier):
        def quantise(coefficients, step):
            barrier.wait(timeout=60)  # so that both threads are inside a stage at once
            return plain.quantise(coefficients, scale * step)

        def dequantise(levels, step):
            return plain.dequantise(levels, scale * step)

        return minicodec.encode(CLIP, stages=[quantise, dequantise], matrix=matrix).data

    cases = (1.5, 2), ("jpeg", "mpeg")
    in_turn = list(map(encode, *cases, [Barrier(1)] * 2))
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(encode, *cases, [Barrier(2)] * 2)) == in_turn
    assert np.array_equal(plain.quantise(ramp, 10), alone)


def test_a_failed_encode_leaves_the_stock_stages_alone():
    with pytest.raises(MinicodecError, match="ZeroDivisionError"):
        minicodec.encode(CLIP, stages={"loop_filter": lambda plane, step: 1 // 0})
    assert plain.loop_filter(np.ones((8, 8)), 16).all()
