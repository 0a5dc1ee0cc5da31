import numpy as np
import pytest

from minicodec.engine.common.blocks import Block, Patch
from minicodec.engine.common.cclm import predict_cclm


@pytest.mark.parametrize("slope", [-1.5, 0, 0.4])
@pytest.mark.parametrize("block", [Block(32, 32, 16), Block(0, 32, 32), Block(32, 0, 32)], ids=str)
def test_against_numpys_least_squares(block, slope):
    random = np.random.default_rng(0)
    luma = np.kron(random.integers(60, 180, (32, 48)), np.ones((2, 2), int))
    luma += random.integers(-9, 9, luma.shape)
    halved = luma.reshape(32, 2, 48, 2).mean(axis=(1, 3))
    chroma = np.rint(128 + slope * (halved - 120) + random.normal(0, 4, halved.shape))
    left, top, size = (each // 2 for each in block)
    is_border = np.zeros(halved.shape, bool)
    is_border[max(top - 2, 0) : top, left : left + size] = True
    is_border[top : top + size, max(left - 2, 0) : left] = True
    line = np.polyfit(halved[is_border], chroma[is_border], 1)

    out = np.zeros((size, size), np.uint8)
    predict_cclm(luma.astype(np.uint8), chroma.astype(np.uint8), block, Patch(out, 0, 0))
    expected = np.polyval(line, halved[top : top + size, left : left + size])
    assert abs(out - expected).max() < 1.2
