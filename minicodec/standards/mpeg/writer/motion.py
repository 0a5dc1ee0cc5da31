"""What MPEG-1 asks of vectors: that they stay inside the picture, and be like their neighbours'.

Each is sent as its difference from the one to its left, in two bits at the least, and a macroblock
of a B picture is skipped only if it moves as that one does. So odd vectors cost more here than in
the plain codec, and its search is worth a few more rounds.
"""

from itertools import product

import numpy as np

from minicodec.plain.blocks import MACROBLOCK, Array, sad
from minicodec.plain.motion import PRICE, bits_for, median_nearby
from minicodec.plain.prediction import compensate
from minicodec.plain.stage import PictureInfo

LONGEST_VECTOR = 511.5  # pixels, with the largest f_code
NEIGHBOURS = 0  # a round that tries their vectors, in place of a square of some size
ROUNDS = (NEIGHBOURS, 8, 2, NEIGHBOURS, 0.5, NEIGHBOURS)
ROUNDS_ALONG_ROWS = 2  # the last ones, which heed only the neighbours to the left and right


def kept_inside(vectors: Array) -> Array:
    """Shorten each vector until its block lies within the picture."""
    corners = MACROBLOCK * np.indices(vectors.shape[1::-1]).T  # [row, column, (x, y)]
    inside = vectors.clip(-corners, corners[-1, -1] - corners)
    return np.asarray(inside.clip(-LONGEST_VECTOR, LONGEST_VECTOR))


def polished(current: Array, reference: Array, best: Array, picture: PictureInfo) -> Array:
    """A vector that one block has found spreads to its neighbours, and they walk on from there."""
    price = PRICE * picture.settings.base_step
    for to_go, size in zip(range(len(ROUNDS), 0, -1), ROUNDS, strict=True):
        beside = [np.roll(best, shift, axis) for axis in (1, 0) for shift in (1, -1)]
        usual, size = median_nearby(best), size and max(size, 1 / picture.settings.subpel)
        square = [best + offset for offset in product((0, -size, size), repeat=2)]
        tried = [kept_inside(each) for each in (usual, *(square if size else [best, *beside]))]
        like = beside[:2] if to_go <= ROUNDS_ALONG_ROWS else [usual]
        costs = [
            sad(current, compensate(reference, each)) + price * bits_for(each - like).mean(axis=0)
            for each in tried
        ]
        best = np.choose(np.argmin(costs, axis=0)[..., None], tried)
    return best
