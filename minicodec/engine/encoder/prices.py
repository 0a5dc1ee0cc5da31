"""What a bit is worth, and so how fine a step each part of a picture gets.

Every decision minimises one cost: distortion + λ × bits. λ is the squared error that is worth one
bit, and goes with the square of the quantiser's step. Where an error counts twice, because later
pictures inherit it, λ is in effect halved, and the QP is 3 lower.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import MACROBLOCK, TREE, Block, round_up
from minicodec.engine.coded import CodedPicture, blank_picture
from minicodec.engine.encoder.ahead.job import Importance
from minicodec.engine.residual.quantise import LAMBDA_PER_SQUARED_STEP
from minicodec.frame import VideoFormat
from minicodec.gop import PicturePlan
from minicodec.native import kernel
from minicodec.settings import Settings
from minicodec.settings.tools import HIGHEST_QP


class Prices(NamedTuple):
    per_bit: float  # λ
    importance: Importance  # [y / 16, x / 16]: what a squared error in luma is multiplied by
    chroma: float  # and in chroma, further
    quick: NDArray[np.float64]  # [y / 64, x / 64]: a bit's worth in absolute error, √(λ/importance)


def price_picture(
    plan: PicturePlan, importance: Importance, format: VideoFormat, settings: Settings
) -> tuple[CodedPicture, Prices]:
    """A picture with nothing decided but its QPs, and the prices to decide the rest by."""
    tools, per_bit = settings.tools, LAMBDA_PER_SQUARED_STEP * settings.base_step**2
    across = TREE // MACROBLOCK
    rows, columns = (round_up(length, TREE) // TREE for length in (format.height, format.width))
    missing = (0, rows * across - importance.shape[0]), (0, columns * across - importance.shape[1])
    importance = np.pad(importance, missing, mode="edge")
    by_tree = importance.reshape(rows, across, columns, across).mean(axis=(1, 3))

    qps = (tools.qp - 3 * np.log2(by_tree)).clip(0, HIGHEST_QP)
    picture = blank_picture(plan, round(qps.mean()), format, tools)
    if tools.varied_qp:
        picture.qps[:] = np.rint(qps)
    chroma = 2.0 ** (-tools.chroma_qp / 3)
    return picture, Prices(per_bit, importance, chroma, np.sqrt(per_bit / by_tree))


@kernel
def importance_of(prices: Prices, block: Block) -> float:
    """The mean over a block of luma."""
    across, total = max(block.size // MACROBLOCK, 1), 0.0
    for row in range(across):
        for column in range(across):
            total += prices.importance[block.y // MACROBLOCK + row, block.x // MACROBLOCK + column]
    return total / (across * across)


@kernel
def quick_price(prices: Prices, block: Block) -> float:
    return float(prices.quick[block.y // TREE, block.x // TREE])
