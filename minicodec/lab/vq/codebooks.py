"""A vector quantiser, and its design by the algorithm of Linde, Buzo and Gray (1980).

    block ─► the nearest codeword ─► its index ─► look it up ─► block
                   encoder                         decoder

The design is Lloyd's iteration, as for a scalar quantiser, in more dimensions: k-means by another
name. It only goes downhill, so it needs a good start, which is the codebook of half the size with
each codeword split in two.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from minicodec.lab.shared.measures import Floats, Integers

NUDGE = 0.01  # between the halves of a codeword that is split
SETTLED = 0.001  # the iteration ends when a round takes less than this share off the error
AT_ONCE = 1024  # vectors, so that their distances stay in the processor's cache


class Design(NamedTuple):
    codebook: Floats  # [codeword, sample]
    errors: list[float]  # the mean squared error in each round


def nearest(vectors: Floats, codebook: Floats) -> Integers:
    """Each vector's index. Of |v − c|² = |v|² − 2 v·c + |c|², the first term never changes."""
    halves = (codebook**2).sum(axis=1) / 2
    parts = np.split(vectors, range(AT_ONCE, len(vectors), AT_ONCE))
    return np.concatenate([(halves - part @ codebook.T).argmin(axis=1) for part in parts])


def lloyd_iteration(vectors: Floats, codebook: Floats) -> Design:
    """By turns, give each vector to its nearest codeword, and move each to its vectors' mean."""
    errors: list[float] = []
    while True:
        indices = nearest(vectors, codebook)
        misses = ((vectors - codebook[indices]) ** 2).mean(axis=1)
        errors.append(float(misses.mean()))
        if len(errors) > 1 and errors[-1] >= (1 - SETTLED) * errors[-2]:
            return Design(codebook, errors)
        counts = np.bincount(indices, minlength=len(codebook))
        sums = np.transpose([np.bincount(indices, column, len(codebook)) for column in vectors.T])
        codebook = sums / np.maximum(counts, 1)[:, None]
        # A codeword that no vector chose is wasted: move it to where the error is worst.
        if len(unused := np.flatnonzero(counts == 0)):
            codebook[unused] = vectors[np.resize(np.argsort(-misses), len(unused))]


def designs(vectors: Floats, codewords: int) -> Iterator[Design]:
    """Codebooks of 2, 4, 8 ... codewords, for `vectors[vector, sample]`."""
    codebook = vectors.mean(axis=0, keepdims=True)
    while len(codebook) < codewords:
        yield (design := lloyd_iteration(vectors, np.vstack([codebook - NUDGE, codebook + NUDGE])))
        codebook = design.codebook
