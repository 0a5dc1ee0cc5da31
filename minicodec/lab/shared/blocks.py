"""A plane as a stack of square blocks, and one block out of it."""

import numpy as np

from minicodec.errors import SettingsError
from minicodec.frame import Plane
from minicodec.lab.shared.measures import Array, Floats


def cut_into_blocks(plane: Array, size: int) -> Floats:
    """[block, row, column], in raster order. As in the codec, the edge is repeated to fill up."""
    padded = np.pad(plane, [(0, -length % size) for length in plane.shape], mode="edge")
    rows = padded.reshape(len(padded) // size, size, -1, size).swapaxes(1, 2)
    return rows.reshape(-1, size, size).astype(np.float64)


def join_blocks(blocks: Array, shape: tuple[int, ...]) -> Array:
    """The inverse of `cut_into_blocks`, for a plane of this shape."""
    size = blocks.shape[-1]
    down, across = (-(-length // size) for length in shape)
    padded = blocks.reshape(down, across, size, size).swapaxes(1, 2).reshape(down * size, -1)
    return padded[: shape[0], : shape[1]]


def cut_block(plane: Plane, at: tuple[int, int] | None, size: int) -> tuple[tuple[int, int], Plane]:
    """The square whose top left is `at` (x, y), or else the one that varies most; and its corner.

    Past the picture's edge, the last row and column repeat.
    """
    height, width = plane.shape
    if at is None:
        busiest = int(cut_into_blocks(plane, size).var(axis=(1, 2)).argmax())
        row, column = divmod(busiest, -(-width // size))
        at = column * size, row * size
    x, y = at
    if not (0 <= x < width and 0 <= y < height):
        raise SettingsError(f"--at: {x},{y} is outside the picture, which is {width}x{height}")
    block = plane[y : y + size, x : x + size]
    return (x, y), np.pad(block, [(0, size - length) for length in block.shape], mode="edge")
