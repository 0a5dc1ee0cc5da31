"""From a picture's syntax elements to its bits by kind and by block."""

import numpy as np
from numpy.typing import NDArray

from minicodec.protocol.picture import KINDS, Table

CELL = 8  # the side of the smallest block


def bits_by_kind(elements: Table, payload: int, size: int) -> dict[str, int]:
    """Whole bits that add up to `size` bytes. Headers take all that no other kind accounts for."""
    costs = np.array([elements["bits"][elements["kind"] == kind].sum() for kind in KINDS[1:]])
    # An arithmetic coder's figures are estimates, which may overshoot the payload's bytes a little.
    if costs.sum() > 8 * payload:
        costs *= 8 * payload / costs.sum()
    whole = np.diff(np.rint(costs.cumsum()), prepend=0).astype(int).tolist()
    return dict(zip(KINDS, [8 * size - sum(whole), *whole], strict=True))


def bits_of_blocks(blocks: Table, elements: Table, shape: tuple[int, int]) -> NDArray[np.float64]:
    """An element that serves several blocks, such as a split, is shared among them by area."""
    y, x = np.mgrid[: shape[0] : CELL, : shape[1] : CELL]
    cells = np.zeros(y.shape)
    scale = np.where(elements["plane"] == 0, 1, 2)
    placed, sizes = elements["size"] > 0, np.maximum(elements["size"] * scale, CELL)
    for size in np.unique(sizes[placed]):
        chosen = placed & (sizes == size)
        rows, columns = ((elements[axis] * scale)[chosen] // size for axis in "yx")
        squares = y // size * cells.shape[1] + x // size  # [row, column]: the one over each cell
        bits = np.bincount(rows * cells.shape[1] + columns, elements["bits"][chosen], cells.size)
        cells += bits[squares] / np.bincount(squares.ravel())[squares]
    places = zip(*((blocks[key] // CELL).tolist() for key in ("y", "x", "size")), strict=True)
    return np.array([cells[top : top + n, left : left + n].sum() for top, left, n in places], float)
