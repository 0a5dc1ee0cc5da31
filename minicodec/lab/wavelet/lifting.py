"""Wavelets by lifting: a low band and a high band, each half as long, with nothing lost.

    even samples ──────┬─────────(+)──► low: the signal at half the size
                    predict    update
    odd samples ──────(+)─────────┴───► high: what that leaves out

Each odd sample gives way to the error of predicting it from its even neighbours. Each even sample
is then updated from those errors, so that the low band keeps the mean. Whatever the weights, the
same steps subtracted in the reverse order give the signal back.

A picture is split across and down, and its low quarter is split again:

    LL2 HL2 │
    LH2 HH2 │ HL1        The first letter is for across, and the second for down. So HL holds
    ────────┼─────       upright edges, and LH level ones.
      LH1   │ HH1
"""

import math
from typing import NamedTuple

import numpy as np

from minicodec.lab.shared.measures import Floats
from minicodec.lab.shared.subbands import Transform

EVEN, ODD = 0, 1


class Wavelet(NamedTuple):
    # Which samples change, and the weights of their neighbours before and after.
    steps: tuple[tuple[int, float, float], ...]
    scale: float  # the low band is multiplied by this, for a gain of √2, and the high band divided


# The last two are named by the lengths of their filters. They are JPEG 2000's: LeGall and
# Tabatabai's, and Cohen, Daubechies and Feauveau's.
ALPHA, BETA, GAMMA, DELTA = -1.586134342060, -0.052980118573, 0.882911075531, 0.443506852044
WAVELETS = {
    "haar": Wavelet(((ODD, -1, 0), (EVEN, 0, 1 / 2)), math.sqrt(2)),
    "5/3": Wavelet(((ODD, -1 / 2, -1 / 2), (EVEN, 1 / 4, 1 / 4)), math.sqrt(2)),
    "9/7": Wavelet(
        ((ODD, ALPHA, ALPHA), (EVEN, BETA, BETA), (ODD, GAMMA, GAMMA), (EVEN, DELTA, DELTA)),
        1.149604398860,
    ),
}


def lift(samples: Floats, which: int, before: float, after: float) -> None:
    """One step, down each column. Past its ends, the signal is its own mirror image."""
    mirrored = np.concatenate([samples[1:2], samples, samples[-2:-1]])
    samples[which::2] += before * mirrored[which:-2:2] + after * mirrored[which + 2 :: 2]


def analyse(signal: Floats, wavelet: Wavelet) -> Floats:
    """The low band of each column, and below it the high band."""
    samples = signal.astype(float)
    for step in wavelet.steps:
        lift(samples, *step)
    return np.concatenate([samples[EVEN::2] * wavelet.scale, samples[ODD::2] / wavelet.scale])


def synthesise(bands: Floats, wavelet: Wavelet) -> Floats:
    samples, (low, high) = np.empty(bands.shape), np.array_split(bands, 2)
    samples[EVEN::2], samples[ODD::2] = low / wavelet.scale, high * wavelet.scale
    for which, before, after in reversed(wavelet.steps):
        lift(samples, which, -before, -after)
    return samples


def corner(shape: tuple[int, ...], level: int) -> tuple[slice, slice]:
    """Where the low band lies after so many splits."""
    rows, columns = (math.ceil(length / 2**level) for length in shape)
    return np.s_[:rows, :columns]


def decompose(plane: Floats, wavelet: Wavelet, levels: int) -> Floats:
    pyramid = plane.astype(float)
    for low in (corner(plane.shape, level) for level in range(levels)):
        pyramid[low] = analyse(analyse(pyramid[low], wavelet).T, wavelet).T
    return pyramid


def compose(pyramid: Floats, wavelet: Wavelet, levels: int) -> Floats:
    plane = pyramid.astype(float)
    for low in (corner(plane.shape, level) for level in reversed(range(levels))):
        plane[low] = synthesise(synthesise(plane[low].T, wavelet).T, wavelet)
    return plane


def bands(shape: tuple[int, ...], levels: int) -> dict[str, tuple[slice, slice]]:
    """Each band's name and place, the lowest first."""
    places = {f"LL{levels}": corner(shape, levels)}
    for level in range(levels, 0, -1):
        (top, left), (rows, columns) = corner(shape, level), corner(shape, level - 1)
        bottom, right = slice(top.stop, rows.stop), slice(left.stop, columns.stop)
        places[f"HL{level}"] = top, right
        places[f"LH{level}"] = bottom, left
        places[f"HH{level}"] = bottom, right
    return places


def filters(wavelet: Wavelet) -> tuple[Floats, Floats]:
    """The taps of the low-pass and the high-pass filter that the lifting steps amount to."""
    low, high = analyse(np.eye(16), wavelet)[[4, 12]]
    return np.trim_zeros(low), np.trim_zeros(high)


def basis_function(wavelet: Wavelet, band: str, level: int) -> Floats:
    """The samples that one coefficient of an "L" or an "H" band stands for."""
    signal = np.eye(16)[4 if band == "L" else 12]
    for _ in range(level - 1):
        signal = np.pad(synthesise(signal, wavelet), (0, len(signal)))
    return synthesise(signal, wavelet)


def as_transform(name: str, shape: tuple[int, ...], levels: int) -> Transform:
    """Only Haar's is orthonormal. So each band is weighted by the length of its basis pictures,
    and then an error costs the same in any band, and one step serves them all.
    """
    wavelet, places, weights = WAVELETS[name], bands(shape, levels), np.empty(shape)
    for band, place in places.items():
        across, down = (basis_function(wavelet, letter, int(band[2:])) for letter in band[:2])
        weights[place] = np.linalg.norm(across) * np.linalg.norm(down)
    return Transform(
        name,
        lambda plane: decompose(plane, wavelet, levels) * weights,
        lambda coefficients: compose(coefficients / weights, wavelet, levels),
        places,
    )
