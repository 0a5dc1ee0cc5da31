"""Format version 1 is frozen: these files decode to these pixels for ever. Never remake them.

They are small cuts of the clips in samples/, which credits them.
"""

import hashlib
from pathlib import Path

import pytest

import minicodec
from minicodec.container import open_reader
from minicodec.engine.entropy.trace import ELEMENTS, FLOW
from minicodec.settings.tools import Tools

FOLDER = Path(__file__).parent
# name: its frames, and the SHA-256 of all their samples, plane after plane
GOLDEN = {
    "best": (20, "0e9c1fcc094f4eb09d9580fac36a06c07f2f171a5a46e44c59e7f04417168ce2"),
    "default": (24, "f9603aefd685dfdbe6c18b00d060a9259fa154d6e14b654cca4ee5177f5639ea"),
    "no_transform": (5, "b1fe94ec3d8e5504e99cff0a15e3e4804fb06b490e97773b0e7798686f919e94"),
    "small_blocks": (10, "7242e3ed1fa75e3af48274e214fe018ba557c7a638168567f4b7da148d60889a"),
    "textbook": (14, "d07e67d73edbf505228bc3fcbcc5889b3505a70572df2d85a5ff39333fe05a61"),
}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("name", GOLDEN)
def test_the_pixels_are_as_they_were(name, threads):
    frames = minicodec.decode(FOLDER / f"{name}.mcv", strict=True, threads=threads)
    samples = b"".join(plane.tobytes() for frame in frames for plane in frame)
    assert (len(frames), hashlib.sha256(samples).hexdigest()) == GOLDEN[name]


def test_between_them_every_switch_varies_and_every_element_is_used():
    every_tools, used = [], set()
    for name in GOLDEN:
        with open_reader(FOLDER / f"{name}.mcv") as reader:
            every_tools.append(reader.tools)
        for picture in minicodec.pictures(FOLDER / f"{name}.mcv"):
            used.update(picture.elements["name"][picture.elements["value"] != 0])
    values = dict(zip(Tools._fields, map(set, zip(*every_tools, strict=True)), strict=True))
    assert [name for name in values if len(values[name]) < 2] == list(
        Tools._field_defaults
    )  # format 2
    assert values["transform"] == {0, 1, 2} and values["subpel"] == {1, 2, 4, 8}
    assert used == {name for name, _ in ELEMENTS[:FLOW]}  # the rest are format 2's
