"""Bi-directional optical flow (BDOF in VVC): the decoder refines a bi-prediction by itself.

If a block's motion vectors were right for every pixel, its list 0 and list 1 predictions F and B
would be equal. Where they differ, assume that each is off by a small flow v, in opposite
directions:

    F + v·∇F  =  B − v·∇B        so        (F − B) + v·∇(F + B)  =  0

Least squares over a window gives v (Lucas and Kanade, 1981). This is done twice. The flow of each
16x16 subblock moves its two vectors: VVC does that by a search (DMVR) instead. Then each 4x4 block
gets its own flow, and is predicted as (F + B + v·∇(F − B)) / 2.

Where F and B differ for another reason, such as a fade or aliasing, this does harm. VVC has rules
for when to omit it. Here each CU sends a flag.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.core.frame import Plane
from minicodec.engine import kernel
from minicodec.engine.common.affine import subblock_size
from minicodec.engine.common.blocks import CELL, MACROBLOCK, Block, Vector, part, part_count
from minicodec.engine.common.inter import Compensator, fetch_match, is_bipredicted
from minicodec.engine.common.interpolate import GAIN_BITS
from minicodec.engine.common.picture import L0, L1, CodedPicture, CodingUnit, Match, Motion
from minicodec.native import Lanes, bundle, interleave, load, load_short, multiply_pairs, store

Samples = NDArray[np.int16]  # [BORDER + y, BORDER + x], in quarters of a grey level

BORDER = 2  # the window of a 4x4 block is 8x8
FLOW_BITS = 6  # v counts in 64ths of a pixel
MAX_SUBBLOCK_FLOW, MAX_SAMPLE_FLOW = 96, 28  # the limit on each component of v
REGULARISER = 1536  # added to each squared gradient, to keep v near zero in flat areas
XX, XY, YY, XD, YD, TERMS = range(6)  # products of the gradients of F + B, and of d = F − B
COLUMNS = np.arange(MACROBLOCK, dtype=np.int16)[None]


@bundle
class BdofScratch(NamedTuple):
    """Scratch buffers. Each thread needs its own."""

    total: Samples  # F + B
    difference: Samples  # F − B
    # [BORDER / 2 + y / 2, term * 16 + x]: each product, summed over two lines; 0 outside
    products: NDArray[np.int32]
    columns: NDArray[np.int32]  # [y / 4, term, BORDER + x]: those products, summed down a window
    flows: NDArray[np.int32]  # [y / 4, (x, y), x]: v of each 4x4 block


def new_bdof_scratch() -> BdofScratch:
    total, difference = np.zeros((2, MACROBLOCK + 2 * BORDER, 2 * MACROBLOCK), np.int16)
    products = np.zeros((MACROBLOCK // 2 + BORDER, TERMS * MACROBLOCK), np.int32)
    columns = np.zeros((4, TERMS, 2 * MACROBLOCK), np.int32)
    return BdofScratch(total, difference, products, columns, np.zeros((4, 2, MACROBLOCK), np.int32))


@kernel
def may_use_bdof(picture: CodedPicture, block: Block, cu: CodingUnit) -> bool:
    if not (picture.tools.flow and is_bipredicted(cu.motion)):
        return False
    return (subblock_size(cu, 0, block.size) if cu.affine.is_on else picture.tools.block) >= CELL


@kernel
def compensate_with_bdof(
    compensator: Compensator, scratch: BdofScratch, block: Block, motion: Motion, out: Plane
) -> None:
    """Predict a bi-predicted luma block. It replaces `compensate`."""
    size = min(block.size, MACROBLOCK)
    for which in range(part_count(block, size)):
        subblock = part(block, size, which)
        _compute_products(compensator, scratch, subblock, motion)
        x, y = _subblock_flow(scratch, size)
        x, y = (x + 4) >> 3, (y + 4) >> 3  # to eighths
        if x or y:
            moved = Motion(_moved(motion.l0, x, y), _moved(motion.l1, -x, -y))
            _compute_products(compensator, scratch, subblock, moved)
        _blend(scratch, compensator.interpolator.fine, subblock, out)


@kernel
def _moved(match: Match, x: int, y: int) -> Match:
    return Match(match.reference, Vector(match.vector.x + x, match.vector.y + y))


@kernel
def _compute_products(
    compensator: Compensator, scratch: BdofScratch, subblock: Block, motion: Motion
) -> None:
    """Fetch F and B, and fill the scratch buffers. Their edges repeat outside the subblock."""
    total, difference, size = scratch.total, scratch.difference, subblock.size
    for ref_list in (L0, L1):
        fetch_match(compensator, 0, subblock, ref_list, motion[ref_list])
    matches = compensator.interpolator.fine
    for y in range(-1, size + 1):
        line = min(max(y, 0), size - 1)
        l0, l1 = load_short(matches[L0], line, 0, 16), load_short(matches[L1], line, 0, 16)
        # Halving comes first, because the sum and the difference would overflow 16 bits.
        store(total, BORDER + y, BORDER, ((l0 & l1) + ((l0 ^ l1) >> 1)) >> (GAIN_BITS - 3))
        halved = ((l0 ^ l1) >> 1) - ((l0 ^ l1) & l1)
        store(difference, BORDER + y, BORDER, halved >> (GAIN_BITS - 3))
    for y in range(BORDER, BORDER + size):
        for outside, inside in ((BORDER - 1, BORDER), (BORDER + size, BORDER + size - 1)):
            total[y, outside], difference[y, outside] = total[y, inside], difference[y, inside]
    for y in range(0, size + BORDER, 2):
        is_inside = (load_short(COLUMNS, 0, 0, 16) < size) * int(y < size)
        is_inside = interleave(is_inside, is_inside)
        row = min(y, size - 2)
        across = (_two_lines(total, row, 1) - _two_lines(total, row, -1)) * is_inside
        down = (_two_lines(total, row + 1, 0) - _two_lines(total, row - 1, 0)) * is_inside
        change, out, pair = _two_lines(difference, row, 0), scratch.products, (BORDER + y) // 2
        store(out, pair, XX * MACROBLOCK, multiply_pairs(across, across))
        store(out, pair, XY * MACROBLOCK, multiply_pairs(across, down))
        store(out, pair, YY * MACROBLOCK, multiply_pairs(down, down))
        store(out, pair, XD * MACROBLOCK, multiply_pairs(across, change))
        store(out, pair, YD * MACROBLOCK, multiply_pairs(down, change))


@kernel
def _two_lines(samples: Samples, y: int, x: int) -> Lanes:
    y, x = BORDER + y, BORDER + x
    return interleave(load_short(samples, y, x, 16), load_short(samples, y + 1, x, 16))


@kernel
def _subblock_flow(scratch: BdofScratch, size: int) -> Vector:
    products = scratch.products
    for term in range(TERMS):
        total = load(products, 0, 0, 8) * 0
        for pair in range(BORDER // 2, (BORDER + size) // 2):
            x = term * MACROBLOCK
            total += load(products, pair, x, 8) + load(products, pair, x + 8, 8)
        store(scratch.columns[0], term, BORDER, total >> 8)
    return _solve_flow(scratch.columns[0], BORDER, size, MAX_SUBBLOCK_FLOW)


@kernel
def _solve_flow(columns: NDArray[np.int32], x: int, size: int, limit: int) -> Vector:
    """Solve  [xx xy; xy yy] v = −[xd; yd]  by Cramer's rule, for a window of this size.

    Each entry is the sum of eight `columns`, which have been divided by 256 to stay within 64 bits.
    """
    regulariser = (REGULARISER * size * size) >> 8
    a = int(load(columns, XX, x, 8).sum()) + regulariser
    c = int(load(columns, YY, x, 8).sum()) + regulariser
    b = int(load(columns, XY, x, 8).sum())
    p, q = int(load(columns, XD, x, 8).sum()), int(load(columns, YD, x, 8).sum())
    x, y, determinant = b * q - c * p, b * p - a * q, a * c - b * b
    return Vector(_quotient(x, determinant, limit), _quotient(y, determinant, limit))


@kernel
def _quotient(numerator: int, determinant: int, limit: int) -> int:
    """Divide, round to 64ths and clip. The result is doubled, as gradients span two pixels."""
    flow = ((numerator << (FLOW_BITS + 2)) // determinant + 1) >> 1
    return min(max(flow, -limit), limit)


@kernel
def _blend(scratch: BdofScratch, matches: NDArray[np.int16], subblock: Block, out: Plane) -> None:
    difference = scratch.difference
    _block_flows(scratch, subblock.size)
    for top in range(0, subblock.size, 4):
        flows = scratch.flows[top // 4]
        flow_x, flow_y = load(flows, 0, 0, 16), load(flows, 1, 0, 16)
        for y in range(top, top + 4):
            row = BORDER + y
            across = load(difference, row, BORDER + 1, 16) - load(difference, row, BORDER - 1, 16)
            down = load(difference, row + 1, BORDER, 16) - load(difference, row - 1, BORDER, 16)
            # 64ths of a pixel times quarters over two pixels make 512ths; F and B are in 64ths.
            correction = (across * flow_x + down * flow_y) >> 3
            total = load(matches[L0], y, 0, 16) + load(matches[L1], y, 0, 16) + correction
            pixels = (total + (1 << GAIN_BITS)) >> (GAIN_BITS + 1)
            store(out, subblock.y + y, subblock.x, pixels.clip(0, 255), subblock.size)


@kernel
def _block_flows(scratch: BdofScratch, size: int) -> None:
    """Find the flow of each 4x4 block."""
    for row in range(size // 4):
        for term in range(TERMS):
            total = load(scratch.products, 2 * row, term * MACROBLOCK, 16)
            for pair in range(1, 4):
                total += load(scratch.products, 2 * row + pair, term * MACROBLOCK, 16)
            store(scratch.columns[row], term, BORDER, total >> 8)
    for row in range(size // 4):
        for x in range(0, size, 4):
            flow = _solve_flow(scratch.columns[row], x, 8, MAX_SAMPLE_FLOW)
            for column in range(x, x + 4):
                scratch.flows[row, 0, column], scratch.flows[row, 1, column] = flow
