"""From two pictures to a motion field."""

import numpy as np

from minicodec.frame import Plane
from minicodec.motion.field import MotionField
from minicodec.motion.level import Level
from minicodec.motion.pyramid import Pyramid, halved
from minicodec.settings import Settings

COARSE_BLOCK = 8  # the side of a block on the smaller pictures of a pyramid
TOP_RANGE = 16  # the most that is searched in full, on the smallest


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
    estimator = MotionEstimator(current.shape, settings, block=block, bit_cost=bit_cost)
    return estimator.estimate(current, reference, previous)


class MotionEstimator:
    """`estimate_motion`, set up once for many pictures of one size. Each thread needs its own."""

    def __init__(
        self, shape: tuple[int, ...], settings: Settings, *, block: int, bit_cost: float = 0.0
    ) -> None:
        depth = pyramid_depth(shape, max(settings.range)) * (settings.search == "hierarchical")
        self.current, self.reference = Pyramid(shape, depth), Pyramid(shape, depth)
        self.levels: list[Level] = []  # smallest first
        for n in range(depth, -1, -1):
            side = COARSE_BLOCK if n else block
            self.levels.append(
                Level(
                    (self.current.levels[n], self.reference.levels[n]),
                    coarse_settings(settings, n) if n else settings,
                    side,
                    bit_cost * min(side / block, 1) ** 2,
                    coarser=self.levels[-1] if self.levels else None,
                )
            )

    def estimate(
        self, current: Plane, reference: Plane, previous: MotionField | None = None
    ) -> MotionField:
        self.current.fill(current)
        self.reference.fill(reference)
        *coarse, finest = self.levels
        for level in coarse:
            level.search(None)
        block, vectors, costs, points, errors = finest.search(previous)
        points = points.copy()
        if coarse:  # their points are shared out evenly
            each, over = divmod(sum(level.field.points.sum() for level in coarse), points.size)
            points += each + (np.arange(points.size) < over).reshape(points.shape)
        return MotionField(block, vectors.copy(), costs.copy(), points, errors.copy())


def pyramid_depth(shape: tuple[int, ...], reach: int) -> int:
    """Halve twice, or until the range is short; but keep a few blocks, and a range to search."""
    depth = 0
    while (
        (depth < 2 or halved(reach, depth) > TOP_RANGE)
        and halved(reach, depth) > 2
        and halved(max(shape), depth) >= 4 * COARSE_BLOCK
    ):
        depth += 1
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
