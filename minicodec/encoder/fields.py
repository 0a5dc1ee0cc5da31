"""The motion search's part in the encoder: a field of vectors for each reference and block size."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.blocks import CELL, LOG2, MACROBLOCK, Block, Vector
from minicodec.coded import MOST_REFS, CodedPicture
from minicodec.encoder.earlier_field import earlier_field
from minicodec.frame import Plane
from minicodec.motion.estimate import estimate_motion
from minicodec.native import kernel
from minicodec.reference import Reference
from minicodec.settings import Settings

SIZES = (4, 8, 16, 32, 64)


class Fields(NamedTuple):
    vectors: tuple[NDArray[np.int32], ...]  # [log2(size) - 2][side, reference, row, column, (x, y)]
    blocks: tuple[int, ...]  # [log2(size) - 2]: the side of the blocks that were really searched
    reach: Vector  # the search's range, in pixels
    unmatched: NDArray[np.bool_]  # [y / 8, x / 8]: no match was good enough; code it intra


def search_motion(
    luma: Plane,
    picture: CodedPicture,
    references: Mapping[int, Reference],
    settings: Settings,
    bit_cost: float,
) -> Fields:
    """Run the chosen search against every reference."""
    if settings.refine:  # one rough field serves every size, since each block will improve on it
        searched = [min(max(settings.block, CELL), MACROBLOCK)]
        settings = settings.but(subpel=1)
    elif settings.split:
        searched = [size for size in SIZES if min(CELL, settings.block) <= size <= settings.block]
    else:
        searched = [settings.block]
    reach = Vector(*settings.range) if settings.search != "zero" else Vector(0, 0)
    vectors, errors = {}, np.full(picture.cells.shape, np.inf)
    for size in searched:
        grid = -(-picture.height // size), -(-picture.width // size)
        vectors[size] = np.zeros((2, MOST_REFS, *grid, 2), np.int32)
        if "inter" not in settings.modes or not references:
            continue
        for side, index in zip(*np.nonzero(picture.distances), strict=True):
            reference = references[picture.number - picture.distances[side, index]]
            field = estimate_motion(
                luma,
                reference.frame[0],
                settings,
                block=size,
                bit_cost=bit_cost,
                previous=earlier_field(picture, reference, settings, size),
            )
            vectors[size][side, index] = _resampled(field.vectors, grid, 1, 1)
            if settings.intra_threshold is not None:
                errors = np.minimum(errors, _resampled(field.errors, errors.shape, CELL, size))
    nearest = tuple(min(searched, key=lambda other: abs(other - size)) for size in SIZES)
    limit = np.inf if settings.intra_threshold is None else settings.intra_threshold
    unmatched = np.isfinite(errors) & (errors > limit)
    return Fields(tuple(vectors[size] for size in nearest), nearest, reach, unmatched)


def _resampled(
    values: NDArray[np.generic], grid: tuple[int, ...], new: int, old: int
) -> NDArray[np.generic]:
    """Values for blocks of one size, on a grid of blocks of another; the last ones repeat."""
    rows, columns = (
        np.minimum(np.arange(length) * new // old, have - 1)
        for length, have in zip(grid, values.shape, strict=False)
    )
    return values[rows][:, columns]


@kernel
def found_vector(fields: Fields, side: int, reference: int, size: int, x: int, y: int) -> Vector:
    """What the search found for blocks of this size at the pixel (x, y)."""
    level = int(LOG2[size]) - 2
    shift = int(LOG2[fields.blocks[level]])
    found = fields.vectors[level][side, reference, y >> shift, x >> shift]
    return Vector(int(found[0]), int(found[1]))


@kernel
def is_unmatched(fields: Fields, block: Block) -> bool:
    """Whether most of a block has no good match."""
    count = 0
    for row in range(block.y // CELL, (block.y + block.size) // CELL):
        for column in range(block.x // CELL, (block.x + block.size) // CELL):
            count += int(fields.unmatched[row, column])
    return 2 * count * CELL * CELL > block.size * block.size
