"""Motion compensation: a block is predicted by its match in a reference, or the mean of two."""

from typing import NamedTuple

from minicodec.engine.blocks import Block, Vector, halved, patch_at
from minicodec.engine.coded import BACKWARD, FORWARD, MOST_REFS, UNUSED, Match, Motion
from minicodec.engine.prediction.interpolate import Interpolator, average, interpolate
from minicodec.engine.reference import CLEAN_PART, ReferencePlanes
from minicodec.frame import Plane
from minicodec.native import kernel


class Compensator(NamedTuple):
    """The pictures to predict from, and the means to read between their pixels."""

    references: ReferencePlanes
    interpolator: Interpolator
    top: int = 0  # where in them the slice begins
    clean: int = 0  # with intra refresh, blocks to the left of this read `CLEAN_PART`


@kernel
def compensate(
    compensator: Compensator, plane: int, block: Block, motion: Motion, out: Plane
) -> None:
    """Predict a block of luma, or the chroma under it, into its place in `out`."""
    fetch_sides(compensator, plane, block, motion)
    blend_sides(compensator, motion, block if plane == 0 else halved(block), out)


@kernel
def fetch_sides(compensator: Compensator, plane: int, block: Block, motion: Motion) -> None:
    for side in (FORWARD, BACKWARD):
        if motion[side].reference != UNUSED:
            fetch_side(compensator, plane, block, side, motion[side])


@kernel
def fetch_side(compensator: Compensator, plane: int, block: Block, side: int, match: Match) -> None:
    """Interpolate one side's match, and keep it for `blend_sides`."""
    slot = CLEAN_PART if block.x < compensator.clean else side * MOST_REFS + match.reference
    reference = compensator.references[slot][plane]
    block = Block(block.x, block.y + compensator.top, block.size)
    x, y = match.vector  # eighths of a luma pixel, and so sixteenths of a chroma one
    if plane == 0:
        interpolate(compensator.interpolator, side, reference, block, Vector(2 * x, 2 * y))
    else:
        interpolate(compensator.interpolator, side, reference, halved(block), Vector(x, y))


@kernel
def blend_sides(compensator: Compensator, motion: Motion, block: Block, out: Plane) -> None:
    """The mean of the two fetched sides."""
    first, second = slots_of(motion)
    average(compensator.interpolator, first, second, patch_at(out, block), block.size)


@kernel
def slots_of(motion: Motion) -> tuple[int, int]:
    """The two sides to average. One that is used alone is averaged with itself."""
    first = FORWARD if motion.forward.reference != UNUSED else BACKWARD
    return first, BACKWARD if motion.backward.reference != UNUSED else FORWARD


@kernel
def is_two_sided(motion: Motion) -> bool:
    return motion.forward.reference != UNUSED and motion.backward.reference != UNUSED
