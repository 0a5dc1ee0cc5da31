"""Quick costs: the luma's prediction error and the bits for the mode, with no residual coded."""

from minicodec.blocks import Block, patch_at
from minicodec.distortion import satd
from minicodec.encoder.desk import Desk
from minicodec.encoder.prices import quick_price
from minicodec.entropy.coder import take_bits
from minicodec.entropy.modes import code_mode
from minicodec.native import kernel


@kernel
def estimate(desk: Desk, block: Block) -> float:
    """The cost of the prediction on the canvas, and of what the counter has just been shown."""
    source, prediction = patch_at(desk.source[0], block), patch_at(desk.canvas.prediction[0], block)
    error = satd(source, prediction, block.size)
    return error + quick_price(desk.prices, block) * take_bits(desk.counter)


@kernel
def mode_cost(desk: Desk, block: Block, mode: int) -> float:
    code_mode(desk.counter, desk.canvas.picture, block, mode)
    return quick_price(desk.prices, block) * take_bits(desk.counter)
