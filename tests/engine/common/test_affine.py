"""Affine prediction is close to a true warp, and its models are inherited without drift."""

import numpy as np
import pytest
from scipy import ndimage

from minicodec.core.frame import VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.settings import Settings
from minicodec.engine.common import affine
from minicodec.engine.common.blocks import Block, Vector
from minicodec.engine.common.picture import (
    INTER,
    NO_GRADIENT,
    NO_MATCH,
    NO_WEDGE,
    Affine,
    CodedPicture,
    CodingUnit,
    Gradient,
    Match,
    Motion,
    blank_picture,
    set_cu,
)
from minicodec.engine.common.reconstruct import new_reconstruction, predict_motion
from minicodec.engine.common.reference import NO_MOTION_GRID, Collocated, Reference
from minicodec.native import kernel

GRADIENTS = {  # across and down, in 1024ths of a pixel for each pixel
    "zoom": ((24, 0), (0, 24)),
    "rotation": ((0, -64), (64, 0)),
    "slight shear": ((0, 0), (8, 0)),
}


def new_picture():
    tools = Settings.preset("best").tools
    return blank_picture(PicturePlan(1, "P", past=(0,)), 30, VideoFormat(128, 128), tools)


def affine_cu(vector, across, down):
    motion = Motion(Match(0, Vector(*vector)), NO_MATCH)
    gradients = Gradient(Vector(*across), Vector(*down)), NO_GRADIENT
    return CodingUnit(INTER, 0, 8, motion, NO_WEDGE, Affine(True, gradients), False)


@pytest.mark.parametrize("plane", [0, 1])
@pytest.mark.parametrize("kind", GRADIENTS)
def test_against_scipys_warp(kind, plane):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(128, 128)), 3)
    luma = np.rint(128 + 30 * noise / noise.std()).astype(np.uint8)
    frame, (across, down) = (luma, luma[:64, :64], luma[:64, :64]), GRADIENTS[kind]
    recon = new_reconstruction(new_picture(), {0: Reference.from_frame(0, frame)})
    out = recon.prediction[plane]
    predict_motion(recon, plane, Block(32, 32, 64), affine_cu((5, -11), across, down), out)

    area = np.s_[32 >> plane : 96 >> plane, 32 >> plane : 96 >> plane]
    y, x = np.mgrid[area]
    right, below = ((each + 0.5) * (1 + plane) - 68 for each in (x, y))
    dx, dy = (
        (128 * start + across[axis] * right + down[axis] * below) / 1024 / (1 + plane)
        for axis, start in enumerate((5, -11))
    )
    warped = ndimage.map_coordinates(frame[plane].astype(float), [y + dy, x + dx], mode="nearest")
    assert abs(out[area] - warped).mean() < 0.9


@kernel
def candidate_model(collocated: Collocated, picture: CodedPicture, index: int) -> tuple[int, ...]:
    motion, found = affine.affine_candidate(collocated, picture, Block(64, 64, 32), index)
    (x, y), (across, down) = motion.l0.vector, found.gradients[0]
    return x, y, across.x, across.y, down.x, down.y


@pytest.mark.parametrize("kind", GRADIENTS)
@pytest.mark.parametrize("index", [0, 2, 3], ids=["inherited", "spatial", "temporal"])
def test_a_candidate_continues_the_motion_around_it(kind, index):
    picture, (across, down) = new_picture(), GRADIENTS[kind]
    whole = affine_cu((5, -11), across, down)
    set_cu(picture, Block(0, 0, 128), whole)
    affine.set_cu_motion(picture, Block(0, 0, 128), whole)
    x, y, *gradient = candidate_model((picture.motion, NO_MOTION_GRID), picture, index)
    expected = np.array([5, -11]) + 16 * np.add(across, down) / 128
    assert abs((x, y) - expected).max() <= 1.5
    assert abs(np.subtract(gradient, (*across, *down))).max() <= (6 if index else 0)
