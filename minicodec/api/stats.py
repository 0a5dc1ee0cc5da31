"""Rate and quality: from a coded file alone, or from the pixels of two videos."""

import dataclasses
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Unpack, cast

from minicodec.api.common import Progress, counted, log_notes
from minicodec.clips import DecodedVideo, open_clip
from minicodec.core.errors import MinicodecError, SettingsError, UnsupportedError
from minicodec.core.output import PIPE
from minicodec.core.protocol.file import FrameRange
from minicodec.measure.compare import Comparison
from minicodec.measure.metrics import SCORED, measure, read_metrics
from minicodec.measure.stats import PictureStats, Stats, file_stats, with_measurement
from minicodec.notebook import shows_progress
from minicodec.registry import Coded, is_mcv, open_mcv, open_packets, opener
from minicodec.video import Source, Video
from minicodec.video.raw import NoSizeError
from minicodec.video.request import Reading, Request, make_request, reads_video


@shows_progress("Comparing")
@reads_video
def stats(
    video: Source,
    other: Source | None = None,
    *,
    metric: str | Sequence[str] = "psnr",
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Stats:
    """Report on any coded file, or compare two videos, in either order, frame by frame.

    `start` and `frames` apply to both, except to a `.mcv` file that holds only the frames which
    they select: so give the same options as were given to `encode`. Two videos always give PSNR
    and SSIM, at their own bit depth and chroma sampling; `metric` may add "vmaf".
    """
    request = make_request(**reading)
    metrics = read_metrics(metric)
    if other is not None:
        result = _compared(video, other, request, metrics, progress)
    elif scored := [each for each in metrics if each in SCORED]:
        raise SettingsError(f"--metric {scored[0]} is measured on pixels: give the source too")
    else:
        result = _alone(video, request)
    log_notes(result.notes, result.damaged)
    return result


def _alone(source: Source, request: Request) -> Stats:
    if not (is_mcv(source) or opener(source)):
        with open_clip(source, **request._asdict()) as video:  # report any worse fault first
            raise MinicodecError(
                f"{video.name} is not a coded file: give a second video to compare"
            )
    try:
        with DecodedVideo(cast(Coded, source), request._replace(scale=None)) as coded:
            return _coded_stats(coded)
    except UnsupportedError:
        if (packets := open_packets(source)) is None:
            raise
    packets.format = dataclasses.replace(packets.format, fps=request.fps or packets.format.fps)
    return file_stats(packets, str(source), FrameRange(request.start, request.stop))


def _compared(
    first: Source,
    second: Source,
    request: Request,
    metrics: Sequence[str],
    progress: Progress | None,
) -> Stats:
    if all(isinstance(source, str) and source == PIPE for source in (first, second)):
        raise SettingsError("only one of the two videos can come from a pipe")
    if is_mcv(first):  # the figures describe the coded one
        first, second = second, first
    with (
        _open_original(first, request, second) as original,
        _open_copy(second, request, original) as copy,
    ):
        comparison = Comparison(original, copy)
        pairs = counted(comparison, copy.count or original.count, progress)
        measured, notes = measure(pairs, ["ssim", *metrics], comparison.bits), comparison.notes
        known = _coded_stats(copy) if isinstance(copy, DecodedVideo) else _uncoded_stats(copy)
    result = with_measurement(known, measured)
    if _is_another_source(known, result) and not (original.damaged or copy.damaged):
        notes.append(
            f"the encoder measured {known.psnr['y']:.2f} dB in luma, so {original.name} is not "
            "what was coded, or its frames are not aligned (see --start)"
        )
    notes = [*original.notes, *copy.notes, *notes]
    return dataclasses.replace(result, notes=notes, damaged=original.damaged or copy.damaged)


def _open_original(source: Source, request: Request, copy: Source) -> Video:
    """A raw file that does not state its size is taken to have that of its coded copy."""
    try:
        return open_clip(source, **request._asdict())
    except NoSizeError:
        is_pipe = isinstance(copy, str | os.PathLike) and not Path(copy).is_file()
        if is_pipe or not is_mcv(copy):
            raise
    with open_mcv(copy) as file:
        size = file.format.width, file.format.height
    return open_clip(source, **request._replace(size=size)._asdict())


def _open_copy(source: Source, request: Request, original: Video) -> Video:
    if not is_mcv(source):
        return open_clip(source, **request._asdict())
    coded = DecodedVideo(source, request._replace(start=0, frames=None))
    start, length = request.start, coded.count or 0
    is_excerpt = coded.count and (
        length <= start or abs(length - (original.count or 0)) < start / 2
    )
    coded.select(request._replace(start=0) if is_excerpt else request)
    return coded


def _coded_stats(video: DecodedVideo) -> Stats:
    stats = file_stats(video.file, video.name, video.frame_range)
    return dataclasses.replace(
        stats, format=dataclasses.replace(video.stored, fps=video.format.fps)
    )


def _uncoded_stats(video: Video) -> Stats:
    numbers = range(video.request.start, video.request.start + video.delivered)
    return Stats(video.name, video.format, [PictureStats(frame) for frame in numbers])


def _is_another_source(known: Stats, measured: Stats) -> bool:
    """Whether the measured PSNR is far below the one that the encoder stored in the trailer."""
    stored, found = known.psnr["y"], measured.psnr["y"]
    return stored is not None and found is not None and found < min(stored - 1, 40)
