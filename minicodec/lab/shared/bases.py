"""The lecture's transforms, each from its formula.

A transform of N samples is an N x N matrix whose rows, the basis vectors, are orthonormal. So the
inverse is the (conjugate) transpose, and an error in the coefficients is the same error in the
pixels. `minicodec lab basis` draws them, and `minicodec lab transforms` compares them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minicodec.lab.shared.measures import Array, Floats
from minicodec.plain.dct import cosines


def dft_matrix(size: int) -> Array:
    """Complex waves. They see the block as repeating, so its two ends meet in a false edge."""
    frequency, position = np.ogrid[:size, :size]
    return np.asarray(np.exp(-2j * np.pi * frequency * position / size) / np.sqrt(size))


def sine_matrix(size: int) -> Array:
    """The DST-I. None of its waves is flat, so a block's mean leaks into many coefficients."""
    frequency, position = np.ogrid[1 : size + 1, 1 : size + 1]
    return np.asarray(np.sqrt(2 / (size + 1)) * np.sin(np.pi * frequency * position / (size + 1)))


def hadamard_matrix(size: int) -> Array:
    """Walsh and Hadamard's square waves, which need no multiplication."""
    if size == 1:
        return np.ones((1, 1))
    half = hadamard_matrix(size // 2)
    return by_sign_changes(np.block([[half, half], [half, -half]]) / np.sqrt(2))


def haar_matrix(size: int) -> Array:
    """The simplest wavelet: differences of neighbours, and the same again on their sums."""
    if size == 1:
        return np.ones((1, 1))
    sums = np.kron(haar_matrix(size // 2), [1, 1])
    differences = np.kron(np.eye(size // 2), [1, -1])
    return np.asarray(np.vstack([sums, differences]) / np.sqrt(2))


def slant_matrix(size: int) -> Array:
    """Hadamard's doubling, with two rows turned so that one is an even ramp."""
    if size <= 2:
        return hadamard_matrix(size)
    half = slant_matrix(size // 2)
    matrix = np.block([[half, half], [half, -half]]) / np.sqrt(2)
    saw, step = matrix[1].copy(), matrix[size // 2].copy()
    share = 3 * size**2 / (4 * (size**2 - 1))  # of a ramp's energy, which lies in the step
    matrix[1] = np.sqrt(share) * step + np.sqrt(1 - share) * saw
    matrix[size // 2] = np.sqrt(share) * saw - np.sqrt(1 - share) * step
    return by_sign_changes(matrix)


def by_sign_changes(matrix: Array) -> Array:
    """The rows in order of sequency, which is to square waves what frequency is to cosines."""
    changes = np.count_nonzero(np.diff(np.sign(matrix)), axis=1)
    return matrix[np.argsort(changes, kind="stable")]


def principal_axes(covariance: Floats) -> tuple[Floats, Floats]:
    """The KLT: the variance along each eigenvector, largest first, and the vectors as rows."""
    variances, columns = np.linalg.eigh(covariance)
    axes = columns.T[::-1]
    axes = np.where(axes[:, :1] < 0, -axes, axes)  # either sign would do: start as the DCT does
    return np.maximum(variances[::-1], 0), axes


FIXED: dict[str, Callable[[int], Array]] = {
    "dct": cosines,
    "dft": dft_matrix,
    "sine": sine_matrix,
    "hadamard": hadamard_matrix,
    "haar": haar_matrix,
    "slant": slant_matrix,
}
NAMES = (*FIXED, "klt")


class BlockTransform(NamedTuple):
    """A transform of square blocks, [..., row, column].

    A separable one applies its N x N matrix to every column and then to every row. The KLT is
    not separable: its N² x N² matrix takes all of a block's pixels at once.
    """

    matrix: Array
    size: int

    def forward(self, blocks: Array) -> Array:
        if len(self.matrix) == self.size:
            return np.asarray(self.matrix @ blocks @ self.matrix.T)
        return np.reshape(blocks.reshape(-1, self.size**2) @ self.matrix.T, blocks.shape)

    def inverse(self, coefficients: Array) -> Array:
        return BlockTransform(self.matrix.conj().T, self.size).forward(coefficients)

    def basis_pictures(self) -> Array:
        """[coefficient, row, column]: the block that each coefficient stands for on its own."""
        return self.inverse(np.eye(self.size**2).reshape(-1, self.size, self.size))


def block_transform(name: str, blocks: Floats) -> BlockTransform:
    """One of `NAMES`, of the size of `blocks[block, row, column]`, from which the KLT learns."""
    count, size, _ = blocks.shape
    if name in FIXED:
        return BlockTransform(FIXED[name](size), size)
    vectors = blocks.reshape(count, -1) - blocks.mean()
    return BlockTransform(principal_axes(vectors.T @ vectors / count)[1], size)
