"""Motion compensation: a block is predicted by its match in a reference, or the mean of two."""

from minicodec.blocks import Block, Patch, Vector, halved
from minicodec.coded import BACKWARD, FORWARD, MOST_REFS, UNUSED, Match, Motion
from minicodec.frame import Plane
from minicodec.native import kernel
from minicodec.prediction.interpolate import Interpolator, average, interpolate
from minicodec.reference import ReferencePlanes


@kernel
def fetch_side(
    work: Interpolator,
    references: ReferencePlanes,
    plane: int,
    block: Block,
    side: int,
    match: Match,
) -> None:
    """Interpolate one side's match, for a block of luma or the chroma under it."""
    reference, (x, y) = references[side * MOST_REFS + match.reference][plane], match.vector
    if plane == 0:
        interpolate(work, side, reference, block, Vector(2 * x, 2 * y))
    else:
        interpolate(work, side, reference, halved(block), Vector(x, y))


@kernel
def blend_sides(work: Interpolator, motion: Motion, block: Block, out: Plane) -> None:
    first = FORWARD if motion.forward.reference != UNUSED else BACKWARD
    second = BACKWARD if motion.backward.reference != UNUSED else FORWARD
    average(work, first, second, Patch(out, block.x, block.y), block.size)


@kernel
def compensate(
    work: Interpolator,
    references: ReferencePlanes,
    plane: int,
    block: Block,
    motion: Motion,
    out: Plane,
) -> None:
    """Predict a block of luma, or the chroma under it, into its place in `out`."""
    for side in (FORWARD, BACKWARD):
        if motion[side].reference != UNUSED:
            fetch_side(work, references, plane, block, side, motion[side])
    blend_sides(work, motion, block if plane == 0 else halved(block), out)
