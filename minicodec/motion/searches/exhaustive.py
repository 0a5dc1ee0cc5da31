"""Searches that try every point: of the window, of a line through it, or of a part of it."""

import math

from minicodec.motion.probe import Probe, best_point, try_point
from minicodec.native import kernel


@kernel
def zero(probe: Probe) -> None:
    """No search: the residual is the plain frame difference.

    . . .
    . o .
    . . .
    """


@kernel
def full(probe: Probe) -> None:
    """Every point: the best match there is, at the highest price.

    x x x x x
    x x x x x
    x x o x x
    x x x x x
    x x x x x
    """
    window = probe.window
    for y in range(window.top, window.bottom + 1):
        for x in range(window.left, window.right + 1):
            try_point(probe, x, y)


@kernel
def one_dimensional_full(probe: Probe) -> None:
    """A whole row, the column through its winner, then both at half the range (Chen et al., 1994).

    . . . . . 2 .
    . . . . 3 2 3
    . . . . . 2 .
    1 1 1 o 1 1 1
    . . . . . 2 .
    """
    for reach in (2 * probe.window.reach, probe.window.reach // 2):
        centre = best_point(probe)
        for x in range(centre.x - reach, centre.x + reach + 1):
            try_point(probe, x, centre.y)
        centre = best_point(probe)
        for y in range(centre.y - reach, centre.y + reach + 1):
            try_point(probe, centre.x, y)


@kernel
def region(probe: Probe) -> None:
    """Cut the window into regions, try the centre of each, and search the best one in full.

    . . . . . . 2 2 2
    . 1 . . 1 . 2 1 2
    . . . . . . 2 2 2
    . . . . . . . . .
    . 1 . . o . . 1 .
    . . . . . . . . .
    """
    window, start = probe.window, best_point(probe)
    half = max(math.floor(math.sqrt(window.reach)), 1)  # of a region's side
    side = 2 * half + 1
    rings = (window.reach + half) // side
    for y in range(start.y - rings * side, start.y + rings * side + 1, side):
        for x in range(start.x - rings * side, start.x + rings * side + 1, side):
            # A region that the rim cuts is tried at its legal point nearest to its centre.
            legal_x = min(max(x, window.left), window.right)
            try_point(probe, legal_x, min(max(y, window.top), window.bottom))
    centre = best_point(probe)
    for y in range(centre.y - half, centre.y + half + 1):
        for x in range(centre.x - half, centre.x + half + 1):
            try_point(probe, x, y)
