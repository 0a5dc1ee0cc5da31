"""Fitting the Wiener filter's weights to a picture, by least squares.

With R the features' correlations and p their correlations with the error, weights w save a squared
error of 2 w·p − w·R w. That is most where R w = p. But weights are whole numbers and cost bits, so
they are then moved one at a time while that pays; in a small picture most end at zero.
"""

import math

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import MACROBLOCK
from minicodec.engine.coded import WIENER_WEIGHTS
from minicodec.engine.encoder.desk import Desk
from minicodec.engine.encoder.prices import Prices
from minicodec.engine.filters.wiener import (
    HEAVIEST,
    REACH,
    RUN,
    WEIGHT_BITS,
    Sight,
    feature,
    sight_of,
)
from minicodec.frame import Plane
from minicodec.native import kernel, load, store

Numbers = NDArray[np.float64]

ERROR = WIENER_WEIGHTS  # its place, after the features
MOST_SQUARES = 400  # of 16x16 samples, that are studied: more would tell little more
LINES = 8  # of each square


def fit_weights(desk: Desk) -> None:
    """Note them in the picture. A plane that they would not pay for gets none."""
    picture, prices = desk.canvas.picture, desk.prices
    room = np.empty((ERROR + 1, LINES * RUN), np.int32)
    for plane in range(picture.planes):
        shift = min(plane, 1)
        grid = (picture.height >> shift) // RUN, (picture.width >> shift) // RUN
        count, sums = math.prod(grid), np.zeros((ERROR + 1, ERROR + 1))
        taken = min(count, MOST_SQUARES)
        if taken:
            squares = np.stack(np.divmod(np.arange(taken) * count // taken, grid[1]), axis=1) * RUN
            sight = sight_of(desk.canvas, plane)
            _correlate(sight, desk.source[plane], prices, shift, squares, room, sums)
            sums *= count / taken * RUN / LINES * (prices.chroma if plane else 1) / prices.per_bit
            picture.weights[plane] = _best_weights(sums / (1 << WEIGHT_BITS) ** 2)


def _best_weights(sums: Numbers) -> Numbers:
    """Start both from the best weights and from none."""
    correlations, aim = sums[:ERROR, :ERROR].copy(), sums[ERROR, :ERROR] * (1 << WEIGHT_BITS)
    exact = np.linalg.solve(correlations + np.eye(ERROR) / 64, aim)  # large weights cost too
    starts = np.rint(exact).clip(-HEAVIEST, HEAVIEST), np.zeros(ERROR)
    savings = [_descend(correlations, aim, weights) for weights in starts]
    return np.asarray(starts[np.argmax(savings)] * (max(savings) > 0))


@kernel
def _correlate(
    sight: Sight,
    source: Plane,
    prices: Prices,
    shift: int,
    squares: NDArray[np.int64],
    room: NDArray[np.int32],
    sums: Numbers,
) -> None:
    for square in range(len(squares)):
        top, x = int(squares[square, 0]), int(squares[square, 1])
        for line in range(LINES):
            y = top + line * (RUN // LINES)
            for which in range(ERROR):
                store(room, which, line * RUN, feature(sight, which, y, x))
            error = load(source, y, x, RUN) - load(sight.samples, REACH + y, REACH + x, RUN)
            store(room, ERROR, line * RUN, error)
        importance = prices.importance[(top << shift) // MACROBLOCK, (x << shift) // MACROBLOCK]
        for one in range(ERROR + 1):
            for other in range(one + 1):
                products = load(room, one, 0, RUN) * load(room, other, 0, RUN)
                for at in range(RUN, LINES * RUN, RUN):
                    products += load(room, one, at, RUN) * load(room, other, at, RUN)
                sums[one, other] += importance * products.sum()
                sums[other, one] = sums[one, other]


@kernel
def _descend(correlations: Numbers, aim: Numbers, weights: Numbers) -> float:
    """Improve the weights in place, and return the bits that they are worth beyond their own."""
    saving = 0.0
    for _ in range(6):
        saving = 0.0
        for one in range(ERROR):
            left, own = aim[one], correlations[one, one] + 1e-9  # what the others leave to this one
            for other in range(ERROR):
                left -= correlations[one, other] * weights[other] * (other != one)
            nearest = min(max(math.floor(left / own + 0.5), -HEAVIEST), HEAVIEST)
            weights[one], most = 0, -_bits_for(0)
            for weight in (nearest, nearest - int(nearest > 0) + int(nearest < 0)):
                net = (2 * left - own * weight) * weight - _bits_for(weight)
                if net > most:
                    weights[one], most = weight, net
        for one in range(ERROR):
            saving += 2 * aim[one] * weights[one] - _bits_for(int(weights[one]))
            for other in range(ERROR):
                saving -= weights[one] * correlations[one, other] * weights[other]
    return saving


@kernel
def _bits_for(weight: int) -> float:
    return 3 + 1.5 * math.log2(abs(weight)) if weight else 1.0
