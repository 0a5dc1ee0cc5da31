"""The best that each mode can do for a block, by the quick costs of `estimate.py`."""

from minicodec.blocks import CELL, Block, part, part_count, patch_at
from minicodec.coded import (
    BACKWARD,
    FORWARD,
    INTER,
    INTRA,
    MERGE,
    NO_MOTION,
    Leaf,
    Match,
    Motion,
    set_motion,
    with_match,
)
from minicodec.encoder.desk import NO_OPTION, Desk, Option, cheaper
from minicodec.encoder.estimate import estimate, estimate_motion, mode_cost, predict_luma
from minicodec.encoder.fields import found_vector
from minicodec.encoder.refine import refine_pair, refine_side
from minicodec.entropy.modes import code_candidate, code_direction, likely_directions
from minicodec.native import kernel
from minicodec.prediction.directional import DIRECTIONS, PLANAR, predict_direction
from minicodec.prediction.intra import FLAT, gather_border
from minicodec.prediction.merge import candidate, list_candidates


@kernel
def best_inter(desk: Desk, block: Block) -> Option:
    """With `--block 4`, a leaf's quarters each get a motion, which is left in the picture."""
    picture, cost, motion = desk.canvas.picture, mode_cost(desk, block, INTER), NO_MOTION
    size = min(block.size, picture.tools.block)
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        option = _best_motion(desk, piece)
        cost, motion = cost + option.cost, option.leaf.motion
        if size < block.size:
            set_motion(picture, piece, motion)
    return Option(cost, Leaf(INTER, 0, CELL, motion))


@kernel
def _best_motion(desk: Desk, block: Block) -> Option:
    """Forward; or in a B picture forward, backward or the mean of both."""
    forward = _best_on_side(desk, block, FORWARD)
    if desk.canvas.picture.refs[BACKWARD] == 0:
        return forward
    backward = _best_on_side(desk, block, BACKWARD)
    pair = Motion(forward.leaf.motion.forward, backward.leaf.motion.backward)
    both = Option(estimate_motion(desk, block, pair), Leaf(INTER, 0, CELL, pair))
    one = cheaper(forward, backward)
    if desk.habits.refine and both.cost < one.cost * desk.T[1]:
        both = refine_pair(desk, block, both)
    return cheaper(one, both)


@kernel
def _best_on_side(desk: Desk, block: Block, side: int) -> Option:
    if desk.habits.refine:
        return refine_side(desk, block, side)
    best = NO_OPTION
    for reference in range(desk.canvas.picture.refs[side]):
        vector = found_vector(desk.fields, side, reference, block.size, block.x, block.y)
        motion = with_match(NO_MOTION, side, Match(reference, vector))
        option = Option(estimate_motion(desk, block, motion), Leaf(INTER, 0, CELL, motion))
        best = cheaper(best, option)
    return best


@kernel
def best_merges(desk: Desk, block: Block) -> tuple[Option, Option]:
    """The two best candidates. Without the merge tool there is one: no motion at all."""
    picture, best, second = desk.canvas.picture, NO_OPTION, NO_OPTION
    mode = mode_cost(desk, block, MERGE)
    for index in range(list_candidates(desk.candidates, picture, block)):
        motion = candidate(desk.candidates, index)
        predict_luma(desk, block, motion)
        code_candidate(desk.counter, picture, MERGE, index)
        option = Option(mode + estimate(desk, block), Leaf(MERGE, index, CELL, motion))
        second = best if option.cost < best.cost else cheaper(second, option)
        best = cheaper(best, option)
    return best, second


@kernel
def best_intras(desk: Desk, block: Block, rival: float) -> tuple[Option, Option]:
    """The two best directions: a few are tried, and then those close to the best."""
    picture = desk.canvas.picture
    gather_border(picture, 0, desk.canvas.pixels[0], block, desk.canvas.intra.border)
    mode = mode_cost(desk, block, INTRA)
    if not picture.tools.directional:
        return _try_direction(desk, block, FLAT, mode), NO_OPTION
    best, second = NO_OPTION, NO_OPTION
    wanted, tried = 1 << PLANAR, 0  # sets of directions, a bit for each
    for direction in likely_directions(picture, block):
        wanted |= 1 << direction
    for spacing in (4, 2, 1, 0):
        for direction in range(DIRECTIONS):
            if (wanted & ~tried) >> direction & 1:
                option = _try_direction(desk, block, direction, mode)
                second = best if option.cost < best.cost else cheaper(second, option)
                best = cheaper(best, option)
        if best.cost > rival * desk.T[2]:
            break
        tried = wanted
        if spacing == 4:
            wanted |= EVERY_FOURTH
        for centre in (best.leaf.choice, second.leaf.choice):
            if centre > PLANAR:
                wanted |= 1 << centre + spacing | 1 << max(centre - spacing, 0)
    return best, second


EVERY_FOURTH = sum(1 << direction for direction in (FLAT, *range(2, DIRECTIONS, 4)))


@kernel
def _try_direction(desk: Desk, block: Block, direction: int, mode: float) -> Option:
    canvas = desk.canvas
    predict_direction(canvas.intra, direction, block.size, patch_at(canvas.prediction[0], block))
    code_direction(desk.counter, canvas.picture, block, direction)
    return Option(mode + estimate(desk, block), Leaf(INTRA, direction, CELL, NO_MOTION))
