"""Rate-distortion optimisation: code a block in each promising way, and keep the cheapest.

A prediction error only hints at what a block will cost. Here the residual is really quantised,
its bits really counted, and the rebuilt pixels compared with the source.
"""

from minicodec.blocks import TREE, Block, halved, patch_at
from minicodec.coded import COPY, FORWARD, MERGE, Leaf, has_chroma, may_split, set_leaf
from minicodec.distortion import ssd
from minicodec.encoder.desk import NO_OPTION, Desk, Option, cheaper, lambda_at
from minicodec.encoder.fields import is_unmatched
from minicodec.encoder.options import best_inter, best_intras, best_merges
from minicodec.encoder.residual import encode_plane, place_leaf, planes_of
from minicodec.entropy.coder import take_bits
from minicodec.entropy.modes import transform_choices
from minicodec.entropy.tree import code_chroma, code_leaf
from minicodec.native import kernel
from minicodec.reconstruct import predict_from_references


@kernel
def choose_by_true_cost(desk: Desk, block: Block) -> Option:
    picture, habits = desk.canvas.picture, desk.habits
    best, rival = NO_OPTION, NO_OPTION.cost  # the lowest true cost, and the lowest quick one
    if picture.refs[FORWARD] and not is_unmatched(desk.fields, block):
        if habits.copy or (habits.inter and picture.tools.merge):
            first, second = best_merges(desk, block)
            best, rival = _try(desk, block, first.leaf), first.cost
            if second.cost < first.cost * desk.T[9]:
                best = cheaper(best, _try(desk, block, second.leaf))
        if (
            best.leaf.mode == COPY
            and best.cost < desk.T[10] * lambda_at(desk, block) * block.size**2
        ):
            return best
        if habits.inter:
            inter = best_inter(desk, block)
            if inter.cost < rival * desk.T[11]:
                best = cheaper(best, _try(desk, block, inter.leaf))
            rival = min(rival, inter.cost)
        if best.leaf.mode == COPY and habits.inter:
            return best
    if block.size < TREE or not may_split(picture, block):
        first, second = best_intras(desk, block, rival)
        if first.cost < rival * desk.T[12]:
            best = cheaper(best, _try(desk, block, first.leaf))
            if second.cost < min(first.cost * desk.T[13], rival * desk.T[12]):
                best = cheaper(best, _try(desk, block, second.leaf))
    return best


@kernel
def _try(desk: Desk, block: Block, leaf: Leaf) -> Option:
    """The true cost of a prediction, with no residual or with the transform that suits it best."""
    picture, best = desk.canvas.picture, NO_OPTION
    mode, choice, _, motion = leaf
    place_leaf(desk, block, leaf)
    for plane in range(planes_of(desk, block)):
        predict_from_references(desk.canvas, plane, block)
    if mode == MERGE and desk.habits.copy:
        best = _true_cost(desk, block, Leaf(COPY, choice, block.size, motion))
    if mode == MERGE and not (desk.habits.inter and picture.tools.merge):
        return best
    largest, choices = transform_choices(picture, block)
    previous = NO_OPTION.cost
    for halvings in range(choices):
        option = _true_cost(desk, block, Leaf(mode, choice, largest >> halvings, motion))
        best = cheaper(best, option)
        if option.cost > previous or option.cost > best.cost * desk.T[14]:
            break
        previous = option.cost
    return best


@kernel
def _true_cost(desk: Desk, block: Block, leaf: Leaf) -> Option:
    picture = desk.canvas.picture
    set_leaf(picture, block, leaf)
    for plane in range(planes_of(desk, block)):
        encode_plane(desk, plane, block, leaf.mode != COPY)
    code_leaf(desk.counter, picture, desk.candidates, block)
    error = ssd(patch_at(desk.source[0], block), patch_at(desk.canvas.pixels[0], block), block.size)
    cost = error + lambda_at(desk, block) * take_bits(desk.counter)
    return Option(cost + chroma_cost(desk, block) if has_chroma(block, True) else cost, leaf)


@kernel
def chroma_cost(desk: Desk, block: Block) -> float:
    picture, area, error = desk.canvas.picture, halved(block), 0
    for plane in range(1, picture.planes):
        source, pixels = desk.source[plane], desk.canvas.pixels[plane]
        error += ssd(patch_at(source, area), patch_at(pixels, area), area.size)
    code_chroma(desk.counter, picture, block)
    return desk.T[7] * error + lambda_at(desk, block) * take_bits(desk.counter)
