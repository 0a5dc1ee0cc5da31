"""Rows: a few neighbouring samples, worked on at once.

Uncompiled, a row is a small NumPy array of 32-bit integers, and these functions are all there is
to it. Compiled, it is one vector register (`compiler/vectors.py`). Rows have `+ - * >> << & | ^`,
`abs`, `.clip(low, high)`, `.sum()` and `.max()`.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Lanes: TypeAlias = NDArray[Any]

CACHE_LINE = 64  # bytes


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """An array that starts on a line of the processor's cache, so that no row lies across two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(length + CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, memory, -memory.ctypes.data % CACHE_LINE)


def load(plane: NDArray[Any], y: int, x: int, lanes: int) -> Lanes:
    """`lanes` samples of line `y`, from column `x` on. `lanes` is a constant: 4 to 64."""
    if min(y, x) < 0 or x + lanes > plane.shape[1]:
        raise IndexError("a row reaches outside its array")
    return plane[y, x : x + lanes].astype(np.int32)


def load_short(plane: NDArray[Any], y: int, x: int, lanes: int) -> Lanes:
    """A row of 16-bit integers, which is twice as quick where the sums are known to fit."""
    return load(plane, y, x, lanes).astype(np.int16)


def store(plane: NDArray[Any], y: int, x: int, row: Lanes, most: int = 64) -> None:
    """Write a row back, or only its first `most` samples (a power of two) if it is longer."""
    plane[y, x : x + min(most, len(row))] = row[:most]


def butterfly(row: Lanes, distance: int) -> Lanes:
    """Turn each pair of samples `distance` apart (a constant) into their sum and difference."""
    lane = np.arange(len(row))
    partner = row[lane ^ distance]
    return np.asarray(np.where(lane & distance, partner - row, row + partner))


def interleave(first: Lanes, second: Lanes) -> Lanes:
    return np.stack([first, second], axis=1).ravel()


def multiply_pairs(first: Lanes, second: Lanes) -> Lanes:
    """Two short rows' products, each two neighbours summed in 32 bits: one instruction."""
    return np.asarray((first.astype(np.int32) * second).reshape(-1, 2).sum(axis=1, dtype=np.int32))


def weigh_pairs(pairs: Lanes, weights: NDArray[np.int16], y: int, x: int) -> Lanes:
    """`multiply_pairs`, with `weights[y, x]` and the next repeated all along the second row."""
    return pairs.reshape(-1, 2).astype(np.int32) @ weights[y, x : x + 2]
