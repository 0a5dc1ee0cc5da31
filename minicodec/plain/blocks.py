"""A plane cut into square blocks, and put together again.

The transform works on *blocks* of 8x8 samples. Modes and vectors belong to *macroblocks*: 16x16
pixels, which are four blocks of luma and one block in each chroma plane.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

BLOCK = 8
MACROBLOCK = 16


def split(plane: Array, size: int = BLOCK) -> Array:
    """From [y, x] to [row of blocks, column of blocks, y, x]."""
    height, width = plane.shape
    return plane.reshape(height // size, size, width // size, size).swapaxes(1, 2)


def join(blocks: Array) -> Array:
    """The inverse of `split`."""
    rows, columns, size, _ = blocks.shape
    return blocks.swapaxes(1, 2).reshape(rows * size, columns * size)


def spread(values: Array, size: int) -> Array:
    """From a value for each block to that value at each of the block's samples."""
    return np.repeat(np.repeat(values, size, axis=1), size, axis=0)


def sad(a: Array, b: Array) -> Array:
    """How unlike two luma planes are: the sum of absolute differences in each macroblock."""
    differences = np.abs(a.astype(np.int16) - b)  # uint8 would wrap round below zero
    return np.asarray(split(differences, MACROBLOCK).sum(axis=2, dtype=np.int32).sum(axis=2))
