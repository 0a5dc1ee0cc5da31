"""A copy of the best CU so far at each depth of the quadtree (HM's "best" and "temp" buffers).

Every trial codes its CU into the picture, over the trial before, and a split overwrites them all.
Copying the winner back is much faster than coding it again.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.core.buffers import pooled
from minicodec.engine import kernel
from minicodec.engine.common.blocks import (
    CTU,
    LOG2,
    MACROBLOCK,
    Block,
    Patch,
    chroma_block,
    patch_at,
)
from minicodec.engine.common.partition import has_chroma
from minicodec.engine.common.picture import MIN_TB, MIN_TB_BITS
from minicodec.engine.common.reconstruct import Reconstruction, copy_block

SIZES = int(LOG2[CTU]) + 1


class BestCus(NamedTuple):
    """Each is indexed by log2(size). After `cclm`, [plane, y, x] follow, as in the picture."""

    costs: NDArray[np.float64]
    cclm: NDArray[np.bool_]
    prediction: NDArray[np.uint8]
    pixels: NDArray[np.uint8]
    levels: NDArray[np.int16]
    nnz: NDArray[np.int16]
    transform_skip: NDArray[np.bool_]


def new_best_cus() -> BestCus:
    samples, tbs = (SIZES, 3, CTU, CTU), (SIZES, 3, CTU // MIN_TB, CTU // MIN_TB)
    return BestCus(
        costs=np.zeros(SIZES),
        cclm=np.zeros(SIZES, np.bool_),
        prediction=pooled(samples),
        pixels=pooled(samples),
        levels=pooled(samples, np.int16),
        nnz=np.empty(tbs, np.int16),
        transform_skip=np.empty(tbs, np.bool_),
    )


@kernel
def copy_cu(
    best: BestCus, recon: Reconstruction, block: Block, has_residual: bool, back: bool
) -> None:
    """Copy a CU's samples and levels out of the picture, or `back` into it."""
    picture, macroblock = recon.picture, (block.y // MACROBLOCK, block.x // MACROBLOCK)
    if back:
        picture.cclm[macroblock] = best.cclm[LOG2[block.size]]
    else:
        best.cclm[LOG2[block.size]] = picture.cclm[macroblock]
    for plane in range(picture.planes if has_chroma(block, True) else 1):
        area, at = chroma_block(block) if plane else block, (LOG2[block.size], plane)
        _copy_samples(recon.prediction[plane], area, best.prediction[at], back)
        _copy_samples(recon.pixels[plane], area, best.pixels[at], back)
        _copy_grid(picture.nnz[plane], area, best.nnz[at], back)
        if has_residual:
            _copy_samples(picture.levels[plane], area, best.levels[at], back)
            if picture.tools.transform_skip:
                _copy_grid(picture.transform_skip[plane], area, best.transform_skip[at], back)


@kernel
def _copy_samples(plane: NDArray[Any], area: Block, kept: NDArray[Any], back: bool) -> None:
    if back:
        copy_block(Patch(kept, 0, 0), area.size, patch_at(plane, area))
    else:
        copy_block(patch_at(plane, area), area.size, Patch(kept, 0, 0))


@kernel
def _copy_grid(grid: NDArray[Any], area: Block, kept: NDArray[Any], back: bool) -> None:
    top, left = area.y >> MIN_TB_BITS, area.x >> MIN_TB_BITS
    for row in range(area.size >> MIN_TB_BITS):
        for column in range(area.size >> MIN_TB_BITS):
            if back:
                grid[top + row, left + column] = kept[row, column]
            else:
                kept[row, column] = grid[top + row, left + column]
