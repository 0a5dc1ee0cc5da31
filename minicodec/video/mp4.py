"""H.264 in MP4, as every player takes it: 4:2:0, limited range, an even size.

It is a second, very fine, lossy coding. Measure on .y4m.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from minicodec.errors import MinicodecError
from minicodec.frame import Frame, VideoFormat
from minicodec.output import PathLike
from minicodec.video import colour, ffmpeg
from minicodec.video.uncoded import write_planes

_CONTAINERS = {".mkv": "matroska", ".mov": "mov"}


@contextmanager
def mp4_writer(
    file: Path, format: VideoFormat, name: PathLike
) -> Iterator[Callable[[Frame], None]]:
    """Give a function that adds a frame to `file`, which the user knows as `name`."""
    errors: list[str] = []
    process = ffmpeg.Ffmpeg(_words(file, format), errors.append, feed=True)

    def failure(status: int) -> MinicodecError:
        cause = ffmpeg.plain(errors[0]) if errors and status >= 0 else ffmpeg.ending(status)
        return MinicodecError(f"cannot write {name}: {cause.replace(f'file:{file}', str(name))}")

    def write(frame: Frame) -> None:
        try:
            write_planes(process.pipe, _for_players(frame, format))
        except OSError:
            raise failure(process.wait()) from None

    try:
        yield write
        if (status := process.wait()) or errors:
            raise failure(status)
    finally:
        process.kill()


def _for_players(frame: Frame, format: VideoFormat) -> Frame:
    if format.full_range:
        frame = colour.change_range(frame, to_full=False)
    luma, cb, cr = colour.with_chroma(frame)
    if format.height % 2 or format.width % 2:  # the chroma planes are already large enough
        luma = np.pad(luma, [(0, format.height % 2), (0, format.width % 2)], mode="edge")
    return luma, cb, cr


def _words(file: Path, format: VideoFormat) -> list[str]:
    tags = {
        "range": "tv",
        "colorspace": ffmpeg.MATRICES.get(format.matrix),
        "color_primaries": ffmpeg.PRIMARIES.get(format.primaries),
        "color_trc": ffmpeg.TRANSFERS.get(format.transfer),
    }
    # As a filter, the tags only label the samples; as output options they would convert them.
    filters = "setparams=" + ":".join(f"{key}={value}" for key, value in tags.items() if value)
    if format.aspect:
        filters += f",setsar={format.aspect}:max=65535"
    size = f"{format.width + format.width % 2}x{format.height + format.height % 2}"
    container = _CONTAINERS.get(file.suffix.lower(), "mp4")
    return [
        *("-loglevel", "error", "-y", "-f", "rawvideo", "-pixel_format", "yuv420p"),
        *("-video_size", size, "-framerate", str(format.fps), "-i", "-", "-vf", filters),
        *("-fps_mode", "passthrough", "-c:v", "libx264", "-preset", "veryfast", "-crf", "10"),
        *("-tune", "psnr"),  # as near the samples as may be, rather than pleasing to the eye
        *(("-movflags", "+faststart") if container != "matroska" else ()),
        *("-f", container, f"file:{file}"),
    ]
