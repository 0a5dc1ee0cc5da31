"""From frames in display order to jobs in bitstream order."""

from collections.abc import Iterable, Iterator
from itertools import chain

from minicodec.engine.encoder.ahead.job import Job
from minicodec.engine.encoder.ahead.layers import weigh_by_layer
from minicodec.engine.encoder.ahead.lookahead import look_ahead
from minicodec.engine.encoder.ahead.scene_cuts import mark_cuts
from minicodec.engine.encoder.ahead.temporal_filter import with_neighbours
from minicodec.frame import Frame
from minicodec.gop import PicturePlan, schedule
from minicodec.settings import Settings


def plan_jobs(
    frames: Iterable[Frame], settings: Settings, threads: int | None = None
) -> Iterator[tuple[PicturePlan, Job]]:
    """With every switch off, this is `schedule` and no more."""
    if settings.gop == 1 or settings.pattern == "I":  # no picture leans on another
        settings = settings.but(
            temporal_filter=False, scene_cuts=False, lookahead=False, layer_qp=False
        )
    jobs = with_neighbours(frames) if settings.temporal_filter else map(Job, frames)
    marked = mark_cuts(jobs) if settings.scene_cuts else ((job, False) for job in jobs)
    planned = chain.from_iterable(schedule(marked, settings))
    if settings.lookahead:
        return look_ahead(planned, settings, threads)
    return weigh_by_layer(planned) if settings.layer_qp else planned
