"""Clips that each show what one of the encoder's tools is for. Most are grey: [frame, y, x]."""

import numpy as np
from scipy import ndimage


def _texture(shape, blur, contrast, seed):
    smooth = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), blur)
    return smooth * contrast / smooth.std()


def _pixels(frames):
    return np.rint(frames).clip(0, 255).astype(np.uint8)


def walkers(count=33):
    """Far people cross a square before a still camera. Also gives where they are."""
    y, x = np.mgrid[:128, :192]
    ground = 140 + _texture(x.shape, 6, 8, 0) + _texture(x.shape, 0.8, 6, 1)
    people = np.zeros((count, *x.shape))
    for time, cover in enumerate(people):
        for start, speed, hips in (20, 1.3, 20), (150, -1.1, 48), (60, 0.9, 84), (180, -1.7, 110):
            across, down = x - start - speed * time, y - hips
            cover += (3.5 - abs(across)).clip(0, 1) * (abs(down + 6) < 7)
            for swing in np.array([0.6, -0.6]) * np.sin(time / 1.7 + start):
                cover += (1.8 - abs(across - swing * down)).clip(0, 1) * (abs(down - 6) < 6)
    return _pixels(ground - 90 * people.clip(0, 1)), people > 0


def text(count=3, width=192, height=96):
    """Lines from an alphabet of six letters, which scroll."""
    random = np.random.default_rng(0)
    letters = np.pad(random.random((6, 9, 9)) < 0.3, ((0, 0), (2, 2), (1, 1)))
    page = np.block([[letters[n] for n in line] for line in random.integers(6, size=(20, 20))])
    return _pixels([235 - 200 * page[5 * time :][:height, :width] for time in range(count)])


def lights(count=3):
    """Points that twinkle in the dark."""
    random = np.random.default_rng(0)
    return _pixels(20 + (random.random((64, 64)) < 0.02) * random.uniform(40, 230, (count, 64, 64)))


def shear(count=12):
    """Two textures slide past each other, along a line that follows no block's edge."""
    y, x = np.mgrid[:96, :128]
    one, other = (128 + _texture((96, 192), 1.5, 40, seed) for seed in range(2))
    frames = [
        np.where(y > 0.45 * x + 20, one[:, 3 * time :][:, :128], other[:, 40 - 3 * time :][:, :128])
        for time in range(count)
    ]
    return _pixels(frames)


def zoom(count=9):
    """The camera moves towards a wall, and rolls."""
    wall, centre = 128 + _texture((128, 192), 1.5, 40, 0), np.array([64, 96])
    turns = ((0.985 * np.exp(0.012j)) ** time for time in range(count))
    matrices = (np.array([[z.real, -z.imag], [z.imag, z.real]]) for z in turns)
    warps = (
        ndimage.affine_transform(wall, m, centre - m @ centre, mode="mirror") for m in matrices
    )
    return _pixels(list(warps))


def colour_text():
    """Red letters on green, as RGB."""
    return np.where(text(1)[..., None] < 128, np.uint8([220, 90, 60]), np.uint8([20, 70, 40]))


def wall_and_leaves(count=3):
    """The left half is nearly plain, and the right half busy."""
    halves = _texture((64, 64 + count), 2, 4, 0), _texture((64, 64 + count), 1, 40, 1)
    return _pixels(
        [128 + np.hstack([h[:, time:][:, :64] for h in halves]) for time in range(count)]
    )
