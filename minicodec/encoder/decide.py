"""Deciding a picture: how each tree splits, and how each of its leaves is predicted."""

from minicodec.blocks import MACROBLOCK, TREE, Block, quarter
from minicodec.coded import (
    COPY,
    FORWARD,
    Leaf,
    has_levels,
    is_outside,
    may_split,
    must_split,
)
from minicodec.encoder.desk import NO_OPTION, Desk, Option, cheaper, lambda_at
from minicodec.encoder.estimate import bit_cost
from minicodec.encoder.fields import is_unmatched
from minicodec.encoder.options import best_inter, best_intras, best_merges
from minicodec.encoder.rdo import choose_by_true_cost, chroma_cost
from minicodec.encoder.residual import encode_leaf, encode_shared_chroma, planes_of
from minicodec.entropy.coder import Coder, take_bits
from minicodec.entropy.tree import code_block, code_split
from minicodec.native import kernel
from minicodec.reconstruct import transform_grid


@kernel
def decide_row(desk: Desk, learner: Coder, y: int) -> None:
    """Decide a row of trees. `learner` codes each, so that the counter's prices keep up."""
    for x in range(0, desk.canvas.picture.width, TREE):
        _decide_block(desk, Block(x, y, TREE))
        if learner.arithmetic:
            code_block(learner, desk.canvas.picture, desk.candidates, Block(x, y, TREE))


@kernel
def _decide_block(desk: Desk, block: Block) -> float:
    """Code a block whole or as four quarters, whichever costs less, and return that cost."""
    picture = desk.canvas.picture
    if is_outside(picture, block):
        return 0.0
    whole = NO_OPTION
    if not must_split(picture, block):
        whole = choose_by_true_cost(desk, block) if desk.habits.rdo else _choose(desk, block)
    whole_cost = whole.cost + _split_cost(desk, block, False)

    if must_split(picture, block) or (may_split(picture, block) and _may_gain(desk, block, whole)):
        cost = _split_cost(desk, block, True)
        for which in range(4):
            cost += _decide_block(desk, quarter(block, which))
            if cost >= whole_cost * min(1.0, desk.T[16] * (which + 1)):
                cost = NO_OPTION.cost
                break
        if cost < whole_cost and block.size == MACROBLOCK:
            encode_shared_chroma(desk, block)
            cost += chroma_cost(desk, block) if desk.habits.rdo else 0.0
        if cost < whole_cost:
            return cost
    encode_leaf(desk, block, whole.leaf)
    return whole_cost


@kernel
def _choose(desk: Desk, block: Block) -> Option:
    """The textbook's rule: copy if nothing would be sent anyway, else the best prediction."""
    picture, habits, best = desk.canvas.picture, desk.habits, NO_OPTION
    if picture.refs[FORWARD] and not is_unmatched(desk.fields, block):
        nearby, _ = best_merges(desk, block)
        if habits.copy and _leaves_no_levels(desk, block, nearby.leaf):
            return Option(
                nearby.cost, Leaf(COPY, nearby.leaf.choice, block.size, nearby.leaf.motion)
            )
        if habits.inter:
            best = cheaper(best_inter(desk, block), nearby if picture.tools.merge else NO_OPTION)
    intra, _ = best_intras(desk, block, best.cost)
    return cheaper(best, intra)


@kernel
def _leaves_no_levels(desk: Desk, block: Block, leaf: Leaf) -> bool:
    picture = desk.canvas.picture
    encode_leaf(desk, block, leaf)
    for plane in range(planes_of(desk, block)):
        area, size = transform_grid(picture, plane, block)
        if has_levels(picture, plane, area, size):
            return False
    return True


@kernel
def _may_gain(desk: Desk, block: Block, whole: Option) -> bool:
    """A block that is copied at little cost is not worth splitting."""
    if not desk.habits.rdo:
        return whole.leaf.mode != COPY
    if whole.cost < desk.T[17] * lambda_at(desk, block):
        return False
    return (
        whole.leaf.mode != COPY or whole.cost > desk.T[15] * lambda_at(desk, block) * block.size**2
    )


@kernel
def _split_cost(desk: Desk, block: Block, split: bool) -> float:
    code_split(desk.counter, desk.canvas.picture, block, split)
    per_bit = lambda_at(desk, block) if desk.habits.rdo else bit_cost(desk, block)
    return per_bit * take_bits(desk.counter)
