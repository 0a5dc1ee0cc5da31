"""CNN in-loop filter (`--restore`): a trained network estimates the quantisation error.

No finished standard has one; JVET studies them for after VVC, as NN-based loop filters (NNLF). Ours
has seven 3x3 convolutions with ReLU and one 1x1 convolution, each with 32 channels. It runs in
integers, so that every machine gives the same pixels. `training/train_network.py` trained the
weights in `cnn_filter_3.txt`, and `convolution.py` runs the layers.

It filters one CTU at a time, with a border of context. A *unit* is 2x2 pixels, and so has six
samples: four luma, one Cb and one Cr. They are measured in quantiser steps, so one network serves
every QP. The encoder sends a flag for each CTU and a strength for each plane.
"""

import functools
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from minicodec.core.buffers import pooled, pooled_zeros
from minicodec.core.parallel import each_part, stop_if_cancelled
from minicodec.core.settings.tools import STEP_UNIT
from minicodec.engine import kernel
from minicodec.engine.common.blocks import CELL, CTU, Block
from minicodec.engine.common.convolution import (
    CHANNELS,
    Activations,
    Area,
    Layer,
    WinogradScratch,
    convolve,
    new_layer,
    new_winograd_scratch,
)
from minicodec.engine.common.inter import is_bipredicted
from minicodec.engine.common.picture import INTRA, FilterInput, motion_at, nnz_at, qp_of
from minicodec.native import load, store

INPUTS = 18
# Each layer's kernel size and input channels.
SHAPES = ((3, INPUTS), *[(3, CHANNELS)] * 6, (1, CHANNELS))
# The units of context that the layers consume on each side.
BORDER = sum(size // 2 for size, _ in SHAPES)
ONE = 256  # activations count in 256ths
FILE = Path(__file__).with_name("cnn_filter_3.txt")
EARLIER_FILE = FILE.with_stem("cnn_filter")  # of formats 1 and 2

UNITS = CTU // 2  # along the side of a CTU
MAX_RUN = 4  # adjacent CTUs of one QP that are computed together, to share their borders
SAMPLES = 6  # of a unit: four of luma in raster order, then Cb and Cr
MIN_STEP = 2 * STEP_UNIT  # a finer step counts as this, which keeps the inputs within 16 bits
CORRECTION_BITS = 4  # corrections count in sixteenths of a grey level
STRENGTH_BITS = 2
TO_CORRECTION = (ONE * STEP_UNIT) >> CORRECTION_BITS  # the divisor of an output times a step

# A unit's input channels after its six samples and their six differences from the prediction.
IS_INTRA, IS_BIPREDICTED, HAS_LEVELS, AT_LEFT_EDGE, AT_TOP_EDGE, QP = range(12, 18)

Corrections: TypeAlias = tuple[NDArray[np.int16], ...]  # [plane][y, x], padded to whole CTUs


@functools.cache
def layers(retrained: bool) -> tuple[Layer, ...]:
    """Load the weights. Each layer has a line for each (y, x, input), then one of biases."""
    lines, found = np.loadtxt(FILE if retrained else EARLIER_FILE, np.int16), []
    for size, inputs in SHAPES:
        weights, bias, lines = np.split(lines, np.cumsum([size * size * inputs, 1]))
        found.append(new_layer(weights.reshape(size, size, inputs, CHANNELS), bias, size > 1))
    return tuple(found)


class Network(NamedTuple):
    """The layers and their buffers. Each thread needs its own."""

    layers: tuple[Layer, ...]
    buffers: tuple[Activations, ...]  # layers alternate; the first has the inputs and the outputs
    scratch: WinogradScratch


def new_network(retrained: bool) -> Network:
    shape = UNITS + 2 * BORDER, (MAX_RUN * UNITS + 2 * BORDER) * CHANNELS
    buffers = pooled(shape, np.int16), pooled(shape, np.int16)
    return Network(layers(retrained), buffers, new_winograd_scratch())


@kernel
def run_network(network: Network, units: Area) -> None:
    """Compute a rectangle of units, from inputs that have a BORDER more on every side."""
    border = BORDER
    for index in range(len(SHAPES)):
        layer = network.layers[index]
        before, after = network.buffers[index % 2], network.buffers[1 - index % 2]
        border -= layer.size // 2
        area = Area(units.rows + 2 * border, units.columns + 2 * border)
        convolve(layer, network.scratch, before, after, area)


def find_corrections(seen: FilterInput) -> Corrections:
    """Run the network on the CTUs that `picture.cnn_flags` marks, and return its corrections."""
    rows, columns = seen.picture.cnn_flags.shape
    sizes = CTU, UNITS, UNITS
    corrections = tuple(pooled_zeros((rows * size, columns * size), np.int16) for size in sizes)

    def correct(row: int) -> None:
        stop_if_cancelled()
        _correct_row(seen, new_network(seen.picture.tools.retrained), row, corrections)

    each_part(correct, np.flatnonzero(seen.picture.cnn_flags.any(axis=1)).tolist())
    return corrections


@kernel
def _correct_row(seen: FilterInput, network: Network, row: int, corrections: Corrections) -> None:
    picture, flags = seen.picture, seen.picture.cnn_flags[row]
    y, first = row * CTU, 0
    while first < len(flags):
        x, stop = first * CTU, first + 1
        if flags[first]:
            last, qp = min(first + MAX_RUN, len(flags)), qp_of(picture, x, y)
            while stop < last and flags[stop] and qp_of(picture, stop * CTU, y) == qp:
                stop += 1
            width = min(stop * CTU, picture.width) - x
            ctu, units = Block(x, y, CTU), Area(min(CTU, picture.height - y) // 2, width // 2)
            gather_inputs(seen, ctu, units, network.buffers[0])
            run_network(network, units)
            _keep_outputs(seen, ctu, units, network.buffers[0], corrections)
        first = stop


@kernel
def apply_corrections(seen: FilterInput, corrections: Corrections) -> None:
    picture, bits = seen.picture, CORRECTION_BITS + STRENGTH_BITS
    for plane in range(picture.planes):
        shift, strength, pixels = min(plane, 1), picture.cnn_strengths[plane], seen.pixels[plane]
        for y in range(picture.height >> shift):
            for x in range(0, picture.width >> shift, 32):
                if picture.cnn_flags[(y << shift) // CTU, (x << shift) // CTU]:
                    change = load(corrections[plane], y, x, 32) * int(strength) + (1 << (bits - 1))
                    store(pixels, y, x, (load(pixels, y, x, 32) + (change >> bits)).clip(0, 255))


@kernel
def step_of(seen: FilterInput, ctu: Block) -> int:
    return max(int(seen.steps[qp_of(seen.picture, ctu.x, ctu.y)]), MIN_STEP)


@kernel
def gather_inputs(seen: FilterInput, ctu: Block, units: Area, inputs: Activations) -> None:
    """Fill in each unit's inputs: its samples, their residuals, and how it was coded."""
    picture, gain = seen.picture, ((ONE * STEP_UNIT) << 8) // step_of(seen, ctu)
    qp = (qp_of(picture, ctu.x, ctu.y) - 32) * ONE // 16
    for row in range(units.rows + 2 * BORDER):
        y = min(max(ctu.y + 2 * (row - BORDER), 0), picture.height - 2)
        for column in range(units.columns + 2 * BORDER):
            x = min(max(ctu.x + 2 * (column - BORDER), 0), picture.width - 2)
            unit = inputs[row, column * INPUTS :]
            for index in range(SAMPLES):
                plane, at = _sample_of(index, y, x)
                sample = change = 0
                if plane < picture.planes:
                    sample = int(seen.pixels[plane][at])
                    change = sample - int(seen.prediction[plane][at])
                unit[index], unit[SAMPLES + index] = (sample * gain) >> 8, (change * gain) >> 8
            cell = picture.cells[y // CELL, x // CELL]
            unit[IS_INTRA] = ONE * int(cell.mode == INTRA)
            unit[IS_BIPREDICTED] = ONE * int(is_bipredicted(motion_at(picture, x, y)))
            unit[HAS_LEVELS] = ONE * int(nnz_at(picture, 0, x, y) > 0)
            unit[AT_LEFT_EDGE] = ONE * int((x & (int(cell.tb_size) - 1)) == 0)
            unit[AT_TOP_EDGE] = ONE * int((y & (int(cell.tb_size) - 1)) == 0)
            unit[QP] = qp


@kernel
def _keep_outputs(
    seen: FilterInput, ctu: Block, units: Area, outputs: Activations, corrections: Corrections
) -> None:
    """Store the first six output channels: the corrections to a unit's samples, in steps."""
    step = step_of(seen, ctu)
    for row in range(units.rows):
        for column in range(units.columns):
            for index in range(SAMPLES):
                plane, at = _sample_of(index, ctu.y + 2 * row, ctu.x + 2 * column)
                scaled = int(outputs[row, column * CHANNELS + index]) * step
                correction = (scaled + TO_CORRECTION // 2) // TO_CORRECTION
                corrections[plane][at] = min(max(correction, -4096), 4096)


@kernel
def _sample_of(index: int, y: int, x: int) -> tuple[int, tuple[int, int]]:
    """Return the plane and the (y, x) of a sample of the unit whose first pixel is at (x, y)."""
    return (0, (y + index // 2, x + index % 2)) if index < 4 else (index - 3, (y // 2, x // 2))
