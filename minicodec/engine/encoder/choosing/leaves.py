"""Choosing a leaf's mode: copy, motion or intra."""

from minicodec.engine.blocks import Block
from minicodec.engine.coded import COPY, NO_WEDGE, Leaf, has_levels
from minicodec.engine.encoder.choosing.rdo import choose_by_true_cost
from minicodec.engine.encoder.desk import Desk, may_copy
from minicodec.engine.encoder.fields import is_unmatched
from minicodec.engine.encoder.options.costs import NO_OPTION, Option, cheaper
from minicodec.engine.encoder.options.modes import best_inter, best_intras, best_merges
from minicodec.engine.encoder.options.repeats import best_repeat
from minicodec.engine.encoder.residual import encode_plane, place_leaf, planes_of
from minicodec.engine.partition import tile_grid
from minicodec.engine.reconstruct import predict_from_references
from minicodec.engine.refresh import may_lean
from minicodec.native import kernel


@kernel
def choose_leaf(desk: Desk, block: Block) -> Option:
    """The textbook's rule: copy if nothing would be sent anyway, else the best prediction."""
    if desk.switches.rdo:
        return choose_by_true_cost(desk, block)
    picture, best = desk.canvas.picture, NO_OPTION
    if may_lean(picture, block) and not is_unmatched(desk.fields, block):  # in a P or B picture
        # The motion that needs no vector: none at all or, with the merge tool, a neighbour's.
        free, _ = best_merges(desk, block)
        if may_copy(desk, block) and _needs_no_levels(desk, block, free.leaf):
            return Option(
                free.cost, Leaf(COPY, free.leaf.choice, block.size, free.leaf.motion, NO_WEDGE)
            )
        if desk.switches.inter:
            best = cheaper(best_inter(desk, block), free if picture.tools.merge else NO_OPTION)
    intra, _ = best_intras(desk, block, best.cost)
    best = cheaper(best, intra)
    return cheaper(best, best_repeat(desk, block, best.cost))


@kernel
def _needs_no_levels(desk: Desk, block: Block, leaf: Leaf) -> bool:
    """Code the leaf on trial. Whichever leaf is chosen in the end is coded over it."""
    picture = desk.canvas.picture
    place_leaf(desk, block, leaf)
    for plane in range(planes_of(desk, block)):
        predict_from_references(desk.canvas, plane, block)
        encode_plane(desk, plane, block, True)
        area, size = tile_grid(picture, plane, block)
        if has_levels(picture, plane, area, size):
            return False
    return True
