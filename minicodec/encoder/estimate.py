"""Quick costs: the luma's prediction error and the bits for the mode, with no residual coded.

An absolute error goes with the square root of a squared one, so a bit is worth √λ here.
"""

import math

from minicodec.blocks import Block, patch_at
from minicodec.coded import Motion
from minicodec.distortion import satd
from minicodec.encoder.desk import Desk, lambda_at
from minicodec.entropy.coder import take_bits
from minicodec.entropy.modes import code_mode
from minicodec.entropy.motion import code_motion
from minicodec.native import kernel
from minicodec.prediction.inter import compensate


@kernel
def bit_cost(desk: Desk, block: Block) -> float:
    return math.sqrt(lambda_at(desk, block)) * desk.T[0]


@kernel
def estimate(desk: Desk, block: Block) -> float:
    """The cost of the prediction on the canvas, and of what the counter has just been shown."""
    source, prediction = patch_at(desk.source[0], block), patch_at(desk.canvas.prediction[0], block)
    return satd(source, prediction, block.size) + bit_cost(desk, block) * take_bits(desk.counter)


@kernel
def predict_luma(desk: Desk, block: Block, motion: Motion) -> None:
    canvas = desk.canvas
    compensate(canvas.interpolator, canvas.references, 0, block, motion, canvas.prediction[0])


@kernel
def estimate_motion(desk: Desk, block: Block, motion: Motion) -> float:
    predict_luma(desk, block, motion)
    code_motion(desk.counter, desk.canvas.picture, block, motion)
    return estimate(desk, block)


@kernel
def mode_cost(desk: Desk, block: Block, mode: int) -> float:
    code_mode(desk.counter, desk.canvas.picture, block, mode)
    return bit_cost(desk, block) * take_bits(desk.counter)
