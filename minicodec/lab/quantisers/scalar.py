"""Scalar quantisers, and how to design one for a source whose histogram is known.

    mid-tread      -2Δ    -Δ     0     Δ    2Δ      zero is an output
                  --o--|--o--|--o--|--o--|--o--
    mid-rise      --|--o--|--o--|--o--|--o--|--     zero is a threshold
    dead zone     --o-|---o-|---o---|-o---|-o--     zero's cell is wider than the rest
    Lloyd-Max     -o----|--o-|-o|o|o|o-|-o--|----o  cells are narrow where values are common

`minicodec lab quantisers` compares them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from minicodec.lab.shared.measures import Floats, Histogram, entropy_of_shares
from minicodec.plain.quantiser import ROUNDING


class Quantiser(NamedTuple):
    """A value between two thresholds becomes the output that lies between them."""

    thresholds: Floats
    outputs: Floats
    step: float | None = None  # between outputs, if they are evenly spaced

    def __call__(self, values: Floats) -> Floats:
        return self.outputs[np.searchsorted(self.thresholds, values, side="right")]


class Distribution:
    """A histogram with its running sums, so that a cell's share and mean cost one subtraction."""

    def __init__(self, histogram: Histogram) -> None:
        self.values, self.shares = histogram.values.astype(np.float64), histogram.shares
        self.mean = float(self.shares @ self.values)
        self.variance = float(self.shares @ (self.values - self.mean) ** 2)
        terms = self.shares * self.values ** np.arange(3)[:, None]
        self._sums = np.cumsum(np.pad(terms, ((0, 0), (1, 0))), axis=1)

    def cells(self, thresholds: Floats) -> Floats:
        """Σp, Σpx and Σpx² over each cell."""
        edges = np.concatenate([[0], np.searchsorted(self.values, thresholds), [len(self.values)]])
        return np.diff(self._sums[:, edges])

    def error(self, quantiser: Quantiser) -> float:
        """The mean squared error Σp(x - output)², multiplied out."""
        shares, sums, squares = self.cells(quantiser.thresholds)
        error = np.sum(squares - 2 * quantiser.outputs * sums + quantiser.outputs**2 * shares)
        return float(error) if error > 1e-9 else 0.0  # any less is the sums' own rounding

    def entropy(self, quantiser: Quantiser) -> float:
        return entropy_of_shares(self.cells(quantiser.thresholds)[0])


class Density(Distribution):
    """A smooth density, sampled at even steps. A threshold may cut through one of its bars."""

    def __init__(self, values: Floats, heights: Floats) -> None:
        super().__init__(Histogram(values, heights / heights.sum()))
        half = (values[1] - values[0]) / 2
        self._edges = np.append(values - half, values[-1] + half)

    def cells(self, thresholds: Floats) -> Floats:
        edges = np.concatenate([self._edges[:1], thresholds, self._edges[-1:]])
        return np.diff([np.interp(edges, self._edges, sums) for sums in self._sums])


def model(name: str) -> Distribution:
    """A "gaussian" or a "laplacian" of mean 0 and variance 1."""
    values = (np.arange(-16_000, 16_000) + 0.5) / 1000
    density = np.exp(-(values**2) / 2 if name == "gaussian" else -np.sqrt(2) * np.abs(values))
    return Density(values, density)


def uniform(levels: int, step: float, centre: float = 0, rounding: float = 1 / 2) -> Quantiser:
    """Evenly spaced outputs: mid-tread if `levels` is odd, and mid-rise if it is even.

    A magnitude rounds up only when it is within `rounding` steps of the output above it, so
    anything under 1/2 opens a dead zone.
    """
    outputs = np.arange(levels) - (levels - 1) / 2
    midpoints = outputs[1:] - 1 / 2
    thresholds = midpoints + np.sign(midpoints) * (1 / 2 - rounding)
    return Quantiser(centre + step * thresholds, centre + step * outputs, step)


def best_uniform(source: Distribution, levels: int, rounding: float = 1 / 2) -> Quantiser:
    """Too small a step clips the tails, and too large a one is coarse: scan for the best."""
    step = 4 * (np.sqrt(source.variance) or 1) / levels
    for reach in (8, 1.1, 1.005):  # each scan looks more closely round the last one's winner
        step = min(
            step * np.geomspace(1 / reach, reach, 49),
            key=lambda step: source.error(uniform(levels, step, source.mean, rounding)),
        )
    return uniform(levels, float(step), source.mean, rounding)


def mid_tread(source: Distribution, levels: int) -> Quantiser:
    """Its levels are odd in number, so it leaves one of an even allowance unused."""
    return best_uniform(source, levels - 1 + levels % 2)


def mid_rise(source: Distribution, levels: int) -> Quantiser:
    return best_uniform(source, levels - levels % 2)


def dead_zone(source: Distribution, levels: int) -> Quantiser:
    """Mid-tread, but rounding as the encoder does in an I picture."""
    return best_uniform(source, levels - 1 + levels % 2, ROUNDING["I"])


def lloyd_max(source: Distribution, levels: int) -> Quantiser:
    """The least error that so many levels allow, as far as Lloyd's iteration can find it."""
    # The iteration only goes downhill, and a picture's histogram has many valleys: start twice.
    # With many levels the best outputs are as dense as the cube root of the histogram.
    crowding = np.cumsum(np.cbrt(source.shares))
    spread = np.searchsorted(crowding / crowding[-1], (np.arange(levels) + 0.5) / levels)
    starts = source.values[spread], best_uniform(source, levels).outputs
    return min((lloyd_iteration(source, outputs) for outputs in starts), key=source.error)


def lloyd_iteration(source: Distribution, outputs: Floats, most_rounds: int = 1000) -> Quantiser:
    """By turns, put each threshold midway between outputs, and each output at its cell's mean."""
    for _ in range(most_rounds):
        thresholds = (outputs[:-1] + outputs[1:]) / 2
        shares, sums, _ = source.cells(thresholds)
        means = np.divide(sums, shares, out=outputs.copy(), where=shares > 1e-12)
        if np.abs(means - outputs).max() < 1e-7:
            break
        outputs = means
    return Quantiser(thresholds, outputs)


DESIGNS: dict[str, Callable[[Distribution, int], Quantiser]] = {
    "mid-tread": mid_tread,
    "mid-rise": mid_rise,
    "dead-zone": dead_zone,
    "lloyd-max": lloyd_max,
}
