"""Dependent quantisation decodes as the format says, and beats scalar quantisation on noise."""

import numpy as np

import minicodec
from minicodec.core.quality import psnr
from minicodec.core.transforms import zigzag

NOISE = np.random.default_rng(0).normal(128, 25, (1, 96, 96)).clip(0, 255).astype(np.uint8)


def test_each_coefficient_follows_from_the_parities_before_it():
    (picture,) = minicodec.pictures(minicodec.encode(NOISE, dependent_quantisation=True))
    states = set()
    for corner in np.ndindex(12, 12):
        state = 0
        for at in (tuple(8 * np.array(corner) + place) for place in zigzag(8)):
            level, step = int(picture.levels[0][at]), picture.steps[0][at]
            expected = (level - np.sign(level) * (state % 2) / 2) * step
            assert abs(picture.coefficients[0][at] - expected) < 0.04
            state = state >> 1 ^ 5 * (state % 2) ^ 2 * (level % 2)
            states.add(state)
    assert len(states) == 8


def test_at_a_high_rate_it_gains_over_half_a_decibel():
    def point(qp, is_dependent):
        result = minicodec.encode(NOISE, qp=qp, dependent_quantisation=is_dependent)
        error = minicodec.decode(result, strict=True).luma - NOISE.astype(float)
        return result.bytes, psnr(np.mean(error**2))

    size, quality = point(22, True)
    sizes, qualities = zip(point(25, False), point(19, False), strict=True)
    assert sizes[0] < size < sizes[1]
    assert quality > np.interp(size, sizes, qualities) + 0.5
