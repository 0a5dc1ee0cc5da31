"""Coding a CU: predict, subtract, transform, quantise, and reconstruct as the decoder will."""

from minicodec.engine import kernel
from minicodec.engine.common.affine import set_cu_motion
from minicodec.engine.common.blocks import (
    CELL,
    MACROBLOCK,
    Block,
    Patch,
    chroma_block,
    part,
    part_count,
    patch_at,
)
from minicodec.engine.common.cclm import may_use_cclm, predict_cclm, uses_cclm
from minicodec.engine.common.dependent_quantiser import is_dependent
from minicodec.engine.common.partition import has_chroma, is_all_skipped, tb_grid
from minicodec.engine.common.picture import (
    INTER,
    INTRA,
    NO_MOTION,
    SKIP,
    CodedPicture,
    CodingUnit,
    cu_at,
    cu_size_at,
    mode_at,
    set_cu,
    set_nnz,
    set_transform_skip,
    with_mode,
)
from minicodec.engine.common.quantise import quantise
from minicodec.engine.common.reconstruct import (
    add_residual,
    add_wedge,
    copy_block,
    predict_from_luma,
    predict_inter,
    predict_intra,
    qp_at,
    quantiser_for,
    transform,
)
from minicodec.engine.encoder.best_cu import copy_cu
from minicodec.engine.encoder.context import EncoderContext
from minicodec.engine.encoder.distortion import difference, satd
from minicodec.engine.encoder.mode_search import predict_luma
from minicodec.engine.encoder.rdoq import is_negligible, rdoq
from minicodec.engine.encoder.transform_skip import prefers_transform_skip
from minicodec.engine.encoder.trellis import search_trellis
from minicodec.engine.encoder.vector_search import best_inter
from minicodec.native import store

UNCODED = 0  # the TB size of a CU that has only been predicted


@kernel
def encode_cu(encoder: EncoderContext, block: Block, cu: CodingUnit) -> float:
    """Store a CU and its levels in the picture, and reconstruct it.

    Return the bits that `encoder.counter` will leave out, because RDOQ has counted them.
    """
    predict_cu(encoder, block, cu)
    set_cu(encoder.recon.picture, block, cu)
    bits = 0.0
    for plane in range(planes_of(encoder, block)):
        bits += encode_plane(encoder, plane, block, cu.mode != SKIP)
    return bits


@kernel
def predict_cu(encoder: EncoderContext, block: Block, cu: CodingUnit) -> None:
    """Store a CU's motion in the picture and compensate for it, unless that is done already."""
    picture, mode, last = encoder.recon.picture, cu.mode, cu_at(encoder.recon.picture, block)
    is_same = last.motion == cu.motion and last.affine == cu.affine and last.wedge == cu.wedge
    if is_same and last.omits_bdof == cu.omits_bdof and _was_last_tried(picture, block):
        return
    set_cu(picture, block, with_mode(cu, mode, UNCODED))
    if mode == INTER and picture.tools.block < CELL:
        # A CodingUnit holds one motion, so the four are searched again.
        best_inter(encoder, block, NO_MOTION)
    else:
        set_cu_motion(picture, block, cu)
    is_one_motion = mode != INTRA and picture.tools.block >= CELL
    if is_one_motion:
        predict_luma(encoder, block, cu, encoder.recon.prediction[0])
        add_wedge(encoder.recon, 0, block)
    for plane in range(int(is_one_motion), planes_of(encoder, block)):
        predict_inter(encoder.recon, plane, block)


@kernel
def keep_cu(encoder: EncoderContext, block: Block, cu: CodingUnit) -> None:
    """Leave the CU that `choose_cu` chose in the picture. Full RDO has a copy of it."""
    picture = encoder.recon.picture
    if _was_last_tried(picture, block) and cu_at(picture, block) == cu:
        return
    if not encoder.switches.rdo or picture.tools.block < CELL:
        encode_cu(encoder, block, cu)
    else:
        set_cu(picture, block, cu)
        set_cu_motion(picture, block, cu)
        copy_cu(encoder.best, encoder.recon, block, cu.mode != SKIP, True)


@kernel
def _was_last_tried(picture: CodedPicture, block: Block) -> bool:
    """Whether `cu_at` fully describes what the picture and its buffers hold for a block."""
    return cu_size_at(picture, block.x, block.y) == block.size and picture.tools.block >= CELL


@kernel
def encode_shared_chroma(encoder: EncoderContext, macroblock: Block) -> float:
    """Code the chroma of four 8x8 CUs, and return bits as `encode_cu` does."""
    picture, bits = encoder.recon.picture, 0.0
    for plane in range(1, picture.planes):
        predict_inter(encoder.recon, plane, macroblock)
        bits += encode_plane(encoder, plane, macroblock, not is_all_skipped(picture, macroblock))
    return bits


@kernel
def planes_of(encoder: EncoderContext, block: Block) -> int:
    """Return the number of planes that are coded with a CU."""
    return encoder.recon.picture.planes if has_chroma(block, True) else 1


@kernel
def encode_plane(encoder: EncoderContext, plane: int, block: Block, with_residual: bool) -> float:
    """Code one plane of a block, after any motion compensation."""
    recon, total = encoder.recon, 0.0
    is_intra = mode_at(recon.picture, block.x, block.y) == INTRA
    area, size = tb_grid(recon.picture, plane, block)
    if plane == 1 and may_use_cclm(recon.picture, block):
        _choose_cclm(encoder, block)
    is_from_luma = plane > 0 and uses_cclm(recon.picture, block)
    if is_from_luma:
        predict_from_luma(recon, plane, block)
    # Most TBs of an inter CU have no levels, so they all start that way.
    is_inter_cu = not is_intra and cu_size_at(recon.picture, block.x, block.y) == block.size
    if is_inter_cu:
        set_nnz(recon.picture, plane, area, 0)
        prediction = patch_at(recon.prediction[plane], area)
        copy_block(prediction, area.size, patch_at(recon.pixels[plane], area))
    for which in range(part_count(area, size) if with_residual or not is_inter_cu else 0):
        tb = part(area, size, which)
        if not (is_inter_cu or is_from_luma):
            predict_intra(recon, plane, block, tb)
        has_residual = with_residual and not is_negligible(encoder, plane, tb)
        nnz, bits = find_levels(encoder, plane, tb, is_intra) if has_residual else (0, 0.0)
        total += bits
        if nnz or not is_inter_cu:
            set_nnz(recon.picture, plane, tb, nnz)
            add_residual(recon, plane, tb)
    return total if encoder.counter.stream.state.omits_levels else 0.0


@kernel
def _choose_cclm(encoder: EncoderContext, block: Block) -> None:
    """Set a chroma block's flag, by the SATD of both planes with and without it."""
    recon, area, saved = encoder.recon, chroma_block(block), 0.0
    for plane in (1, 2):
        source, trial = patch_at(encoder.source[plane], area), Patch(recon.intra.whole, 0, 0)
        if cu_size_at(recon.picture, block.x, block.y) < block.size:
            predict_inter(recon, plane, block)
        predict_intra(recon, plane, block, area)
        predict_cclm(recon.pixels[0], recon.pixels[plane], block, trial)
        saved += satd(source, patch_at(recon.prediction[plane], area), area.size)
        saved -= satd(source, trial, area.size)
    recon.picture.cclm[block.y // MACROBLOCK, block.x // MACROBLOCK] = saved > 0


@kernel
def find_levels(
    encoder: EncoderContext, plane: int, tb: Block, is_intra: bool
) -> tuple[int, float]:
    """Subtract, transform and quantise one TB. Return its non-zero count, and RDOQ's bits."""
    recon, size = encoder.recon, tb.size
    source = patch_at(encoder.source[plane], tb)
    prediction = patch_at(recon.prediction[plane], tb)
    work, qp = recon.dct, qp_at(recon.picture, plane, tb)
    set_transform_skip(recon.picture, plane, tb, False)
    for y in range(size):  # residual = source - prediction, eight samples at a time
        for x in range(0, size, 8):
            store(work.samples, y, x, difference(source, prediction, y, x, 8))
    transform(recon, plane, tb)
    step = int(recon.quantiser.steps[qp])
    if recon.picture.tools.transform_skip and prefers_transform_skip(work, size, step):
        set_transform_skip(recon.picture, plane, tb, True)
        transform(recon, plane, tb)

    if is_dependent(recon.picture, plane, tb):
        return search_trellis(encoder, plane, tb)
    if encoder.switches.rdoq:
        return rdoq(encoder, plane, tb)
    rounding = encoder.switches.rounding[0 if is_intra else 1]
    levels = patch_at(recon.picture.levels[plane], tb)
    return quantise(quantiser_for(recon, plane), qp, work.coefficients, size, rounding, levels), 0.0
