"""Adaptive quantisation (AQ) for `--tune eye`: an error counts less where texture masks it.

An error that is invisible among leaves is obvious on a wall or a face. SSIM models this by dividing
the squared error by twice the local variance plus a constant. x264's variance AQ has the same aim.
Here the result is a distortion weight for each macroblock.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from minicodec.core.frame import Plane, pad_to_blocks
from minicodec.engine.common.blocks import CELL, MACROBLOCK, block_sums
from minicodec.engine.encoder.job import Job, Weights

FLOOR = 58.0  # SSIM's constant, which limits the weight of a flat block
NEUTRAL_VARIANCE = 60.0  # the variance that has a weight of 1
STRENGTH = 0.35  # 1 would follow SSIM fully, and erase textures and edges


def with_masking(jobs: Iterable[Job]) -> Iterator[Job]:
    return (job._replace(weights=visibility(job.frame[0])) for job in jobs)


def visibility(luma: Plane) -> Weights:
    """Return each macroblock's weight: the mean over its 8x8 cells, which protects flat parts."""
    samples = pad_to_blocks(luma, MACROBLOCK).astype(np.float64)
    means, squares = (block_sums(each, CELL) / CELL**2 for each in (samples, samples**2))
    weights = (2 * NEUTRAL_VARIANCE + FLOOR) / (2 * (squares - means**2) + FLOOR)
    return np.asarray((block_sums(weights, 2) / 4) ** STRENGTH)
