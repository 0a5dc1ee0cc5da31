"""Successive elimination: full search's vectors, for a small part of its comparisons.

Errors of opposite sign cancel in a sum, so two blocks differ by at least as much as their sums do.
Over n pixels:

    Σ|a − b|  ≥ |Σa − Σb|           the triangle inequality
    Σ(a − b)² ≥ (Σa − Σb)² / n      Cauchy-Schwarz

This holds for the whole block, and more tightly for each of its rows, or each of its columns.
The sums are made once for a picture, and then a bound is far cheaper than a comparison.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.blocks import MARGIN, PIXEL, Block, Patch, patch_in_reference
from minicodec.distortion import difference4
from minicodec.frame import Plane
from minicodec.motion.probe import PLUS, Probe, aim, charge, try_point, walk
from minicodec.motion.searches.guided import try_neighbours
from minicodec.native import kernel

HAIR = 1e-6


class Sums(NamedTuple):
    """Sums of the pixels that start at each place in a plane, and run for a block's side."""

    blocks: NDArray[np.int32]  # [y, x]
    rows: NDArray[np.int16]  # [x, y], so that the sums of one block's rows lie side by side
    columns: NDArray[np.int16]  # [y, x]


class Bounds(NamedTuple):
    current: Sums
    reference: Sums
    squared: bool  # the criterion is SSD or MSE
    scale: float  # from a sum to the criterion's unit


@kernel
def successive_elimination(probe: Probe, bounds: Bounds) -> None:
    """Full search, skipping each point whose bound shows that it cannot win (Li and Salari, 1995).

    - - - - -
    - - x x -      - ruled out by a bound
    - - o x -      x compared
    - - - - -
    """
    window, best, at = probe.window, probe.best, probe.pair.at
    lower_the_bar(probe)
    block = Block(at.x - MARGIN, at.y - MARGIN, at.side)
    total = int(bounds.current.blocks[at.y, at.x])
    for y in range(window.top, window.bottom + 1):
        for x in range(window.left, window.right + 1):
            match = patch_in_reference(probe.pair.reference, block.x + x, block.y + y, block.size)
            gap = total - int(bounds.reference.blocks[match.y, match.x])
            least = bounds.scale * (gap * gap / probe.pair.area if bounds.squared else abs(gap))
            if least < best.cost and lines_allow(probe, bounds, x, y):
                try_point(probe, x, y)


@kernel
def lower_the_bar(probe: Probe) -> None:
    """Find a good point quickly, so that from the start the bounds have a low cost to pass.

    Only its cost is kept, plus a hair: ties must still fall in raster order, as in full search.
    """
    best = probe.best
    x, y, cost = best.x, best.y, best.cost
    if probe.good_enough < 0:  # or else a dearer point might end full search first
        try_neighbours(probe)
        walk(probe, PLUS)
        best.x, best.y, best.cost = x, y, min(cost, best.cost + HAIR)


@kernel
def lines_allow(probe: Probe, bounds: Bounds, x: int, y: int) -> bool:
    """Could this point win, by the sums of its rows and by those of its columns?"""
    at, ours, theirs = probe.pair.at, bounds.current, bounds.reference
    aim(probe.pair, x, y)
    bits = charge(probe, x * PIXEL, y * PIXEL)
    a, b = Patch(ours.rows, at.y, at.x), Patch(theirs.rows, at.candidate_y, at.candidate_x)
    if line_bound(a, b, at.side, bounds) + bits >= probe.best.cost:
        return False
    a, b = Patch(ours.columns, at.x, at.y), Patch(theirs.columns, at.candidate_x, at.candidate_y)
    return bool(line_bound(a, b, at.side, bounds) + bits < probe.best.cost)


@kernel
def line_bound(a: Patch, b: Patch, side: int, bounds: Bounds) -> float:
    total = 0
    for line in range(0, side, 4):
        gaps = difference4(a, b, 0, line)
        total += int((gaps * gaps if bounds.squared else abs(gaps)).sum())
    return bounds.scale * (total / side if bounds.squared else total)


def new_sums(plane: Plane, side: int) -> Sums:
    height, width = plane.shape
    fitting = height - side + 1, width - side + 1
    return Sums(
        np.empty(fitting, np.int32),
        np.empty((fitting[1], height), np.int16),
        np.empty((fitting[0], width), np.int16),
    )


def add_up(plane: Plane, side: int, sums: Sums) -> None:
    sums.columns[:] = _sums_down(plane.astype(np.int16), side)
    sums.rows[:] = _sums_down(plane.astype(np.int16).T, side)
    sums.blocks[:] = _sums_down(sums.columns.astype(np.int32).T, side).T


def _sums_down(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Sums of 2 lines, from them sums of 4, and so on up to `length`."""
    if length == 1:
        return values
    halves = _sums_down(values, length // 2)
    return np.asarray(halves[: -length // 2] + halves[length // 2 :])
