"""Reconstruction: prediction plus residual, then the in-loop filters.

The decoder reconstructs a band of CTUs at a time. The encoder calls the same functions for each
block as it decides it. It must predict from exactly the pictures that the decoder will have, or the
two drift apart, as `minicodec lab dpcm` shows.
"""

import functools
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.core.buffers import pooled
from minicodec.core.frame import Frame, Plane
from minicodec.core.settings.tools import DCT_ANY_SIZE, HIGHEST_QP, NO_TRANSFORM, Tools
from minicodec.engine import kernel
from minicodec.engine.common.affine import subblock_motion, subblock_size
from minicodec.engine.common.alf import AlfInput, alf, new_alf_inputs
from minicodec.engine.common.bdof import (
    BdofScratch,
    compensate_with_bdof,
    may_use_bdof,
    new_bdof_scratch,
)
from minicodec.engine.common.blocks import (
    AHEAD,
    CELL,
    CTU,
    Block,
    Lines,
    Patch,
    Vector,
    behind,
    chroma_block,
    part,
    part_count,
    patch_at,
    quarter,
)
from minicodec.engine.common.cclm import predict_cclm, uses_cclm
from minicodec.engine.common.cnn_filter import Corrections, apply_corrections, find_corrections
from minicodec.engine.common.deblock import deblock
from minicodec.engine.common.dependent_quantiser import dequantise_dependent, is_dependent
from minicodec.engine.common.gpm import blend_wedge, mask_of
from minicodec.engine.common.ibc import IBC, predict_ibc
from minicodec.engine.common.inter import Compensator, compensate
from minicodec.engine.common.interpolate import Interpolator, new_interpolator
from minicodec.engine.common.intra import (
    IntraScratch,
    gather_border,
    new_intra_scratch,
    predict_direction,
)
from minicodec.engine.common.merge import Candidates, chosen_candidate, new_candidates
from minicodec.engine.common.partition import has_chroma, is_outside, tb_grid
from minicodec.engine.common.picture import (
    INTRA,
    UNUSED,
    CodedPicture,
    CodingUnit,
    FilterInput,
    block_vector_at,
    buffer_shapes,
    cu_at,
    cu_size_at,
    is_transform_skip,
    mode_at,
    nnz_at,
    qp_of,
)
from minicodec.engine.common.quantise import Quantiser, dequantise, new_quantiser
from minicodec.engine.common.reference import (
    Planes,
    Reference,
    collocated_motion,
    fill_margins,
    from_corner,
    new_padded_planes,
    reference_planes,
)
from minicodec.engine.common.transform import (
    TransformScratch,
    dct,
    dpcm,
    inverse_dct,
    inverse_dpcm,
    transforms_of_thread,
)
from minicodec.native import bundle, load, load_short, prefetch, store

MAX_DST_SIZE = 16


@bundle
class Reconstruction(NamedTuple):
    """A slice's picture buffers, and the scratch buffers needed to fill them."""

    picture: CodedPicture
    prediction: Planes  # [plane][y, x]
    pixels: Planes  # the prediction plus the residual
    padded: Planes  # the same memory as `pixels`, with its margins
    kept: int  # the planes that keep their prediction; in the others it is `pixels` itself
    candidates: Candidates  # scratch for the merge list
    compensator: Compensator
    bdof: BdofScratch  # a kernel cannot allocate memory, so all scratch buffers are passed in
    intra: IntraScratch
    dct: TransformScratch
    dst: TransformScratch  # the same buffers as `dct`, with the matrices of the DST
    no_transform: TransformScratch
    quantiser: Quantiser
    chroma_quantiser: Quantiser


def new_reconstruction(
    picture: CodedPicture, references: Mapping[int, Reference], kept: int = 3
) -> Reconstruction:
    """Return empty picture buffers, with this thread's scratch buffers."""
    shapes, padded = buffer_shapes(picture.width, picture.height), new_padded_planes(picture)
    pixels = Planes(*map(from_corner, padded, (rows for rows, _ in shapes)))
    prediction = Planes(*map(pooled, shapes[:kept]), *pixels[kept:]) if kept else pixels
    interpolator, scratch = _scratch(picture.tools)
    planes = reference_planes(picture, references)
    compensator = Compensator(planes, interpolator, picture.top, picture.band.start)
    candidates = new_candidates(collocated_motion(picture, references))
    return Reconstruction(
        picture, prediction, pixels, padded, kept, candidates, compensator, **scratch
    )


def with_new_scratch(recon: Reconstruction) -> Reconstruction:
    """Share another thread's picture buffers with this one, which needs its own scratch."""
    interpolator, scratch = _scratch(recon.picture.tools)
    return recon._replace(
        candidates=new_candidates(recon.candidates.collocated),
        compensator=recon.compensator._replace(interpolator=interpolator),
        **scratch,
    )


def _scratch(tools: Tools) -> tuple[Interpolator, dict[str, Any]]:
    """Return an interpolator and other fields, which serve all the pictures of this thread."""
    interpolator, bdof, intra = _prediction_scratch(threading.get_ident(), tools.long_filters)
    dct, dst, no_transform = transforms_of_thread(identity=tools.transform == NO_TRANSFORM)
    return interpolator, {
        "bdof": bdof,
        "intra": intra,
        "dct": dct,
        "dst": dst,
        "no_transform": no_transform,
        "quantiser": new_quantiser(tools),
        "chroma_quantiser": new_quantiser(tools, chroma=True),
    }


@functools.lru_cache(maxsize=64)
def _prediction_scratch(
    thread: int, long_filters: bool
) -> tuple[Interpolator, BdofScratch, IntraScratch]:
    return new_interpolator(long_filters), new_bdof_scratch(), new_intra_scratch()


def visible(picture: CodedPicture, planes: tuple[Plane, ...]) -> Frame:
    """Crop working planes to the frame's size."""
    width, height = picture.visible
    half = np.s_[: (height + 1) // 2, : (width + 1) // 2]
    chroma = (plane[half] for plane in planes[1 : picture.planes])
    return planes[0][:height, :width], *chroma


def stacked(slices: Sequence[Sequence[NDArray[Any]]]) -> tuple[NDArray[Any], ...]:
    """Join [slice][plane] into whole planes."""
    if len(slices) == 1:
        return tuple(slices[0])
    return tuple(np.concatenate(parts, dtype=parts[0].dtype) for parts in zip(*slices, strict=True))


def apply_loop_filters(
    recon: Reconstruction,
    correct: Callable[[FilterInput], Corrections] | None = None,
    fit: Callable[[int, AlfInput], None] | None = None,
) -> None:
    """Filter a whole slice. The encoder passes its searches for the CNN filter and for ALF."""
    next(filter_bands(recon, [Lines(0, recon.picture.height)], correct, fit))


def filter_bands(
    recon: Reconstruction,
    bands: Iterable[Lines],
    correct: Callable[[FilterInput], Corrections] | None = None,
    fit: Callable[[int, AlfInput], None] | None = None,
) -> Iterator[Lines]:
    """Run deblocking, the CNN filter and ALF on each band, and yield the lines that are final.

    The CNN filter and the encoder's searches need the whole slice as one band.
    """
    picture, tools = recon.picture, recon.picture.tools
    seen = FilterInput(picture, recon.prediction, recon.pixels, recon.quantiser.steps)
    has_alf = tools.wiener and (fit or picture.alf.any())
    alf_inputs = new_alf_inputs(seen, fit is not None) if has_alf else None
    for lines in bands:
        lines = behind(lines, picture.height)  # intra prediction still needs the last line
        if tools.deblock:
            deblock(seen, lines)
        if tools.restore and (correct or picture.cnn_flags.any()):
            apply_corrections(seen, (correct or find_corrections)(seen))
        lines = behind(lines, picture.height)  # the next band's first edge changes the last lines
        yield alf(seen, alf_inputs, lines, fit) if alf_inputs else lines


def join_slices(recons: Sequence[Reconstruction]) -> Reference:
    """Make a reference picture of finished slices. One that is the whole picture is not copied."""
    picture, padded = recons[0].picture, recons[0].padded
    if len(recons) == 1:
        fill_margins(padded, picture.planes, Lines(0, picture.height))
        return Reference(picture.number, padded, picture.motion)
    frame = stacked([visible(recon.picture, recon.pixels) for recon in recons])
    (motion,) = stacked([(recon.picture.motion,) for recon in recons])
    return Reference.from_frame(picture.number, frame, motion)


def reconstruct_blocks(recon: Reconstruction) -> None:
    """Fill in `recon.prediction` and `recon.pixels`."""
    reconstruct_band(recon, Lines(0, recon.picture.height))


@kernel
def reconstruct_band(recon: Reconstruction, lines: Lines) -> None:
    for y in range(lines.top, lines.bottom, CTU):
        for x in range(0, recon.picture.width, CTU):
            _reconstruct_quadtree(recon, Block(x, y, CTU))


@kernel
def _reconstruct_quadtree(recon: Reconstruction, block: Block) -> None:
    picture = recon.picture
    if is_outside(picture, block):
        return
    is_cu = cu_size_at(picture, block.x, block.y) == block.size
    if is_cu:
        _reconstruct_plane(recon, 0, block)
    else:
        for which in range(4):
            _reconstruct_quadtree(recon, quarter(block, which))
    if has_chroma(block, is_cu):
        for plane in range(1, picture.planes):
            _reconstruct_plane(recon, plane, block)


@kernel
def _reconstruct_plane(recon: Reconstruction, plane: int, block: Block) -> None:
    """Reconstruct one plane. Inter prediction is done per CU, and intra prediction per TB."""
    predict_inter(recon, plane, block)
    is_from_luma = plane > 0 and uses_cclm(recon.picture, block)
    if is_from_luma:
        predict_from_luma(recon, plane, block)
    area, size = tb_grid(recon.picture, plane, block)
    for which in range(part_count(area, size)):
        tb = part(area, size, which)
        if not is_from_luma:
            predict_intra(recon, plane, block, tb)
        add_residual(recon, plane, tb)


@kernel
def predict_from_luma(recon: Reconstruction, plane: int, block: Block) -> None:
    out = patch_at(recon.prediction[plane], chroma_block(block))
    predict_cclm(recon.pixels[0], recon.pixels[plane], block, out)


@kernel
def predict_inter(recon: Reconstruction, plane: int, block: Block) -> None:
    """Motion-compensate the parts of a block that are not intra."""
    picture = recon.picture
    # The size of the blocks that have one motion each.
    size = min(cu_size_at(picture, block.x, block.y), picture.tools.block)
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        if mode_at(picture, piece.x, piece.y) != INTRA:
            predict_motion(recon, plane, piece, cu_at(picture, piece), recon.prediction[plane])
            add_wedge(recon, plane, piece)


@kernel
def add_wedge(recon: Reconstruction, plane: int, block: Block) -> None:
    """Blend a wedge's prediction, if a CU has one, into that of its own motion."""
    picture, out = recon.picture, recon.prediction[plane]
    cell = picture.cells[block.y // CELL, block.x // CELL]
    if picture.tools.wedges and cell.wedge != UNUSED:
        motion = chosen_candidate(recon.candidates, picture, block, int(cell.wedge_candidate))
        mask = mask_of(int(cell.wedge), block.size)
        blend_wedge(recon.compensator, plane, block, motion, mask, out)


@kernel
def predict_motion(
    recon: Reconstruction, plane: int, block: Block, cu: CodingUnit, out: Plane
) -> None:
    """Predict a block from a CU's own motion: whole or, if that is affine, by subblocks."""
    uses_bdof = plane == 0 and not cu.omits_bdof and may_use_bdof(recon.picture, block, cu)
    size = subblock_size(cu, plane, block.size) if cu.affine.is_on else block.size
    for which in range(part_count(block, size)):
        subblock = part(block, size, which)
        motion = subblock_motion(cu, block, subblock) if cu.affine.is_on else cu.motion
        if uses_bdof:
            compensate_with_bdof(recon.compensator, recon.bdof, subblock, motion, out)
        else:
            compensate(recon.compensator, plane, subblock, motion, out)


@kernel
def predict_intra(recon: Reconstruction, plane: int, block: Block, tb: Block) -> None:
    """Predict one TB, if it is intra. The TBs before it must be reconstructed already."""
    cell = recon.picture.cells[block.y // CELL, block.x // CELL]
    if cell.cu_size < block.size:
        _predict_shared_chroma(recon, plane, tb)
    elif cell.mode == INTRA and cell.choice == IBC:
        _predict_ibc(recon, plane, tb)
    elif cell.mode == INTRA:
        _predict_from_border(
            recon, plane, tb, int(cell.choice), patch_at(recon.prediction[plane], tb)
        )


@kernel
def _predict_shared_chroma(recon: Reconstruction, plane: int, tb: Block) -> None:
    """Predict the chroma TB of four 8x8 CUs. Each intra CU keeps a quarter of its prediction."""
    whole = recon.intra.whole
    for which in range(4):
        piece = quarter(tb, which)
        cell = recon.picture.cells[2 * piece.y // CELL, 2 * piece.x // CELL]
        if cell.mode == INTRA and cell.choice == IBC:
            _predict_ibc(recon, plane, piece)
        elif cell.mode == INTRA:
            _predict_from_border(recon, plane, tb, int(cell.choice), Patch(whole, 0, 0))
            part_of_it = Patch(whole, piece.x - tb.x, piece.y - tb.y)
            copy_block(part_of_it, piece.size, patch_at(recon.prediction[plane], piece))


@kernel
def _predict_ibc(recon: Reconstruction, plane: int, area: Block) -> None:
    halvings = min(plane, 1)
    x, y = block_vector_at(recon.picture, area.x << halvings, area.y << halvings)
    shift = Vector(x >> halvings, y >> halvings)
    predict_ibc(recon.pixels[plane], area, shift, recon.prediction[plane])


@kernel
def _predict_from_border(
    recon: Reconstruction, plane: int, tb: Block, direction: int, out: Patch
) -> None:
    gather_border(recon.picture, plane, recon.pixels[plane], tb, recon.intra.border)
    predict_direction(recon.intra, direction, tb.size, out)


@kernel
def add_residual(recon: Reconstruction, plane: int, tb: Block) -> None:
    """Reconstruct a TB: prediction + the inverse transform of the dequantised levels."""
    prediction, pixels = recon.prediction[plane], recon.pixels[plane]
    if nnz_at(recon.picture, plane, tb.x, tb.y) == 0:
        if plane < recon.kept:
            copy_block(patch_at(prediction, tb), tb.size, patch_at(pixels, tb))
        return
    decode_residual(recon, plane, tb)
    residual = recon.dct.samples
    for y in range(tb.size):
        for x in range(0, tb.size, 8):
            row = load(prediction, tb.y + y, tb.x + x, 8) + load(residual, y, x, 8)
            store(pixels, tb.y + y, tb.x + x, row.clip(0, 255), tb.size)


@kernel
def decode_residual(recon: Reconstruction, plane: int, tb: Block) -> None:
    """Dequantise and inverse-transform a TB, into `recon.dct.samples`."""
    levels = patch_at(recon.picture.levels[plane], tb)
    qp = qp_at(recon.picture, plane, tb)
    quantiser, coefficients = quantiser_for(recon, plane), recon.dct.coefficients
    if is_dependent(recon.picture, plane, tb):
        nnz = nnz_at(recon.picture, plane, tb.x, tb.y)
        dequantise_dependent(quantiser, qp, levels, tb.size, nnz, coefficients)
    else:
        dequantise(quantiser, qp, levels, tb.size, coefficients)
    inverse_transform(recon, plane, tb)


@kernel
def transform(recon: Reconstruction, plane: int, tb: Block) -> None:
    """Transform `recon.dct.samples` into `recon.dct.coefficients`."""
    if recon.picture.tools.lossless:
        dpcm(recon.dct, tb.size, _is_intra(recon.picture, plane, tb))
    else:
        dct(transform_scratch_for(recon, plane, tb), tb.size)


@kernel
def inverse_transform(recon: Reconstruction, plane: int, tb: Block) -> None:
    if recon.picture.tools.lossless:
        inverse_dpcm(recon.dct, tb.size, _is_intra(recon.picture, plane, tb))
    else:
        inverse_dct(transform_scratch_for(recon, plane, tb), tb.size)


@kernel
def _is_intra(picture: CodedPicture, plane: int, tb: Block) -> bool:
    shift = min(plane, 1)
    return mode_at(picture, tb.x << shift, tb.y << shift) == INTRA


@kernel
def quantiser_for(recon: Reconstruction, plane: int) -> Quantiser:
    return recon.chroma_quantiser if plane else recon.quantiser


@kernel
def transform_scratch_for(recon: Reconstruction, plane: int, tb: Block) -> TransformScratch:
    if is_transform_skip(recon.picture, plane, tb):
        return recon.no_transform
    return recon.dst if uses_dst(recon.picture, plane, tb) else recon.dct


@kernel
def uses_dst(picture: CodedPicture, plane: int, tb: Block) -> bool:
    """Whether a TB uses the DST-VII: small intra luma blocks do, with `--transform any`."""
    if picture.tools.transform != DCT_ANY_SIZE or plane > 0 or tb.size > MAX_DST_SIZE:
        return False
    return mode_at(picture, tb.x, tb.y) == INTRA


@kernel
def qp_at(picture: CodedPicture, plane: int, tb: Block) -> int:
    """Return a TB's QP, including the chroma offset."""
    if plane == 0:
        return qp_of(picture, tb.x, tb.y)
    qp = qp_of(picture, 2 * tb.x, 2 * tb.y) + picture.tools.chroma_qp
    return min(max(qp, 0), HIGHEST_QP)


@kernel
def copy_block(source: Patch, size: int, out: Patch) -> None:
    for x in range(0, size, 32):
        for y in range(size):
            prefetch(out.plane, out.y + y, out.x + x + AHEAD)
            row = load_short(source.plane, source.y + y, source.x + x, 32)
            store(out.plane, out.y + y, out.x + x, row, size)
