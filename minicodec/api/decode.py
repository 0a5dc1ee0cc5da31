"""Decode a coded file to a video or to NumPy arrays, and read any input as arrays."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from minicodec import notebook
from minicodec.api.common import Progress, counted, log_notes
from minicodec.clips import DecodedVideo, open_clip
from minicodec.core import words
from minicodec.core.errors import MinicodecError
from minicodec.core.frame import Frame, VideoFormat
from minicodec.core.output import PathLike
from minicodec.measure.stats import file_stats
from minicodec.registry import Coded
from minicodec.video import Reading, Source, Video, colour, display, write_video
from minicodec.video.request import make_request, reads_video
from minicodec.video.write import check_video_output

MAX_BYTES = 4e9  # of frames in memory, unless `frames` asks for more
MAX_PREVIEW_PIXELS = 30_000_000  # 12 seconds of CIF: the video is embedded in the notebook


@dataclass(frozen=True)
class Decoded:
    """The result of `decode` or `read`. It holds the frames, unless they went to a file."""

    format: VideoFormat
    count: int
    notes: list[str]
    damaged: bool
    _frames: list[Frame] | None = field(repr=False)

    @property
    def frames(self) -> list[Frame]:
        """The exact samples: a tuple of planes for each frame, (Y, Cb, Cr) or (Y,)."""
        if self._frames is None:
            raise MinicodecError(
                "the frames went to a file: call decode with no output to keep them"
            )
        return self._frames

    @property
    def luma(self) -> NDArray[np.uint8]:
        """[frame, row, column]"""
        return np.stack([frame[0] for frame in self.frames])

    @property
    def rgb(self) -> NDArray[np.uint8]:
        """[frame, row, column, colour]"""
        return np.stack([colour.to_rgb(frame, self.format) for frame in self.frames])

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Frame]:
        return iter(self.frames)

    def __getitem__(self, number: int) -> Frame:
        return self.frames[number]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """Make `np.asarray` return pictures that `encode` accepts: grey, or RGB."""
        return np.asarray(self.rgb[..., 0] if self.format.grey else self.rgb, dtype)

    def _repr_html_(self) -> str | None:
        if self._frames:
            return _preview(self.format, self._frames) + notebook.remarks(self.notes)
        return None


@notebook.shows_progress("Decoding")
def decode(
    source: Coded,
    output: PathLike | None = None,
    *,
    start: int = 0,
    frames: int | None = None,
    scale: str | int | tuple[int, int] | None = None,
    stages: Any = None,
    show: str | None = None,
    strict: bool = False,
    threads: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Decoded:
    """Decode a `.mcv` file, or its bytes, to a video file, to pictures or, by default, to memory.

    Damage is concealed and logged; with `strict` it raises an error. `force` allows an existing
    video to be replaced. `show` draws "vectors", "modes" or "residual" into the pictures. `stages`
    are the custom stages that the file was encoded with.
    """
    request = make_request(start=start, frames=frames, scale=scale, stages=stages)
    if output is not None:
        check_video_output(output, [source], force)
    with _opener(show)(source, request, strict, threads) as video:
        count = video.count
        if count is None and not video.file.is_arriving:  # the trailer is lost: count the packets
            count = file_stats(video.file, video.name, video.frame_range).frames
        if output is None:
            kept, notes = load_frames(video, count, progress), []
        else:
            kept, decoded = None, counted(video, count, progress)
            notes = write_video(output, video.format, decoded, inputs=[source], count=count)
    log_notes(video.notes, video.damaged)
    log_notes(notes, damaged=False)
    return Decoded(video.format, video.delivered, video.notes + notes, video.damaged, kept)


def load_frames(video: Video, count: int | None, progress: Progress | None) -> list[Frame]:
    """Read all frames into memory. If `count` of them would not fit, refuse before reading any."""
    import psutil

    memory = psutil.virtual_memory().total
    limit = memory if video.request.frames else min(MAX_BYTES, memory)

    def check(frames: int, amount: str) -> None:
        if (needed := frames * video.format.frame_bytes) > limit:
            raise MinicodecError(
                f"{video.name} would fill {amount}{needed / 1e9:.1f} GB of memory: "
                "give scale=640, or say how many frames="
            )

    check(count or 0, "")
    kept = list[Frame]()
    for frame in counted(video, count, progress):
        check(len(kept) + 1, "over ")  # a pipe does not tell its length in advance
        kept.append(tuple(plane.copy() for plane in frame))
    return kept


def _opener(show: str | None) -> Callable[..., DecodedVideo]:
    if show is None:
        return partial(DecodedVideo, once=True)
    from minicodec.inspector.drawing import ShownVideo  # slow to import, and seldom needed

    return partial(ShownVideo, show)


@notebook.shows_progress("Reading")
@reads_video
def read(
    source: Source, *, progress: Progress | None = None, **reading: Unpack[Reading]
) -> Decoded:
    """Read a video, a picture, a folder or a `.mcv` file into memory.

    The result has `.frames`, `.luma`, `.rgb` and `.format`, and every verb accepts it as an input.
    """
    with open_clip(source, **reading) as video:
        kept = load_frames(video, video.count, progress)
    log_notes(video.notes, video.damaged)
    return Decoded(video.format, len(kept), video.notes, video.damaged, kept)


def _preview(format: VideoFormat, frames: Sequence[Frame]) -> str:
    """Return HTML that embeds the first frames."""
    shown = frames[: max(MAX_PREVIEW_PIXELS // (format.width * format.height), 2)]
    name, embed = ("a.png", notebook.picture) if len(frames) == 1 else ("a.mp4", notebook.video)
    if len(frames) > 1 and not display.is_srgb(format):  # browsers differ in how they show HDR
        shown = [colour.to_bt601(frame, format, full_range=False) for frame in shown]
        format = colour.format_bt601(format, full_range=False)
    with tempfile.TemporaryDirectory() as folder:
        write_video(Path(folder, name), format, shown)
        media = embed(Path(folder, name).read_bytes())
    cut = f"; the first {len(shown):,} are shown" * (len(shown) < len(frames))
    return media + notebook.remarks([words.video(format, len(frames)) + cut])
