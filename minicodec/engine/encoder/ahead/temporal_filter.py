"""The temporal filter: code a picture as it will best serve those that lean on it.

Noise is dear to code, and no later picture has any use for it. So before an anchor is coded, it
is averaged with the frames round it, each moved into place and trusted only as far as it agrees.
The decoder knows nothing of this, and PSNR is still measured against the true frame.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import MACROBLOCK
from minicodec.engine.encoder.ahead.job import Job
from minicodec.engine.motion.compensate import compensate
from minicodec.engine.motion.estimate import estimate_motion
from minicodec.frame import Frame
from minicodec.gop import PicturePlan
from minicodec.settings import Settings

DISTANCES = (1, 2, 3, 5)  # of the neighbours, on each side
TRUST = (0.6, 0.5, 0.3)  # [layer]: the weight of a neighbour that agrees, against the frame's own 1
NOISE = 0.7  # times the step: at this squared difference, a neighbour is trusted half as much
SEARCH = Settings.preset(range=64, subpel=4)
BIT_COST = 4.0  # in SAD


def with_neighbours(frames: Iterable[Frame]) -> Iterator[Job]:
    reach = DISTANCES[-1]
    window: deque[Frame | None] = deque([None] * (2 * reach + 1), 2 * reach + 1)
    for newest in chain(frames, [None] * reach):
        window.append(newest)
        if middle := window[reach]:
            near = (window[reach + way * distance] for distance in DISTANCES for way in (-1, 1))
            yield Job(middle, [frame for frame in near if frame])


def filtered(plan: PicturePlan, job: Job, step: float) -> Frame:
    """The frame to aim at: the true one, unless it has neighbours and much leans on it."""
    frame = job.frame
    if not job.neighbours or not plan.is_reference or plan.layer >= len(TRUST):
        return frame
    changes = [np.zeros(plane.shape, np.float32) for plane in frame]
    weights = [np.ones(plane.shape, np.float32) for plane in frame]
    for neighbour in job.neighbours:
        field = estimate_motion(frame[0], neighbour[0], SEARCH, block=MACROBLOCK, bit_cost=BIT_COST)
        for index, (plane, other) in enumerate(zip(frame, neighbour, strict=True)):
            shift = min(index, 1)  # chroma has half the size
            moved = compensate(other, field.vectors >> shift, MACROBLOCK >> shift, True)
            difference = moved.astype(np.float32) - plane
            doubt = _local_mean(difference**2) / (NOISE * step)
            weight = TRUST[plan.layer] / (1 + doubt**2)
            changes[index] += weight * difference
            weights[index] += weight
    return tuple(
        np.rint(plane + change / weight).astype(np.uint8)
        for plane, change, weight in zip(frame, changes, weights, strict=True)
    )


def _local_mean(values: NDArray[np.float32]) -> NDArray[np.float32]:
    """Over 5x5 samples."""
    padded = np.pad(values, 2, mode="edge")
    down = padded[:-4] + padded[1:-3] + padded[2:-2] + padded[3:-1] + padded[4:]
    sums = down[:, :-4] + down[:, 1:-3] + down[:, 2:-2] + down[:, 3:-1] + down[:, 4:]
    return np.asarray(sums / 25)
