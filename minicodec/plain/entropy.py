"""Entropy coding: levels, modes and vectors as bytes, and back again with nothing lost.

All three are first made into lists that are mostly zeros: the levels by the quantiser, the modes
and vectors by sending how each differs from the one before. Then one run-level code serves them.
"""

import numpy as np

from minicodec.plain.bits import Bits, signed, to_bytes, unsigned
from minicodec.plain.blocks import BLOCK, Array, spread
from minicodec.plain.prediction import INTRA, uses_vector
from minicodec.plain.stage import ALONE, PictureInfo, stage
from minicodec.plain.zigzag import from_pairs, scan, to_pairs, unscan


def write_lists(lists: Array) -> bytes:
    """Send each list, [list, place], that is not all zeros:

    empty lists skipped │ pairs − 1 │ run, level │ run, level │ ...
    """
    codes, last = [], -1
    for index in np.flatnonzero(lists.any(axis=1)).tolist():
        pairs = to_pairs(lists[index].astype(int).tolist())
        codes.append(unsigned(index - last - 1) + unsigned(len(pairs) - 1))
        codes += [unsigned(run) + signed(level) for run, level in pairs]
        last = index
    return to_bytes("".join(codes))


def read_lists(data: bytes, count: int, length: int) -> Array:
    bits, lists, index = Bits(data), np.zeros((count, length), int), -1
    while bits.more():
        index += bits.unsigned() + 1
        number_of_pairs = bits.unsigned() + 1
        pairs = [(bits.unsigned(), bits.signed()) for _ in range(number_of_pairs)]
        lists[index] = from_pairs(pairs, length)
    return lists


@stage
def write_levels(levels: Array, picture: PictureInfo = ALONE) -> bytes:
    """One plane's levels, a list for each block, in raster order."""
    return write_lists(to_lists(levels, picture))


@stage
def read_levels(data: bytes, shape: tuple[int, int], picture: PictureInfo = ALONE) -> Array:
    """The inverse of `write_levels`, for a plane of this height and width."""
    return from_lists(read_lists(data, shape[0] * shape[1] // BLOCK**2, BLOCK**2), shape, picture)


def to_lists(levels: Array, picture: PictureInfo = ALONE) -> Array:
    """An intra block's first level, its brightness, is sent as a difference from the last one's."""
    scanned, intra = scan(levels), intra_blocks(levels.shape, picture)
    scanned[intra, 0] = np.diff(scanned[intra, 0], prepend=0)
    return scanned.reshape(-1, BLOCK**2)


def from_lists(lists: Array, shape: tuple[int, int], picture: PictureInfo = ALONE) -> Array:
    intra = intra_blocks(shape, picture)
    scanned = lists.reshape(*intra.shape, BLOCK**2).copy()
    scanned[intra, 0] = np.cumsum(scanned[intra, 0])
    return unscan(scanned)


def intra_blocks(shape: tuple[int, ...], picture: PictureInfo) -> Array:
    """Which of a plane's 8x8 blocks lie in intra macroblocks. With no modes to go by, all."""
    rows, columns = shape[0] // BLOCK, shape[1] // BLOCK
    if picture.modes is None:
        return np.full((rows, columns), True)
    return spread(picture.modes == INTRA, rows // len(picture.modes))


@stage
def write_modes(modes: Array) -> bytes:
    """One list for the picture, in raster order. An I picture's is all zeros, and takes no bits."""
    return write_lists(np.diff(modes.reshape(1, -1), prepend=INTRA))


@stage
def read_modes(data: bytes, shape: tuple[int, int]) -> Array:
    return np.cumsum(read_lists(data, 1, shape[0] * shape[1])).reshape(shape)


@stage
def write_vectors(vectors: Array, modes: Array, picture: PictureInfo = ALONE) -> bytes:
    """Only the vectors that the modes use: all those into the past, then those into the future."""
    sent = (vectors[uses_vector(modes)] * picture.precision).astype(int)
    return write_lists(np.diff(sent, axis=0, prepend=0).reshape(1, -1))


@stage
def read_vectors(data: bytes, modes: Array, picture: PictureInfo = ALONE) -> Array:
    used = uses_vector(modes)
    differences = read_lists(data, 1, 2 * used.sum()).reshape(-1, 2)
    vectors = np.zeros((*used.shape, 2))
    vectors[used] = np.cumsum(differences, axis=0) / picture.precision
    return vectors
