"""Growing the block tree: a block stays whole unless its four quarters cost less together."""

import math

from minicodec.engine.blocks import MACROBLOCK, Block, part, part_count, quarter
from minicodec.engine.coded import COPY, CodedPicture, qp_of
from minicodec.engine.encoder.choosing.leaves import choose_leaf
from minicodec.engine.encoder.choosing.rdo import chroma_cost
from minicodec.engine.encoder.desk import Desk
from minicodec.engine.encoder.options.costs import NO_OPTION, Option
from minicodec.engine.encoder.prices import quick_price
from minicodec.engine.encoder.residual import encode_leaf, encode_shared_chroma
from minicodec.engine.entropy.coder import take_bits
from minicodec.engine.entropy.tree import code_split
from minicodec.engine.partition import is_outside, may_split, must_split
from minicodec.native import kernel


@kernel
def decide_splits(desk: Desk, block: Block) -> float:
    """Code a block in the cheaper way, and return that cost."""
    picture = desk.canvas.picture
    if is_outside(picture, block):
        return 0.0
    forced = must_split(picture, block)
    whole = NO_OPTION if forced else choose_leaf(desk, block)
    if whole.leaf.mode != COPY and _has_several_qps(picture, block):
        whole, forced = NO_OPTION, True  # a leaf's levels all have one QP
    whole_cost = whole.cost + _flag_cost(desk, block, False)

    if forced or (may_split(picture, block) and not _is_settled(desk, block, whole)):
        cost = _flag_cost(desk, block, True)
        for which in range(4):
            cost += decide_splits(desk, quarter(block, which))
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
def _has_several_qps(picture: CodedPicture, block: Block) -> bool:
    for which in range(part_count(block, MACROBLOCK) if block.size > MACROBLOCK else 0):
        x, y, _ = macroblock = part(block, MACROBLOCK, which)
        if is_outside(picture, macroblock) or qp_of(picture, x, y) != qp_of(
            picture, block.x, block.y
        ):
            return True
    return False


@kernel
def _is_settled(desk: Desk, block: Block, whole: Option) -> bool:
    """Whether a block costs so little that splitting it is unlikely to pay."""
    if not desk.switches.rdo:
        return whole.leaf.mode == COPY
    bits, effort = whole.cost / desk.prices.per_bit, desk.effort
    is_good_copy = whole.leaf.mode == COPY and bits < effort.copy_bits * block.size * block.size
    return is_good_copy or bits < effort.settled_bits


@kernel
def _flag_cost(desk: Desk, block: Block, split: bool) -> float:
    code_split(desk.counter, desk.canvas.picture, block, split)
    per_bit = desk.prices.per_bit if desk.switches.rdo else quick_price(desk.prices, block)
    return per_bit * take_bits(desk.counter)
