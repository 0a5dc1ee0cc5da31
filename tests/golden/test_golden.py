"""A released format is frozen: its files decode to these pixels for ever.

Never remake those of formats 1 and 2. Format 3 is not released yet. The files show drawn words, or
cuts of the clips in samples/, which credits them.
"""

import hashlib
from pathlib import Path

import pytest

import minicodec
from minicodec.container import open_reader
from minicodec.core.settings.tools import Tools
from minicodec.engine.common.entropy.trace import AFFINE_FLAG, BDOF_FLAG, ELEMENTS

FOLDER = Path(__file__).parent
# name: its frames, and the SHA-256 of all their samples, plane after plane
FORMAT_1 = {
    "best": (20, "0e9c1fcc094f4eb09d9580fac36a06c07f2f171a5a46e44c59e7f04417168ce2"),
    "default": (24, "f9603aefd685dfdbe6c18b00d060a9259fa154d6e14b654cca4ee5177f5639ea"),
    "no_transform": (5, "b1fe94ec3d8e5504e99cff0a15e3e4804fb06b490e97773b0e7798686f919e94"),
    "small_blocks": (10, "7242e3ed1fa75e3af48274e214fe018ba557c7a638168567f4b7da148d60889a"),
    "textbook": (14, "d07e67d73edbf505228bc3fcbcc5889b3505a70572df2d85a5ff39333fe05a61"),
}
FORMAT_2 = {
    "fast": (12, "442fa66d79a2433c27cd343b0d5e2d42afa154fd2fbe16704e65d4c87d78b104"),
    "default": (20, "f0742730f6891b64a1922df8fd4cf7e29bc8a4e58b51818429a4c8fc09b34cc9"),
    "best": (17, "5b8b4e678177d059f3995f572148848ee473551142fb242a78d028b0ff48460c"),
    "text": (9, "accfa0448841016c24f40e1e2ace99fda38406b7ae32430ff2d68cfe28897ef0"),
    "lossless": (3, "8cd66f759ef825ec2ba0cf412e9a70e4325c190c05e7549d9ef12a74db88c904"),
    "qp_map": (5, "a447ddcc44c149f4b5adf23b89c8d17d5934e0a41c0908a98f765d7a7d4f6b01"),
    "live": (12, "308400ecb964d4f571204f39596d521be12bf40de9df186fd284fc9780ce48f8"),
    "codes": (5, "7cd99e04ed8555139b7a0cd04c04abe25c771ef16d5de31987ced6c906a051f8"),
    "plain": (14, "9cdb5ab8ef138810c553f3cff62f024618ff465460aa67acb4a05f1085cdbe4d"),
    "plain_grey": (6, "53c91e0c347b657e980f739dc29df4d60f203cab036473dbf3fad4f644711d56"),
}
FORMAT_3 = {
    "default": (12, "e7af1c6ed1ef6a182e6dc3d5a33dbe4b3aa8139f013fc6e5aa84efa39f1eb4fa"),
    "best": (17, "ee26854bb813df692d58e63c9e44b3fd8da7bf52a0a0f095153fc65ad529280a"),
    "sliced": (6, "1e36c669141f2d2cd94b1986051c3411b2dc1037e2ebb60964a079207095c646"),
    "codes": (9, "9b6c6a3007c88a514d87b9a4a8c0258eab3d9bf857964c70f55f16a9d66a6df2"),
    "blockwise": (5, "c81f70e782715ee03a031d23dcc9737381fc9d7319e98542db38573b008a74e7"),
    "blockwise_codes": (10, "06fbf34842b143c7dfe73fee5822793ef33789646a1bc22137ab64be2fa84534"),
}
NEW_IN_3 = list(Tools._fields[Tools._fields.index("retrained") :])
GOLDEN = FORMAT_1 | {f"format2/{name}": pixels for name, pixels in FORMAT_2.items()}
GOLDEN |= {f"format3/{name}": pixels for name, pixels in FORMAT_3.items()}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("name", GOLDEN)
def test_the_pixels_are_as_they_were(name, threads):
    frames = minicodec.decode(FOLDER / f"{name}.mcv", strict=True, threads=threads)
    samples = b"".join(plane.tobytes() for frame in frames for plane in frame)
    assert (len(frames), hashlib.sha256(samples).hexdigest()) == GOLDEN[name]


def survey(names):
    """Return each switch's values in these engine files, and the elements that are not zero."""
    every_tools, used = [], set()
    for name in names:
        with open_reader(FOLDER / f"{name}.mcv") as reader:
            every_tools.append(reader.tools)
        for picture in minicodec.pictures(FOLDER / f"{name}.mcv"):
            used.update(picture.elements["name"][picture.elements["value"] != 0])
    return dict(zip(Tools._fields, map(set, zip(*every_tools, strict=True)), strict=True)), used


def test_in_format_1_each_of_its_switches_varies_and_each_of_its_elements_is_used():
    values, used = survey(FORMAT_1)
    assert [name for name in values if len(values[name]) < 2] == list(Tools._field_defaults)
    assert values["transform"] == {0, 1, 2} and values["subpel"] == {1, 2, 4, 8}
    assert used == {name for name, _ in ELEMENTS[:BDOF_FLAG]}


def test_in_format_2_each_new_switch_varies_and_each_of_its_elements_is_used():
    values, used = survey(f"format2/{name}" for name in FORMAT_2 if "plain" not in name)
    assert [name for name in Tools._field_defaults if len(values[name]) < 2] == NEW_IN_3
    assert {name for name, _ in ELEMENTS[:AFFINE_FLAG]} <= used


def test_in_format_3_each_new_switch_varies_and_each_new_element_is_used():
    values, used = survey(f"format3/{name}" for name in FORMAT_3 if "blockwise" not in name)
    assert [name for name in NEW_IN_3 if len(values[name]) < 2] == []
    assert {name for name, _ in ELEMENTS[AFFINE_FLAG:]} <= used
