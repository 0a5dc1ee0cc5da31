"""Prediction: build a guess at the picture from what the decoder has already.

Only the *residual*, the picture less this guess, is left to be coded. Each macroblock has a *mode*,
which says where its guess comes from. See `minicodec lab hybrid`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from minicodec.plain.blocks import BLOCK, MACROBLOCK, Array, join, sad, split, spread
from minicodec.plain.stage import ALONE, PictureInfo, stage

INTRA = 0  # flat grey: an I picture's only mode
COPY = 1  # the same place in the past reference
FORWARD = 2  # a place in the past reference, by a vector
BOTH = 3  # the mean of FORWARD and BACKWARD, in a B picture
BACKWARD = 4  # a place in the future reference, by a vector, in a B picture

FAMILIES = ("intra", "copy", "inter", "inter", "inter")  # each mode, as `--modes` calls it
HANDICAPS = (16, 0, 3, 4, 3)  # times the quantiser's step: the error that a mode's bits are worth


def fetch(reference: Array, vectors: Array) -> Array:
    """The block that each whole vector points to. Past its edges, a picture's border goes on."""
    size = len(reference) // len(vectors)
    rows, columns = np.indices(vectors.shape[:2])
    x = np.clip(columns * size + vectors[..., 0], -size, reference.shape[1])
    y = np.clip(rows * size + vectors[..., 1], -size, reference.shape[0])
    every_block = sliding_window_view(np.pad(reference, size, mode="edge"), (size, size))
    return np.asarray(every_block[y + size, x + size])


@stage
def compensate(reference: Array, vectors: Array) -> Array:
    """Move each block of pixels by its vector. A place between pixels blends the four around it."""
    whole, fraction = np.divmod(vectors, 1)
    parts = []
    for corner in (0, 0), (1, 0), (0, 1), (1, 1):
        weights = np.prod(1 - np.abs(corner - fraction), axis=-1, dtype=np.float32)
        if weights.any():
            parts.append(weights[..., None, None] * fetch(reference, whole.astype(int) + corner))
    return join(np.asarray(sum(parts) + 0.5, np.uint8))  # a half rounds up


def guesses(references: Sequence[Array], vectors: Array, shape: tuple[int, ...]) -> list[Array]:
    """The whole plane as each mode would predict it, in the order of the modes' numbers."""
    flat = np.full(shape, 128, np.uint8)
    if not references:  # an I picture
        return [flat]
    forward = compensate(references[0], vectors[0])
    if len(references) == 1:  # a P picture
        return [flat, references[0], forward]
    backward = compensate(references[1], vectors[1])
    both = (forward.astype(int) + backward + 1) // 2
    return [flat, references[0], forward, both.astype(np.uint8), backward]


@stage
def choose_modes(
    current: Array, references: Sequence[Array], vectors: Array, picture: PictureInfo = ALONE
) -> Array:
    """For each macroblock, the mode whose guess is nearest to the luma plane `current`."""
    found = guesses(references, vectors, current.shape)
    # An intra block's brightness is cheap to send, so only what varies about its mean counts.
    found[INTRA] = spread(split(current, MACROBLOCK).mean(axis=(2, 3)), MACROBLOCK)
    costs = [
        sad(current, guess)
        + HANDICAPS[mode] * picture.settings.base_step
        + (0 if FAMILIES[mode] in picture.settings.modes else np.inf)
        for mode, guess in enumerate(found)
    ]
    return np.asarray(np.argmin(costs, axis=0))


def uses_vector(modes: Array) -> Array:
    """[past or future, row, column]: whether a macroblock's mode needs its vector."""
    return np.array([np.isin(modes, (FORWARD, BOTH)), np.isin(modes, (BOTH, BACKWARD))])


@stage
def predict(
    references: Sequence[Array], modes: Array, vectors: Array, picture: PictureInfo = ALONE
) -> Array:
    """One plane's prediction. Chroma has half the samples each way, so its vectors are halved."""
    size = BLOCK if picture.plane else MACROBLOCK
    choice = spread(modes, size)
    found = guesses(references, vectors * size / MACROBLOCK, choice.shape)
    return np.asarray(np.choose(choice, found))
