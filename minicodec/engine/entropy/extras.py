"""Syntax that the textbook codec does without: a tree's own QP, and flags for `best`'s tools."""

from minicodec.engine.blocks import TREE, Block
from minicodec.engine.coded import CodedPicture, tree_has_levels
from minicodec.engine.entropy.coder import Coder, code_bit, code_even_bit, note
from minicodec.engine.entropy.codes import code_index, code_signed
from minicodec.engine.entropy.contexts import IS_RESTORED, QP_CHANGE, STRENGTH
from minicodec.engine.entropy.stream import checked
from minicodec.engine.entropy.trace import FILTER, FLOW, QP, enter
from minicodec.native import kernel
from minicodec.settings.tools import HIGHEST_QP

STRENGTHS = 7


@kernel
def code_flow(coder: Coder, uses_flow: bool) -> bool:
    """Whether a B picture uses optical flow."""
    enter(coder.trace, 0, Block(0, 0, 0))
    uses_flow = code_even_bit(coder, uses_flow)
    note(coder, FLOW, int(uses_flow))
    return uses_flow


@kernel
def code_qp(coder: Coder, picture: CodedPicture, tree: Block, last_qp: int) -> int:
    """A tree's QP, against the last one sent. Trees without levels keep the picture's."""
    enter(coder.trace, 0, tree)
    row, column = tree.y // TREE, tree.x // TREE
    qp = last_qp + code_signed(coder, QP_CHANGE, int(picture.qps[row, column]) - last_qp)
    picture.qps[row, column] = qp = checked(coder.stream, qp, 0, HIGHEST_QP)
    note(coder, QP, qp)
    return qp


@kernel
def code_restoring(coder: Coder, picture: CodedPicture) -> None:
    """The strength for each plane, and unless all are zero a flag for each tree."""
    restored, total = picture.restored, 0
    enter(coder.trace, 0, Block(0, 0, 0))
    for plane in range(picture.planes):
        contexts = STRENGTH[min(plane, 1)]
        picture.strengths[plane] = code_index(coder, contexts, picture.strengths[plane], STRENGTHS)
        note(coder, FILTER, picture.strengths[plane])
        total += int(picture.strengths[plane])
    for row in range(restored.shape[0] if total else 0):
        for column in range(restored.shape[1]):
            tree = Block(column * TREE, row * TREE, TREE)
            enter(coder.trace, 0, tree)
            left = int(column > 0 and restored[row, column - 1])
            upper = int(row > 0 and restored[row - 1, column])
            context = IS_RESTORED[int(tree_has_levels(picture, tree)), left + upper]
            restored[row, column] = code_bit(coder, context, bool(restored[row, column]))
            note(coder, FILTER, int(restored[row, column]))
