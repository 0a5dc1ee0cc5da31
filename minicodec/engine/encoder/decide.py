"""Deciding a picture: tree by tree, and leaf by leaf.

Each leaf is coded and rebuilt as soon as its prediction is chosen, because the next is predicted
from it. So when the last is done, the canvas holds what `reconstruct` would paint.
"""

from minicodec.engine.blocks import MACROBLOCK, TREE, Block, quarter
from minicodec.engine.encoder.choosing.leaves import choose_leaf
from minicodec.engine.encoder.choosing.splits import decide_splits
from minicodec.engine.encoder.desk import Desk
from minicodec.engine.encoder.residual import encode_leaf, encode_shared_chroma
from minicodec.engine.entropy.coder import Coder
from minicodec.engine.entropy.extras import code_qps
from minicodec.engine.entropy.picture import new_writer
from minicodec.engine.entropy.tree import code_block
from minicodec.engine.partition import is_outside, must_split
from minicodec.native import kernel
from minicodec.parallel import stop_if_cancelled

BATCH = 80  # trees that are decided between two looks for Ctrl-C


def decide(desk: Desk) -> Desk:
    """Fill in the desk's picture, and hand the desk back."""
    # An arithmetic coder's chances change as it codes. So that the counter's prices follow them,
    # each finished tree is written by a coder that shares its chances, and whose bytes are dropped.
    learner = new_writer(desk.canvas.picture)._replace(chances=desk.counter.chances)
    count = desk.canvas.picture.restored.size  # of trees
    for first in range(0, count, BATCH):
        stop_if_cancelled()
        _decide_trees(desk, learner, first, min(first + BATCH, count))
    return desk


@kernel
def _decide_trees(desk: Desk, learner: Coder, first: int, stop: int) -> None:
    picture = desk.canvas.picture
    for number in range(first, stop):
        row, column = divmod(number, picture.restored.shape[1])
        tree = Block(column * TREE, row * TREE, TREE)
        if picture.tools.split:
            decide_splits(desk, tree)
        else:
            _decide_block(desk, tree)
        if picture.tools.varied_qp:  # blocks without levels get the QP that the decoder gives them
            code_qps(learner, picture, tree, picture.qp)
        if picture.tools.arithmetic:
            code_block(learner, picture, desk.candidates, tree)


@kernel
def _decide_block(desk: Desk, block: Block) -> None:
    """Cut a block into leaves of the one size that is allowed, and code each."""
    if is_outside(desk.canvas.picture, block):
        return
    if must_split(desk.canvas.picture, block):
        for which in range(4):
            _decide_block(desk, quarter(block, which))
        if block.size == MACROBLOCK:  # its leaves are 8x8, too small for chroma of their own
            encode_shared_chroma(desk, block)
    else:
        encode_leaf(desk, block, choose_leaf(desk, block).leaf)
