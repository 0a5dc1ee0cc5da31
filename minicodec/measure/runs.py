"""One encode of a clip: its size, its error and its time."""

import dataclasses
import itertools
import time
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from minicodec.frame import Frame, LumaOf, VideoFormat
from minicodec.measure.rate_control import measure_encode, meet_bitrate
from minicodec.measure.stored import StoredClip
from minicodec.quality import squared_error
from minicodec.settings import Settings
from minicodec.settings.plain import PLAIN

REHEARSAL_FRAMES, REHEARSAL_SIDE = 5, 64


class Run(NamedTuple):
    bytes: int  # of the whole file
    squared_errors: Sequence[int]  # of each plane, over all frames
    seconds: float  # of the processor's time, which does not count waiting for a free core


def run_ours(clip: StoredClip, settings: Settings) -> Run:
    """Encode on this thread alone, with the kernels compiled before the clock starts."""
    if settings.codec != PLAIN:
        _rehearse(clip, settings)
    return _encode(clip, clip.format, settings)


def errors_of(clip: StoredClip, decoded: Iterable[Frame]) -> list[int]:
    """The squared error of each of the clip's planes. Padding at the right and below is cut off."""
    errors = [0] * len(clip.format.plane_shapes)
    for original, copy in zip(clip, decoded, strict=True):
        for index, plane in enumerate(original):
            rows, columns = plane.shape
            errors[index] += squared_error(plane, copy[index][:rows, :columns])
    return errors


def _rehearse(clip: StoredClip, settings: Settings) -> None:
    """Encode a corner of the first few frames, which calls for the same kernels as the whole."""
    width, height = (min(side, REHEARSAL_SIDE) for side in (clip.format.width, clip.format.height))
    format = dataclasses.replace(clip.format, width=width, height=height)

    def corner(frame: Frame) -> Frame:
        shapes = zip(frame, format.plane_shapes, strict=True)
        return tuple(plane[:rows, :columns].copy() for plane, (rows, columns) in shapes)

    corners = map(corner, itertools.islice(clip, REHEARSAL_FRAMES))
    _encode(corners, format, settings.but(bitrate=None))


def _encode(frames: Iterable[Frame], format: VideoFormat, settings: Settings) -> Run:
    if settings.grey:
        frames, format = LumaOf(frames), dataclasses.replace(format, grey=True)
    started = time.thread_time()
    settings = meet_bitrate(frames, format, settings, threads=1)
    size, trailer = measure_encode(frames, format, settings, threads=1)
    return Run(size, trailer.squared_errors, time.thread_time() - started)
