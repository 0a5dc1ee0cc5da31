"""Motion estimation: for each macroblock, find the place in a reference that looks most like it.

A vector (x, y) leads from the block to that place, x to the right and y down. Only the encoder
searches, so it may do so in any way that it likes. See `minicodec lab motion`.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, product

import numpy as np

from minicodec.plain.blocks import MACROBLOCK, Array, sad
from minicodec.plain.prediction import compensate
from minicodec.plain.stage import ALONE, PictureInfo, stage
from minicodec.settings import Settings

PRICE = 1.5  # in steps: what is added to a match's error for each doubling of its vector's oddness


@stage
def search(current: Array, reference: Array, picture: PictureInfo = ALONE) -> Array:
    """The vectors, [row, column, (x, y)]. All macroblocks try each candidate at the same time.

    A vector that is like its neighbours' is cheap to send, and more often true. So each round
    also tries the usual vector nearby, and charges the others for being odd.
    """
    reach, price = np.array(picture.settings.range), PRICE * picture.settings.base_step
    best = np.zeros((current.shape[0] // MACROBLOCK, current.shape[1] // MACROBLOCK, 2))
    for offsets in rounds(picture.settings):
        start, usual, least = best, median_nearby(best), np.inf
        for candidate in chain([usual], (start + offset for offset in offsets)):
            vectors = candidate.clip(-reach, reach)
            oddness = np.log2(1 + 4 * np.abs(vectors - usual)).sum(axis=-1)
            cost = sad(current, compensate(reference, vectors)) + price * oddness
            best = np.where((cost < least)[..., None], vectors, best)
            least = np.minimum(cost, least)
    return best


def rounds(settings: Settings) -> Iterator[Iterable[tuple[float, ...]]]:
    """The offsets that each round tries, from the best vector so far.

    `full` tries every whole pixel in range: 1,089 for a range of 16. `tss`, the three-step search,
    tries a square of nine points and halves it each round: 8, 4, 2, 1. Half pixels come last.
    """
    x, y = settings.range
    if settings.search == "full":
        yield product(range(-x, x + 1), range(-y, y + 1))
    else:
        for power in reversed(range(max(x - 1, y - 1, 1).bit_length())):
            yield product((0, -(2**power), 2**power), repeat=2)
    if settings.subpel == 2:
        yield product((0, -0.5, 0.5), repeat=2)


def median_nearby(vectors: Array) -> Array:
    """The median of each vector and the four beside it."""
    beside = [np.roll(vectors, shift, axis) for shift in (1, -1) for axis in (0, 1)]
    return np.asarray(np.median([vectors, *beside], axis=0))
