"""The discrete cosine transform, in integers.

The DCT writes a block as a sum of cosine patterns. Neighbouring pixels are alike, so a few slow
patterns hold nearly all of it. With the patterns as the rows of a matrix B, the coefficients are
B X Bᵀ and the block is Bᵀ C B. `minicodec lab basis` draws the patterns.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import LOG2
from minicodec.native import kernel, load, store

SIZES = (4, 8, 16, 32)
LARGEST = SIZES[-1]
BASIS_BITS = 12  # the matrices hold 4096 times their true values
FRACTION_BITS = 4  # coefficients count in sixteenths

Square = NDArray[np.int32]  # [y, x]: 32x32, with a smaller block in its top left corner


def basis(size: int) -> NDArray[np.float64]:
    """[frequency, position]: the orthonormal DCT-II."""
    frequency, position = np.ogrid[:size, :size]
    scale = np.sqrt(np.where(frequency == 0, 1, 2) / size)
    return np.asarray(scale * np.cos((2 * position + 1) * frequency * np.pi / (2 * size)))


class DctRoom(NamedTuple):
    """The matrices and room to work. Each thread needs its own."""

    bases: NDArray[np.int32]  # [log2(size)]: B
    transposed: NDArray[np.int32]
    samples: Square
    halfway: Square
    coefficients: Square


def sine_basis(size: int) -> NDArray[np.float64]:
    """The DST-VII. Its patterns start from zero, as an intra residual does beside its border."""
    frequency, position = np.ogrid[:size, :size]
    angle = (2 * frequency + 1) * (position + 1) * np.pi / (2 * size + 1)
    return np.asarray(2 / np.sqrt(2 * size + 1) * np.sin(angle))


def new_dct_room(identity: bool = False) -> DctRoom:
    """With `identity`, the "coefficients" are the samples themselves."""
    room = np.zeros((3, LARGEST, LARGEST), np.int32)
    return DctRoom(*_matrices(np.eye if identity else basis), *room)


def with_basis(work: DctRoom, exact: Callable[[int], NDArray[np.float64]]) -> DctRoom:
    """The same room, with the matrices of another transform."""
    bases, transposed = _matrices(exact)
    return work._replace(bases=bases, transposed=transposed)


@functools.cache
def _matrices(exact: Callable[[int], NDArray[np.float64]]) -> tuple[Square, Square]:
    bases = np.zeros((LOG2[LARGEST] + 1, LARGEST, LARGEST), np.int32)
    for size in SIZES:
        bases[LOG2[size], :size, :size] = np.rint(exact(size) * (1 << BASIS_BITS))
    return bases, bases.swapaxes(1, 2).copy()


@kernel
def dct(work: DctRoom, size: int) -> None:
    """From `work.samples` to `work.coefficients`: down the columns, then along the rows."""
    matrix, transposed = work.bases[LOG2[size]], work.transposed[LOG2[size]]
    _multiply(matrix, work.samples, work.halfway, size, BASIS_BITS - FRACTION_BITS)
    _multiply(work.halfway, transposed, work.coefficients, size, BASIS_BITS)


@kernel
def inverse_dct(work: DctRoom, size: int) -> None:
    """From `work.coefficients` back to `work.samples`."""
    matrix, transposed = work.bases[LOG2[size]], work.transposed[LOG2[size]]
    _multiply(transposed, work.coefficients, work.halfway, size, BASIS_BITS)
    _multiply(work.halfway, matrix, work.samples, size, BASIS_BITS + FRACTION_BITS)


@kernel
def _multiply(left: Square, right: Square, out: Square, size: int, drop_bits: int) -> None:
    """out = left @ right / 2**drop_bits, rounded. Each row of `out` is a sum of rows of `right`."""
    half = 1 << (drop_bits - 1)
    if size <= 8:  # one sum, written twice: loops of a fixed length compile to faster code
        for y in range(size):
            short = load(right, 0, 0, 8) * left[y, 0]
            for k in range(1, 4):
                short += load(right, k, 0, 8) * left[y, k]
            if size == 8:
                for k in range(4, 8):
                    short += load(right, k, 0, 8) * left[y, k]
            store(out, y, 0, (short + half) >> drop_bits)
        return
    for y in range(size):
        for x in range(0, size, 16):
            total = load(right, 0, x, 16) * 0
            for start in range(0, size, 16):
                for k in range(16):
                    total += load(right, start + k, x, 16) * left[y, start + k]
            store(out, y, x, (total + half) >> drop_bits)
