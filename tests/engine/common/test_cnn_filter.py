import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import minicodec
from minicodec.core.frame import VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.settings import Settings
from minicodec.engine.common import cnn_filter, convolution
from minicodec.engine.common.convolution import CHANNELS
from minicodec.engine.common.picture import FilterInput, blank_picture
from minicodec.engine.common.reconstruct import new_reconstruction


def run(inputs):
    network, side = cnn_filter.new_network(True), len(inputs)
    units = side - 2 * cnn_filter.BORDER
    network.buffers[0][:side, : inputs[0].size] = inputs.reshape(side, -1)
    cnn_filter.run_network(network, convolution.Area(units, units))
    return network.buffers[0].reshape(len(network.buffers[0]), -1, CHANNELS)[:units, :units]


def inputs():
    side = 6 + 2 * cnn_filter.BORDER
    return np.random.default_rng(0).integers(-200, 200, (side, side, cnn_filter.INPUTS))


def test_against_numpy():
    lines = np.loadtxt(cnn_filter.FILE, int)
    values = inputs()
    for side, count in cnn_filter.SHAPES:
        weights, bias, lines = np.split(lines, [side * side * count, side * side * count + 1])
        windows = sliding_window_view(values, (side, side), axis=(0, 1))
        sums = np.einsum("yxcij,ijco->yxo", windows, weights.reshape(side, side, count, -1))
        values = ((sums + 2048 >> 12) + bias).clip(0 if side > 1 else -32768, 32767)
    assert len(lines) == 0 and values.any()
    np.testing.assert_array_equal(run(inputs()), values)


@pytest.mark.parametrize("weight", [100, 1000, -1000, 5000])
@pytest.mark.parametrize("excess", [0, 1, 5000])
def test_a_layer_is_exact_on_both_sides_of_the_limit_of_winograds_method(weight, excess):
    bias = np.full((1, CHANNELS), -120 * weight if abs(weight) < 200 else 0, np.int16)
    layer = convolution.new_layer(
        np.full((3, 3, CHANNELS, CHANNELS), weight, np.int16), bias, False
    )
    assert (layer.safe_input > 0) == (9 * abs(weight) < 2**15)
    value = max(layer.safe_input, 1) + excess
    before, after = np.full((2, 4, 4 * CHANNELS), value, np.int16)
    convolution.convolve(
        layer, convolution.new_winograd_scratch(), before, after, convolution.Area(2, 2)
    )
    total = np.int64(9 * CHANNELS * weight * value + 4096 * int(bias[0, 0]) + 2048).astype(np.int32)
    assert (after[:2, : 2 * CHANNELS] == np.clip(total >> 12, -32768, 32767)).all()


def test_a_run_of_ctus_gives_the_corrections_that_each_gives_alone():
    random, format = np.random.default_rng(0), VideoFormat(7 * 64 + 16, 16)
    picture = blank_picture(PicturePlan(0, "I"), 30, format, Settings().tools)
    picture.cells["tb_size"], picture.qps[:, 20:24] = 8, 33
    recon = new_reconstruction(picture, {})
    for plane in *recon.pixels, *recon.prediction:
        plane[:] = random.integers(100, 140, plane.shape)
    seen, found = FilterInput(picture, recon.prediction, recon.pixels, recon.quantiser.steps), []
    for flags in True, np.arange(8) % 2 == 0, np.arange(8) % 2 == 1:
        picture.cnn_flags[:] = flags
        found.append(cnn_filter.find_corrections(seen))
    for together, even, odd in zip(*found, strict=True):
        assert (together == even + odd).all() and even.any() and odd.any()


def test_brightness_and_colour_casts_change_nothing():
    brighter = inputs()
    brighter[..., :6] += 3000, 3000, 3000, 3000, 500, 7000
    np.testing.assert_array_equal(run(brighter), run(inputs()))


def test_it_improves_a_clip_that_it_was_not_trained_on(tmp_path):
    off, on = (
        minicodec.encode("samples/bunny.mp4", tmp_path / "a.mcv", frames=1, qp=36, restore=restore)
        for restore in (False, True)
    )
    assert on.psnr["y"] > off.psnr["y"] + 0.05
    assert on.bytes < off.bytes + 12
