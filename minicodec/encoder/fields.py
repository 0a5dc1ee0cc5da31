"""The motion search's part in the encoder: a field of vectors for each reference and block size."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.blocks import CELL, LOG2, MACROBLOCK, PIXEL, Block, Vector
from minicodec.coded import MOST_REFS, CodedPicture
from minicodec.encoder.ahead.job import Job
from minicodec.encoder.earlier_field import earlier_field
from minicodec.encoder.prices import Prices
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
    job: Job,
    picture: CodedPicture,
    references: Mapping[int, Reference],
    prices: Prices,
    settings: Settings,
) -> Fields:
    """Run the chosen search against the references."""
    searched, bit_cost = _block_sizes(settings), float(prices.quick.mean())
    if settings.refine:  # it will find the fractions
        settings = settings.but(subpel=1)
    vectors, errors = {}, np.full(picture.cells.shape, np.inf)
    for size in searched:
        grid = -(-picture.height // size), -(-picture.width // size)
        found = vectors[size] = np.zeros((2, MOST_REFS, *grid, 2), np.int32)
        for side, index in np.argwhere(picture.distances * ("inter" in settings.modes)):
            distance = picture.distances[side, index]
            if settings.refine and (index > 0 or job.vectors):  # rough ones are at hand already
                nearest = found[side, 0] if index > 0 else job.vectors[side]
                stretch = distance / picture.distances[side, 0]
                found[side, index] = np.rint(nearest * stretch / PIXEL) * PIXEL
                continue
            reference = references[picture.number - distance]
            previous = earlier_field(picture, reference, settings, size)
            lumas = job.frame[0], reference.frame[0]
            field = estimate_motion(
                *lumas, settings, block=size, bit_cost=bit_cost, previous=previous
            )
            found[side, index] = _resampled(field.vectors, grid, 1, 1)
            if settings.intra_threshold is not None:
                errors = np.minimum(errors, _resampled(field.errors, errors.shape, CELL, size))

    blocks = tuple(min(searched, key=lambda other: abs(other - size)) for size in SIZES)
    reach = Vector(*settings.range) if settings.search != "zero" else Vector(0, 0)
    limit = np.inf if settings.intra_threshold is None else settings.intra_threshold
    unmatched = np.isfinite(errors) & (errors > limit)
    return Fields(tuple(vectors[size] for size in blocks), blocks, reach, unmatched)


def _block_sizes(settings: Settings) -> list[int]:
    if settings.refine:  # one rough field serves every size, since each block will improve on it
        return [min(max(settings.block, CELL), MACROBLOCK)]
    if settings.split:
        return [size for size in SIZES if min(CELL, settings.block) <= size <= settings.block]
    return [settings.block]


def _resampled(values: NDArray[Any], grid: tuple[int, ...], new: int, old: int) -> NDArray[Any]:
    """Values for blocks of one size, on a grid of blocks of another; the last ones repeat."""
    rows, columns = (
        np.minimum(np.arange(length) * new // old, have - 1)
        for length, have in zip(grid, values.shape, strict=False)
    )
    return np.asarray(values[rows][:, columns])


@kernel
def found_vector(fields: Fields, side: int, reference: int, block: Block) -> Vector:
    level = int(LOG2[block.size]) - 2
    shift = int(LOG2[fields.blocks[level]])
    found = fields.vectors[level][side, reference, block.y >> shift, block.x >> shift]
    return Vector(int(found[0]), int(found[1]))


@kernel
def is_unmatched(fields: Fields, block: Block) -> bool:
    """Whether most of a block has no good match."""
    count = 0
    for row in range(block.y // CELL, (block.y + block.size) // CELL):
        for column in range(block.x // CELL, (block.x + block.size) // CELL):
            count += int(fields.unmatched[row, column])
    return 2 * count * CELL * CELL > block.size * block.size
