"""The 8x8 discrete cosine transform: each block as a sum of 64 cosine patterns.

Nothing is lost here, and nothing is saved yet. But neighbouring pixels are alike, so most of a
block's energy lands in a few coefficients at its top left. See `minicodec lab basis`.
"""

import numpy as np

from minicodec.plain.blocks import BLOCK, Array, join, split
from minicodec.plain.stage import stage


def cosines(size: int) -> Array:
    """Row k is a cosine of k half periods, scaled to length 1. The rows are orthogonal."""
    k, n = np.mgrid[:size, :size]
    scale = np.sqrt(np.where(k == 0, 1, 2) / size)
    return np.asarray(scale * np.cos(np.pi * k * (n + 0.5) / size))


C = cosines(BLOCK).round(12)  # machines differ in the last digits of a cosine


@stage
def transform(residual: Array) -> Array:
    """C X Cᵀ for each block X: first down its columns, then along its rows."""
    return join(C @ split(residual) @ C.T)


@stage
def inverse_transform(coefficients: Array) -> Array:
    """Cᵀ Y C for each block Y, since the inverse of an orthonormal matrix is its transpose."""
    return join(product(product(C.T, split(coefficients)), C))


def product(a: Array, b: Array) -> Array:
    """`a @ b`, added up in a fixed order, so that every machine decodes to the same pixels."""
    return np.asarray(sum(a[..., :, k, None] * b[..., None, k, :] for k in range(BLOCK)))
