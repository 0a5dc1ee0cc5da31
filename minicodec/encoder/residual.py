"""Coding a block for real: predict, subtract, DCT, quantise, and rebuild as the decoder will."""

from minicodec.blocks import CELL, Block, part, part_count, patch_at
from minicodec.coded import (
    COPY,
    INTER,
    INTRA,
    Leaf,
    has_chroma,
    is_all_copied,
    set_leaf,
    set_motion,
    set_pairs,
)
from minicodec.distortion import ssd
from minicodec.encoder.desk import Desk
from minicodec.encoder.options import best_inter
from minicodec.encoder.rdoq import quantise_by_cost
from minicodec.native import kernel, load, store
from minicodec.reconstruct import (
    add_residual,
    predict_from_border,
    predict_from_references,
    qp_at,
    transform_grid,
)
from minicodec.residual.dct import dct
from minicodec.residual.quantise import INTER_ROUNDING, INTRA_ROUNDING, count_above, quantise
from minicodec.tools import STEP_UNIT


@kernel
def encode_leaf(desk: Desk, block: Block, leaf: Leaf) -> None:
    """Enter a leaf in the picture, with its levels, and paint it on the canvas."""
    place_leaf(desk, block, leaf)
    for plane in range(planes_of(desk, block)):
        predict_from_references(desk.canvas, plane, block)
        encode_plane(desk, plane, block, leaf.mode != COPY)


@kernel
def encode_shared_chroma(desk: Desk, macroblock: Block) -> None:
    """The chroma of four 8x8 leaves."""
    picture = desk.canvas.picture
    for plane in range(1, picture.planes):
        predict_from_references(desk.canvas, plane, macroblock)
        encode_plane(desk, plane, macroblock, not is_all_copied(picture, macroblock))


@kernel
def planes_of(desk: Desk, block: Block) -> int:
    """How many planes are coded with a leaf."""
    return desk.canvas.picture.planes if has_chroma(block, True) else 1


@kernel
def place_leaf(desk: Desk, block: Block, leaf: Leaf) -> None:
    picture = desk.canvas.picture
    set_leaf(picture, block, leaf)
    if leaf.mode == INTER and picture.tools.block < CELL:
        best_inter(desk, block)  # a leaf has room for one motion, so the four are found again
    else:
        set_motion(picture, block, leaf.motion)


@kernel
def encode_plane(desk: Desk, plane: int, block: Block, with_residual: bool) -> None:
    """One plane of a block, once any motion has been compensated."""
    canvas = desk.canvas
    is_intra = canvas.picture.cells[block.y // CELL, block.x // CELL].mode == INTRA
    area, size = transform_grid(canvas.picture, plane, block)
    for which in range(part_count(area, size)):
        tile = part(area, size, which)
        predict_from_border(canvas, plane, block, tile)
        pairs = _find_levels(desk, plane, tile, is_intra) if with_residual else 0
        set_pairs(canvas.picture, plane, tile, pairs)
        add_residual(canvas, plane, tile)


@kernel
def _find_levels(desk: Desk, plane: int, tile: Block, is_intra: bool) -> int:
    """Residual → DCT → levels. Returns how many of them are not zero."""
    canvas, size = desk.canvas, tile.size
    source, prediction, work = desk.source[plane], canvas.prediction[plane], canvas.transform
    qp = qp_at(canvas.picture, plane, tile)
    if desk.habits.rdoq:
        step = canvas.quantiser.steps[qp] / STEP_UNIT
        if (
            ssd(patch_at(source, tile), patch_at(prediction, tile), size)
            < step * step * desk.T[5] * size
        ):
            return 0
    for y in range(size):
        for x in range(0, size, 8):
            residual = load(source, tile.y + y, tile.x + x, 8) - load(
                prediction, tile.y + y, tile.x + x, 8
            )
            store(work.samples, y, x, residual)
    dct(work, size)
    rounding = INTRA_ROUNDING if is_intra else INTER_ROUNDING
    if count_above(canvas.quantiser, qp, work.coefficients, size, 1 - INTRA_ROUNDING) == 0:
        return 0
    if desk.habits.rdoq:
        return quantise_by_cost(desk, plane, tile)
    levels = patch_at(canvas.picture.levels[plane], tile)
    return quantise(canvas.quantiser, qp, work.coefficients, size, rounding, levels)
