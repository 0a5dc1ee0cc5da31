"""The syntax of a block's motion: the sides that it uses, and on each a reference and a vector."""

from minicodec.engine.blocks import CELL, LOG2, PIXEL, Block, Vector
from minicodec.engine.coded import (
    BACKWARD,
    FORWARD,
    LONGEST_VECTOR,
    NO_MATCH,
    UNUSED,
    CodedPicture,
    Match,
    Motion,
    with_match,
)
from minicodec.engine.entropy.coder import Coder, note
from minicodec.engine.entropy.codes import code_index, code_signed
from minicodec.engine.entropy.contexts import REFERENCE, SIDES, VECTOR
from minicodec.engine.entropy.stream import checked
from minicodec.engine.entropy.trace import REFERENCE_INDEX, SIDES_USED, VECTOR_X, VECTOR_Y
from minicodec.engine.prediction.vectors import predict_vector
from minicodec.native import kernel

BOTH, FORWARD_ONLY, BACKWARD_ONLY = range(3)


@kernel
def code_motion(coder: Coder, picture: CodedPicture, block: Block, motion: Motion) -> Motion:
    """In a P picture with one reference, all that takes bits is one vector."""
    sides = _code_sides(coder, picture, block, motion)
    for side in (FORWARD, BACKWARD):
        match = NO_MATCH
        if sides in (BOTH, FORWARD_ONLY + side):
            reference, vector = motion[side]
            reference = code_index(coder, REFERENCE[side], reference, picture.refs[side])
            if picture.refs[side] > 1:
                note(coder, REFERENCE_INDEX, reference)
            predicted = predict_vector(picture, block, side, reference)
            match = Match(reference, code_vector(coder, picture, sides == BOTH, predicted, vector))
        motion = with_match(motion, side, match)
    return motion


@kernel
def _code_sides(coder: Coder, picture: CodedPicture, block: Block, motion: Motion) -> int:
    if picture.refs[BACKWARD] == 0:
        return FORWARD_ONLY
    sides = BOTH
    if UNUSED in (motion.forward.reference, motion.backward.reference):
        sides = BACKWARD_ONLY if motion.forward.reference == UNUSED else FORWARD_ONLY
    neighbours = 0
    for x, y in ((block.x - 1, block.y), (block.x, block.y - 1)):
        if x >= 0 and y >= 0:
            matches = picture.motion[y >> picture.grain, x >> picture.grain]
            neighbours += int(matches[FORWARD].distance != 0 and matches[BACKWARD].distance != 0)
    sides = code_index(coder, SIDES[LOG2[max(block.size, CELL)] - 3, neighbours], sides, 3)
    note(coder, SIDES_USED, sides)
    return sides


@kernel
def code_vector(
    coder: Coder, picture: CodedPicture, both: bool, predicted: Vector, vector: Vector
) -> Vector:
    """A vector, as its difference from the predicted one, in 1/subpel of a pixel."""
    unit_bits = int(LOG2[PIXEL] - LOG2[picture.tools.subpel])
    contexts = VECTOR[int(both)]  # [0] for x; then for y, after an x that is zero, small or large
    dx = code_signed(coder, contexts[0], (vector.x - predicted.x) >> unit_bits)
    note(coder, VECTOR_X, dx)
    contexts_y = contexts[1 + int(dx != 0) + int(abs(dx) > 3)]
    dy = code_signed(coder, contexts_y, (vector.y - predicted.y) >> unit_bits)
    note(coder, VECTOR_Y, dy)
    return Vector(
        checked(coder.stream, predicted.x + (dx << unit_bits), -LONGEST_VECTOR, LONGEST_VECTOR),
        checked(coder.stream, predicted.y + (dy << unit_bits), -LONGEST_VECTOR, LONGEST_VECTOR),
    )
