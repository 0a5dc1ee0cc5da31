"""A Lloyd-Max quantiser, trained on each plane, with its codebook sent.

It has the least error that its number of levels allows. But it pays no heed to what a level
costs, so it loses to the stock dead zone. Raise PRICE to 0.1 or so, and see it catch up.
"""

import numpy as np

from minicodec.plain import PictureInfo

TRAINED = 4  # levels 1 to 4 get values of their own; larger ones are rare, and stay as they are
PRICE = 0.0  # of a bit, in squared steps


def nearest(sizes: np.ndarray, codebook: np.ndarray) -> np.ndarray:
    """The level for each size. Both count in steps."""
    values = np.array([0, *codebook, TRAINED + 1])
    bits = np.array([0, *(5 + 2 * np.log2(np.arange(1, TRAINED + 2)))])  # roughly
    borders = (values[:-1] + values[1:]) / 2 + PRICE * np.diff(bits) / (2 * np.diff(values))
    small = (sizes[..., None] > borders).sum(axis=-1)
    return np.where(sizes > TRAINED + 1, np.rint(sizes), small)


def quantise(coefficients: np.ndarray, step: float, picture: PictureInfo) -> np.ndarray:
    sizes = np.abs(coefficients) / step
    codebook, samples = np.arange(1.0, TRAINED + 1), sizes[sizes > 0.1]
    for _ in range(4):  # each value moves to the mean of the sizes that are nearest to it
        levels = nearest(samples, codebook)
        for level in np.intersect1d(levels, range(1, TRAINED + 1)).astype(int):
            codebook[level - 1] = samples[levels == level].mean()
    picture.extra = bytes(np.rint(codebook * 32).astype(np.uint8))
    return np.sign(coefficients) * nearest(sizes, codebook)


def dequantise(levels: np.ndarray, step: float, picture: PictureInfo) -> np.ndarray:
    sizes = np.abs(levels).astype(float)
    for level, value in enumerate(picture.extra, 1):
        sizes[np.abs(levels) == level] = value / 32
    return np.sign(levels) * sizes * step
