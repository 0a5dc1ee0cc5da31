import math

import pytest

from minicodec.measure.bd_rate import bd_rate

CURVE = [(100, 30), (180, 33), (400, 36), (1000, 40)]


def test_a_constant_ratio_is_found_whatever_the_order():
    cheaper = [(0.8 * rate, psnr) for rate, psnr in reversed(CURVE)]
    assert bd_rate(CURVE, cheaper) == pytest.approx(-20)
    assert bd_rate(cheaper, CURVE) == pytest.approx(25)


def test_only_the_shared_psnrs_count():
    # The ratio is 2^((psnr - 30) / 6): over 36 to 42 dB, its geometric mean is 2^1.5.
    anchor = [(2 ** (psnr / 6), psnr) for psnr in (30, 35, 42)]
    test = [(2 ** (psnr / 3 - 5), psnr) for psnr in (36, 44, 50)]
    assert bd_rate(anchor, test) == pytest.approx(100 * (2**1.5 - 1))


def test_lossless_and_beaten_points_are_passed_over():
    extras = [(5000, math.inf), (6000, 45), (500, 35), (450, 36), (180, 32)]
    assert bd_rate(CURVE, CURVE + extras) == 0


@pytest.mark.parametrize(
    "other",
    [
        [(2000, 41), (4000, 44)],
        [(900, 39.5), (4000, 44)],
        [(400, 36)],
        [(50, math.inf), (60, math.inf)],
        [(50, 31), (50, 38)],
    ],
)
def test_no_figure_is_made_up(other):
    assert bd_rate(CURVE, other) is None and bd_rate(other, CURVE) is None
