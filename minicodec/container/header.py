"""The sequence header: the video's format and the enabled coding tools, like H.264's SPS."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from minicodec.container.packet import (
    CHECKSUM_BYTES,
    Cursor,
    has_valid_checksum,
    varint,
    with_checksum,
    within,
)
from minicodec.core.errors import DamageError, MinicodecError
from minicodec.core.frame import VideoFormat
from minicodec.core.settings import Settings
from minicodec.core.settings.tools import (
    DCT_8X8,
    DCT_ANY_SIZE,
    FLAT_MATRIX,
    MAX_REFRESH_PERIOD,
    MAX_SLICES,
    NO_MATRIX,
    NO_TRANSFORM,
    STEP_UNIT,
    Buffer,
    Tools,
)

MAGIC = b"MCV"
VERSION = 3  # the newest. A file that needs nothing from it is written as version 2
CODECS = ("engine", "plain", "blockwise")
VERSION_3_STAGES = {"choose_type", "choose_qp", "post_filter", "encode_picture", "decode_picture"}
LONGEST_HEADER = 1024  # bytes: an upper bound

LARGEST_TERM = 2**31 - 1  # of a frame rate or a pixel aspect
SLOWEST_FPS, FASTEST_FPS = Fraction(1, 86_400), 1_000_000

OFF_ON = (False, True)
# The switches share one number, lowest bits first. Each is stored as its value's index in this
# table, in as few bits as that takes.
SWITCH_VALUES: dict[str, tuple[Any, ...]] = {
    "grey": OFF_ON,
    "full_range": OFF_ON,
    "has_matrix": OFF_ON,
    "block": (4, 8, 16, 32, 64),
    "subpel": (1, 2, 4, 8),
    "refs": (1, 2, 3, 4),
    "transform": (DCT_8X8, DCT_ANY_SIZE, NO_TRANSFORM),
    "chroma_qp": (*range(8), *range(-8, 0)),
    "pyramid": OFF_ON,
    "split": OFF_ON,
    "long_filters": OFF_ON,
    "merge": OFF_ON,
    "directional": OFF_ON,
    "arithmetic": OFF_ON,
    "varied_qp": OFF_ON,
    "deblock": OFF_ON,
    "restore": OFF_ON,
    "flow": OFF_ON,
    "flow_flag": OFF_ON,
    "block_qp": OFF_ON,
    "lossless": OFF_ON,
    "has_chroma_matrix": OFF_ON,
    "has_slices": OFF_ON,
    "has_refresh": OFF_ON,
    "has_buffer": OFF_ON,
    "live": OFF_ON,
    # Each later field of `Tools` takes one bit, so a new tool needs no line here.
    **dict.fromkeys(Tools._fields[Tools._fields.index("transform_skip") :], OFF_ON),
}


class OptionalField(NamedTuple):
    """An optional field, omitted while it has its default value. The switch has_NAME says which."""

    default: Any
    write: Callable[[Any], bytes]
    read: Callable[[Cursor], Any]


def _read_matrix(cursor: Cursor) -> tuple[int, ...]:
    return tuple(within("matrix entry", entry, 1, 255) for entry in cursor.take(64))


def _count(name: str, most: int) -> Callable[[Cursor], int]:
    return lambda cursor: within(name, cursor.varint(), 2, most)


def _read_buffer(cursor: Cursor) -> Buffer:
    return Buffer(*(_count(f"buffer's {name}", 10**10)(cursor) for name in Buffer._fields))


OPTIONAL_FIELDS = {
    "matrix": OptionalField(FLAT_MATRIX, bytes, _read_matrix),
    "chroma_matrix": OptionalField(NO_MATRIX, bytes, _read_matrix),
    "slices": OptionalField(1, varint, _count("number of slices", MAX_SLICES)),
    "refresh": OptionalField(0, varint, _count("intra refresh period", MAX_REFRESH_PERIOD)),
    "buffer": OptionalField(None, lambda buffer: b"".join(map(varint, buffer)), _read_buffer),
}


class Header(NamedTuple):
    """Everything that decoding needs besides the packets."""

    format: VideoFormat
    tools: Tools
    codec: str = "engine"
    stages: tuple[str, ...] = ()  # the names of the custom stages and modes
    version: int = 2
    buffer: Buffer | None = None  # a VBV buffer that the packets never underflow
    live: bool = False  # a decoder should show each picture as its packet arrives

    @classmethod
    def of(cls, format: VideoFormat, settings: Settings) -> "Header":
        tools, stages = settings.tools, settings.stages.names if settings.stages else ()
        if "search" in stages:  # a custom search may return half pixels, whatever --subpel says
            tools = tools._replace(subpel=2)
        has_new_tool = any(tools[Tools._fields.index("retrained") :])
        is_new = has_new_tool or settings.codec == "blockwise" or VERSION_3_STAGES & set(stages)
        version = 3 if is_new else 2
        return cls(format, tools, settings.codec, stages, version, settings.buffer, settings.live)


def write_header(header: Header) -> bytes:
    """Return the header's bytes. The frame rate has a fixed size, so it can be corrected later."""
    format, tools, codec, stages, version, buffer, live = header
    names = ",".join(stages).encode()
    fps = _fitted(_checked_fps(format.fps))
    aspect = _fitted(format.aspect) if format.aspect else None
    stated = tools._asdict() | {
        "grey": format.grey,
        "full_range": format.full_range,
        "buffer": buffer,
        "live": live,
    }
    stated |= {
        f"has_{name}": stated[name] != field.default for name, field in OPTIONAL_FIELDS.items()
    }
    fields = [
        MAGIC + bytes([version]),
        format.width.to_bytes(2) + format.height.to_bytes(2),
        fps.numerator.to_bytes(4) + fps.denominator.to_bytes(4),
        varint(aspect.numerator) + varint(aspect.denominator) if aspect else bytes(2),
        bytes([format.matrix, format.primaries, format.transfer]),
        varint(_pack_switches(stated)),
        bytes([tools.qp]) + varint(tools.step),
        *(
            field.write(stated[name])
            for name, field in OPTIONAL_FIELDS.items()
            if stated[f"has_{name}"]
        ),
        bytes([CODECS.index(codec)]) + varint(len(names)) + names if version > 1 else b"",
    ]
    return with_checksum(b"".join(fields))


def read_header(data: bytes) -> tuple[Header, int]:
    """Return the header at the start of `data`, and its size."""
    cursor = Cursor(data)
    version = _read_signature(cursor)
    try:
        width, height = cursor.number(2), cursor.number(2)
        fps = cursor.number(4), cursor.number(4)
        aspect = cursor.varint(), cursor.varint()
        colour_matrix, primaries, transfer = cursor.take(3)
        packed, qp, step = cursor.varint(), cursor.number(), cursor.varint()
        switches = _unpack_switches(packed)
        for name, field in OPTIONAL_FIELDS.items():
            switches[name] = field.read(cursor) if switches.pop(f"has_{name}") else field.default
        codec, names = (cursor.number(), cursor.take(cursor.varint())) if version > 1 else (0, b"")
        cursor.take(CHECKSUM_BYTES)
        if not has_valid_checksum(data[: cursor.position]):
            raise DamageError("its checksum is wrong")

        format = VideoFormat(
            width,
            height,
            _checked_fps(_ratio("frame rate", *fps)),
            _ratio("pixel aspect", *aspect) if any(aspect) else None,
            grey=switches.pop("grey"),
            full_range=switches.pop("full_range"),
            matrix=colour_matrix,
            primaries=primaries,
            transfer=transfer,
        )
        within("QP", qp, 0, 51)
        within("step, in 256ths,", step, STEP_UNIT // 2, 1024 * STEP_UNIT)
        within("codec", codec, 0, len(CODECS) - 1 if version > 2 else 1)
    except DamageError as problem:
        raise DamageError(f"the header is damaged: {problem}") from None
    buffer, live = switches.pop("buffer"), switches.pop("live")
    tools = Tools(**switches, qp=qp, step=step)
    stages = tuple(re.findall(r"\w+", names.decode("ascii", "replace"), re.ASCII))
    return Header(format, tools, CODECS[codec], stages, version, buffer, live), cursor.position


def _read_signature(cursor: Cursor) -> int:
    """Check the magic bytes, and return the format version."""
    if not cursor.data:
        raise MinicodecError("the file is empty")
    if len(cursor.data) <= len(MAGIC) or cursor.take(len(MAGIC)) != MAGIC:
        raise MinicodecError("not a .mcv file (`minicodec encode` makes one)")
    version = cursor.number()
    if version > VERSION:
        raise MinicodecError(
            f"format version {version} is newer than version {VERSION}, "
            "which this minicodec reads: upgrade it"
        )
    if version < 1:
        raise DamageError(f"the header is damaged: there is no format version {version}")
    return version


def _pack_switches(switches: dict[str, Any]) -> int:
    packed = 0
    for name, values in reversed(SWITCH_VALUES.items()):
        packed = (packed << _bits_for(values)) | values.index(switches[name])
    return packed


def _unpack_switches(packed: int) -> dict[str, Any]:
    switches = {}
    for name, values in SWITCH_VALUES.items():
        packed, index = divmod(packed, 1 << _bits_for(values))
        switches[name] = values[within(f"code for {name}", index, 0, len(values) - 1)]
    if packed:
        raise DamageError("it asks for a tool that this format version does not have")
    return switches


def _bits_for(values: tuple[Any, ...]) -> int:
    return (len(values) - 1).bit_length()


def _ratio(name: str, numerator: int, denominator: int) -> Fraction:
    return Fraction(
        within(f"{name}'s numerator", numerator, 1, LARGEST_TERM),
        within(f"{name}'s denominator", denominator, 1, LARGEST_TERM),
    )


def _fitted(ratio: Fraction) -> Fraction:
    """Return `ratio` or, if its terms are too large to store, the nearest one that fits."""
    if ratio > 1:
        return 1 / _fitted(1 / Fraction(ratio))
    return max(ratio.limit_denominator(LARGEST_TERM), Fraction(1, LARGEST_TERM))


def _checked_fps(fps: Fraction) -> Fraction:
    if not SLOWEST_FPS <= fps <= FASTEST_FPS:
        raise MinicodecError(
            f"a frame rate of {fps} is outside the limits, 1/86,400 to 1,000,000 fps"
        )
    return fps
