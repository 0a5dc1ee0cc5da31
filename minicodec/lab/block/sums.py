"""One 8x8 block through the codec's own stages, and back.

    pixels ─► DCT ─► quantise ─► zig-zag ─► run-level pairs ─► bits
    pixels ◄─ inverse DCT ◄─ dequantise ◄───────────────────────┘

As on the slides, nothing is predicted first, so the DC coefficient is 8 times the block's mean.
"""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import Patch
from minicodec.engine.entropy.coder import new_coder
from minicodec.engine.entropy.pairs import code_pairs
from minicodec.engine.entropy.stream import READ, WRITE
from minicodec.engine.residual.dct import FRACTION_BITS, basis, dct, inverse_dct, new_dct_room
from minicodec.engine.residual.quantise import (
    INTRA_ROUNDING,
    dequantise,
    new_quantiser,
    quantise,
    step_at,
)
from minicodec.engine.residual.zigzag import zigzag
from minicodec.errors import MinicodecError, SettingsError
from minicodec.lab.shared.blocks import cut_block
from minicodec.lab.shared.checks import checked
from minicodec.lab.shared.measures import Floats, Integers, mean_squared_error
from minicodec.lab.shared.results import Drawn
from minicodec.lab.shared.source import Footage, load_picture
from minicodec.quality import psnr
from minicodec.settings import Settings, values
from minicodec.settings.tables import is_table_file, is_table_text, read_table
from minicodec.settings.tools import STEP_UNIT, Tools

SIZE = 8
INSIDE = np.s_[:SIZE, :SIZE]  # the stages' arrays have room for larger blocks
USUAL_STEP = 25
LECTURE_BLOCK = (
    (52, 55, 61, 66, 70, 61, 64, 73),
    (63, 59, 66, 90, 109, 85, 69, 72),
    (62, 59, 68, 113, 144, 104, 66, 73),
    (63, 58, 71, 122, 154, 106, 70, 69),
    (67, 61, 68, 104, 126, 88, 68, 70),
    (79, 65, 60, 70, 77, 68, 58, 75),
    (85, 71, 64, 59, 55, 61, 65, 83),
    (87, 79, 69, 68, 65, 76, 78, 94),
)


class Pair(NamedTuple):
    """A level, the zeros before it, and their codes. The end of the block has neither number."""

    run: int | None
    level: int | None
    run_bits: str
    level_bits: str


@dataclass(frozen=True)
class Result(Drawn):
    """The block at each stage, [row, column]."""

    source: Footage | None  # None for a table
    at: tuple[int, int] | None
    pixels: Integers
    dct: Floats  # exact, to check by hand; the levels come from the codec's, which is in integers
    steps: Floats
    levels: Integers
    zigzag: list[int]
    rows: list[Pair]
    bits: str
    bit_count: int
    ratio: float  # against 8 bits a pixel
    dequantised: Floats
    decoded: Integers
    error: Integers  # decoded - pixels
    mse: float
    psnr: float


def run(
    source: Any = None,
    *,
    at: tuple[int, int] | None = None,
    step: float | None = None,
    matrix: Any = None,
    dead_zone: bool = False,
    **reading: Any,
) -> Result:
    """Code the lecture's block, a table, or the block of a picture whose top left is `at` (x, y).

    A `matrix` with no `step` is used as it is written. Levels are rounded to the nearest, as by
    hand; with `dead_zone`, as the encoder rounds them.
    """
    weights = checked("matrix", values.MATRIX, "flat" if matrix is None else matrix)
    if step is None:
        step = USUAL_STEP if matrix is None else 16
    tools = Settings.preset("textbook", step=step, matrix=weights).tools
    footage, at, pixels = choose_block(source, at, reading)

    levels = encode_block(pixels, tools, INTRA_ROUNDING if dead_zone else 1 / 2)
    pairs = write_pairs(levels)
    bits = "".join(pair.run_bits + pair.level_bits for pair in pairs)
    dequantised, decoded = decode_block(read_pairs(bits), tools)
    decoded = decoded.clip(0 if pixels.min() >= 0 else -255, 255)  # a table may hold a residual

    mse = mean_squared_error(pixels, decoded)
    return Result(
        source=footage,
        at=at,
        pixels=pixels,
        dct=basis(SIZE) @ pixels @ basis(SIZE).T,
        steps=steps_of(tools),
        levels=levels.astype(np.int64),
        zigzag=[int(levels[place]) for place in zigzag(SIZE)],
        rows=pairs,
        bits=bits,
        bit_count=len(bits),
        ratio=8 * pixels.size / len(bits),
        dequantised=dequantised,
        decoded=decoded,
        error=decoded - pixels,
        mse=mse,
        psnr=psnr(mse),
    )


def encode_block(pixels: Integers, tools: Tools, rounding: float) -> NDArray[np.int16]:
    work, levels = new_dct_room(), np.zeros((SIZE, SIZE), np.int16)
    work.samples[INSIDE] = pixels
    dct(work, SIZE)
    quantise(new_quantiser(tools), tools.qp, work.coefficients, SIZE, rounding, Patch(levels, 0, 0))
    return levels


def decode_block(levels: NDArray[np.int16], tools: Tools) -> tuple[Floats, Integers]:
    """The coefficients that the levels stand for, and the pixels that those make."""
    work = new_dct_room()
    dequantise(new_quantiser(tools), tools.qp, Patch(levels, 0, 0), SIZE, work.coefficients)
    inverse_dct(work, SIZE)
    return work.coefficients[INSIDE] / 2**FRACTION_BITS, work.samples[INSIDE].astype(np.int64)


def write_pairs(levels: NDArray[np.int16]) -> list[Pair]:
    """Run the entropy coder, and cut its bits up by the trace that it keeps."""
    coder = new_coder(WRITE, np.zeros(8 * SIZE**2, np.uint8), trace_length=2 * SIZE**2 + 1)
    code_pairs(coder, Patch(levels, 0, 0), SIZE)
    elements = coder.trace.elements[: coder.trace.place.count]  # run, level, run, level ... end
    pieces = np.split(np.unpackbits(coder.stream.data), np.cumsum(elements["bits"]).astype(int))
    words, numbers = ["".join(map(str, piece)) for piece in pieces[:-1]], elements["value"].tolist()
    pairs = [
        Pair(numbers[i], numbers[i + 1], *words[i : i + 2]) for i in range(0, len(words) - 1, 2)
    ]
    return [*pairs, Pair(None, None, words[-1], "")]


def read_pairs(bits: str) -> NDArray[np.int16]:
    levels = np.zeros((SIZE, SIZE), np.int16)
    code_pairs(
        new_coder(READ, np.packbits([bit == "1" for bit in bits])), Patch(levels, 0, 0), SIZE
    )
    return levels


def steps_of(tools: Tools) -> Floats:
    quantiser = new_quantiser(tools)
    steps = [step_at(quantiser, tools.qp, SIZE, y, x) for y in range(SIZE) for x in range(SIZE)]
    return np.divide(steps, STEP_UNIT, dtype=np.float64).reshape(SIZE, SIZE)


def choose_block(
    source: Any, at: tuple[int, int] | None, reading: dict[str, Any]
) -> tuple[Footage | None, tuple[int, int] | None, Integers]:
    if source is None and at is None:
        source = LECTURE_BLOCK
    if not is_table(source, reading):
        footage = load_picture(source, **reading)
        at, pixels = cut_block(footage.luma, at, SIZE)
        return footage, at, pixels.astype(np.int64)
    if at not in (None, (0, 0)):
        raise SettingsError("--at chooses a block of a picture, but this is a table of one block")
    try:
        return None, None, np.reshape(read_table(source, -255, 255), (SIZE, SIZE))
    except ValueError as problem:
        raise MinicodecError(str(problem)) from None


def is_table(source: Any, reading: dict[str, Any]) -> bool:
    if isinstance(source, str) and is_table_text(source):
        return True
    if isinstance(source, str | os.PathLike):
        is_raw = reading.get("size") or Path(source).suffix.lower() in (".yuv", ".y4m")
        return not is_raw and is_table_file(Path(source))
    is_listed = isinstance(source, list | tuple | np.ndarray) and len(source) in (SIZE, SIZE**2)
    return is_listed and len(source) * np.size(source[0]) == SIZE**2
