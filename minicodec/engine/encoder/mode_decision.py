"""Mode decision: choosing among skip, merge, inter and intra for one coding unit.

Without `--rdo`, the prediction with the lowest SATD cost wins. But a prediction error only hints at
what a block will cost. With full rate-distortion optimisation (RDO), each promising option is
really coded: its residual is quantised, its bits are counted, and its reconstruction is compared
with the source. The lowest RD cost, SSD + λ × bits, wins.
"""

import math

from minicodec.core.frame import Plane
from minicodec.engine import kernel
from minicodec.engine.common.affine import may_be_affine
from minicodec.engine.common.blocks import (
    CELL,
    CTU,
    LOG2,
    MACROBLOCK,
    Block,
    chroma_block,
    part,
    part_count,
    patch_at,
)
from minicodec.engine.common.entropy.coder import take_bits
from minicodec.engine.common.entropy.mode_syntax import has_wedges, tb_sizes
from minicodec.engine.common.entropy.picture_syntax import code_chroma, code_cu
from minicodec.engine.common.intra_refresh import allows_inter
from minicodec.engine.common.partition import has_chroma, may_split
from minicodec.engine.common.picture import (
    MERGE,
    NO_MOTION,
    NO_WEDGE,
    SKIP,
    CodingUnit,
    Motion,
    with_mode,
)
from minicodec.engine.encoder.affine_search import best_affine, best_affine_merge
from minicodec.engine.encoder.best_cu import copy_cu
from minicodec.engine.encoder.context import EncoderContext, may_skip
from minicodec.engine.encoder.distortion import ssd
from minicodec.engine.encoder.gpm_search import best_wedge
from minicodec.engine.encoder.gradient import error_surface, most_saved
from minicodec.engine.encoder.ibc_search import best_ibc
from minicodec.engine.encoder.lambdas import weight_of
from minicodec.engine.encoder.match_cache import compensate_luma
from minicodec.engine.encoder.mode_search import (
    NO_OPTION,
    Option,
    best_intras,
    best_merges,
    cheaper,
    choose_bdof,
    two_cheapest,
)
from minicodec.engine.encoder.motion_fields import is_unmatched
from minicodec.engine.encoder.rdoq import is_negligible
from minicodec.engine.encoder.residual import encode_cu, find_levels, planes_of, predict_cu
from minicodec.engine.encoder.vector_search import best_inter

IBC_MARGIN = 1.3  # of the best SATD cost so far
TB_MARGIN = 1.05  # of the best RD cost: beyond it, smaller transforms are not tried


@kernel
def choose_cu(encoder: EncoderContext, block: Block) -> Option:
    """Choose a CU's mode. Without RDO: skip if no levels would be sent, else the best SATD."""
    if encoder.switches.rdo:
        return choose_by_rdo(encoder, block)
    picture, best = encoder.recon.picture, NO_OPTION
    # In a P or B picture.
    if allows_inter(picture, block) and not is_unmatched(encoder.fields, block):
        # The motion that needs no vector: zero or, with merge, a neighbour's.
        merge, _ = best_merges(encoder, block)
        if may_skip(encoder, block) and _needs_no_levels(encoder, block, merge.cu):
            return Option(merge.cost, with_mode(merge.cu, SKIP, block.size))
        if encoder.switches.inter:
            best = cheaper(
                choose_bdof(encoder, block, best_inter(encoder, block, NO_MOTION)[0]),
                choose_bdof(encoder, block, merge) if picture.tools.merge else NO_OPTION,
            )
    intra, _ = best_intras(encoder, block, best.cost)
    best = cheaper(best, intra)
    return cheaper(best, best_ibc(encoder, block, best.cost))


@kernel
def _needs_no_levels(encoder: EncoderContext, block: Block, cu: CodingUnit) -> bool:
    predict_cu(encoder, block, cu)
    for plane in range(planes_of(encoder, block)):
        area = chroma_block(block) if plane else block
        for which in range(part_count(area, CELL)):
            tb = part(area, CELL, which)
            if not is_negligible(encoder, plane, tb) and find_levels(encoder, plane, tb, False)[0]:
                return False
    return True


@kernel
def choose_by_rdo(encoder: EncoderContext, block: Block) -> Option:
    """Try SKIP first, which is fast and often enough. Then try the options with a residual."""
    picture, switches, effort = encoder.recon.picture, encoder.switches, encoder.effort
    encoder.best.costs[LOG2[block.size]] = math.inf
    best = merge = second = inter = NO_OPTION
    if allows_inter(picture, block) and not is_unmatched(encoder.fields, block):
        has_merge = switches.inter and picture.tools.merge  # else there is only SKIP
        if switches.skip or has_merge:
            merge, second = best_merges(encoder, block)
            if _is_sure_to_split(encoder, block, merge.cu.motion):
                return NO_OPTION
            if has_merge and may_be_affine(picture, block):
                merge, second = two_cheapest(merge, second, best_affine_merge(encoder, block))
            merge, second = two_cheapest(
                choose_bdof(encoder, block, merge), NO_OPTION, choose_bdof(encoder, block, second)
            )
            if second.cost <= merge.cost * effort.second_merge_margin:
                best = _try_skip(encoder, block, second)
            best = cheaper(best, _try_skip(encoder, block, merge))
        if not has_merge:
            merge = second = NO_OPTION
        elif _is_good_enough(encoder, block, best) and _needs_no_levels(encoder, block, merge.cu):
            return best
        if switches.inter:
            inter, by_list = best_inter(encoder, block, merge.cu.motion)
            if may_be_affine(picture, block):
                inter = cheaper(inter, best_affine(encoder, block, by_list))
            inter = choose_bdof(encoder, block, inter)
    return _try_residuals(encoder, block, best, (merge, second, inter))


@kernel
def _try_residuals(
    encoder: EncoderContext, block: Block, best: Option, predicted: tuple[Option, Option, Option]
) -> Option:
    """Give full RDO to each option whose SATD cost is near the lowest, and return the best."""
    picture, effort, (merge, second, inter) = encoder.recon.picture, encoder.effort, predicted
    lowest = min(merge.cost, inter.cost)
    intra = second_intra = NO_OPTION
    may_be_intra = block.size < CTU or not may_split(picture, block)
    if may_be_intra:
        intra, second_intra = best_intras(encoder, block, lowest)

    if lowest <= intra.cost * effort.beaten_margin:
        best = _try_within(encoder, block, best, merge, lowest * effort.merge_margin)
        best = _try_within(encoder, block, best, second, lowest * effort.second_merge_margin)
        best = _try_within(encoder, block, best, inter, lowest * effort.inter_margin)
        is_costly = math.inf > best.cost > effort.early_exit_bits * encoder.lambdas.lambda_
        if has_wedges(picture) and inter.cost < math.inf and is_costly:
            best = cheaper(best, _try_wedge(encoder, block, best.cu))
    limit = lowest * effort.intra_margin
    best = _try_within(encoder, block, best, intra, limit)
    limit = min(limit, intra.cost * effort.second_direction_margin)
    best = _try_within(encoder, block, best, second_intra, limit)
    if may_be_intra and best.cu.mode != SKIP:
        lowest = min(lowest, intra.cost)
        ibc = best_ibc(encoder, block, lowest)
        best = _try_within(encoder, block, best, ibc, lowest * IBC_MARGIN)
    return best


@kernel
def _is_good_enough(encoder: EncoderContext, block: Block, skip: Option) -> bool:
    """Early skip: whether a search for a better motion vector is unlikely to pay."""
    effort, lambdas = encoder.effort, encoder.lambdas
    if skip.cost < effort.early_exit_bits * lambdas.lambda_:
        return True
    if block.size < CTU or skip.cost == math.inf:
        return False
    source, prediction = encoder.source[0], encoder.recon.prediction[0]
    surface = error_surface(patch_at(source, block), patch_at(prediction, block), block.size)
    return most_saved(surface) * weight_of(lambdas, block) < effort.still_bits * lambdas.lambda_


@kernel
def _is_sure_to_split(encoder: EncoderContext, block: Block, motion: Motion) -> bool:
    """Whether a large CU's prediction fails so badly somewhere that a split will win."""
    if block.size <= MACROBLOCK or not may_split(encoder.recon.picture, block):
        return False
    compensate_luma(encoder.matches, encoder.recon.compensator, block, motion, encoder.trial)
    limit = encoder.effort.split_bits[block.size // CTU]
    return has_cell_over(encoder, encoder.trial, block, limit)


@kernel
def has_cell_over(encoder: EncoderContext, luma: Plane, block: Block, bits: float) -> bool:
    """Whether a prediction's error is worth so many bits in any 8x8 cell of a block."""
    for which in range(part_count(block, CELL) if bits < math.inf else 0):
        if error_bits(encoder, luma, part(block, CELL, which)) >= bits:
            return True
    return False


@kernel
def error_bits(encoder: EncoderContext, luma: Plane, block: Block) -> float:
    """Return a block's weighted squared error, in bits (divided by λ)."""
    error = ssd(patch_at(encoder.source[0], block), patch_at(luma, block), block.size)
    return error * weight_of(encoder.lambdas, block) / encoder.lambdas.lambda_


@kernel
def _try_within(
    encoder: EncoderContext, block: Block, best: Option, option: Option, limit: float
) -> Option:
    """Try an option if its SATD cost is within a limit. Return the better of it and `best`."""
    if option.cost <= limit and option.cost < math.inf:
        return cheaper(best, _try(encoder, block, option.cu))
    return best


@kernel
def _try_skip(encoder: EncoderContext, block: Block, merge: Option) -> Option:
    if not may_skip(encoder, block):
        return NO_OPTION
    return _rd_cost(encoder, block, with_mode(merge.cu, SKIP, block.size))


@kernel
def _try_wedge(encoder: EncoderContext, block: Block, cu: CodingUnit) -> Option:
    predict_cu(encoder, block, cu)
    wedge = best_wedge(encoder, block, cu.motion)
    if wedge == NO_WEDGE:
        return NO_OPTION
    mode = MERGE if cu.mode == SKIP else cu.mode
    cu = CodingUnit(mode, cu.choice, cu.tb_size, cu.motion, wedge, cu.affine, cu.omits_bdof)
    option = Option(0.0, cu)
    skip = _try_skip(encoder, block, option) if mode == MERGE else NO_OPTION
    if mode == MERGE and not encoder.recon.picture.tools.merge:
        return skip
    return cheaper(skip, _try(encoder, block, option.cu))


@kernel
def _try(encoder: EncoderContext, block: Block, cu: CodingUnit) -> Option:
    """Return a prediction's RD cost, with a residual in its best transform size."""
    picture, best = encoder.recon.picture, NO_OPTION
    largest, choices = tb_sizes(picture, block)
    previous = math.inf
    for depth in range(choices):
        option = _rd_cost(encoder, block, with_mode(cu, cu.mode, largest >> depth))
        best = cheaper(best, option)
        if option.cost > min(previous, encoder.best.costs[LOG2[block.size]] * TB_MARGIN):
            break
        previous = option.cost
    return best


@kernel
def _rd_cost(encoder: EncoderContext, block: Block, cu: CodingUnit) -> Option:
    """Code a CU and return its RD cost. Keep a copy of it, if it is the block's best so far."""
    picture = encoder.recon.picture
    bits = encode_cu(encoder, block, cu)
    code_cu(encoder.counter, picture, encoder.recon.candidates, block)
    cost = _distortion(encoder, 0, block) + encoder.lambdas.lambda_ * (
        bits + take_bits(encoder.counter)
    )
    cost += chroma_cost(encoder, block) if has_chroma(block, True) else 0.0
    if cost < encoder.best.costs[LOG2[block.size]]:
        encoder.best.costs[LOG2[block.size]] = cost
        copy_cu(encoder.best, encoder.recon, block, cu.mode != SKIP, False)
    return Option(cost, cu)


@kernel
def chroma_cost(encoder: EncoderContext, block: Block) -> float:
    picture, error = encoder.recon.picture, 0.0
    for plane in range(1, picture.planes):
        error += _distortion(encoder, plane, block)
    code_chroma(encoder.counter, picture, block)
    return encoder.lambdas.chroma * error + encoder.lambdas.lambda_ * take_bits(encoder.counter)


@kernel
def _distortion(encoder: EncoderContext, plane: int, block: Block) -> float:
    """Return the SSD of the reconstruction, with each macroblock's distortion weight."""
    source, pixels = encoder.source[plane], encoder.recon.pixels[plane]
    size, total = min(block.size, MACROBLOCK), 0.0
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        area = chroma_block(piece) if plane else piece
        error = ssd(patch_at(source, area), patch_at(pixels, area), area.size)
        total += weight_of(encoder.lambdas, piece) * error
    return math.inf if total and encoder.recon.picture.tools.lossless else total
