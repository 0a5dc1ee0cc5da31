"""Choosing the parameters of the CNN filter and of ALF. Only the encoder has the source for this.

For the CNN filter, the encoder runs the network, and keeps the CTUs and strengths that pay.

For ALF, let R be the terms' autocorrelation and p their cross-correlation with the error.
Coefficients w reduce the squared error by 2 w·p − w·R w, which is largest where R w = p (the
Wiener-Hopf equations). But coefficients are integers and cost bits, so coordinate descent then
lowers their RD cost. In a small picture, most end at zero.
"""

import math

import numpy as np
from numpy.typing import NDArray

from minicodec.core.frame import Plane
from minicodec.engine import kernel
from minicodec.engine.common.alf import (
    COEFFICIENT_BITS,
    MAX_COEFFICIENT,
    RADIUS,
    AlfInput,
    alf_term,
)
from minicodec.engine.common.blocks import CTU, MACROBLOCK, block_sums
from minicodec.engine.common.cnn_filter import (
    CORRECTION_BITS,
    STRENGTH_BITS,
    UNITS,
    Corrections,
    find_corrections,
)
from minicodec.engine.common.entropy.picture_syntax import STRENGTHS
from minicodec.engine.common.picture import ALF_TERMS, MIN_TB, CodedPicture, FilterInput
from minicodec.engine.common.reconstruct import visible
from minicodec.engine.encoder.context import EncoderContext
from minicodec.engine.encoder.gradient import descend
from minicodec.engine.encoder.lambdas import Lambdas
from minicodec.native import Lanes, aligned_zeros, load, load_short, multiply_pairs, store

MIN_CODED = 0.25  # of a CTU's luma: with fewer levels, the network is not worth its time
FLAG_BITS = 0.5  # the approximate rate of a CTU's flag
GAINS = np.arange(STRENGTHS) / (1 << (CORRECTION_BITS + STRENGTH_BITS))  # [strength]

Numbers = NDArray[np.float64]

ERROR = ALF_TERMS  # the error's index, after the terms
WIDTH, LINES = 32, 8  # of a sampled patch: every other line of two macroblocks
SAMPLES_PER_BIT = 20000  # a coefficient also takes time: it must save a bit per so many samples


def choose_corrections(encoder: EncoderContext, seen: FilterInput) -> Corrections:
    """Run the CNN filter where it may help, and store the flags and strengths that pay."""
    picture, lambdas, planes = seen.picture, encoder.lambdas, seen.picture.planes
    frame, across = visible(picture, encoder.source), CTU // MACROBLOCK
    # Blocks without levels are copied from pictures that are filtered already.
    picture.cnn_flags[:] = picture.is_reference and _coded_fractions(picture) >= MIN_CODED
    if picture.band.end:  # the network would carry unrefreshed samples into the refreshed area
        picture.cnn_flags[:, (picture.band.end - 1) // CTU] = False
    corrections = find_corrections(seen)
    if not picture.cnn_flags.any():
        return corrections

    saved = list(map(_error_saved, frame, seen.pixels, corrections, (CTU, UNITS, UNITS)))
    plane_weights = np.array([1, lambdas.chroma, lambdas.chroma])[:planes, None]
    # [row, column, plane, strength], in bits
    squared_lambdas = lambdas.satd_lambda[::across, ::across, None, None] ** 2
    gains = np.stack(saved, axis=2) * plane_weights / squared_lambdas
    strengths = gains.clip(0).sum(axis=(0, 1)).argmax(axis=1)
    chosen = gains[:, :, range(planes), strengths].sum(axis=2)
    is_worth_it = chosen.clip(0).sum() > FLAG_BITS * chosen.size + 2 * planes
    picture.cnn_strengths[:planes] = strengths * is_worth_it
    picture.cnn_flags[:] = (chosen > 0) & is_worth_it
    return corrections


def _coded_fractions(picture: CodedPicture) -> NDArray[np.float64]:
    """Return the fraction of each CTU's luma that has levels."""
    coded, across = (picture.nnz[0] > 0).astype(np.int32), CTU // MIN_TB
    return np.asarray(block_sums(coded, across) / block_sums(np.ones_like(coded), across))


def _error_saved(
    source: Plane, pixels: Plane, corrections: NDArray[np.int16], size: int
) -> NDArray[np.float64]:
    """Return [row, column, strength]: Σe² − Σ(e − g·c)², for error e, correction c and gain g."""
    inside = np.s_[: source.shape[0], : source.shape[1]]
    error, correction = np.zeros((2, *corrections.shape), np.float32)
    error[inside] = source - pixels[inside].astype(np.int16)
    correction[inside] = corrections[inside]
    by_ctu = len(corrections) // size, size, -1, size
    along, energy = (
        (correction * other).reshape(by_ctu).sum(axis=(1, 3))[..., None]
        for other in (error, correction)
    )
    return np.asarray(2 * GAINS * along - GAINS**2 * energy)


def fit_alf(encoder: EncoderContext, plane: int, planes: AlfInput) -> None:
    """Store one plane's ALF coefficients in the picture. They stay 0 unless they pay."""
    picture, lambdas, shift = encoder.recon.picture, encoder.lambdas, min(plane, 1)
    height, width = picture.height >> shift, picture.width >> shift
    grid = height // (2 * LINES), width // WIDTH
    count, sums = math.prod(grid), np.zeros((ERROR + 1, ERROR + 1))
    if taken := min(count, encoder.effort.alf_patches >> shift):
        rows, columns = np.divmod(np.arange(taken) * count // taken, grid[1])
        corners = np.stack([rows * 2 * LINES, columns * WIDTH], axis=1)
        terms = aligned_zeros((ERROR + 1, LINES * WIDTH), np.int16)
        _correlate(planes, encoder.source[plane], lambdas, shift, corners, terms, sums)
        sums *= 2 * count / taken * (lambdas.chroma if plane else 1) / lambdas.lambda_
        penalty = height * width / SAMPLES_PER_BIT
        picture.alf[plane] = _best_coefficients(sums / (1 << COEFFICIENT_BITS) ** 2, penalty)


def _best_coefficients(sums: Numbers, penalty: float) -> Numbers:
    """Descend both from the least-squares solution and from zero, and keep the better result."""
    correlations, cross = sums[:ERROR, :ERROR].copy(), sums[ERROR, :ERROR] * (1 << COEFFICIENT_BITS)
    # The added diagonal penalises large coefficients.
    exact = np.linalg.solve(correlations + np.eye(ERROR) / 64, cross)
    starts = np.rint(exact).clip(-MAX_COEFFICIENT, MAX_COEFFICIENT), np.zeros(ERROR)
    savings = [
        descend(correlations, cross, coefficients, MAX_COEFFICIENT, penalty)
        for coefficients in starts
    ]
    return np.asarray(starts[np.argmax(savings)] * (max(savings) > 0))


@kernel
def _correlate(
    planes: AlfInput,
    source: Plane,
    lambdas: Lambdas,
    shift: int,
    corners: NDArray[np.int64],
    terms: NDArray[np.int16],
    sums: Numbers,
) -> None:
    for patch in range(len(corners)):
        top, x = int(corners[patch, 0]), int(corners[patch, 1])
        for line in range(LINES):
            y = top + 2 * line
            for which in range(ERROR):
                store(terms, which, line * WIDTH, alf_term(planes, which, y, x, WIDTH))
            error = load(source, y, x, WIDTH) - load(planes.samples, RADIUS + y, RADIUS + x, WIDTH)
            store(terms, ERROR, line * WIDTH, error)
        weight = lambdas.weights[(top << shift) // MACROBLOCK, (x << shift) // MACROBLOCK]
        for one in range(ERROR + 1):
            for other in range(one + 1):
                products = _products(terms, one, other, 0)
                for at in range(WIDTH, LINES * WIDTH, WIDTH):
                    products += _products(terms, one, other, at)
                sums[one, other] += weight * products.sum()
    for one in range(ERROR + 1):
        for other in range(one):
            sums[other, one] = sums[one, other]


@kernel
def _products(terms: NDArray[np.int16], one: int, other: int, at: int) -> Lanes:
    return multiply_pairs(load_short(terms, one, at, WIDTH), load_short(terms, other, at, WIDTH))
