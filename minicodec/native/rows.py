"""Rows: a few neighbouring samples, worked on at once.

Uncompiled, a row is a small NumPy array of 32-bit integers, and these functions are all there is
to it. Compiled, it is one vector register (see `vectors.py`). Rows have `+ - * >> <<`, `abs`,
`.clip(low, high)`, `.sum()` and `.max()`.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Row: TypeAlias = NDArray[Any]


def load(plane: NDArray[Any], y: int, x: int, lanes: int) -> Row:
    """`lanes` samples of line `y`, from column `x` on. `lanes` is a constant: 4 to 64."""
    if min(y, x) < 0 or x + lanes > plane.shape[1]:
        raise IndexError("a row reaches outside its array")
    return plane[y, x : x + lanes].astype(np.int32)


def store(plane: NDArray[Any], y: int, x: int, row: Row, most: int = 64) -> None:
    """Write a row back, or only its first `most` samples (a power of two) if it is longer."""
    plane[y, x : x + min(most, len(row))] = row[:most]


def butterfly(row: Row, distance: int) -> Row:
    """Turn each pair of samples `distance` apart (a constant) into their sum and difference."""
    lane = np.arange(len(row))
    partner = row[lane ^ distance]
    return np.asarray(np.where(lane & distance, partner - row, row + partner))


def weigh_two(samples: NDArray[np.int16], y: int, x: int, weights: Row) -> Row:
    """Two neighbouring samples, each times every other weight: half as many sums as weights.

    The weights must have been loaded from 16 bits. Processors do this in one instruction.
    """
    return np.asarray(weights[0::2] * samples[y, x] + weights[1::2] * samples[y, x + 1])
