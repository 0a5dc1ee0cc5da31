"""Deciding a picture: how each tree splits, and how each of its leaves is predicted.

In the textbook codec nothing is left to choose about splits: every tree falls into 16x16 leaves.
"""

import math

from minicodec.blocks import MACROBLOCK, TREE, Block, quarter
from minicodec.coded import (
    COPY,
    FORWARD,
    Leaf,
    has_levels,
    is_outside,
    may_split,
    must_split,
    tree_has_levels,
)
from minicodec.encoder.choosing.rdo import choose_by_true_cost, chroma_cost, is_settled
from minicodec.encoder.desk import NO_OPTION, Desk, Option, cheaper
from minicodec.encoder.fields import is_unmatched
from minicodec.encoder.options import best_inter, best_intras, best_merges
from minicodec.encoder.prices import quick_price
from minicodec.encoder.residual import encode_leaf, encode_shared_chroma, planes_of
from minicodec.entropy.coder import Coder, take_bits
from minicodec.entropy.picture import new_writer
from minicodec.entropy.tree import code_block, code_split
from minicodec.native import kernel
from minicodec.parallel import stop_if_cancelled
from minicodec.reconstruct import transform_grid

BATCH = 80  # trees that are decided between two looks for Ctrl-C


def decide(desk: Desk) -> None:
    """Fill in the desk's picture. Each block is painted as it is decided, for the next to use."""
    # An arithmetic coder learns as it goes. This one codes each tree for the counter to learn from.
    learner = new_writer(desk.canvas.picture)._replace(chances=desk.counter.chances)
    count = desk.canvas.picture.qps.size
    for first in range(0, count, BATCH):
        stop_if_cancelled()
        _decide_trees(desk, learner, first, min(first + BATCH, count))


@kernel
def _decide_trees(desk: Desk, learner: Coder, first: int, stop: int) -> None:
    picture = desk.canvas.picture
    for number in range(first, stop):
        row, column = divmod(number, picture.qps.shape[1])
        tree = Block(column * TREE, row * TREE, TREE)
        _decide_block(desk, tree)
        if not tree_has_levels(picture, tree):  # then no QP is sent for it
            picture.qps[row, column] = picture.qp
        if learner.arithmetic:
            code_block(learner, picture, desk.candidates, tree)


@kernel
def _decide_block(desk: Desk, block: Block) -> float:
    """Code a block whole or as four quarters, whichever costs less, and return that cost."""
    picture = desk.canvas.picture
    if is_outside(picture, block):
        return 0.0
    whole = NO_OPTION
    if not must_split(picture, block):
        whole = choose_by_true_cost(desk, block) if desk.switches.rdo else _choose(desk, block)
    whole_cost = whole.cost + _split_cost(desk, block, False)

    if must_split(picture, block) or (may_split(picture, block) and _may_gain(desk, block, whole)):
        cost = _split_cost(desk, block, True)
        for which in range(4):
            cost += _decide_block(desk, quarter(block, which))
            if cost >= whole_cost * min(1.0, desk.effort.quarter_share * (which + 1)):
                cost = math.inf
                break
        if cost < whole_cost and block.size == MACROBLOCK:
            encode_shared_chroma(desk, block)
            cost += chroma_cost(desk, block) if desk.switches.rdo else 0.0
        if cost < whole_cost:
            return cost
    encode_leaf(desk, block, whole.leaf)
    return whole_cost


@kernel
def _choose(desk: Desk, block: Block) -> Option:
    """The textbook's rule: copy if nothing would be sent anyway, else the best prediction."""
    picture, best = desk.canvas.picture, NO_OPTION
    if picture.refs[FORWARD] and not is_unmatched(desk.fields, block):
        nearby, _ = best_merges(desk, block)  # without the merge tool: no motion at all
        if desk.switches.copy and _leaves_no_levels(desk, block, nearby.leaf):
            copy = Leaf(COPY, nearby.leaf.choice, block.size, nearby.leaf.motion)
            return Option(nearby.cost, copy)
        if desk.switches.inter:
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
    """Whether a split is worth trying."""
    return not is_settled(desk, block, whole) if desk.switches.rdo else whole.leaf.mode != COPY


@kernel
def _split_cost(desk: Desk, block: Block, split: bool) -> float:
    code_split(desk.counter, desk.canvas.picture, block, split)
    per_bit = desk.prices.per_bit if desk.switches.rdo else quick_price(desk.prices, block)
    return per_bit * take_bits(desk.counter)
