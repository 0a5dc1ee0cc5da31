"""From a block of levels to a short list of (run, level) pairs. See `minicodec lab block`.

The zig-zag goes from low frequencies to high, so the levels that are not zero come first:

    7  0  1 .        0  1  5  6
   -2  0  . .        2  4  7        7 0 -2 0 0 1 0 0 ...        (0, 7) (1, -2) (2, 1)
    0  .  . .        3  8
    the levels       the order      as scanned                  zeros skipped, and the level
"""

from collections.abc import Iterable

import numpy as np

from minicodec.plain.blocks import BLOCK, Array, join, split
from minicodec.plain.stage import stage


def zigzag(size: int) -> list[tuple[int, int]]:
    """(y, x) along one diagonal after another: down the odd ones, and up the even ones."""
    places = [(y, x) for y in range(size) for x in range(size)]
    return sorted(places, key=lambda at: (sum(at), at[0] if sum(at) % 2 else at[1]))


Y, X = np.transpose(zigzag(BLOCK))


@stage
def scan(levels: Array) -> Array:
    """From a plane to [row of blocks, column of blocks, 64]."""
    return np.asarray(split(levels)[:, :, Y, X])


@stage
def unscan(scanned: Array) -> Array:
    """Put each level back in its place."""
    blocks = np.zeros((*scanned.shape[:2], BLOCK, BLOCK), int)
    blocks[:, :, Y, X] = scanned
    return join(blocks)


def to_pairs(levels: Iterable[int]) -> list[tuple[int, int]]:
    """Each level that is not zero, with the run of zeros before it. The last zeros are left out."""
    pairs, run = [], 0
    for level in levels:
        if level == 0:
            run += 1
        else:
            pairs.append((run, level))
            run = 0
    return pairs


def from_pairs(pairs: Iterable[tuple[int, int]], length: int = BLOCK * BLOCK) -> list[int]:
    """The inverse of `to_pairs`.

    A run that goes past the end raises `IndexError`.
    """
    levels, place = [0] * length, -1
    for run, level in pairs:
        place += run + 1
        levels[place] = level
    return levels
