"""Small copies of frames, on which the encoder foresees how well one predicts another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import CELL, Patch
from minicodec.engine.distortion import satd
from minicodec.engine.motion.compensate import compensate
from minicodec.engine.motion.estimate import estimate_motion
from minicodec.engine.motion.field import Vectors
from minicodec.frame import Plane
from minicodec.native import kernel
from minicodec.settings import Settings

Errors = NDArray[np.float64]  # [row, column] of 8x8 blocks: SATD a pixel

QUICK_SEARCH = Settings.preset(range=64, subpel=4, subpel_method="parabola")
BIT_COST = 2.0  # in SAD: enough to keep flat blocks from wandering


class Guess(NamedTuple):
    """One thumbnail, as predicted from another."""

    vectors: Vectors
    prediction: Plane


def thumbnail(luma: Plane, halvings: int) -> Plane:
    """The means of squares of pixels, in whole 8x8 blocks."""
    rows, columns = luma.shape
    unit = CELL << halvings
    small = np.pad(luma, ((0, -rows % unit), (0, -columns % unit)), mode="edge")
    for _ in range(halvings):
        larger, small = small, np.empty((small.shape[0] // 2, small.shape[1] // 2), np.uint8)
        _halve(np.ascontiguousarray(larger), small)
    return np.ascontiguousarray(small)


def guess(picture: Plane, reference: Plane) -> Guess:
    field = estimate_motion(picture, reference, QUICK_SEARCH, block=CELL, bit_cost=BIT_COST)
    return Guess(field.vectors, compensate(reference, field.vectors, CELL, long_filters=True))


def inter_errors(picture: Plane, prediction: Plane) -> Errors:
    errors = np.empty((picture.shape[0] // CELL, picture.shape[1] // CELL))
    _compare(picture, prediction, errors)
    return errors


def intra_errors(picture: Plane) -> Errors:
    """Each block against the row above it carried down, or its left column carried across."""
    above = np.roll(picture, 1, axis=0)[::CELL].repeat(CELL, axis=0)
    left = np.roll(picture, 1, axis=1)[:, ::CELL].repeat(CELL, axis=1)
    return np.minimum(inter_errors(picture, above), inter_errors(picture, left))


@kernel
def _halve(larger: Plane, smaller: Plane) -> None:
    for y in range(smaller.shape[0]):
        for x in range(smaller.shape[1]):
            upper = int(larger[2 * y, 2 * x]) + int(larger[2 * y, 2 * x + 1])
            lower = int(larger[2 * y + 1, 2 * x]) + int(larger[2 * y + 1, 2 * x + 1])
            smaller[y, x] = (upper + lower + 2) >> 2


@kernel
def _compare(a: Plane, b: Plane, errors: Errors) -> None:
    for row in range(errors.shape[0]):
        for column in range(errors.shape[1]):
            x, y = column * CELL, row * CELL
            errors[row, column] = satd(Patch(a, x, y), Patch(b, x, y), CELL) / (CELL * CELL)
