import numpy as np
import pytest
from scipy import ndimage

import minicodec
from minicodec.engine.common import bdof
from minicodec.engine.common.blocks import Block, Vector, with_margin
from minicodec.engine.common.inter import Compensator, compensate
from minicodec.engine.common.interpolate import new_interpolator
from minicodec.engine.common.picture import MAX_REFS, Match, Motion
from tests import media

NOISE = ndimage.gaussian_filter(np.random.default_rng(0).standard_normal((96, 96)), 2)
SCENE = 128 + 35 * NOISE / NOISE.std()
STILL = Motion(Match(0, Vector(0, 0)), Match(0, Vector(0, 0)))


def errors(shift):
    """Of plain bi-prediction and of BDOF, with zero vectors and a motion of `shift` per frame."""
    past, future = (ndimage.shift(SCENE, np.multiply(shift, sign)) for sign in (-1, 1))
    sides = [(with_margin(each.round().clip(0, 255).astype(np.uint8)),) for each in (past, future)]
    compensator = Compensator(
        tuple(s for s in sides for _ in range(MAX_REFS)), new_interpolator(True)
    )
    plain, refined = np.zeros((2, 96, 112), np.uint8)
    compensate(compensator, 0, Block(32, 32, 32), STILL, plain)
    bdof.compensate_with_bdof(
        compensator, bdof.new_bdof_scratch(), Block(32, 32, 32), STILL, refined
    )
    inside = np.s_[32:64, 32:64]
    return [np.mean((each[inside] - SCENE[inside]) ** 2) for each in (plain, refined)]


@pytest.mark.parametrize("shift", [(0.7, 0), (0, -0.9), (1.0, 0.6)])
def test_bdof_finds_motion_that_the_vectors_missed(shift):
    plain, refined = errors(shift)
    assert refined < plain / 4


def test_bdof_leaves_a_true_prediction_alone():
    plain, refined = errors((0, 0))
    assert refined == plain


def test_the_flow_is_the_least_squares_one():
    x, y = slopes = np.random.default_rng(1).integers(-300, 300, (2, 8, 8))
    difference = (0.2 * x - 0.1 * y).astype(int)
    columns = np.array([x * x, x * y, y * y, x * difference, y * difference]).sum(axis=1) >> 8
    slopes = slopes.reshape(2, -1)
    normal = slopes @ slopes.T + 64 * bdof.REGULARISER * np.eye(2)
    exact = -128 * np.linalg.solve(normal, slopes @ difference.ravel())
    assert abs(np.array(bdof._solve_flow(columns.astype(np.int32), 0, 8, 96)) - exact).max() < 0.6


@pytest.mark.parametrize("arithmetic", [False, True])
def test_each_block_says_whether_it_uses_bdof(tmp_path, arithmetic):
    """The scene bends for five frames, and then fades."""
    y, x = np.mgrid[:96, :96]
    bent = [ndimage.map_coordinates(SCENE, (y, x + n * np.sin(y / 6) / 2)) for n in range(5)]
    clip = np.array([*bent, *(bent[4] * (1 - n / 6) for n in range(1, 5))])
    file, recon = tmp_path / "a.mcv", tmp_path / "a.y4m"
    switches = {"flow": True, "bframes": 3, "arithmetic": arithmetic}
    minicodec.encode(clip.clip(0, 255).astype(np.uint8), file, recon=recon, **switches)
    flags = {
        picture.frame: picture.elements["value"][picture.elements["name"] == "uses flow"]
        for picture in minicodec.pictures(file)
    }
    assert len(flags[0]) == len(flags[4]) == 0
    assert flags[2].mean() > 0.5 > flags[6].mean()
    assert media.same(list(minicodec.decode(file, strict=True)), media.read(recon)[0])
