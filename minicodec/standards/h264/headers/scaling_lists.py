"""7.3.2.1.1.1: scaling lists, which are H.264's quantiser matrices. A weight of 16 changes nothing.

There are eight: 4x4 intra Y, Cb and Cr; 4x4 inter Y, Cb and Cr; 8x8 intra and inter Y. Each is
sent in zig-zag order, as differences.
"""

from typing import TypeAlias

from minicodec.standards.h264.headers.reader import Reader

ScalingList: TypeAlias = tuple[int, ...]
ScalingLists: TypeAlias = tuple[ScalingList, ...]

# fmt: off
# Tables 7-3 and 7-4
DEFAULT_4X4_INTRA = 6, 13, 13, 20, 20, 20, 28, 28, 28, 28, 32, 32, 32, 37, 37, 42
DEFAULT_4X4_INTER = 10, 14, 14, 20, 20, 20, 24, 24, 24, 24, 27, 27, 27, 30, 30, 34
DEFAULT_8X8_INTRA = (
     6, 10, 10, 13, 11, 13, 16, 16, 16, 16, 18, 18, 18, 18, 18, 23,
    23, 23, 23, 23, 23, 25, 25, 25, 25, 25, 25, 25, 27, 27, 27, 27,
    27, 27, 27, 27, 29, 29, 29, 29, 29, 29, 29, 31, 31, 31, 31, 31,
    31, 33, 33, 33, 33, 33, 36, 36, 36, 36, 38, 38, 38, 40, 40, 42,
)
DEFAULT_8X8_INTER = (
     9, 13, 13, 15, 13, 15, 17, 17, 17, 17, 19, 19, 19, 19, 19, 21,
    21, 21, 21, 21, 21, 22, 22, 22, 22, 22, 22, 22, 24, 24, 24, 24,
    24, 24, 24, 24, 25, 25, 25, 25, 25, 25, 25, 27, 27, 27, 27, 27,
    27, 28, 28, 28, 28, 28, 30, 30, 30, 30, 32, 32, 32, 33, 33, 35,
)
# fmt: on
DEFAULTS: ScalingLists = (
    *[DEFAULT_4X4_INTRA] * 3,
    *[DEFAULT_4X4_INTER] * 3,
    *(DEFAULT_8X8_INTRA, DEFAULT_8X8_INTER),
)
FLAT: ScalingLists = tuple((16,) * len(default) for default in DEFAULTS)
CHROMA = 1, 2, 4, 5


def read_scaling_lists(
    reader: Reader, flag: str, count: int, fall_back: ScalingLists
) -> ScalingLists:
    """Table 7-2: a chroma list that is not sent is the list before it; a luma one falls back."""
    lists: list[ScalingList] = []
    for number in range(max(count, len(DEFAULTS))):
        kind = min(number, len(DEFAULTS) - 1)  # 4:4:4 has four more, which are only passed over
        if number < count and reader.flag(flag):
            lists.append(_read_scaling_list(reader, DEFAULTS[kind]))
        else:
            lists.append(lists[-1] if number in CHROMA else fall_back[kind])
    return tuple(lists[: len(DEFAULTS)])


def _read_scaling_list(reader: Reader, default: ScalingList) -> ScalingList:
    """A weight of 0 repeats the last one to the end or, in first place, asks for the default."""
    weights = [8]
    while len(weights) <= len(default):
        weight = (weights[-1] + reader.se("delta_scale", -128, 127)) % 256
        if weight == 0 and len(weights) == 1:
            return default
        weights += [weight] if weight else weights[-1:] * len(default)
    return tuple(weights[1 : len(default) + 1])
