"""A finer step where things move, and a coarser one elsewhere.

The decoder has the vectors too, so nothing more is sent. The whole picture's PSNR suffers: this
spends bits where a viewer looks, not where they take away the most error.
"""

import numpy as np

from minicodec import plain
from minicodec.plain import PictureInfo

MOVING, STILL = 0.6, 1.2  # times the step


def scales(shape: tuple[int, ...], picture: PictureInfo) -> np.ndarray:
    """For each coefficient. What the camera does, which is the usual vector, does not count."""
    own_motion = picture.vectors - np.median(picture.vectors, axis=(1, 2), keepdims=True)
    moves = (np.abs(own_motion) >= 1).any(axis=(0, 3))
    return plain.spread(np.where(moves, MOVING, STILL), shape[0] // len(moves))


def quantise(coefficients: np.ndarray, step: float, picture: PictureInfo) -> np.ndarray:
    return plain.quantise(coefficients / scales(coefficients.shape, picture), step)


def dequantise(levels: np.ndarray, step: float, picture: PictureInfo) -> np.ndarray:
    return plain.dequantise(levels, step) * scales(levels.shape, picture)
