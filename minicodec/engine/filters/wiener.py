"""The Wiener filter: each picture brings the weights that take it closest to its source.

A sample's correction is a weighted sum of *features*. Most are bends: how far the two samples at
opposite taps lie from it, together.

    . . . B . . .      0 to B: the taps of twelve bends.
    . . 8 5 9 . .      The first six come again with each difference clipped, so that a faint
    . 6 2 1 3 7 .      ripple can be smoothed while a true edge is sharpened.
    A 4 0 o 0 4 A      The first four are also taken in a *guide*: for luma its prediction,
    . 7 3 1 2 6 .      and for chroma the luma over it.
    . . 9 5 8 . .
    . . . B . . .

Only the encoder has the source, so it fits the weights: `encoder/choosing/fitting.py`.
"""

from typing import NamedTuple

import numpy as np

from minicodec.engine.canvas import Canvas
from minicodec.engine.coded import WIENER_WEIGHTS, CodedPicture
from minicodec.frame import Plane
from minicodec.native import Lanes, kernel, load, store
from minicodec.settings.tools import STEP_UNIT

# fmt: off
TAPS = np.array([(1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2),
                 (2, 1), (2, -1), (1, 2), (1, -2), (3, 0), (0, 3)])  # (x, y)
# fmt: on
FIRST_CLIPPED, FIRST_GUIDED = 12, 18  # features
REACH = 3
RUN = 16  # samples that are filtered at once
WEIGHT_BITS = 7
HEAVIEST = 255
CLIPPED_GAIN = 4  # clipped bends are small, and would need large weights


class Sight(NamedTuple):
    """What the filter sees of one plane. Both have their edges repeated, by REACH or more."""

    samples: Plane
    guide: Plane
    ripple: int  # the most that a clipped difference can be


def sight_of(canvas: Canvas, plane: int) -> Sight:
    picture = canvas.picture
    if plane == 0:
        guide = canvas.prediction[0][:, : picture.width]
    else:
        luma = canvas.pixels[0][:, : picture.width]
        down = luma[::2].astype(np.uint16) + luma[1::2]
        guide = ((down[:, ::2] + down[:, 1::2] + 2) >> 2).astype(np.uint8)
    samples = canvas.pixels[plane][:, : guide.shape[1]]
    ripple = int(canvas.quantiser.steps[picture.qp]) // (5 * STEP_UNIT) + 1
    return Sight(_framed(samples), _framed(guide), ripple)


def _framed(plane: Plane) -> Plane:
    return np.ascontiguousarray(np.pad(plane, ((REACH, REACH), (REACH, REACH + RUN)), mode="edge"))


def wiener_filter(canvas: Canvas) -> None:
    """In place. Chroma goes first, since it is guided by the luma as it was."""
    for plane in reversed(range(canvas.picture.planes)):
        if canvas.picture.weights[plane].any():
            _filter(canvas.picture, plane, sight_of(canvas, plane), canvas.pixels[plane])


@kernel
def feature(sight: Sight, which: int, y: int, x: int) -> Lanes:
    """Of a run of samples."""
    if which < FIRST_CLIPPED:
        return _bend(sight.samples, which, y, x, 255)
    if which < FIRST_GUIDED:
        return _bend(sight.samples, which - FIRST_CLIPPED, y, x, sight.ripple) * CLIPPED_GAIN
    return _bend(sight.guide, which - FIRST_GUIDED, y, x, 255)


@kernel
def _bend(framed: Plane, tap: int, y: int, x: int, most: int) -> Lanes:
    y, x, dx, dy = y + REACH, x + REACH, int(TAPS[tap, 0]), int(TAPS[tap, 1])
    middle = load(framed, y, x, RUN)
    one, other = load(framed, y + dy, x + dx, RUN), load(framed, y - dy, x - dx, RUN)
    bend: Lanes = (one - middle).clip(-most, most) + (other - middle).clip(-most, most)
    return bend


@kernel
def _filter(picture: CodedPicture, plane: int, sight: Sight, out: Plane) -> None:
    shift, weights = min(plane, 1), picture.weights[plane]
    for y in range(picture.height >> shift):
        for x in range(0, picture.width >> shift, RUN):
            if x < picture.wave.front >> shift <= x + RUN:
                continue  # what intra refresh has cleaned must stay clean
            total = load(out, y, x, RUN) << WEIGHT_BITS
            for which in range(WIENER_WEIGHTS):
                if weights[which]:
                    total += feature(sight, which, y, x) * int(weights[which])
            store(out, y, x, ((total + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS).clip(0, 255))
