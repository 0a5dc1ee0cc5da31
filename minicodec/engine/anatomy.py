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
    BACKWARD,
    COPY,
    INTER,
    INTRA,
    MODE_NAMES,
    UNUSED,
    CodedPicture,
    leaf_at,
    motion_at,
)
from minicodec.engine.entropy.trace import VECTOR_X, VECTOR_Y
from minicodec.engine.filters.deblock import deblock
from minicodec.engine.partition import has_chroma, is_outside, tile_grid
from minicodec.engine.reconstruct import dct_room_for, decode_residual, paint, qp_at, uses_sines
from minicodec.engine.residual.dct import FRACTION_BITS, SIZES, Square, dct
from minicodec.engine.residual.quantise import step_at
from minicodec.engine.syntax import DEBLOCKING, FLOW, NETWORK, syntax_of
from minicodec.frame import Frame, VideoFormat
from minicodec.native import Record, Records, kernel, new_record, record_type
from minicodec.protocol.build import build_picture
from minicodec.protocol.picture import Picture, Planes
from minicodec.protocol.syntax import Syntax
from minicodec.protocol.tables import Places, Table, block_table, transform_table, vector_table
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


def dissect(decoded: DecodedPicture, format: VideoFormat, source: Frame | None) -> Picture:
    assert decoded.stored is not None
    coded, shapes = decoded.coded, _coded_shapes(format)
    blocks, vectors, tiles, _ = _lists(coded, shapes[0])
    canvas = new_canvas(coded, decoded.references)
    paint(canvas)
    layers = [Layers(*np.zeros((len(Layers._fields), *shape), np.int32)) for shape in shapes]
    for plane, layer in enumerate(layers):
        _open_tiles(canvas, tiles[tiles["plane"] == plane], layer)

    def transform(plane: int, residual: NDArray[np.float64]) -> NDArray[np.float64]:
        samples = residual.astype(np.int32)
        _transform_tiles(canvas, tiles[tiles["plane"] == plane], samples)
        return samples / (1 << FRACTION_BITS)

    syntax = syntax_of(coded)
    return build_picture(
        *(decoded.plan.frame, decoded.plan.type, format),
        data=decoded.stored.packet.payload,
        syntax=syntax,
        blocks=_blocks(blocks),
        vectors=_vectors(vectors, coded, syntax),
        transforms=transform_table(
            tiles["plane"], _squares(tiles), tiles["qp"], sines=tiles["sines"]
        ),
        prediction=canvas.prediction[: len(shapes)],
        levels=tuple(layer.levels for layer in layers),
        steps=tuple(layer.steps / STEP_UNIT for layer in layers),
        coefficients=tuple(layer.coefficients / (1 << FRACTION_BITS) for layer in layers),
        residual=tuple(layer.residual for layer in layers),
        decoded=decoded.frame,
        refinements=_refinements(decoded, canvas.prediction),
        filters=_filters(canvas, decoded.frame),
        source=source,
        transform=transform,
    )


def _refinements(decoded: DecodedPicture, prediction: Planes) -> dict[str, Planes]:
    """The prediction without optical flow, which touches only luma that has two matches."""
    coded = decoded.coded
    if not (coded.tools.flow and coded.refs[BACKWARD]):
        return {}
    canvas = new_canvas(coded._replace(tools=coded.tools._replace(flow=False)), decoded.references)
    paint(canvas)
    is_intra = (coded.cells["mode"] == INTRA).repeat(CELL, 0).repeat(CELL, 1)
    luma = np.where(
        is_intra, *(planes[0][:, : coded.width] for planes in (prediction, canvas.prediction))
    )
    return {FLOW: (luma, *prediction[1:])}


def _filters(canvas: Canvas, decoded: Frame) -> dict[str, Planes]:
    tools, filters = canvas.picture.tools, {}
    if tools.deblock:
        deblock(canvas.picture, canvas.quantiser, canvas.pixels)
        filters[DEBLOCKING] = visible(canvas.picture, canvas.pixels)
    return filters | ({NETWORK: decoded} if tools.restore else {})


def _coded_shapes(format: VideoFormat) -> list[tuple[int, int]]:
    rows, columns = round_up(format.height, MACROBLOCK), round_up(format.width, MACROBLOCK)
    return [(rows >> shift, columns >> shift) for shift in (0, 1, 1)][: len(format.plane_shapes)]


def _squares(found: Records) -> Places:
    return Places(found["x"], found["y"], found["span"], found["span"])


def _blocks(found: Records) -> Table:
    directions = np.where(found["mode"] == INTRA, found["choice"], -1)
    modes = np.array(MODE_NAMES)[found["mode"]]
    return block_table(_squares(found), modes, found["qp"], directions)


def _vectors(found: Records, coded: CodedPicture, syntax: Syntax) -> Table:
    """Those of inter blocks are listed in the order in which their differences are sent."""
    is_sent = coded.cells["mode"][found["y"] // CELL, found["x"] // CELL] == INTER
    vectors = np.array([found["dx"], found["dy"]]) / PIXEL
    predicted = np.full(vectors.shape, np.nan)
    for axis, element in enumerate((VECTOR_X, VECTOR_Y)):
        differences = syntax.rows["value"][syntax.rows["element"] == element] / coded.tools.subpel
        predicted[axis, is_sent] = vectors[axis, is_sent] - differences
    return vector_table(
        *(_squares(found), found["side"], found["reference"], vectors[0], vectors[1]),
        predicted_dx=predicted[0],
        predicted_dy=predicted[1],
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
    is_leaf = picture.cells[block.y // CELL, block.x // CELL].leaf_size == block.size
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
    area, size = tile_grid(picture, plane, block)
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
    """Run each transform block of one plane backwards from its levels."""
    work = canvas.dct
    for index in range(len(tiles)):
        row = tiles[index]
        plane, tile = int(row.plane), Block(int(row.x), int(row.y), int(row.span))
        for y in range(tile.size):
            for x in range(tile.size):
                at = tile.y + y, tile.x + x
                layers.steps[at] = step_at(canvas.quantiser, int(row.qp), tile.size, y, x)
                layers.levels[at] = canvas.picture.levels[plane][at] if row.pairs else 0
        if row.pairs:
            decode_residual(canvas, plane, tile)
            _put(work.coefficients, tile, layers.coefficients)
            _put(work.samples, tile, layers.residual)


@kernel
def _transform_tiles(canvas: Canvas, tiles: Records, samples: Samples) -> None:
    """Turn one plane of a residual into its coefficients, in place."""
    work = canvas.dct
    for index in range(len(tiles)):
        row = tiles[index]
        tile = Block(int(row.x), int(row.y), int(row.span))
        for y in range(tile.size):
            for x in range(tile.size):
                work.samples[y, x] = samples[tile.y + y, tile.x + x]
        dct(dct_room_for(canvas, int(row.plane), tile), tile.size)
        _put(work.coefficients, tile, samples)


@kernel
def _put(square: Square, tile: Block, out: Samples) -> None:
    for y in range(tile.size):
        for x in range(tile.size):
            out[tile.y + y, tile.x + x] = square[y, x]
