"""From a coded picture to pixels: prediction plus residual.

This is the decoder, and the encoder runs it too. The encoder must predict from the very pictures
that the decoder will have, or the two drift apart, as `minicodec lab dpcm` shows.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from minicodec.blocks import (
    CELL,
    TREE,
    Block,
    halved,
    part,
    part_count,
    patch_at,
    quarter,
)
from minicodec.coded import (
    INTRA,
    CodedPicture,
    Motion,
    chroma_transform,
    has_chroma,
    is_outside,
    leaf_at,
    motion_at,
    plane_shapes,
)
from minicodec.filters.deblock import deblock
from minicodec.filters.restore import Corrections, Evidence, apply_corrections, find_corrections
from minicodec.frame import Frame, Plane
from minicodec.native import Records, kernel, load, store
from minicodec.prediction.directional import IntraRoom, new_intra_room, predict_direction
from minicodec.prediction.flow import FlowRoom, compensate_by_flow, new_flow_room
from minicodec.prediction.inter import Predictor, compensate, is_two_sided
from minicodec.prediction.interpolate import new_interpolator
from minicodec.prediction.intra import gather_border
from minicodec.reference import Reference, earlier_motion, reference_planes
from minicodec.residual.dct import Transform, inverse_dct, new_transform, with_sines
from minicodec.residual.quantise import HIGHEST_QP, Quantiser, dequantise, new_quantiser
from minicodec.tools import DCT_ANY_SIZE, NO_TRANSFORM


class Canvas(NamedTuple):
    """A picture being rebuilt, and what it takes to rebuild it."""

    picture: CodedPicture
    prediction: tuple[Plane, ...]
    pixels: tuple[Plane, ...]
    earlier_motion: Records  # of the nearest reference, for the merge candidates
    predictor: Predictor
    flow: FlowRoom
    intra: IntraRoom
    transform: Transform
    sines: Transform
    quantiser: Quantiser


def new_canvas(picture: CodedPicture, references: Mapping[int, Reference]) -> Canvas:
    shapes = plane_shapes(picture.width, picture.height)
    transform = new_transform(identity=picture.tools.transform == NO_TRANSFORM)
    interpolator = new_interpolator(picture.tools.long_filters)
    return Canvas(
        picture=picture,
        prediction=tuple(np.empty(shape, np.uint8) for shape in shapes),
        pixels=tuple(np.empty(shape, np.uint8) for shape in shapes),
        earlier_motion=earlier_motion(picture, references),
        predictor=Predictor(reference_planes(picture, references), interpolator),
        flow=new_flow_room(),
        intra=new_intra_room(),
        transform=transform,
        sines=with_sines(transform),
        quantiser=new_quantiser(picture.tools),
    )


def reconstruct(picture: CodedPicture, references: Mapping[int, Reference]) -> Reference:
    canvas = new_canvas(picture, references)
    paint(canvas)
    return finish(canvas)


def finish(
    canvas: Canvas, correct: Callable[[Evidence], Corrections] = find_corrections
) -> Reference:
    """Run the loop filters over a painted canvas. The encoder has its own way to `correct`."""
    picture = canvas.picture
    if picture.tools.deblock:
        deblock(picture, canvas.quantiser, canvas.pixels)
    if picture.tools.restore:
        evidence = Evidence(picture, canvas.prediction, canvas.pixels, canvas.quantiser.steps)
        apply_corrections(evidence, correct(evidence))
    return Reference.from_frame(picture.number, visible(picture, canvas.pixels), picture.motion)


def visible(picture: CodedPicture, planes: tuple[Plane, ...]) -> Frame:
    """Working planes without what was added to fill whole macroblocks."""
    width, height = picture.visible
    chroma = (
        plane[: (height + 1) // 2, : (width + 1) // 2] for plane in planes[1 : picture.planes]
    )
    return planes[0][:height, :width], *chroma


@kernel
def paint(canvas: Canvas) -> None:
    """Fill in `canvas.prediction` and `canvas.pixels`."""
    for y in range(0, canvas.picture.height, TREE):
        for x in range(0, canvas.picture.width, TREE):
            _paint_tree(canvas, Block(x, y, TREE))


@kernel
def _paint_tree(canvas: Canvas, block: Block) -> None:
    picture = canvas.picture
    if is_outside(picture, block):
        return
    is_leaf = picture.cells[block.y // CELL, block.x // CELL].side == block.size
    if is_leaf:
        _paint_plane(canvas, 0, block)
    else:
        for which in range(4):
            _paint_tree(canvas, quarter(block, which))
    if has_chroma(block, is_leaf):
        for plane in range(1, picture.planes):
            _paint_plane(canvas, plane, block)


@kernel
def _paint_plane(canvas: Canvas, plane: int, block: Block) -> None:
    predict_from_references(canvas, plane, block)
    area, size = transform_grid(canvas.picture, plane, block)
    for which in range(part_count(area, size)):
        predict_from_border(canvas, plane, block, part(area, size, which))
        add_residual(canvas, plane, part(area, size, which))


@kernel
def transform_grid(picture: CodedPicture, plane: int, block: Block) -> tuple[Block, int]:
    """A block's area in one plane, and the side of the transform blocks that tile it."""
    leaf = leaf_at(picture, block)
    return (block, leaf.transform) if plane == 0 else (halved(block), chroma_transform(leaf))


@kernel
def predict_from_references(canvas: Canvas, plane: int, block: Block) -> None:
    """Compensate for motion, in the pieces of a block that have any."""
    picture = canvas.picture
    size = int(picture.cells[block.y // CELL, block.x // CELL].side)
    size = min(size, picture.tools.block)
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        if picture.cells[piece.y // CELL, piece.x // CELL].mode != INTRA:
            predict_motion(canvas, plane, piece, motion_at(picture, piece.x, piece.y))


@kernel
def predict_motion(canvas: Canvas, plane: int, block: Block, motion: Motion) -> None:
    out = canvas.prediction[plane]
    if canvas.picture.tools.flow and plane == 0 and block.size >= CELL and is_two_sided(motion):
        compensate_by_flow(canvas.predictor, canvas.flow, block, motion, out)
    else:
        compensate(canvas.predictor, plane, block, motion, out)


@kernel
def predict_from_border(canvas: Canvas, plane: int, block: Block, tile: Block) -> None:
    """Predict one transform block, where it is intra. It needs those before it rebuilt."""
    picture, room, out = canvas.picture, canvas.intra, canvas.prediction[plane]
    first = picture.cells[block.y // CELL, block.x // CELL]
    if first.side == block.size:
        if first.mode == INTRA:
            gather_border(picture, plane, canvas.pixels[plane], tile, room.border)
            predict_direction(room, int(first.choice), tile.size, patch_at(out, tile))
        return
    # Chroma that four leaves share: an intra leaf takes its quarter of a prediction of the whole.
    for which in range(4):
        piece = quarter(tile, which)
        cell = picture.cells[piece.y >> 2, piece.x >> 2]
        if cell.mode == INTRA:
            gather_border(picture, plane, canvas.pixels[plane], tile, room.border)
            predict_direction(
                room, int(cell.choice), tile.size, patch_at(canvas.pixels[plane], tile)
            )
            copy_block(canvas.pixels[plane], piece, out)


@kernel
def add_residual(canvas: Canvas, plane: int, tile: Block) -> None:
    """Pixels = prediction + the inverse DCT of the dequantised levels."""
    prediction, pixels = canvas.prediction[plane], canvas.pixels[plane]
    if canvas.picture.pairs[plane, tile.y >> 2, tile.x >> 2] == 0:
        copy_block(prediction, tile, pixels)
        return
    decode_residual(canvas, plane, tile)
    for y in range(tile.size):
        for x in range(0, tile.size, 8):
            row = load(prediction, tile.y + y, tile.x + x, 8) + load(
                canvas.transform.samples, y, x, 8
            )
            store(pixels, tile.y + y, tile.x + x, row.clip(0, 255), tile.size)


@kernel
def decode_residual(canvas: Canvas, plane: int, tile: Block) -> None:
    """Leave a transform block's residual in `canvas.transform.samples`."""
    levels = patch_at(canvas.picture.levels[plane], tile)
    qp = qp_at(canvas.picture, plane, tile)
    dequantise(canvas.quantiser, qp, levels, tile.size, canvas.transform.coefficients)
    inverse_dct(transform_for(canvas, plane, tile), tile.size)


@kernel
def transform_for(canvas: Canvas, plane: int, tile: Block) -> Transform:
    return canvas.sines if uses_sines(canvas.picture, plane, tile) else canvas.transform


@kernel
def uses_sines(picture: CodedPicture, plane: int, tile: Block) -> bool:
    """With transforms of any size, small intra blocks of luma take sines rather than the DCT."""
    if picture.tools.transform != DCT_ANY_SIZE or plane > 0 or tile.size > 16:
        return False
    return bool(picture.cells[tile.y // CELL, tile.x // CELL].mode == INTRA)


@kernel
def qp_at(picture: CodedPicture, plane: int, tile: Block) -> int:
    if plane == 0:
        return int(picture.qps[tile.y // TREE, tile.x // TREE])
    qp = int(picture.qps[2 * tile.y // TREE, 2 * tile.x // TREE]) + picture.tools.chroma_qp
    return min(max(qp, 0), HIGHEST_QP)


@kernel
def copy_block(source: Plane, block: Block, out: Plane) -> None:
    for y in range(block.y, block.y + block.size):
        for x in range(block.x, block.x + block.size, 16):
            store(out, y, x, load(source, y, x, 16), block.size)
