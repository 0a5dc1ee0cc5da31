"""The encoder. The format fixes what a bitstream means; everything here is free to choose.

Read `picture.py`, `partition_search.py`, `mode_decision.py`, `mode_search.py` and `residual.py` in
that order: each calls the next. Before them, `planning.py` runs the lookahead. This file is the
loop around them, which applies the controllers of `core/rate_control.py`:

    controllers ─► QP offset ─► code the picture ─► wrong size? ─► packet ─► bits ─► controllers
                                       ▲                │
                                       └── another QP ──┘
"""

import math
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from minicodec.container.codec import MID_GREY, EncodedPicture
from minicodec.core.errors import MinicodecError
from minicodec.core.frame import Frame, VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.parallel import available_cores, each_picture, window_for
from minicodec.core.rate_control import (
    AIM,
    MIN_FILL,
    NO_TARGET,
    SLOPE,
    RateController,
    RatePlan,
    Request,
    controllers_for,
)
from minicodec.core.settings import Settings
from minicodec.engine.common.reference import Reference
from minicodec.engine.encoder.job import Job
from minicodec.engine.encoder.mctf import filter_ahead
from minicodec.engine.encoder.picture import WINDOW, encode_picture
from minicodec.engine.encoder.planning import plan_jobs
from minicodec.native import compile_ahead

Encode: TypeAlias = Callable[
    [PicturePlan, Job, Mapping[int, Reference]], tuple[EncodedPicture, Reference]
]

MAX_OFFSET = 80  # at this offset every picture has the highest QP, and only the rate counts
MAX_REFILLS = 4  # further encodes of a picture that leaves the channel idle
INTER_SLOPE = 3 * SLOPE  # a QP below its reference's makes a picture refine all of that too
MIN_RISE, MAX_FALL = 0.5, 4.0  # QPs, from one encode of a picture to the next
MIN_CUT = 1 / 3  # of the range between a QP that is too low and one that is too high


def encode_pictures(
    frames: Iterable[Frame],
    format: VideoFormat,
    settings: Settings,
    threads: int | None = None,
    rate: RatePlan = NO_TARGET,
) -> Generator[EncodedPicture, None, None]:
    """Take frames in display order, and yield their coded pictures in bitstream order."""
    compile_ahead(partial(_dry_run, format), threads or available_cores())
    cache = rate.forecast.analysis if rate.forecast else None
    jobs = plan_jobs(frames, settings, threads, cache)
    if settings.temporal_filter:
        jobs = filter_ahead(jobs, settings, threads)
    # When live or under a VBV buffer, each picture is finished before the next is started.
    window = 1 if settings.live or settings.buffer else window_for(format, WINDOW)
    encode = partial(encode_picture, format, settings)
    return _control_rate(encode, jobs, controllers_for(format, settings, rate), threads, window)


def _dry_run(format: VideoFormat) -> None:
    """Code one black block. That calls the largest kernels, which serve every preset."""
    tiny = replace(format, width=8, height=8)
    black = tuple(np.zeros(shape, np.uint8) for shape in tiny.plane_shapes)
    list(encode_pictures([black], tiny, Settings(), threads=1))


def _control_rate(
    encode: Encode,
    jobs: Iterable[tuple[PicturePlan, Job]],
    controllers: Sequence[RateController],
    threads: int | None,
    window: int,
) -> Generator[EncodedPicture, None, None]:
    """Code each picture to the strictest request. The first controller sets the quality."""

    def work(
        plan: PicturePlan, task: tuple[Job, list[Request]], references: Mapping[int, Reference]
    ) -> tuple[tuple[EncodedPicture, float], Reference]:
        job, requests = task

        def encode_at(offset: float) -> Attempt:
            return Attempt(
                offset, *encode(plan, job._replace(offsets=job.offsets + offset), references)
            )

        offsets, targets, limits, floors = zip(*requests, strict=True)
        strictest = Request(
            max(offsets), min(targets), min(limits), min(max(floors), MIN_FILL * min(targets))
        )
        offset, picture, decoded = attempt = _encode_within(encode_at, strictest, offsets[0])
        # A high QP can leave nothing new in a picture. That is a drop only if the VBV caused it.
        is_limited = strictest.limit < math.inf and offset > offsets[0]
        if attempt.bits > strictest.limit:
            picture, decoded = _drop(encode, plan, job, references, strictest.limit)
        elif is_limited and _is_grey_or_repeated(picture, references):
            without_vbv = _encode_within(encode_at, requests[0], offsets[0]).picture
            picture = picture._replace(dropped=not _is_grey_or_repeated(without_vbv, references))
        return (picture, offset), decoded

    def can_start() -> bool:
        return all(each.can_run_ahead() for each in controllers)

    tasks = ((plan, (job, [each.request(plan) for each in controllers])) for plan, job in jobs)
    for picture, offset in each_picture(work, tasks, threads, window, can_start):
        for each in controllers:
            each.update(picture.plan, offset, 8 * picture.packet.size)
        yield picture


class Attempt(NamedTuple):
    """One encode of a picture."""

    offset: float
    picture: EncodedPicture
    decoded: Reference

    @property
    def bits(self) -> int:
        return 8 * self.picture.packet.size


def _encode_within(
    encode_at: Callable[[float], Attempt], request: Request, lowest: float
) -> Attempt:
    """Code a picture again, at higher QPs until it fits, and at lower ones if it wastes bits."""
    best, too_large, min_rise = encode_at(request.offset), None, MIN_RISE
    while best.bits > request.target and best.offset < MAX_OFFSET:
        rise = max(math.log(best.bits / (AIM * request.target)) / _slope(best, too_large), min_rise)
        too_large, best, min_rise = best, encode_at(best.offset + rise), 2 * min_rise
    for _ in range(MAX_REFILLS):
        if best.bits >= request.floor or best.offset <= lowest:
            break
        aim = min(request.floor / MIN_FILL, (request.floor + request.target) / 2)
        fall = min(math.log(aim / best.bits) / INTER_SLOPE, MAX_FALL)
        if too_large:  # near a picture that is all skip, the bits' square root is about linear
            share = (aim**0.5 - best.bits**0.5) / (too_large.bits**0.5 - best.bits**0.5)
            fall = min(max(share, MIN_CUT), 1 - MIN_CUT) * (best.offset - too_large.offset)
        finer = encode_at(max(best.offset - fall, lowest))
        best, too_large = (best, finer) if finer.bits > request.target else (finer, too_large)
    return best


def _slope(last: Attempt, previous: Attempt | None) -> float:
    """Return how much log(bits) falls per QP: as measured, or else as is typical."""
    if previous:
        return max(math.log(previous.bits / last.bits) / (last.offset - previous.offset), SLOPE)
    return SLOPE if last.picture.plan.type == "I" else INTER_SLOPE


def _is_grey_or_repeated(picture: EncodedPicture, references: Mapping[int, Reference]) -> bool:
    """Whether the decoded luma is flat mid-grey, or an exact copy of a reference picture's."""
    luma = picture.decoded[0]
    known = MID_GREY, *(reference.frame[0] for reference in references.values())
    return any((luma == each).all() for each in known)


def _drop(
    encode: Encode, plan: PicturePlan, job: Job, references: Mapping[int, Reference], limit: float
) -> tuple[EncodedPicture, Reference]:
    """The last resort: code the previous picture again, or grey if there is none."""
    grey = tuple(np.full_like(plane, MID_GREY) for plane in job.frame)
    known = references[plan.past[0]].frame if plan.past else grey
    picture, decoded = encode(plan, Job(known, offsets=np.full((1, 1), MAX_OFFSET)), references)
    if (bits := 8 * picture.packet.size) > limit:
        raise MinicodecError(
            f"the VBV buffer would underflow at frame {plan.frame}, which needs at least "
            f"{bits:,} bits when it holds {int(limit):,}: raise --maxrate or --bufsize"
        )
    replacement = EncodedPicture.of(plan, picture.packet, job.frame, picture.decoded)
    return replacement._replace(dropped=True), decoded
