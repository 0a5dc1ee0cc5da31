"""Analysing a picture for the inspector: the decoder's own steps, with every stage kept."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from minicodec.container.codec import DecodedPicture
from minicodec.core.frame import Frame, VideoFormat
from minicodec.core.protocol.build import build_picture
from minicodec.core.protocol.lazy import Lazy, OrLazy
from minicodec.core.protocol.picture import Picture, Planes
from minicodec.core.protocol.syntax import Syntax
from minicodec.core.protocol.tables import Places, Table, block_table, transform_table, vector_table
from minicodec.core.settings.tools import STEP_UNIT
from minicodec.engine import kernel
from minicodec.engine.common.blocks import (
    CELL,
    CTU,
    MACROBLOCK,
    PIXEL,
    Block,
    part,
    part_count,
    quarter,
)
from minicodec.engine.common.cclm import uses_cclm
from minicodec.engine.common.dependent_quantiser import delta_of, is_dependent
from minicodec.engine.common.entropy.trace import VECTOR_X, VECTOR_Y
from minicodec.engine.common.ibc import IBC
from minicodec.engine.common.partition import has_chroma, is_outside, tb_grid
from minicodec.engine.common.picture import (
    INTER,
    INTRA,
    L0,
    L1,
    MODE_NAMES,
    SKIP,
    UNUSED,
    CodedPicture,
    cu_at,
    is_transform_skip,
    slice_lines,
)
from minicodec.engine.common.quantise import step_at
from minicodec.engine.common.reconstruct import (
    Reconstruction,
    apply_loop_filters,
    decode_residual,
    new_reconstruction,
    qp_at,
    quantiser_for,
    reconstruct_blocks,
    stacked,
    transform,
    uses_dst,
    visible,
    with_new_scratch,
)
from minicodec.engine.common.transform import FRACTION_BITS, TB_SIZES, Square
from minicodec.engine.decoder.vocabulary import (
    AFFINE,
    ALF,
    BDOF,
    BLOCK_COPY,
    CCLM,
    CNN_FILTER,
    DEBLOCKING,
    REFRESH,
    TRANSFORM_SKIP,
    WEDGE,
    WEDGED,
    syntax_of,
)
from minicodec.native import Record, Records, new_record, record_type

Samples = NDArray[np.int32]  # [row, column], in the units that the kernels use

_SQUARE = {"x": np.int32, "y": np.int32, "span": np.int32}  # "size" is taken, in a NumPy record
BLOCK_RECORD = record_type(
    **_SQUARE,
    mode=np.int32,
    choice=np.int32,
    wedge=np.int32,
    qp=np.int32,
    is_affine=np.bool_,
    cclm=np.bool_,
)
VECTOR_RECORD = record_type(
    **_SQUARE, side=np.int32, reference=np.int32, dx=np.int32, dy=np.int32, is_sent=np.bool_
)
TB_RECORD = record_type(
    plane=np.int32, **_SQUARE, qp=np.int32, nnz=np.int32, sines=np.bool_, transform_skip=np.bool_
)
COUNTS_RECORD = record_type(blocks=np.int64, vectors=np.int64, tbs=np.int64)


class Tables(NamedTuple):
    """Space for a slice's CUs, motion vectors and TBs, and how much of it is filled."""

    blocks: Records
    vectors: Records
    tbs: Records
    counts: Record


class ResidualStages(NamedTuple):
    """One plane at each stage of residual decoding, at the coded size."""

    levels: Samples
    steps: Samples
    coefficients: Samples
    residual: Samples


class AnalysedSlice(NamedTuple):
    """One slice. Positions in its tables count from the slice's own top."""

    coded: CodedPicture
    tables: Tables


def analyse_picture(decoded: DecodedPicture, format: VideoFormat, source: Frame | None) -> Picture:
    """Each stage is computed when it is first read, which may be on any thread."""
    assert decoded.stored is not None
    slices = Lazy(lambda: [AnalysedSlice(coded, _tables(coded)) for coded in decoded.coded])
    recons = Lazy(lambda: [_reconstructed(coded, decoded) for coded in decoded.coded])
    stages = Lazy(lambda: list(map(_residual_stages, recons(), slices())))
    syntax, planes = Lazy(partial(syntax_of, decoded)), len(decoded.frame)

    def stage(name: str) -> Planes:
        return stacked([[getattr(plane, name) for plane in each] for each in stages()])

    def transformed(plane: int, residual: NDArray[np.float64]) -> NDArray[np.float64]:
        samples = residual.astype(np.int32)
        for recon, (coded, (_, _, tbs, _)) in zip(recons(), slices(), strict=True):
            lines = samples[slice_lines(coded, min(plane, 1))]
            _transform_tbs(with_new_scratch(recon), tbs[tbs["plane"] == plane], lines)
        return samples / (1 << FRACTION_BITS)

    def before(keep_bdof: bool) -> Planes:
        return stacked([_before_refinement(recon, decoded, keep_bdof) for recon in recons()])

    refinements = {}  # the prediction as it was before each tool that refines it
    if any(coded.tools.flow and coded.refs[L1] for coded in decoded.coded):
        refinements[BDOF] = partial(before, False)
    if any((coded.cells["wedge"] != UNUSED).any() for coded in decoded.coded):
        refinements[WEDGE] = partial(before, True)
    return build_picture(
        *(decoded.plan.frame, decoded.plan.type, format),
        data=decoded.stored.packet.payload,
        syntax=syntax,
        blocks=lambda: _blocks(slices()),
        vectors=lambda: _vectors(slices(), syntax()),
        transforms=lambda: np.concatenate([_transforms(each) for each in slices()]),
        prediction=lambda: stacked([recon.prediction[:planes] for recon in recons()]),
        levels=partial(stage, "levels"),
        steps=lambda: tuple(plane / STEP_UNIT for plane in stage("steps")),
        coefficients=lambda: tuple(plane / (1 << FRACTION_BITS) for plane in stage("coefficients")),
        residual=partial(stage, "residual"),
        decoded=decoded.frame,
        refinements=refinements,
        filters=_filters(decoded),
        source=source,
        transform=transformed,
    )


def _reconstructed(coded: CodedPicture, decoded: DecodedPicture) -> Reconstruction:
    """Reconstruct a slice again, without the in-loop filters."""
    recon = new_reconstruction(coded, decoded.references)
    reconstruct_blocks(recon)
    if coded.lost and not coded.refs[L0]:  # its pixels were interpolated
        for plane, pixels in enumerate(decoded.frame):
            for planes in recon.prediction, recon.pixels:
                visible(coded, planes)[plane][:] = pixels[slice_lines(coded, min(plane, 1))]
    return recon


def _residual_stages(recon: Reconstruction, analysed: AnalysedSlice) -> list[ResidualStages]:
    coded, tbs, stages = analysed.coded, analysed.tables.tbs, []
    for plane in range(coded.planes):
        shift = min(plane, 1)
        shape = len(ResidualStages._fields), coded.height >> shift, coded.width >> shift
        stages.append(ResidualStages(*np.zeros(shape, np.int32)))
        _decode_tbs(with_new_scratch(recon), tbs[tbs["plane"] == plane], stages[-1])
    return stages


def _before_refinement(final: Reconstruction, decoded: DecodedPicture, keep_bdof: bool) -> Planes:
    """Predict again without wedges. Intra blocks keep their final prediction."""
    coded, planes = final.picture, []
    tools = coded.tools._replace(wedges=False, flow=coded.tools.flow and keep_bdof)
    recon = _reconstructed(coded._replace(tools=tools), decoded)
    for plane in range(coded.planes):
        cell = CELL >> min(plane, 1)
        is_intra = (coded.cells["mode"] == INTRA).repeat(cell, 0).repeat(cell, 1)
        both = (each.prediction[plane][:, : is_intra.shape[1]] for each in (final, recon))
        planes.append(np.where(is_intra, *both))
    return tuple(planes)


def _filters(decoded: DecodedPicture) -> dict[str, OrLazy[Planes]]:
    """Return the picture after each in-loop filter. The last of them is the decoded picture."""

    def after(name: str) -> Planes:
        parts = []
        for coded in decoded.coded:
            so_far = coded.tools._replace(restore=name == CNN_FILTER, wiener=False)
            recon = _reconstructed(coded._replace(tools=so_far), decoded)
            apply_loop_filters(recon)
            parts.append(visible(coded, recon.pixels))
        return stacked(parts)

    tools = decoded.coded[0].tools
    stages = {DEBLOCKING: tools.deblock, CNN_FILTER: tools.restore, ALF: tools.wiener}
    names = [name for name, is_on in stages.items() if is_on]
    return {name: decoded.frame if name == names[-1] else partial(after, name) for name in names}


def _squares(found: Records, top: ArrayLike) -> Places:
    return Places(found["x"], found["y"] + top, found["span"], found["span"])


def _blocks(slices: list[AnalysedSlice]) -> Table:
    parts = []
    for number, (coded, (found, *_)) in enumerate(slices):
        x = found["x"]
        is_intra = (found["mode"] == INTRA) & (not coded.lost)
        labels = {
            BLOCK_COPY: is_intra & (found["choice"] == IBC),
            REFRESH: (coded.band.start <= x) & (x < coded.band.end),
            AFFINE: found["is_affine"],
            WEDGED: found["wedge"] != UNUSED,
            CCLM: is_intra & found["cclm"],
        }
        tools = coded.tools
        has_labels = tools.refresh or tools.block_copy or tools.wedges or tools.affine or tools.cclm
        table = block_table(
            _squares(found, coded.top),
            "lost" if coded.lost else np.array(MODE_NAMES)[found["mode"]],
            found["qp"],
            np.where(is_intra & ~labels[BLOCK_COPY], found["choice"], -1),
            label=np.select([*labels.values()], [*labels], "") if has_labels else None,
            slice=number if len(slices) > 1 else None,
        )
        parts.append(table)
    return np.concatenate(parts)


def _transforms(analysed: AnalysedSlice) -> Table:
    tbs = analysed.tables.tbs
    places = _squares(tbs, analysed.coded.top >> (tbs["plane"] > 0))
    may_skip = analysed.coded.tools.transform_skip
    label = np.where(tbs["transform_skip"], TRANSFORM_SKIP, "") if may_skip else None
    return transform_table(tbs["plane"], places, tbs["qp"], sines=tbs["sines"], label=label)


def _vectors(slices: list[AnalysedSlice], syntax: Syntax) -> Table:
    """Tabulate the motion vectors. Those of INTER blocks are in the order of their MVDs."""
    found = np.concatenate([each.tables.vectors for each in slices])
    tops = [np.full(len(each.tables.vectors), each.coded.top) for each in slices]
    vectors = np.array([found["dx"], found["dy"]]) / PIXEL
    predicted, subpel = np.full(vectors.shape, np.nan), slices[0].coded.tools.subpel
    for axis, element in enumerate((VECTOR_X, VECTOR_Y)):
        differences = syntax.rows["value"][syntax.rows["element"] == element] / subpel
        predicted[axis, found["is_sent"]] = vectors[axis, found["is_sent"]] - differences
    return vector_table(
        *(_squares(found, np.concatenate(tops)), found["side"], found["reference"]),
        *(vectors[0], vectors[1]),
        predicted_dx=predicted[0],
        predicted_dy=predicted[1],
    )


def _tables(coded: CodedPicture) -> Tables:
    capacity = 2 * coded.height * coded.width // TB_SIZES[0] ** 2  # two lists, or luma and chroma
    records = (np.zeros(capacity, kind) for kind in (BLOCK_RECORD, VECTOR_RECORD, TB_RECORD))
    blocks, vectors, tbs = records
    counts = new_record(COUNTS_RECORD)
    _list_picture(coded, Tables(blocks, vectors, tbs, counts))
    return Tables(blocks[: counts.blocks], vectors[: counts.vectors], tbs[: counts.tbs], counts)


@kernel
def _list_picture(picture: CodedPicture, tables: Tables) -> None:
    for y in range(0, picture.height, CTU):
        for x in range(0, picture.width, CTU):
            _list_quadtree(picture, Block(x, y, CTU), tables)


@kernel
def _list_quadtree(picture: CodedPicture, block: Block, tables: Tables) -> None:
    if is_outside(picture, block):
        return
    is_cu = picture.cells[block.y // CELL, block.x // CELL].cu_size == block.size
    if is_cu:
        _list_cu(picture, block, tables)
        _list_tbs(picture, 0, block, tables)
    else:
        for which in range(4):
            _list_quadtree(picture, quarter(block, which), tables)
    if has_chroma(block, is_cu):
        for plane in range(1, picture.planes):
            _list_tbs(picture, plane, block, tables)


@kernel
def _list_cu(picture: CodedPicture, block: Block, tables: Tables) -> None:
    cu, row = cu_at(picture, block), tables.blocks[tables.counts.blocks]
    tables.counts.blocks += 1
    row.x, row.y, row.span = block
    row.wedge, row.is_affine = cu.wedge.shape, cu.affine.is_on
    shared = Block(block.x & -MACROBLOCK, block.y & -MACROBLOCK, MACROBLOCK)  # by 8x8 CUs
    row.cclm = uses_cclm(picture, shared)
    row.mode, row.choice, row.qp = cu.mode, cu.choice, qp_at(picture, 0, block)

    size = min(block.size, picture.tools.block) if cu.mode == INTER else block.size
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        for ref_list in range(2):
            reference, vector = cu_at(picture, piece).motion[ref_list]
            if reference != UNUSED:
                match = tables.vectors[tables.counts.vectors]
                tables.counts.vectors += 1
                match.x, match.y, match.span = piece
                match.dx, match.dy = vector
                match.side, match.is_sent = ref_list, cu.mode == INTER
                match.reference = picture.number - picture.distances[ref_list, reference]


@kernel
def _list_tbs(picture: CodedPicture, plane: int, block: Block, tables: Tables) -> None:
    area, size = tb_grid(picture, plane, block)
    if cu_at(picture, block).mode == SKIP:  # it has no transform, but its true residual needs one
        size = CELL
    for which in range(part_count(area, size)):
        tb, row = part(area, size, which), tables.tbs[tables.counts.tbs]
        tables.counts.tbs += 1
        row.x, row.y, row.span = tb
        row.plane, row.qp = plane, qp_at(picture, plane, tb)
        row.nnz = picture.nnz[plane, tb.y >> 2, tb.x >> 2]
        row.transform_skip = is_transform_skip(picture, plane, tb)
        row.sines = uses_dst(picture, plane, tb) and not row.transform_skip


@kernel
def _decode_tbs(recon: Reconstruction, tbs: Records, stages: ResidualStages) -> None:
    """Decode the residual of each TB of one plane, and keep its stages."""
    work = recon.dct
    for index in range(len(tbs)):
        row = tbs[index]
        plane, tb = int(row.plane), Block(int(row.x), int(row.y), int(row.span))
        quantiser, has_delta = quantiser_for(recon, plane), is_dependent(recon.picture, plane, tb)
        for y in range(tb.size):
            for x in range(tb.size):
                at = tb.y + y, tb.x + x
                step = step_at(quantiser, int(row.qp), tb.size, y, x)
                stages.steps[at] = 2 * delta_of(step) if has_delta else step
                stages.levels[at] = recon.picture.levels[plane][at] if row.nnz else 0
        if row.nnz:
            decode_residual(recon, plane, tb)
            _put(work.coefficients, tb, stages.coefficients)
            _put(work.samples, tb, stages.residual)


@kernel
def _transform_tbs(recon: Reconstruction, tbs: Records, samples: Samples) -> None:
    """Transform one plane of a residual into its coefficients, in place."""
    work = recon.dct
    for index in range(len(tbs)):
        row = tbs[index]
        tb = Block(int(row.x), int(row.y), int(row.span))
        for y in range(tb.size):
            for x in range(tb.size):
                work.samples[y, x] = samples[tb.y + y, tb.x + x]
        transform(recon, int(row.plane), tb)
        _put(work.coefficients, tb, samples)


@kernel
def _put(square: Square, tb: Block, out: Samples) -> None:
    for y in range(tb.size):
        for x in range(tb.size):
            out[tb.y + y, tb.x + x] = square[y, x]
