"""Rate control: find the quantiser's step that gives a bitrate.

For a given size, the least error comes from one λ all through the clip. So the step does not chase
the bits from picture to picture: the whole clip is rehearsed, and the step corrected, until the
size is right. The logarithm of the size falls almost in a straight line with that of the step.
"""

import logging
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from minicodec.container import Header, Writer
from minicodec.container.codec import EncodedPicture
from minicodec.container.trailer import Trailer
from minicodec.frame import Frame, VideoFormat
from minicodec.registry import new_codec
from minicodec.settings import COARSEST_STEP, FINEST_STEP, Settings

MOST_REHEARSALS = 7
ON_TARGET = 0.02  # the miss that is left alone
NEAR = 0.06  # a miss that, with a measured slope, is put right without another rehearsal
USUAL_SLOPE = -1.1

log = logging.getLogger("minicodec")


class Rehearsal(NamedTuple):
    step: float
    miss: float  # the logarithm of its bitrate over the target


def meet_bitrate(
    frames: Iterable[Frame],
    format: VideoFormat,
    settings: Settings,
    threads: int | None = None,
    rehearse: Callable[[Settings], tuple[int, int]] | None = None,
) -> Settings:
    """The same settings, with a step in place of any bitrate. `frames` is read several times.

    For a file that is no `.mcv`, `rehearse` gives the bytes and the frames that it would have.
    """
    if (target := settings.bitrate) is None:
        return settings
    bits_a_pixel = target / float(format.fps) / (format.width * format.height)
    step, tried = _allowed((1.5 if settings.arithmetic else 4) / bits_a_pixel**0.75), []
    for _ in range(MOST_REHEARSALS):
        trial = settings.but(bitrate=None, step=step)
        if rehearse:
            size, count = rehearse(trial)
        else:
            size, trailer = measure_encode(frames, format, trial, threads)
            count = trailer.frames
        bitrate = 8 * size * float(format.fps) / count
        log.info(f"a rehearsal at step {step:.2f} gives {bitrate / 1000:,.1f} kbit/s")
        tried.append(last := Rehearsal(step, math.log(bitrate / target)))
        step = _next_step(tried)
        if abs(last.miss) < ON_TARGET or step == last.step:
            break
        if abs(last.miss) < NEAR and len(tried) > 1:
            return settings.but(bitrate=None, step=step)
    step, miss = min(tried, key=lambda rehearsal: abs(rehearsal.miss))
    if abs(miss) > NEAR:
        nearest = target * math.exp(miss) / 1000
        log.warning(f"no step gives this clip that bitrate: the nearest is {nearest:,.1f} kbit/s")
    return settings.but(bitrate=None, step=step)


def _next_step(tried: list[Rehearsal]) -> float:
    """Follow the line through the last two rehearsals, but stay between too fine and too coarse."""
    last, slope = tried[-1], USUAL_SLOPE
    if len(tried) > 1 and tried[-2].step != last.step:
        slope = (last.miss - tried[-2].miss) / math.log(last.step / tried[-2].step)
    step = last.step * math.exp(-last.miss / min(slope, -0.1))
    too_fine = max((each.step for each in tried if each.miss > 0), default=0)
    too_coarse = min((each.step for each in tried if each.miss < 0), default=math.inf)
    return _allowed(step if too_fine <= step <= too_coarse else math.sqrt(too_fine * too_coarse))


def _allowed(step: float) -> float:
    return min(max(step, FINEST_STEP), COARSEST_STEP)


def measure_encode(
    frames: Iterable[Frame],
    format: VideoFormat,
    settings: Settings,
    threads: int | None,
    watch: Callable[[EncodedPicture], None] | None = None,
) -> tuple[int, Trailer]:
    """Encode and keep nothing: the bytes that the file would have, and its trailer."""
    with Path(os.devnull).open("wb") as nowhere:
        header = Header.of(format, settings)
        writer = Writer(nowhere, header)
        for picture in new_codec(header, settings.stages).encode(frames, settings, threads):
            writer.add(picture)
            if watch:
                watch(picture)
        trailer = writer.finish()
    return writer.size, trailer
