"""Taking a picture apart with the decoder's own functions, keeping what the decoder throws away."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.container.codec import DecodedPicture
from minicodec.engine.blocks import (
    CELL,
    MACROBLOCK,
    PIXEL,
    TREE,
    Block,
    part,
    part_count,
    quarter,
    round_up,
)
from minicodec.engine.canvas import Canvas, new_canvas, visible
from minicodec.engine.coded import (
    COPY,
    INTER,
    INTRA,
    MODE_NAMES,
    UNUSED,
    CodedPicture,
    leaf_at,
    motion_at,
)
from minicodec.engine.partition import has_chroma, is_outside, transform_grid
from minicodec.engine.reconstruct import decode_residual, paint, qp_at, transform_for, uses_sines
from minicodec.engine.residual.dct import FRACTION_BITS, SIZES, Square, dct
from minicodec.engine.residual.quantise import step_at
from minicodec.engine.syntax import elements_of, packet_bits
from minicodec.frame import Frame, VideoFormat
from minicodec.native import Record, Records, kernel, new_record, record_type
from minicodec.protocol.accounts import bits_of_blocks
from minicodec.protocol.picture import SIDE_NAMES, Picture, Planes, Table, table
from minicodec.settings.tools import STEP_UNIT

Samples = NDArray[np.int32]  # [row, column], in the units that the kernels use

_SQUARE = {"x": np.int32, "y": np.int32, "span": np.int32}  # "size" is taken, in a NumPy record
BLOCK_RECORD = record_type(**_SQUARE, mode=np.int32, choice=np.int32, qp=np.int32)
VECTOR_RECORD = record_type(**_SQUARE, side=np.int32, reference=np.int32, dx=np.int32, dy=np.int32)
TILE_RECORD = record_type(plane=np.int32, **_SQUARE, qp=np.int32, pairs=np.int32, sines=np.bool_)
COUNTS_RECORD = record_type(blocks=np.int64, vectors=np.int64, tiles=np.int64)


class Lists(NamedTuple):
    """Room for a picture's leaves, vectors and transform blocks, and how much of it is filled."""

    blocks: Records
    vectors: Records
    tiles: Records
    counts: Record


class Layers(NamedTuple):
    """One plane at each stage of its residual, at the coded size."""

    levels: Samples
    steps: Samples
    coefficients: Samples
    residual: Samples
    true_residual: Samples
    true_coefficients: Samples


def dissect(decoded: DecodedPicture, format: VideoFormat, source: Frame | None) -> Picture:
    coded, shapes = decoded.coded, _coded_shapes(format)
    lists = _lists(coded, shapes[0])
    layers = [Layers(*np.zeros((len(Layers._fields), *shape), np.int32)) for shape in shapes]
    canvas = new_canvas(coded, decoded.references)
    paint(canvas)
    prediction, unfiltered = visible(coded, canvas.prediction), visible(coded, canvas.pixels)

    for plane, (layer, shape) in enumerate(zip(layers, shapes, strict=True)):
        if source is not None:
            predicted = _filled(canvas.prediction[plane], shape)
            layer.true_residual[:] = _filled(source[plane], shape) - predicted
        _open_tiles(canvas, lists.tiles[lists.tiles["plane"] == plane], layer)

    def pixels(stage: str) -> Planes:
        whole = zip((getattr(layer, stage) for layer in layers), format.plane_shapes, strict=True)
        return tuple(plane[:rows, :columns].astype(np.int16) for plane, (rows, columns) in whole)

    def scaled(stage: str, unit: int) -> Planes:
        return tuple(getattr(layer, stage).astype(np.float32) / unit for layer in layers)

    elements = elements_of(coded)
    bits = packet_bits(decoded, elements)
    return Picture(
        frame=decoded.plan.frame,
        type=decoded.plan.type,
        concealed=False,
        bytes=sum(bits.values()) // 8,
        bits=bits,
        psnr_y=None,
        blocks=_blocks(lists.blocks, elements, shapes[0]),
        vectors=_vectors(lists.vectors),
        transforms=_transforms(lists.tiles),
        elements=elements,
        prediction=_copied(prediction),
        levels=tuple(layer.levels.astype(np.int16) for layer in layers),
        steps=scaled("steps", STEP_UNIT),
        coefficients=scaled("coefficients", 1 << FRACTION_BITS),
        residual=pixels("residual"),
        unfiltered=_copied(unfiltered),
        decoded=_copied(decoded.frame),
        source=source and _copied(source),
        true_residual=source and pixels("true_residual"),
        true_coefficients=source and scaled("true_coefficients", 1 << FRACTION_BITS),
    )


def _coded_shapes(format: VideoFormat) -> list[tuple[int, int]]:
    rows, columns = round_up(format.height, MACROBLOCK), round_up(format.width, MACROBLOCK)
    return [(rows >> shift, columns >> shift) for shift in (0, 1, 1)][: len(format.plane_shapes)]


def _copied(frame: Frame) -> Frame:
    """Later pictures lean on the decoder's planes, so a user must not get the very ones."""
    return tuple(plane.copy() for plane in frame)


def _filled(plane: NDArray[np.uint8], shape: tuple[int, int]) -> Samples:
    """A plane at the coded size: past the frame's edge, the encoder repeats the last pixels."""
    inside = plane[: shape[0], : shape[1]].astype(np.int32)
    missing = (0, shape[0] - inside.shape[0]), (0, shape[1] - inside.shape[1])
    return np.pad(inside, missing, mode="edge")


def _squares(found: Records) -> dict[str, NDArray[np.int32]]:
    return {"x": found["x"], "y": found["y"], "size": found["span"]}


def _transforms(found: Records) -> Table:
    return table(
        plane=found["plane"],
        **_squares(found),
        qp=found["qp"],
        pairs=found["pairs"],
        sines=found["sines"].astype(np.int32),
    )


def _blocks(found: Records, elements: Table, shape: tuple[int, int]) -> Table:
    return table(
        **_squares(found),
        mode=np.array(MODE_NAMES)[found["mode"]],
        direction=np.where(found["mode"] == INTRA, found["choice"], -1),
        qp=found["qp"],
        bits=bits_of_blocks(table(**_squares(found)), elements, shape),
    )


def _vectors(found: Records) -> Table:
    return table(
        **_squares(found),
        side=np.array(SIDE_NAMES)[found["side"]],
        reference=found["reference"],
        dx=found["dx"] / PIXEL,
        dy=found["dy"] / PIXEL,
    )


def _lists(coded: CodedPicture, shape: tuple[int, int]) -> Lists:
    room = 2 * shape[0] * shape[1] // SIZES[0] ** 2  # two sides, or luma and chroma
    records = (np.zeros(room, kind) for kind in (BLOCK_RECORD, VECTOR_RECORD, TILE_RECORD))
    blocks, vectors, tiles = records
    counts = new_record(COUNTS_RECORD)
    _list_picture(coded, Lists(blocks, vectors, tiles, counts))
    return Lists(blocks[: counts.blocks], vectors[: counts.vectors], tiles[: counts.tiles], counts)


@kernel
def _list_picture(picture: CodedPicture, lists: Lists) -> None:
    for y in range(0, picture.height, TREE):
        for x in range(0, picture.width, TREE):
            _list_tree(picture, Block(x, y, TREE), lists)


@kernel
def _list_tree(picture: CodedPicture, block: Block, lists: Lists) -> None:
    if is_outside(picture, block):
        return
    is_leaf = picture.cells[block.y // CELL, block.x // CELL].side == block.size
    if is_leaf:
        _list_leaf(picture, block, lists)
        _list_tiles(picture, 0, block, lists)
    else:
        for which in range(4):
            _list_tree(picture, quarter(block, which), lists)
    if has_chroma(block, is_leaf):
        for plane in range(1, picture.planes):
            _list_tiles(picture, plane, block, lists)


@kernel
def _list_leaf(picture: CodedPicture, block: Block, lists: Lists) -> None:
    leaf, row = leaf_at(picture, block), lists.blocks[lists.counts.blocks]
    lists.counts.blocks += 1
    row.x, row.y, row.span = block
    row.mode, row.choice, row.qp = leaf.mode, leaf.choice, qp_at(picture, 0, block)

    size = min(block.size, picture.tools.block) if leaf.mode == INTER else block.size
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        for side in range(2):
            reference, vector = motion_at(picture, piece.x, piece.y)[side]
            if reference != UNUSED:
                match = lists.vectors[lists.counts.vectors]
                lists.counts.vectors += 1
                match.x, match.y, match.span = piece
                match.dx, match.dy = vector
                match.side = side
                match.reference = picture.number - picture.distances[side, reference]


@kernel
def _list_tiles(picture: CodedPicture, plane: int, block: Block, lists: Lists) -> None:
    area, size = transform_grid(picture, plane, block)
    if leaf_at(picture, block).mode == COPY:  # it has no transform, but its true residual needs one
        size = CELL
    for which in range(part_count(area, size)):
        tile, row = part(area, size, which), lists.tiles[lists.counts.tiles]
        lists.counts.tiles += 1
        row.x, row.y, row.span = tile
        row.plane, row.qp = plane, qp_at(picture, plane, tile)
        row.pairs = picture.pairs[plane, tile.y >> 2, tile.x >> 2]
        row.sines = uses_sines(picture, plane, tile)


@kernel
def _open_tiles(canvas: Canvas, tiles: Records, layers: Layers) -> None:
    """Run each transform block of one plane backwards from its levels, and forwards from truth."""
    work = canvas.transform
    for index in range(len(tiles)):
        row = tiles[index]
        plane, tile = int(row.plane), Block(int(row.x), int(row.y), int(row.span))
        for y in range(tile.size):
            for x in range(tile.size):
                at = tile.y + y, tile.x + x
                layers.steps[at] = step_at(canvas.quantiser, int(row.qp), tile.size, y, x)
                layers.levels[at] = canvas.picture.levels[plane][at] if row.pairs else 0
                work.samples[y, x] = layers.true_residual[at]
        dct(transform_for(canvas, plane, tile), tile.size)
        _put(work.coefficients, tile, layers.true_coefficients)
        if row.pairs:
            decode_residual(canvas, plane, tile)
            _put(work.coefficients, tile, layers.coefficients)
            _put(work.samples, tile, layers.residual)


@kernel
def _put(square: Square, tile: Block, out: Samples) -> None:
    for y in range(tile.size):
        for x in range(tile.size):
            out[tile.y + y, tile.x + x] = square[y, x]
