"""Bjøntegaard's delta rate: how many more bits one codec needs than another, at the same PSNR.

Draw each curve as the logarithm of its rate against its PSNR. The mean gap between the two, over
the PSNRs that both reach, is the logarithm of the ratio of their rates.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

RateAndPsnr: TypeAlias = tuple[float, float]

LEAST_OVERLAP = 1.0  # dB: less would set the very end of one curve against that of the other


def bd_rate(anchor: Iterable[RateAndPsnr], test: Iterable[RateAndPsnr]) -> float | None:
    """In percent; below zero, `test` needs fewer bits. None if the curves barely overlap."""
    from scipy.interpolate import PchipInterpolator  # slow to load, and often not needed

    fits = []
    for points in map(_frontier, (anchor, test)):
        if len(points) < 2:
            return None
        rates, psnrs = zip(*points, strict=True)
        # These cubic pieces never swing past their points, as one cubic through them all can.
        fits.append(PchipInterpolator(psnrs, [math.log(rate) for rate in rates]))
    low, high = max(fit.x[0] for fit in fits), min(fit.x[-1] for fit in fits)
    if high - low < LEAST_OVERLAP:
        return None
    gap = (fits[1].integrate(low, high) - fits[0].integrate(low, high)) / (high - low)
    return 100 * math.expm1(gap)


def _frontier(points: Iterable[RateAndPsnr]) -> list[RateAndPsnr]:
    """The points that no other beats in both rate and PSNR. An exact copy has no place on a fit."""
    kept: list[RateAndPsnr] = []
    for rate, psnr in sorted(points, key=lambda point: (point[0], -point[1])):
        if not kept or psnr > kept[-1][1]:
            kept.append((rate, psnr))
    return [(rate, psnr) for rate, psnr in kept if math.isfinite(psnr)]
