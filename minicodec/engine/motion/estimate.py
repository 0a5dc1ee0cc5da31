"""From two pictures to a motion field."""

import collections
import threading

import numpy as np

from minicodec.engine.motion.field import MotionField
from minicodec.engine.motion.level import Level
from minicodec.engine.motion.own import own_function
from minicodec.engine.motion.pyramid import Pyramid, halved
from minicodec.frame import Plane
from minicodec.settings import Settings

COARSE_BLOCK = 8  # the least side of a block on the smaller pictures of a pyramid


def estimate_motion(
    current: Plane,
    reference: Plane,
    settings: Settings,
    *,
    block: int,
    bit_cost: float = 0.0,
    previous: MotionField | None = None,
) -> MotionField:
    """Find each block of one luma plane in another. The reference's edges repeat for ever.

    `bit_cost` is what one bit of a vector is worth, in units of SAD. `previous` is the field of
    the frame before, for the methods that predict from it.
    """
    estimator = _recent.estimator(current.shape, settings, block)
    return estimator.estimate(current, reference, bit_cost, previous)


class MotionEstimator:
    """A search set up for pictures of one size, with its kernels loaded. It serves one thread."""

    def __init__(self, shape: tuple[int, ...], settings: Settings, block: int) -> None:
        depth = 0
        if (
            settings.search == "hierarchical"
        ):  # past the picture's own size there is nothing to find
            settings = settings.but(range=tuple(map(min, settings.range, shape[::-1])))
            depth = pyramid_depth(shape, max(settings.range))
        self._current, self._reference = Pyramid(shape, depth), Pyramid(shape, depth)
        self.levels: list[Level] = []  # the smallest picture first
        for n in range(depth, -1, -1):
            planes = self._current.levels[n], self._reference.levels[n]
            coarser = self.levels[-1].field if self.levels else None
            if n > 0:
                side = max(block >> n, COARSE_BLOCK)
                self.levels.append(Level(*planes, coarse_settings(settings, n), side, coarser))
            else:
                self.levels.append(Level(*planes, settings, block, coarser))

    def estimate(
        self,
        current: Plane,
        reference: Plane,
        bit_cost: float = 0.0,
        previous: MotionField | None = None,
    ) -> MotionField:
        self._current.fill(current)
        self._reference.fill(reference)
        *coarse, finest = self.levels
        block, vectors, costs, points, errors = finest.field
        for level in coarse:  # a smaller block has less error to set against a bit
            level.search(bit_cost * min(level.field.block / block, 1) ** 2, None)
        finest.search(bit_cost, previous)
        if coarse:  # their points are shared out evenly
            each, over = divmod(sum(level.field.points.sum() for level in coarse), points.size)
            points += each + (np.arange(points.size) < over).reshape(points.shape)
        return MotionField(block, vectors.copy(), costs.copy(), points.copy(), errors.copy())


def pyramid_depth(shape: tuple[int, ...], reach: int) -> int:
    """Halve twice, and then until a full search is cheap; but keep a few blocks and some range."""
    depth, side = 0, max(shape)
    while reach > 2 and side >= 4 * COARSE_BLOCK:
        if depth >= 2 and reach <= (8 if side > 128 else 16):
            break
        depth, side, reach = depth + 1, halved(side, 1), halved(reach, 1)
    return depth


def coarse_settings(settings: Settings, times: int) -> Settings:
    """The plain search that is run on a picture halved so many times."""
    return settings.but(
        range=tuple(halved(reach, times) for reach in settings.range),
        subpel=1,
        predictor="none",
        good_enough=None,
        motion_threshold=None,
    )


class _Recent(threading.local):
    """Setting up takes about as long as a quick search, so a thread keeps its last few."""

    def __init__(self) -> None:
        self._kept: collections.deque[tuple[object, MotionEstimator]] = collections.deque(maxlen=4)

    def estimator(self, shape: tuple[int, ...], settings: Settings, block: int) -> MotionEstimator:
        # The file that holds a function of your own may have been edited since.
        functions = own_function(settings.search), own_function(settings.criterion)
        wanted = shape, block, settings, functions
        for purpose, estimator in self._kept:
            if purpose == wanted:
                return estimator
        estimator = MotionEstimator(shape, settings, block)
        self._kept.append((wanted, estimator))
        return estimator


_recent = _Recent()
