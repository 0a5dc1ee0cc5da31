"""Run one encode of a clip, by minicodec or a standard codec, and measure it."""

import dataclasses
import itertools
import re
import tempfile
import time
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from minicodec.container.codec import EncodedPicture
from minicodec.container.header import Header, write_header
from minicodec.core.errors import MinicodecError
from minicodec.core.frame import Frame, LumaOf, VideoFormat, cropped, pad_to
from minicodec.core.parallel import stop_if_cancelled
from minicodec.core.settings import Settings
from minicodec.core.settings.relations import NUMPY_CODECS
from minicodec.core.words import plural
from minicodec.measure.encoding import measure_encode, plan_rate
from minicodec.measure.metrics import SCORED, measure
from minicodec.measure.peers import PEERS, PeerSettings
from minicodec.measure.stored import StoredClip, planes_of
from minicodec.video import colour, ffmpeg
from minicodec.video.uncoded import write_planes

WARM_UP_FRAMES, WARM_UP_SIDE, WARM_UP_STEP = 5, 64, 16
_warmed = weakref.WeakKeyDictionary[StoredClip, set[Settings]]()  # in this process


class Run(NamedTuple):
    bytes: int  # of the whole file
    squared_errors: Sequence[float]  # of each plane, over all frames
    seconds: float  # of CPU time, which excludes waiting for a free core
    scores: Mapping[str, float] = {}  # SSIM and VMAF, if they were requested
    dropped: int = 0  # pictures that the VBV buffer forced to be grey or repeated


def run_ours(clip: StoredClip, settings: Settings, metrics: Sequence[str] = ()) -> Run:
    """Encode on the calling thread. The kernels are compiled before timing starts."""
    if settings.codec not in NUMPY_CODECS:
        _warm_up(clip, settings)
    if not set(metrics) & set(SCORED):
        return _encode(clip, len(clip), clip.format, settings)
    with tempfile.TemporaryFile() as file:  # holds the decoded luma, to be scored after timing
        lumas = np.memmap(file, shape=(len(clip), 1, *clip.format.plane_shapes[0]))

        def keep(picture: EncodedPicture) -> None:
            lumas[picture.plan.frame] = picture.decoded[0]

        run = _encode(clip, len(clip), clip.format, settings, keep)
        return run._replace(scores=judge(clip, map(tuple, np.asarray(lumas)), metrics)[1])


def judge(
    clip: StoredClip, decoded: Iterable[Frame], metrics: Sequence[str] = ()
) -> tuple[list[float], dict[str, float]]:
    """Return each plane's squared error, and the scores. Padding of `decoded` is cropped."""
    copies = (cropped(copy, clip.format) for copy in decoded)
    found = measure(zip(clip, copies, strict=True), metrics)
    return found.squared_errors, found.scores


def kernel_settings(settings: Settings) -> Settings:
    """Return settings that need the same kernels, and are the same for all points of a curve."""
    rate_control = dict.fromkeys(("bitrate", "maxrate", "bufsize", "qp_map"))
    return settings.but(qp=Settings.qp, step=settings.step and WARM_UP_STEP, **rate_control)


def _warm_up(clip: StoredClip, settings: Settings) -> None:
    """Encode a corner of the first few frames, which compiles the kernels that the clip needs."""
    if (settings := kernel_settings(settings)) in _warmed.setdefault(clip, set()):
        return
    width, height = (min(side, WARM_UP_SIDE) for side in (clip.format.width, clip.format.height))
    format = dataclasses.replace(clip.format, width=width, height=height)
    first = itertools.islice(clip, WARM_UP_FRAMES)
    corners = (tuple(map(np.ascontiguousarray, cropped(frame, format))) for frame in first)
    _encode(corners, WARM_UP_FRAMES, format, settings)
    _warmed[clip].add(settings)


def _encode(
    frames: Iterable[Frame],
    count: int,
    format: VideoFormat,
    settings: Settings,
    watch: Callable[[EncodedPicture], None] | None = None,
) -> Run:
    if settings.grey:
        frames, format = LumaOf(frames), dataclasses.replace(format, grey=True)
    started = time.thread_time()
    planned = plan_rate(frames, count, format, settings, threads=1, quiet=True)
    size, trailer, dropped = measure_encode(frames, format, *planned, threads=1, watch=watch)
    if (header := Header.of(format, settings)).version > 2:
        # The names of custom stages and modes would hide a tool's gain on a short clip.
        size -= len(write_header(header)) - len(write_header(header._replace(stages=())))
    return Run(size, trailer.squared_errors, time.thread_time() - started, dropped=dropped)


# The standard codecs, through ffmpeg

MIN_SIDE = 32  # some peers take nothing smaller, and neither x264 nor x265 takes an odd size
MIN_SIDE_X265 = 64  # below this it overruns a buffer, and sometimes aborts
EVERY_FRAME = ("-fps_mode", "passthrough")
ONE_THREAD = ("-threads", "1")  # with more, the bytes would depend on the number of cores


def run_peer(clip: StoredClip, settings: PeerSettings, metrics: Sequence[str] = ()) -> Run:
    """Encode with a standard codec, then decode the stream to measure its distortion."""
    sides = clip.format.width, clip.format.height
    min_side = MIN_SIDE_X265 if settings.name == "x265" else MIN_SIDE
    width, height = (max(side + side % 2, min_side) for side in sides)
    padded = VideoFormat(width, height, clip.format.fps)
    with tempfile.TemporaryDirectory(prefix="minicodec-", ignore_cleanup_errors=True) as folder:
        stream = Path(folder, "stream")
        passes = range(1, PEERS[settings.name].passes + 1)
        seconds = sum(_encode_peer(clip, padded, settings, stream, number) for number in passes)
        words = [*settings.stream_words(), "-i", f"file:{stream}", *EVERY_FRAME]
        words += ["-sws_dither", "none", *_raw(settings), "-"]
        with _running(settings.name, ["-nostdin", *ONE_THREAD, *words], feed=False) as decoder:
            frames = _decoded(decoder.pipe, padded, len(clip), settings.name)
            errors, scores = judge(clip, frames, metrics)
        return Run(settings.counted(stream.stat().st_size, len(clip)), errors, seconds, scores)


def _raw(settings: PeerSettings) -> list[str]:
    return ["-f", "rawvideo", "-pix_fmt", PEERS[settings.name].pixel_format]


def _encode_peer(
    clip: StoredClip, padded: VideoFormat, settings: PeerSettings, stream: Path, number: int
) -> float:
    """Write the stream, and return the CPU time that ffmpeg reports."""
    words = [*_raw(settings), "-s", f"{padded.width}x{padded.height}"]
    words += [*settings.input_words(padded.fps), "-i", "-", *EVERY_FRAME, *ONE_THREAD]
    if PEERS[settings.name].passes > 1:
        words += ["-y", "-pass", str(number), "-passlogfile", str(stream)]
    words += [*settings.output_words(), f"file:{stream}"]
    with (
        _running(settings.name, ["-benchmark", *words], feed=True) as encoder,
        suppress(OSError),  # it has stopped reading, and its log says why
    ):
        for frame in clip:
            stop_if_cancelled()
            planes = map(pad_to, colour.with_chroma(frame), padded.plane_shapes)
            write_planes(encoder.pipe, tuple(planes))
    return sum(map(float, re.findall(r"\b[us]time=([\d.]+)s", "\n".join(encoder.log))))


def _decoded(pipe: IO[bytes], format: VideoFormat, count: int, name: str) -> Iterator[Frame]:
    for done in range(count):
        stop_if_cancelled()
        samples = np.frombuffer(pipe.read(format.frame_bytes), np.uint8)
        if samples.size < format.frame_bytes:
            raise MinicodecError(f"{name} returned {plural(done, 'frame')} of {count}: see --vs")
        yield planes_of(samples, format)


def _running(name: str, words: list[str], *, feed: bool) -> AbstractContextManager[ffmpeg.Ffmpeg]:
    stop_if_cancelled()
    failure = f"{name} cannot code this clip (see --vs)"
    return ffmpeg.running(words, failure, feed=feed, level="info")
