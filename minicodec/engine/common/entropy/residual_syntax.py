"""Residual coding: coded block flags (CBFs), then each transform block's run-level pairs.

A CBF says whether a square has any non-zero level. If it has, and is larger than a transform block,
each quarter has its own CBF. So an empty residual of any size costs one bin.

Without arithmetic coding, the pairs have variable-length codes, in the manner of MPEG-1. The end of
block is so common that it takes the second-shortest code among the runs:

    run     0   end   1     2       3     ...     level   1   2     3     4     ...
            1   010   011   00100   00101                 1   010   011   00100     then the sign

With arithmetic coding, a run is one bin per position (a significance flag), followed by the level
and a last flag, much as in H.264's CABAC. Large coefficients come in clusters, so the contexts
depend on the frequency and on the levels already sent nearby. Each level adds its magnitude to the
positions that follow it, with these weights:

    . . 1 .
    . o 2 1        o: the level just coded
    1 2 1 .
    . 1 . .

"""

from typing import NamedTuple

import numpy as np

from minicodec.engine import kernel
from minicodec.engine.common.blocks import LOG2, Block, Patch, patch_at, quarter
from minicodec.engine.common.dependent_quantiser import next_state
from minicodec.engine.common.entropy import contexts, mixing, trace
from minicodec.engine.common.entropy.arithmetic import checked
from minicodec.engine.common.entropy.coder import (
    Coder,
    code_bin,
    code_exp_golomb,
    code_mixed_or_bypass,
    is_reading,
    trace_element,
    with_sign,
)
from minicodec.engine.common.entropy.trace import trace_block
from minicodec.engine.common.picture import (
    INTRA,
    MERGE,
    MIN_TB,
    CodedPicture,
    has_levels,
    is_transform_skip,
    mode_at,
    nnz_at,
    set_nnz,
    set_transform_skip,
)
from minicodec.engine.common.quantise import clear
from minicodec.engine.common.zigzag import next_pair, put_level, scan_position
from minicodec.native import load, store

# A square's role: a CU's whole residual; a quarter, by whether earlier quarters had levels; or a
# whole residual of several transform blocks. Only IMPLIED matters without arithmetic coding.
WHOLE, AFTER_EMPTY, AFTER_LEVELS, WHOLE_OF_SEVERAL = range(4)
IMPLIED = -1  # the last quarter after three empty ones: its CBF is inferred

END_SYMBOL = 1
MAX_LEVEL = 32767

NEAR = (0, 1, 2), (1, 0, 2), (0, 2, 1), (2, 0, 1), (1, 1, 1), (1, -1, 1), (-1, 1, 1)  # y, x, weight
MAX_NEAR_WEIGHT = 12  # a larger level weighs no more than this
_WEIGHTS = np.arange(9 * MAX_NEAR_WEIGHT + 1)
BAND = np.searchsorted([1, 2, 3, 4, 6, 9, 14, 21], np.arange(63), "right")  # [y + x]
COARSE_BAND = np.searchsorted([1, 4], np.arange(63), "right")
NEAR_RUN = np.searchsorted([1, 2, 3, 4, 5, 7, 11], _WEIGHTS, "right")  # [nearby weight]
NEAR_MAGNITUDE = np.searchsorted([1, 3, 5, 7, 10, 14, 20, 30, 48], _WEIGHTS, "right")
NEAR_END = np.searchsorted([1, 3, 6], _WEIGHTS, "right")
FIRST_RUN = 8  # in place of NEAR_RUN, until the block has a level
FIRST_CHROMA_KIND = 4


@kernel
def code_residual(
    coder: Coder, picture: CodedPicture, plane: int, area: Block, tb_size: int, role: int
) -> bool:
    """Code a square of one plane, and return whether it has levels."""
    trace_block(coder.trace, plane, area)
    if coder.mixer.on:
        mixing.set_residual_features(coder.mixer, picture, plane, area)
    if role != IMPLIED:
        context = cbf_context(picture, plane, area, tb_size, role)
        cbf = not is_reading(coder) and has_levels(picture, plane, area, tb_size)
        cbf = code_bin(coder, context, cbf)
        trace_element(coder, trace.HAS_LEVELS, int(cbf))
        if not cbf:
            return False
    if area.size == tb_size:
        _code_tb(coder, picture, plane, area)
        return True
    role = AFTER_EMPTY
    for which in range(4):
        if which == 3 and role == AFTER_EMPTY:
            role = IMPLIED
        if code_residual(coder, picture, plane, quarter(area, which), tb_size, role):
            role = AFTER_LEVELS
    return True


@kernel
def _code_tb(coder: Coder, picture: CodedPicture, plane: int, tb: Block) -> None:
    levels = patch_at(picture.levels[plane], tb)
    transform_skip = is_transform_skip(picture, plane, tb)
    if picture.tools.transform_skip:
        context = contexts.IS_TRANSFORM_SKIP[kind_of(plane, tb.size)]
        transform_skip = code_bin(coder, context, transform_skip)
        trace_element(coder, trace.TRANSFORM_SKIP_FLAG, int(transform_skip))
    if coder.stream.state.omits_levels:
        return
    if is_reading(coder):
        clear(levels, tb.size)
    if coder.mixer.on:
        mixing.begin_tb(coder.mixer, picture, plane, tb)
    if coder.arithmetic:
        scan = scan_of(picture, plane, tb, transform_skip)
        nnz = code_context_pairs(coder, scan, levels, nnz_at(picture, plane, tb.x, tb.y))
    else:
        nnz = code_pairs(coder, levels, tb.size)
    if is_reading(coder):
        set_nnz(picture, plane, tb, nnz)
        set_transform_skip(picture, plane, tb, transform_skip)


@kernel
def neighbour_nnz(picture: CodedPicture, plane: int, area: Block) -> tuple[int, int]:
    """Return the number of non-zero levels in the transform blocks to the left and above."""
    left = nnz_at(picture, plane, area.x - 1, area.y) if area.x else 0
    upper = nnz_at(picture, plane, area.x, area.y - 1) if area.y else 0
    return left, upper


@kernel
def cbf_context(picture: CodedPicture, plane: int, area: Block, tb_size: int, role: int) -> int:
    left, upper = neighbour_nnz(picture, plane, area)
    neighbours = int(left > 0) + int(upper > 0)
    if role == WHOLE and area.size > tb_size:
        role = WHOLE_OF_SEVERAL
    if plane == 0:
        mode = min(mode_at(picture, area.x, area.y), MERGE)
        return int(contexts.CBF_LUMA[mode, LOG2[area.size] - 2, neighbours, role])
    is_intra = mode_at(picture, 2 * area.x, 2 * area.y) == INTRA
    # The CBF of luma predicts that of Cb, and that of Cb predicts that of Cr.
    before = area if plane == 2 else Block(2 * area.x, 2 * area.y, 2 * area.size)
    before_has = has_levels(picture, plane - 1, before, tb_size if plane == 2 else MIN_TB)
    return int(contexts.CBF_CHROMA[plane - 1, int(is_intra), neighbours, role, int(before_has)])


@kernel
def code_pairs(coder: Coder, levels: Patch, size: int) -> int:
    """Code one block of levels with variable-length codes, and return its number of pairs."""
    position = count = 0
    while True:
        run, level = (0, 0) if is_reading(coder) else next_pair(levels, size, position)
        symbol = run if run < END_SYMBOL else run + 1
        symbol = code_exp_golomb(coder, contexts.UNADAPTED, symbol if level else END_SYMBOL)
        if symbol == END_SYMBOL or coder.stream.state.damaged:
            trace_element(coder, trace.END_OF_BLOCK, 1)
            return count
        run = symbol if symbol < END_SYMBOL else symbol - 1
        trace_element(coder, trace.RUN, run)

        magnitude = 1 + code_exp_golomb(coder, contexts.UNADAPTED, abs(level) - 1)
        level = with_sign(coder, checked(coder.stream, magnitude, 1, MAX_LEVEL), level)
        trace_element(coder, trace.LEVEL, level)

        position = checked(coder.stream, position + run, 0, size * size - 1)
        put_level(levels, size, position, level)
        position, count = position + 1, count + 1


class Scan(NamedTuple):
    """What is known about a transform block before its first pair."""

    size: int
    kind: int  # luma 4, 8, 16 or 32, then chroma 8 or larger
    expected: int  # the non-zero levels of its left and upper neighbours together
    transform_skip: bool  # its levels are samples, so they have no frequency
    is_dependent: bool  # it has dependent quantisation


class Position(NamedTuple):
    """A coefficient, and what selects its contexts."""

    y: int
    x: int
    near: int  # the weight of the levels near it
    quantiser: int  # 1 for dependent quantisation's Q1


@kernel
def scan_of(picture: CodedPicture, plane: int, tb: Block, transform_skip: bool) -> Scan:
    left, upper = neighbour_nnz(picture, plane, tb)
    is_dependent = picture.tools.dependent_quantisation and not transform_skip
    return Scan(tb.size, kind_of(plane, tb.size), left + upper, transform_skip, is_dependent)


@kernel
def clear_weights(coder: Coder, size: int) -> None:
    for y in range(size):
        for x in range(0, size + 1, 16):
            store(coder.near, y, x, load(coder.near, y, x, 16) * 0)


@kernel
def kind_of(plane: int, size: int) -> int:
    return int(LOG2[size]) - 2 if plane == 0 else FIRST_CHROMA_KIND + int(size > 8)


@kernel
def run_context(scan: Scan, at: Position, count: int) -> int:
    near = NEAR_RUN[at.near] if count else FIRST_RUN
    if scan.transform_skip:
        return int(contexts.SAMPLE_RUN_ENDS[min(scan.kind, 2), near])
    table = contexts.Q1_RUN_ENDS if at.quantiser else contexts.RUN_ENDS
    return int(table[scan.kind, BAND[at.y + at.x], near])


@kernel
def end_context(scan: Scan, at: Position, count: int, magnitude: int) -> int:
    if scan.transform_skip:
        eighth, has_near = (4 * (at.y + at.x)) >> LOG2[scan.size], int(at.near > 0)
        return int(contexts.SAMPLE_BLOCK_ENDS[min(scan.kind, 2), eighth, has_near])
    near = NEAR_END[at.near] + 2 * int(magnitude > 1)
    progress = int(4 * count > scan.expected) + int(3 * count > 2 * scan.expected)
    return int(contexts.BLOCK_ENDS[scan.kind, BAND[at.y + at.x], min(near, 3), progress])


@kernel
def code_magnitude(coder: Coder, scan: Scan, at: Position, magnitude: int) -> int:
    """Code a bin for "is 1", a bin for "is 2", and any remainder in Exp-Golomb."""
    is_chroma, near = int(scan.kind >= FIRST_CHROMA_KIND), NEAR_MAGNITUDE[at.near]
    if scan.transform_skip:
        models = contexts.SAMPLE_MAGNITUDE[near]
    else:
        table = contexts.Q1_MAGNITUDE if at.quantiser else contexts.MAGNITUDE
        models = table[is_chroma, COARSE_BAND[at.y + at.x], near]
    if code_bin(coder, models[0], magnitude == 1):
        return 1
    if code_bin(coder, models[1], magnitude == 2):
        return 2
    return 3 + code_exp_golomb(coder, models[2:], magnitude - 3)


@kernel
def _code_sign(coder: Coder, scan: Scan, levels: Patch, y: int, x: int, level: int) -> int:
    """Code a sign, as 1 or -1. With transform skip, the neighbours' signs predict it."""
    if not scan.transform_skip:
        context = contexts.LEVEL_SIGN[int(y == 0), int(x == 0)]
        return -1 if code_mixed_or_bypass(coder, context, level < 0) else 1
    left = int(levels.plane[levels.y + y, levels.x + x - 1]) if x else 0
    upper = int(levels.plane[levels.y + y - 1, levels.x + x]) if y else 0
    signs = min(max(left, -1), 1) + min(max(upper, -1), 1)
    return -1 if code_bin(coder, contexts.SAMPLE_SIGN[2 + signs], level < 0) else 1


@kernel
def spread_weight(coder: Coder, y: int, x: int, magnitude: int) -> None:
    """Add a magnitude to the positions near it. Position (y, x) is `coder.near[y, x + 1]`."""
    for down, across, weight in NEAR:
        if y + down >= 0:
            coder.near[y + down, x + 1 + across] += weight * min(magnitude, MAX_NEAR_WEIGHT)


@kernel
def code_context_pairs(coder: Coder, scan: Scan, levels: Patch, nnz: int) -> int:
    """Code a block of `nnz` pairs (one or more) with context models, and return their number."""
    size, last = scan.size, scan.size * scan.size - 1
    position = count = state = 0
    clear_weights(coder, size)
    while True:
        run, level = (0, 0) if is_reading(coder) else next_pair(levels, size, position)
        start = position
        while True:
            y, x = scan_position(size, position)
            at = Position(y, x, int(coder.near[y, x + 1]), state & 1)
            if coder.mixer.on:
                mixing.set_position_features(
                    coder.mixer, scan.kind, y, x, at.near, count, position - start
                )
            context = run_context(scan, at, count)
            if position == last or code_bin(coder, context, position == start + run):
                break
            position, state = position + 1, next_state(state, 0)
        trace_element(coder, trace.RUN, position - start)

        magnitude = code_magnitude(coder, scan, at, abs(level))
        if coder.mixer.on:
            mixing.set_sign_features(coder.mixer, scan.kind, levels, y, x, magnitude)
        sign = _code_sign(coder, scan, levels, y, x, level)
        level = sign * checked(coder.stream, magnitude, 1, MAX_LEVEL)
        put_level(levels, size, position, level)
        trace_element(coder, trace.LEVEL, level)

        count += 1
        context = end_context(scan, at, count, magnitude)
        ends = position == last or code_bin(coder, context, count == nnz)
        trace_element(coder, trace.END_OF_BLOCK, int(ends))
        if ends:
            return count
        spread_weight(coder, y, x, magnitude)
        position, state = position + 1, next_state(state, magnitude) if scan.is_dependent else 0
