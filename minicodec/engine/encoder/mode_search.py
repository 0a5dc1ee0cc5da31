"""The best prediction in each mode, by SATD cost. No residual is coded here.

The *SATD cost* is the luma prediction's SATD plus λ × the bits of the mode and vectors. To find
those bits, the syntax is passed to `encoder.counter`. A call such as `code_mode(encoder.counter,
...)` writes nothing, and `take_bits` then collects the rate.

Intra directions are searched from coarse to fine, starting at the most probable modes.
`vector_search.py` finds the vectors of an INTER CU.
"""

import math
from typing import NamedTuple

from minicodec.core.frame import Plane
from minicodec.engine import kernel
from minicodec.engine.common import intra
from minicodec.engine.common.bdof import may_use_bdof
from minicodec.engine.common.blocks import (
    CELL,
    Block,
    patch_at,
)
from minicodec.engine.common.entropy import mode_syntax
from minicodec.engine.common.entropy.coder import take_bits
from minicodec.engine.common.merge import candidate, list_candidates
from minicodec.engine.common.picture import (
    INTRA,
    MERGE,
    NO_AFFINE,
    NO_MOTION,
    NO_WEDGE,
    CodingUnit,
    Motion,
)
from minicodec.engine.common.reconstruct import predict_motion
from minicodec.engine.encoder.context import EncoderContext
from minicodec.engine.encoder.distortion import satd
from minicodec.engine.encoder.lambdas import satd_lambda_at
from minicodec.engine.encoder.match_cache import compensate_luma

BDOF_BIAS = 1.04  # a merge candidate keeps BDOF unless that is clearly worse, so its flag is cheap

# A set of directions is a bit mask.
EVERY_FOURTH = sum(1 << direction for direction in (intra.DC, *range(2, intra.DIRECTIONS, 4)))


class Option(NamedTuple):
    """One way to code a block, and its cost."""

    cost: float
    cu: CodingUnit


NO_OPTION = Option(math.inf, CodingUnit(INTRA, 0, 0, NO_MOTION, NO_WEDGE, NO_AFFINE, False))


@kernel
def option_of(cost: float, mode: int, choice: int, motion: Motion) -> Option:
    """Return an option with 8x8 transform blocks and no wedge. Full RDO may change both."""
    return Option(cost, CodingUnit(mode, choice, CELL, motion, NO_WEDGE, NO_AFFINE, False))


@kernel
def omitting_bdof(cu: CodingUnit, omits: bool) -> CodingUnit:
    return CodingUnit(cu.mode, cu.choice, cu.tb_size, cu.motion, cu.wedge, cu.affine, omits)


@kernel
def cheaper(one: Option, other: Option) -> Option:
    return other if other.cost < one.cost else one


@kernel
def two_cheapest(best: Option, second: Option, new: Option) -> tuple[Option, Option]:
    return (new, best) if new.cost < best.cost else (best, cheaper(second, new))


@kernel
def rate_cost(encoder: EncoderContext, block: Block) -> float:
    """Return λ × the bits of the syntax just counted, in the unit of SATD."""
    return satd_lambda_at(encoder.lambdas, block) * take_bits(encoder.counter)


@kernel
def satd_cost(encoder: EncoderContext, block: Block) -> float:
    """Return the cost of the prediction in `encoder.trial`, and of the syntax just counted."""
    source, prediction = patch_at(encoder.source[0], block), patch_at(encoder.trial, block)
    return satd(source, prediction, block.size) + rate_cost(encoder, block)


@kernel
def mode_cost(encoder: EncoderContext, block: Block, mode: int) -> float:
    mode_syntax.code_mode(encoder.counter, encoder.recon.picture, block, mode)
    return rate_cost(encoder, block)


@kernel
def predict_luma(encoder: EncoderContext, block: Block, cu: CodingUnit, out: Plane) -> None:
    """Give the same luma as `predict_motion`, from the match cache where that is possible."""
    if cu.affine.is_on or (not cu.omits_bdof and may_use_bdof(encoder.recon.picture, block, cu)):
        predict_motion(encoder.recon, 0, block, cu, out)
    else:
        compensate_luma(encoder.matches, encoder.recon.compensator, block, cu.motion, out)


@kernel
def choose_bdof(encoder: EncoderContext, block: Block, option: Option) -> Option:
    """Return an option with BDOF or without, whichever is cheaper."""
    if not may_use_bdof(encoder.recon.picture, block, option.cu):
        return option
    changed = inter_option(encoder, block, omitting_bdof(option.cu, not option.cu.omits_bdof))
    bias = 1.0 if option.cu.omits_bdof else BDOF_BIAS
    return changed if changed.cost * bias < option.cost else option


@kernel
def best_merges(encoder: EncoderContext, block: Block) -> tuple[Option, Option]:
    """Return the two best merge candidates. Without the merge tool there is one: zero motion."""
    candidates, best, second = encoder.recon.candidates, NO_OPTION, NO_OPTION
    for index in range(list_candidates(candidates, encoder.recon.picture, block)):
        cu = option_of(0.0, MERGE, index, candidate(candidates, index)).cu
        best, second = two_cheapest(best, second, inter_option(encoder, block, cu))
    return best, second


@kernel
def inter_option(encoder: EncoderContext, block: Block, cu: CodingUnit) -> Option:
    """Predict the luma of a MERGE or INTER CU into `encoder.trial`, and return its SATD cost."""
    picture, counter = encoder.recon.picture, encoder.counter
    predict_luma(encoder, block, cu, encoder.trial)
    mode_syntax.code_mode(counter, picture, block, cu.mode)
    is_affine = mode_syntax.code_affine_flag(counter, picture, block, cu.mode, cu.affine.is_on)
    if cu.mode == MERGE and is_affine:
        mode_syntax.code_affine_candidate(counter, picture, block, cu.choice)
    elif cu.mode == MERGE:
        mode_syntax.code_candidate(counter, picture, MERGE, cu.choice)
    elif is_affine:
        mode_syntax.code_models(counter, picture, block, cu)
    else:
        mode_syntax.code_motion(counter, picture, block, cu.motion)
    mode_syntax.code_bdof_choice(counter, picture, block, cu)
    return Option(satd_cost(encoder, block), cu)


@kernel
def best_intras(encoder: EncoderContext, block: Block, to_beat: float) -> tuple[Option, Option]:
    """Return the two best intra modes. Without directional prediction there is one: DC."""
    recon = encoder.recon
    bits = to_beat / (block.size**2 * satd_lambda_at(encoder.lambdas, block))
    is_unlikely = bits < encoder.effort.intra_bits
    if is_unlikely and (bits < encoder.effort.planar_bits or not recon.picture.tools.directional):
        return NO_OPTION, NO_OPTION
    intra.gather_border(recon.picture, 0, recon.pixels[0], block, recon.intra.border)
    if recon.picture.tools.directional:
        # In a fade or a flash, even a good match can lose to a smooth intra prediction.
        if is_unlikely and _with_direction(encoder, block, intra.PLANAR) > to_beat:
            return NO_OPTION, NO_OPTION
        return best_directions(encoder, block, to_beat)
    intra.predict_dc(recon.intra.border, block.size, patch_at(encoder.trial, block))
    cost = mode_cost(encoder, block, INTRA) + satd_cost(encoder, block)
    return option_of(cost, INTRA, intra.DC, NO_MOTION), NO_OPTION


@kernel
def best_directions(encoder: EncoderContext, block: Block, to_beat: float) -> tuple[Option, Option]:
    """Return the two best directions. The reference samples must be gathered already."""
    recon, mode = encoder.recon, mode_cost(encoder, block, INTRA)
    best, second = NO_OPTION, NO_OPTION
    wanted, tried = 1 << intra.PLANAR, 0
    for direction in mode_syntax.most_probable_modes(recon.picture, block):
        wanted |= 1 << direction
    for spacing in (4, 2, 1, 0):  # how far from the two best directions the next round looks
        for direction in range(intra.DIRECTIONS):
            if ((wanted & ~tried) >> direction) & 1:
                cost = mode + _with_direction(encoder, block, direction)
                option = option_of(cost, INTRA, direction, NO_MOTION)
                best, second = two_cheapest(best, second, option)
        if best.cost > to_beat * encoder.effort.direction_margin:
            break
        tried = wanted
        if spacing == 4:
            wanted |= EVERY_FOURTH
        for centre in (best.cu.choice, second.cu.choice):
            if centre > intra.PLANAR:
                wanted |= (1 << (centre + spacing)) | (1 << max(centre - spacing, 0))
    return best, second


@kernel
def _with_direction(encoder: EncoderContext, block: Block, direction: int) -> float:
    """Predict the luma in one intra direction, and return its SATD cost."""
    recon = encoder.recon
    intra.predict_direction(recon.intra, direction, block.size, patch_at(encoder.trial, block))
    mode_syntax.code_direction(encoder.counter, recon.picture, block, direction)
    return satd_cost(encoder, block)
