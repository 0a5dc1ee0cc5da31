import numpy as np
import pytest
from scipy.fft import dctn, idctn

from minicodec.standards.dct import ZIGZAG, inverse_dct


def ieee_random(count, low, high):
    """IEEE 1180's own generator, from its seed."""
    steps = np.full(count, 1103515245, np.uint32).cumprod(dtype=np.uint32)
    offsets = np.append(np.uint32(1), steps[:-1]).cumsum(dtype=np.uint32) * np.uint32(12345)
    share = ((steps + offsets) & 0x7FFFFFFE) / 0x7FFFFFFF
    return (share * (low + high + 1)).astype(int) - low


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("low", "high"), [(256, 255), (5, 5), (300, 300)])
def test_the_inverse_dct_passes_ieee_1180(low, high, sign):
    samples = sign * ieee_random(640_000, low, high).reshape(-1, 8, 8)
    coefficients = np.rint(dctn(samples, axes=(1, 2), norm="ortho")).clip(-2048, 2047)
    exact = np.rint(idctn(coefficients, axes=(1, 2), norm="ortho")).clip(-256, 255)
    blocks = coefficients.reshape(-1, 64).astype(np.int16)
    inverse_dct(blocks)
    error = blocks - exact.reshape(-1, 64)
    assert np.abs(error).max() <= 1
    assert (error**2).mean(axis=0).max() <= 0.06
    assert (error**2).mean() <= 0.02
    assert np.abs(error.mean(axis=0)).max() <= 0.015
    assert abs(error.mean()) <= 0.0015


def test_zeros_stay_zeros():
    blocks = np.zeros((1, 64), np.int16)
    inverse_dct(blocks)
    assert not blocks.any()


def test_the_zigzag_is_the_standards():
    assert ZIGZAG[:10].tolist() == [0, 1, 8, 16, 9, 2, 3, 10, 17, 24]
    assert ZIGZAG[-4:].tolist() == [47, 55, 62, 63]
