"""Samples between the pixels, for vectors that are not whole.

A new sample is a weighted sum of the eight round it, first across and then down. The textbook's
bilinear filter weighs only the nearest two, and blurs; a windowed sinc keeps the detail.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import PIXEL, TREE, Block, Patch, Vector, patch_in_reference
from minicodec.frame import Plane
from minicodec.native import interleave, kernel, load, load_short, store, weigh_pairs

TAPS = 8
TAPS_BEFORE = 3  # of the pixel to the left of, or above, the new sample
PHASES = 2 * PIXEL  # chroma has half the pixels, so the same vector falls on sixteenths
GAIN_BITS = 6  # each filter's weights add up to 64
ACROSS, DOWN = Vector(1, 0), Vector(0, 1)

Samples = NDArray[np.int16]


@functools.cache
def _filters(long: bool) -> Samples:
    """[phase, tap]: the weights for a sample that lies phase/16 past a pixel."""
    distance = np.arange(TAPS) - TAPS_BEFORE - np.arange(PHASES)[:, None] / PHASES
    shape = np.sinc(distance) * np.sinc(distance / 4) if long else np.maximum(1 - abs(distance), 0)
    exact = shape / shape.sum(axis=1, keepdims=True) * (1 << GAIN_BITS)
    # Rounding the running sum, rather than each weight, keeps the total exact.
    return np.asarray(np.diff(np.rint(exact.cumsum(axis=1)), prepend=0), np.int16)


class Interpolator(NamedTuple):
    """A set of filters and room to work. Each thread needs its own."""

    filters: Samples
    across: Samples  # after the first pass
    fine: Samples  # [slot, y, x]: two blocks, each 64 times its pixels


def new_interpolator(long_filters: bool) -> Interpolator:
    return Interpolator(
        _filters(long_filters),
        np.zeros((TREE + TAPS, TREE), np.int16),
        np.zeros((2, TREE, TREE), np.int16),
    )


@kernel
def interpolate(
    work: Interpolator, slot: int, reference: Plane, block: Block, shift: Vector
) -> None:
    """Fill `work.fine[slot]` with the block, moved by `shift` sixteenths of a sample."""
    size, out = block.size, work.fine[slot]
    plane, x, y = patch_in_reference(
        reference, block.x + shift.x // PHASES, block.y + shift.y // PHASES, size
    )
    phase_x, phase_y = shift.x % PHASES, shift.y % PHASES
    if phase_x and phase_y:
        corner = Patch(plane, x - TAPS_BEFORE, y - TAPS_BEFORE)
        _filter(corner, ACROSS, work.filters[phase_x], work.across, Vector(size, size + TAPS - 1))
        _filter_again(work, phase_y, out, size)
    elif phase_x:
        corner = Patch(plane, x - TAPS_BEFORE, y)
        _filter(corner, ACROSS, work.filters[phase_x], out, Vector(size, size))
    elif phase_y:
        corner = Patch(plane, x, y - TAPS_BEFORE)
        _filter(corner, DOWN, work.filters[phase_y], out, Vector(size, size))
    else:
        for line in range(size):
            for column in range(0, size, 16):
                store(out, line, column, load_short(plane, y + line, x + column, 16) << GAIN_BITS)


@kernel
def _filter(source: Patch, way: Vector, w: Samples, out: Samples, extent: Vector) -> None:
    """Filter pixels across or down."""
    weights = w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]  # a tuple stays in registers
    for y in range(extent.y):
        for x in range(0, extent.x, 16):
            top, left = source.y + y, source.x + x
            total = load_short(source.plane, top, left, 16) * weights[0]
            for tap in range(1, TAPS):
                pixels = load_short(source.plane, top + tap * way.y, left + tap * way.x, 16)
                total += pixels * weights[tap]
            store(out, y, x, total)


@kernel
def _filter_again(work: Interpolator, phase: int, out: Samples, size: int) -> None:
    """Filter `work.across` down. These sums outgrow 16 bits, and are made two lines at a time."""
    for y in range(size):
        for x in range(0, size, 16):
            total = load(work.across, y, x, 16) * 0
            for tap in range(0, TAPS, 2):
                upper = load_short(work.across, y + tap, x, 16)
                lower = load_short(work.across, y + tap + 1, x, 16)
                total += weigh_pairs(interleave(upper, lower), work.filters, phase, tap)
            store(out, y, x, total >> GAIN_BITS)


@kernel
def average(work: Interpolator, first: int, second: int, out: Patch, size: int) -> None:
    """Round the mean of two slots, or of one with itself, to pixels."""
    one, other = work.fine[first], work.fine[second]
    for y in range(size):
        for x in range(0, size, 16):
            total = load(one, y, x, 16) + load(other, y, x, 16)
            pixels = ((total + (1 << GAIN_BITS)) >> (GAIN_BITS + 1)).clip(0, 255)
            store(out.plane, out.y + y, out.x + x, pixels, size)


@kernel
def fetch(work: Interpolator, reference: Plane, block: Block, vector: Vector, out: Patch) -> None:
    """The luma that a vector points at."""
    interpolate(work, 0, reference, block, Vector(2 * vector.x, 2 * vector.y))
    average(work, 0, 0, out, block.size)
