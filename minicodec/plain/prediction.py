"""Prediction: build a guess at the picture from what the decoder has already.

Only the *residual*, the picture less this guess, is left to be coded. Each macroblock has a *mode*,
which says where its guess comes from. See `minicodec lab hybrid`.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from minicodec.plain.blocks import BLOCK, MACROBLOCK, Array, join, sad, split, spread
from minicodec.plain.stage import ALONE, PictureInfo, stage

INTRA = 0  # flat grey. An I picture has no other mode
COPY = 1  # the same place in the past reference
FORWARD = 2  # the place in the past reference that a vector points to. A P picture has no more
BOTH = 3  # the mean of that and the next
BACKWARD = 4  # the place in the future reference that a vector points to

FAMILIES = ("intra", "copy", "inter", "inter", "inter")  # as `--modes` calls them
HANDICAPS = (16, 0, 3, 4, 3)  # in steps: how much better a mode must match, to be worth its bits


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
    """Move each block by its vector. A place between pixels is a blend of the four around it."""
    whole, fraction = np.divmod(vectors, 1)
    blend: Array = np.full(1, 0.5, np.float32)  # so that cutting off its fraction rounds it
    for corner in (0, 0), (1, 0), (0, 1), (1, 1):
        weights = np.prod(1 - np.abs(corner - fraction), axis=-1, dtype=np.float32)
        if weights.any():
            blend = blend + weights[..., None, None] * fetch(reference, whole.astype(int) + corner)
    return join(blend.astype(np.uint8))


def guesses(references: Sequence[Array], vectors: Array, shape: tuple[int, ...]) -> list[Array]:
    """The whole plane as each mode would predict it: one, three or five of them."""
    moved = [compensate(*each) for each in zip(references, vectors, strict=False)]
    found = [np.full(shape, 128, np.uint8), *references[:1], *moved[:1]]
    if len(moved) == 2:
        found += [((moved[0].astype(int) + moved[1] + 1) // 2).astype(np.uint8), moved[1]]
    return found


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
    return np.asarray(
        np.choose(choice, guesses(references, vectors * size / MACROBLOCK, choice.shape))
    )
