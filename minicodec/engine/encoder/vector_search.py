"""The best motion vectors for an INTER CU, by SATD cost.

The motion search ran before any decision, on blocks of one size. Now the neighbours' vectors are
known, and so is the true rate of each vector. With `--refine`, every block starts from its best
candidate and descends: by whole pixels, and then by fractions, which `gradient.py` estimates.
"""

import math

from minicodec.engine import kernel
from minicodec.engine.common.bdof import may_use_bdof
from minicodec.engine.common.blocks import (
    PIXEL,
    Block,
    Vector,
    part,
    part_count,
    patch_at,
    patch_in_reference,
    quarter,
)
from minicodec.engine.common.entropy import mode_syntax
from minicodec.engine.common.inter import is_bipredicted
from minicodec.engine.common.mv_prediction import (
    predict_vector,
)
from minicodec.engine.common.picture import (
    INTER,
    L0,
    L1,
    MAX_REFS,
    NO_MOTION,
    ZERO,
    Match,
    Motion,
    motion_at,
    set_motion,
    with_match,
)
from minicodec.engine.encoder.context import EncoderContext
from minicodec.engine.encoder.distortion import sad
from minicodec.engine.encoder.gradient import error_saved, error_surface
from minicodec.engine.encoder.lambdas import satd_lambda_at
from minicodec.engine.encoder.match_cache import compensate_luma
from minicodec.engine.encoder.mode_search import (
    NO_OPTION,
    Option,
    cheaper,
    mode_cost,
    omitting_bdof,
    option_of,
    satd_cost,
)
from minicodec.engine.encoder.motion.field import difference_bits
from minicodec.engine.encoder.motion.probe import SQUARE
from minicodec.engine.encoder.motion_fields import found_vector

# A bi-prediction this near to the best uni-prediction may still beat it after refinement.
BIPRED_MARGIN = 1.05
BIPRED_BIAS = 1.03  # the mean of two matches has less noise to code than its SATD suggests

GRADIENT_STEPS = 3  # the gradient holds only for a short distance
MAX_STEPS = 16  # of the integer search
SAD_PER_SATD = 0.7  # λ is scaled for SATD, and the integer search measures SAD
ROUGH_BITS = difference_bits(64 * PIXEL, 4)  # faster than the counter, and close enough here


@kernel
def best_inter(
    encoder: EncoderContext, block: Block, hint: Motion
) -> tuple[Option, tuple[Option, Option]]:
    """Return the cheapest motion that is sent as vectors, and the best of each list alone.

    Refinement may also start from `hint`. The loop runs once, except with `--block 4`. Then each
    quarter of the CU gets its own motion, which is stored in the picture.
    """
    picture, cost, motion = encoder.recon.picture, mode_cost(encoder, block, INTER), NO_MOTION
    size, by_list = min(block.size, picture.tools.block), (NO_OPTION, NO_OPTION)
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        l0 = _best_in_list(encoder, piece, L0)
        by_list = l0, _best_in_list(encoder, piece, L1) if picture.refs[L1] else NO_OPTION
        option = _best_motion(encoder, piece, by_list, hint) if picture.refs[L1] else l0
        cost, motion = cost + option.cost, option.cu.motion
        if size < block.size:
            set_motion(picture, piece, motion)
    cu = option_of(cost, INTER, 0, motion).cu
    # The search measured it without BDOF.
    return Option(cost, omitting_bdof(cu, may_use_bdof(picture, block, cu))), by_list


@kernel
def _best_motion(
    encoder: EncoderContext, block: Block, by_list: tuple[Option, Option], hint: Motion
) -> Option:
    """Choose among list 0, list 1 and bi-prediction."""
    l0, l1 = by_list
    one = cheaper(l0, l1)
    both = _with_motion(encoder, block, Motion(l0.cu.motion.l0, l1.cu.motion.l1))
    is_usable = is_bipredicted(hint) and in_range(encoder, hint.l0.vector)
    if encoder.switches.refine and is_usable and in_range(encoder, hint.l1.vector):
        hint = Motion(_in_units(encoder, hint.l0), _in_units(encoder, hint.l1))
        both = cheaper(both, _with_motion(encoder, block, hint))
    if encoder.switches.refine and both.cost < one.cost * BIPRED_MARGIN:
        both = refine_bipred(encoder, block, both)
    return both if both.cost < one.cost * BIPRED_BIAS else one


@kernel
def _in_units(encoder: EncoderContext, match: Match) -> Match:
    """Round a match to a vector that can be sent. Those of affine CUs are finer."""
    mask = -PIXEL // encoder.recon.picture.tools.subpel
    return Match(match.reference, Vector(match.vector.x & mask, match.vector.y & mask))


@kernel
def _best_in_list(encoder: EncoderContext, block: Block, ref_list: int) -> Option:
    """Return the motion search's vector, in the reference picture where it costs least."""
    if encoder.switches.refine:
        return refine_list(encoder, block, ref_list)
    best = NO_OPTION
    for reference in range(encoder.recon.picture.refs[ref_list]):
        match = Match(reference, found_vector(encoder.fields, ref_list, reference, block))
        best = cheaper(best, _with_motion(encoder, block, with_match(NO_MOTION, ref_list, match)))
    return best


@kernel
def _with_motion(encoder: EncoderContext, block: Block, motion: Motion) -> Option:
    """Predict the luma with a given motion, and return its SATD cost."""
    compensate_luma(encoder.matches, encoder.recon.compensator, block, motion, encoder.trial)
    mode_syntax.code_motion(encoder.counter, encoder.recon.picture, block, motion)
    return option_of(satd_cost(encoder, block), INTER, 0, motion)


@kernel
def refine_list(encoder: EncoderContext, block: Block, ref_list: int) -> Option:
    """Return the best uni-prediction from one list."""
    picture, effort = encoder.recon.picture, encoder.effort
    best, lowest = NO_OPTION, math.inf
    for reference in range(
        picture.refs[ref_list] if block.size >= effort.far_references_from else 1
    ):
        predicted = Match(reference, predict_vector(picture, block, ref_list, reference))
        cost, vector = _integer_search(encoder, block, ref_list, predicted)
        # A larger reference index takes more bits.
        index_cost = satd_lambda_at(encoder.lambdas, block) * reference
        if cost + index_cost < lowest * effort.reference_margin:
            lowest = min(cost, lowest)
            option = _try_match(encoder, block, NO_OPTION, ref_list, Match(reference, vector))
            option = _try_match(encoder, block, option, ref_list, predicted)
            for _ in range(effort.iterations):
                before = option.cost
                option = _follow_gradient(encoder, block, option, ref_list, predicted.vector)
                if option.cost == before:
                    break
            best = cheaper(best, option)
    return best


@kernel
def refine_bipred(encoder: EncoderContext, block: Block, bipred: Option) -> Option:
    """Refine each vector with the other fixed: the two best matches are not the best pair."""
    for iteration in range(encoder.effort.bipred_iterations):
        ref_list, before = iteration % 2, bipred.cost
        reference = bipred.cu.motion[ref_list].reference
        predicted = predict_vector(encoder.recon.picture, block, ref_list, reference)
        if iteration < 2:
            bipred = _try_match(encoder, block, bipred, ref_list, Match(reference, predicted))
        bipred = _follow_gradient(encoder, block, bipred, ref_list, predicted)
        if iteration > 0 and bipred.cost == before:
            break
    return bipred


@kernel
def _follow_gradient(
    encoder: EncoderContext, block: Block, best: Option, ref_list: int, predicted: Vector
) -> Option:
    """Walk downhill on the estimated RD cost, and then try the vector where the walk ends."""
    motion, unit = best.cu.motion, PIXEL // encoder.recon.picture.tools.subpel
    compensate_luma(encoder.matches, encoder.recon.compensator, block, motion, encoder.trial)
    source, prediction = patch_at(encoder.source[0], block), patch_at(encoder.trial, block)
    surface = error_surface(source, prediction, block.size)
    scale = (0.5 if is_bipredicted(motion) else 1.0) / PIXEL  # a match may be half of a mean
    lambda_, (reference, start) = satd_lambda_at(encoder.lambdas, block) ** 2, motion[ref_list]
    end, lowest = start, lambda_ * _vector_bits(start, predicted)
    for _ in range(GRADIENT_STEPS):
        centre = end
        for point in range(len(SQUARE)):
            vector = Vector(centre.x + SQUARE[point, 0] * unit, centre.y + SQUARE[point, 1] * unit)
            saved = error_saved(surface, (vector.x - start.x) * scale, (vector.y - start.y) * scale)
            cost = lambda_ * _vector_bits(vector, predicted) - saved
            if cost < lowest:
                end, lowest = vector, cost
        if end == centre:
            break
    return _try_match(encoder, block, best, ref_list, Match(reference, end))


@kernel
def _try_match(
    encoder: EncoderContext, block: Block, best: Option, ref_list: int, match: Match
) -> Option:
    """Return `best` with one list's match replaced, if that is cheaper."""
    if match == best.cu.motion[ref_list] or not in_range(encoder, match.vector):
        return best
    return cheaper(best, _with_motion(encoder, block, with_match(best.cu.motion, ref_list, match)))


@kernel
def in_range(encoder: EncoderContext, vector: Vector) -> bool:
    reach = encoder.fields.reach
    return abs(vector.x) <= reach.x * PIXEL and abs(vector.y) <= reach.y * PIXEL


@kernel
def _integer_search(
    encoder: EncoderContext, block: Block, ref_list: int, predicted: Match
) -> tuple[float, Vector]:
    """Descend by whole pixels from the best start, and estimate the fraction by a fit."""
    best = _nearest_pixel(predicted.vector)
    lowest, last = _integer_cost(encoder, block, ref_list, predicted, best), best
    for which in range(6):
        start = _start(encoder, block, ref_list, predicted.reference, which)
        if start != last and start != best:
            cost, last = _integer_cost(encoder, block, ref_list, predicted, start), start
            if cost < lowest:
                lowest, best = cost, start
    for _ in range(MAX_STEPS):
        x, y = best
        left = _integer_cost(encoder, block, ref_list, predicted, Vector(x - PIXEL, y))
        right = _integer_cost(encoder, block, ref_list, predicted, Vector(x + PIXEL, y))
        up = _integer_cost(encoder, block, ref_list, predicted, Vector(x, y - PIXEL))
        down = _integer_cost(encoder, block, ref_list, predicted, Vector(x, y + PIXEL))
        least = min(left, right, up, down)
        if least >= lowest:
            subpel = encoder.recon.picture.tools.subpel
            across, along = _v_fit(left, lowest, right, subpel), _v_fit(up, lowest, down, subpel)
            return lowest, Vector(x + across, y + along)
        if least in (left, right):
            best = Vector(x - PIXEL if least == left else x + PIXEL, y)
        else:
            best = Vector(x, y - PIXEL if least == up else y + PIXEL)
        lowest = least
    return lowest, best


@kernel
def _start(
    encoder: EncoderContext, block: Block, ref_list: int, reference: int, which: int
) -> Vector:
    """Return the motion search's vector under a quarter (0 to 3), the parent CU's (4), or zero."""
    if which < 4:
        x, y, _ = quarter(block, which)
        return found_vector(encoder.fields, ref_list, reference, Block(x, y, block.size))
    stored = motion_at(encoder.recon.picture, block.x, block.y)[ref_list]
    return _nearest_pixel(stored.vector) if which == 4 and stored.reference == reference else ZERO


@kernel
def _nearest_pixel(vector: Vector) -> Vector:
    return Vector((vector.x + PIXEL // 2) & -PIXEL, (vector.y + PIXEL // 2) & -PIXEL)


@kernel
def _v_fit(before: float, middle: float, after: float, subpel: int) -> int:
    """Fit a V to three costs one pixel apart. Return its minimum, in eighths from the middle."""
    slope = max(before, after) - middle
    if not 0 < slope < math.inf:
        return 0
    return math.floor(subpel * (before - after) / (2 * slope) + 0.5) * (PIXEL // subpel)


@kernel
def _integer_cost(
    encoder: EncoderContext, block: Block, ref_list: int, predicted: Match, vector: Vector
) -> float:
    if not in_range(encoder, vector):
        return math.inf
    luma = encoder.recon.compensator.references[ref_list * MAX_REFS + predicted.reference][0]
    x, y = block.x + vector.x // PIXEL, encoder.fields.top + block.y + vector.y // PIXEL
    match = patch_in_reference(luma, x, y, block.size)
    bits = _vector_bits(vector, predicted.vector)
    error = sad(patch_at(encoder.source[0], block), match, block.size)
    return error + SAD_PER_SATD * satd_lambda_at(encoder.lambdas, block) * bits


@kernel
def _vector_bits(vector: Vector, predicted: Vector) -> float:
    last = len(ROUGH_BITS) - 1
    dx, dy = min(abs(vector.x - predicted.x), last), min(abs(vector.y - predicted.y), last)
    return float(ROUGH_BITS[dx] + ROUGH_BITS[dy])
