"""Finer steps by layer: an error in a picture that others lean on is copied into them all."""

from collections.abc import Iterable, Iterator

import numpy as np

from minicodec.engine.encoder.ahead.job import Job
from minicodec.gop import PicturePlan


def weigh_by_layer(jobs: Iterable[tuple[PicturePlan, Job]]) -> Iterator[tuple[PicturePlan, Job]]:
    """A rule of thumb, in QPs. The look-ahead measures what this guesses."""
    for plan, job in jobs:
        coarser = {"I": -4, "P": -2, "B": 1 + plan.layer}[plan.type]
        yield plan, job._replace(importance=np.full((1, 1), 2 ** (-coarser / 3)))
