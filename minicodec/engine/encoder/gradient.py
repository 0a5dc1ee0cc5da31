"""Sub-pel refinement from gradients (Lucas and Kanade, 1981; VTM finds affine motion this way).

Moving a match by a small step d changes each predicted sample by about g·d, where g is the
picture's gradient there. With r the residual, the squared error then falls by

    2 d·Σ r g − Σ (g·d)²

One pass over the block gives both sums. After that, any nearby vector is judged in a few
operations, with no interpolation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine import kernel
from minicodec.engine.common.blocks import Patch
from minicodec.native import load_short, multiply_pairs


class ErrorSurface(NamedTuple):
    """Sums over a block, of the products of two of: gradient x, gradient y and the residual."""

    xx: float
    xy: float
    yy: float
    xr: float
    yr: float


@kernel
def error_saved(surface: ErrorSurface, dx: float, dy: float) -> float:
    """Return the expected fall in the squared error, if the match moves by so many pixels."""
    xx, xy, yy, xr, yr = surface
    return 2 * (xr * dx + yr * dy) - (xx * dx * dx + 2 * xy * dx * dy + yy * dy * dy)


@kernel
def most_saved(surface: ErrorSurface) -> float:
    """Return that fall for the best possible move. The 1s keep a flat block's divisor above 0."""
    xx, xy, yy, xr, yr = surface
    return (yy * xr * xr - 2 * xy * xr * yr + xx * yr * yr) / ((xx + 1) * (yy + 1) - xy * xy)


@kernel
def error_surface(source: Patch, prediction: Patch, size: int) -> ErrorSurface:
    """Use the source's gradient: it is like the match's, and is known beyond the block's edges."""
    if size >= 16:
        return _error_surface(source, prediction, size, 16)
    if size == 8:
        return _error_surface(source, prediction, 8, 8)
    return _error_surface(source, prediction, 4, 4)


@kernel
def _error_surface(source: Patch, prediction: Patch, size: int, lanes: int) -> ErrorSurface:
    plane, left, top = source
    zero = load_short(plane, top, left, lanes) * 0
    xx = xy = yy = xr = yr = multiply_pairs(zero, zero)
    for x in range(left, left + size, lanes):
        for y in range(top, top + size):
            # Central differences, which are twice the gradient.
            gx = load_short(plane, y, x + 1, lanes) - load_short(plane, y, max(x - 1, 0), lanes)
            below, above = min(y + 1, len(plane) - 1), max(y - 1, 0)
            gy = load_short(plane, below, x, lanes) - load_short(plane, above, x, lanes)
            r = load_short(plane, y, x, lanes) - load_short(prediction.plane, y, x, lanes)
            xx, yy = xx + multiply_pairs(gx, gx), yy + multiply_pairs(gy, gy)
            xr, yr = xr + multiply_pairs(gx, r), yr + multiply_pairs(gy, r)
            xy = xy + multiply_pairs(gx, gy)
    return ErrorSurface(xx.sum() / 4, xy.sum() / 4, yy.sum() / 4, xr.sum() / 2, yr.sum() / 2)


@kernel
def descend(
    correlations: NDArray[np.float64],
    cross: NDArray[np.float64],
    coefficients: NDArray[np.float64],
    limit: int,
    penalty: float,
) -> float:
    """Minimise a quadratic error plus the rate of its integer unknowns, by coordinate descent.

    The error is in bits. The coefficients are changed in place, and their net saving is returned.
    """
    saving = 0.0
    for _ in range(6):
        saving = 0.0
        for one in range(len(cross)):
            # The correlation that the other coefficients leave unexplained.
            remainder, own = cross[one], correlations[one, one] + 1e-9
            for other in range(len(cross)):
                remainder -= correlations[one, other] * coefficients[other] * (other != one)
            nearest = min(max(math.floor(remainder / own + 0.5), -limit), limit)
            coefficients[one], most = 0, -rough_bits(0, penalty)
            for coefficient in (nearest, nearest - int(nearest > 0) + int(nearest < 0)):
                net = (2 * remainder - own * coefficient) * coefficient
                net -= rough_bits(coefficient, penalty)
                if net > most:
                    coefficients[one], most = coefficient, net
        for one in range(len(cross)):
            bits = rough_bits(int(coefficients[one]), penalty)
            saving += 2 * cross[one] * coefficients[one] - bits
            for other in range(len(cross)):
                saving -= coefficients[one] * correlations[one, other] * coefficients[other]
    return saving


@kernel
def rough_bits(coefficient: int, penalty: float) -> float:
    return penalty + 3 + 1.5 * math.log2(abs(coefficient)) if coefficient else 1.0
