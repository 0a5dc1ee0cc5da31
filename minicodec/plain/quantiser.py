"""Quantisation: the one stage that loses anything, and so the one that sets the quality.

Each coefficient is divided by a *step* and rounded to a whole *level*. Most levels come out as
zero, and zeros cost almost nothing to send. See `minicodec lab quantisers`.
"""

import numpy as np

from minicodec.plain.blocks import BLOCK, Array
from minicodec.plain.stage import ALONE, PictureInfo, stage

# Ordinary rounding adds 1/2. Adding less widens the *dead zone* that goes to zero, which saves more
# bits than it costs quality. Nothing is added in B pictures, whose errors nothing inherits.
ROUNDING = {"I": 1 / 3, "P": 1 / 4, "B": 0}


@stage
def quantise(coefficients: Array, step: float, picture: PictureInfo = ALONE) -> Array:
    """With a step of 10 in an I picture, -6 to 6 become 0, and 7 to 16 become 1."""
    sizes = np.abs(coefficients) / steps(step, coefficients.shape, picture)
    levels: Array = np.sign(coefficients) * np.floor(sizes + ROUNDING[picture.type])
    return levels.astype(int)


@stage
def dequantise(levels: Array, step: float, picture: PictureInfo = ALONE) -> Array:
    """As near to the coefficients as the decoder can come."""
    return np.asarray(levels * steps(step, levels.shape, picture))


def steps(step: float, shape: tuple[int, ...], picture: PictureInfo) -> Array:
    """Each coefficient's own step. `--matrix` may weight the 64 frequencies; 16 is no change."""
    weights = np.reshape(picture.settings.matrix, (BLOCK, BLOCK)) / 16
    return np.tile(step * weights, (shape[0] // BLOCK, shape[1] // BLOCK))
