"""Block geometry: the coding tree unit (CTU), Z-scan order, motion vectors and padded planes.

The CTU is HEVC's and VVC's name. AV1 calls it a superblock, and H.264's 16x16 unit is the
macroblock.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.core.buffers import pooled
from minicodec.core.frame import Plane
from minicodec.engine import kernel

CTU = 64  # the side of a coding tree unit, which is the root of a quadtree
CELL = 8  # the side of the smallest coding unit; modes are stored on a grid of such cells
MACROBLOCK = 16  # the luma side of one 8x8 chroma block; pictures are padded to whole macroblocks
PIXEL = 8  # motion vectors count in eighths of a pixel, whatever their precision
MARGIN = 80  # padding around a reference picture: the largest block plus the interpolation taps
SPARE = 64  # extra columns of a working plane, so that a full SIMD row can always be loaded
AHEAD = 96  # a loop down a block prefetches the samples this far to the right, for the next blocks


class Vector(NamedTuple):
    """A motion vector, from a block to its match: x to the right and y down."""

    x: int
    y: int


class Block(NamedTuple):
    """A square block, given by its top left corner."""

    x: int
    y: int
    size: int


class Lines(NamedTuple):
    """A horizontal band of a picture, in luma lines."""

    top: int
    bottom: int  # the first line below it


class Patch(NamedTuple):
    """A pointer into a plane: the samples that start at (x, y)."""

    plane: NDArray[Any]
    x: int
    y: int


@kernel
def quarter(block: Block, which: int) -> Block:
    """Return a quarter of a block: 0 top left, 1 top right, 2 bottom left, 3 bottom right."""
    half = block.size >> 1
    return Block(block.x + (which & 1) * half, block.y + (which >> 1) * half, half)


@kernel
def patch_at(plane: NDArray[Any], block: Block) -> Patch:
    return Patch(plane, block.x, block.y)


@kernel
def patch_in_reference(reference: Plane, x: int, y: int, size: int) -> Patch:
    """Locate the block at (x, y) in a plane with a margin. It may lie anywhere.

    The picture's edges repeat without limit. So a block far outside equals one just outside, which
    the margin holds.
    """
    rows, columns = reference.shape
    # The interpolation filter reaches 4 pixels past a block, and 3 before it.
    x = min(max(x, -size - 4), columns - 2 * MARGIN + 3)
    y = min(max(y, -size - 4), rows - 2 * MARGIN + 3)
    return Patch(reference, x + MARGIN, y + MARGIN)


def with_margin(plane: Plane, margin: int = MARGIN, spare: int = 0) -> Plane:
    """Return a plane with its edges repeated, for vectors that point outside the picture."""
    rows, columns = plane.shape
    larger = pooled((rows + 2 * margin, columns + 2 * margin + spare))
    place_in(larger, plane, margin)
    return larger


def place_in(larger: Plane, plane: Plane, margin: int) -> None:
    """Copy a plane to (margin, margin) of a larger one, and repeat its edges to fill the rest."""
    bottom, right = margin + plane.shape[0], margin + plane.shape[1]
    larger[margin:bottom, margin:right] = plane
    repeat_edges(larger, margin, bottom, right)


@kernel
def repeat_edges(plane: Plane, margin: int, bottom: int, right: int) -> None:
    extend_lines(plane, margin, bottom, right, Lines(0, bottom - margin))


@kernel
def extend_lines(plane: Plane, margin: int, bottom: int, right: int, lines: Lines) -> None:
    """Repeat the edges of some lines. The first and last lines also fill the margin beyond them."""
    start, stop = margin + lines.top, margin + lines.bottom
    for y in range(start, min(stop, bottom)):
        first, last = plane[y, margin], plane[y, right - 1]
        for x in range(margin):
            plane[y, x] = first
        for x in range(plane.shape[1] - right):
            plane[y, right + x] = last
    for y in range(0 if start == margin else start, len(plane) if stop >= bottom else stop):
        nearest = min(max(y, margin), bottom - 1)
        for x in range(plane.shape[1] if nearest != y else 0):
            plane[y, x] = plane[nearest, x]


def behind(lines: Lines, height: int) -> Lines:
    """Return the band that an in-loop filter can finish, once the stage before it has `lines`.

    A filter reads a few lines below those that it changes, so it stays one macroblock behind.
    """
    bottom = height if lines.bottom == height else lines.bottom - MACROBLOCK
    return Lines(max(lines.top - MACROBLOCK, 0), bottom)


def round_up(length: int, multiple: int) -> int:
    return -(-length // multiple) * multiple


def working_plane(plane: Plane, multiple: int) -> Plane:
    """Pad a plane to whole blocks by repeating its edges, and add SPARE columns."""
    rows, columns = plane.shape
    larger = pooled((round_up(rows, multiple), round_up(columns, multiple) + SPARE))
    place_in(larger, plane, 0)
    return larger


def block_sums(plane: NDArray[Any], size: int) -> NDArray[Any]:
    rows, columns = (np.arange(0, length, size) for length in plane.shape)
    return np.add.reduceat(np.add.reduceat(plane, rows), columns, axis=1)


@kernel
def downsample(larger: Plane, smaller: Plane) -> None:
    """Fill `smaller` with the means of the 2x2 squares of `larger`."""
    for y in range(smaller.shape[0]):
        for x in range(smaller.shape[1]):
            upper = int(larger[2 * y, 2 * x]) + int(larger[2 * y, 2 * x + 1])
            lower = int(larger[2 * y + 1, 2 * x]) + int(larger[2 * y + 1, 2 * x + 1])
            smaller[y, x] = (upper + lower + 2) >> 2


def _z_order() -> NDArray[np.int64]:
    """Return [row, column]: the Z-scan (Morton) index of each 4x4 block of a CTU."""
    spread = sum(((np.arange(CTU // 4) >> bit) & 1) << (2 * bit) for bit in range(4))
    return np.add.outer(2 * spread, spread).astype(np.int64)


Z_ORDER = _z_order()
Z_ROW, Z_COLUMN = np.divmod(np.argsort(Z_ORDER, axis=None), CTU // 4)
LOG2 = np.array([max(size.bit_length() - 1, 0) for size in range(CTU + 1)])


@kernel
def part_count(block: Block, size: int) -> int:
    """Count the squares of this size that fill a block."""
    return 1 << (2 * int(LOG2[block.size] - LOG2[size]))


@kernel
def part(block: Block, size: int, which: int) -> Block:
    """Return one of those squares, by its index in Z-scan order."""
    return Block(block.x + int(Z_COLUMN[which]) * size, block.y + int(Z_ROW[which]) * size, size)


@kernel
def centre_cell(block: Block) -> Block:
    """Return the cell below and to the right of a CU's centre, or an 8x8 CU itself."""
    half = (block.size >> 1) & -CELL
    return Block(block.x + half, block.y + half, CELL)


@kernel
def chroma_block(block: Block) -> Block:
    """Return the 4:2:0 chroma block that belongs to a luma block."""
    return Block(block.x >> 1, block.y >> 1, block.size >> 1)


@kernel
def comes_before(x: int, y: int, block: Block) -> bool:
    """Whether a pixel is coded before a block: CTUs in raster order, and Z-scan inside each."""
    if y // CTU != block.y // CTU:
        return y < block.y
    if x // CTU != block.x // CTU:
        return x < block.x
    own_index = Z_ORDER[(block.y % CTU) >> 2, (block.x % CTU) >> 2]
    return bool(Z_ORDER[(y % CTU) >> 2, (x % CTU) >> 2] < own_index)
