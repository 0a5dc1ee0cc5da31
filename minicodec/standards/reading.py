"""What the readers share: their base class, file access and errors."""

import os
import shlex
import subprocess
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from minicodec.core.errors import DamageError, MinicodecError, UnsupportedError
from minicodec.core.frame import Frame, VideoFormat
from minicodec.core.protocol.damage import Unreadable
from minicodec.core.protocol.file import ALL_FRAMES, CodedFile, FrameRange, Originals
from minicodec.core.protocol.picture import Picture
from minicodec.video.samples import Samples, change_note
from minicodec.video.track import CHUNK

_EVEN_SIDES = "pad=ceil(iw/2)*2:ceil(ih/2)*2"  # x264 needs even sides


class Output(NamedTuple):
    """One picture that a decoder outputs."""

    frame: int
    format: VideoFormat  # its own, which may differ from that of the file's first picture
    pixels: Frame  # cropped
    analyse: Callable[[Frame | None], Picture]  # takes the source frame, if there is one


class StandardFile(CodedFile):
    @abstractmethod
    def _play(
        self, frame_range: FrameRange, threads: int | None, keep_stages: bool
    ) -> Iterator[Output]:
        """Decode a range in display order, and record any damage. `analyse` needs `keep_stages`."""

    def frames(
        self,
        frame_range: FrameRange = ALL_FRAMES,
        *,
        strict: bool = False,
        threads: int | None = None,
    ) -> Iterator[Frame]:
        for _, format, pixels, _ in self._play(frame_range, threads, keep_stages=False):
            if strict and self.damage:
                raise DamageError(f"the file is damaged ({self.damage.lines()[0]})")
            samples = Samples(pixels, format)
            if changes := samples.changes_for(self.format):
                self.notes = [*dict.fromkeys([*self.notes, *map(change_note, changes)])]
            yield samples.converted(self.format) if changes else pixels

    def pictures(
        self, frame_range: FrameRange = ALL_FRAMES, originals: Originals | None = None
    ) -> Iterator[Picture]:
        for frame, _, pixels, analyse in self._play(frame_range, threads=None, keep_stages=True):
            source = originals(frame) if originals else None
            yield analyse(source if source and source[0].shape == pixels[0].shape else None)


def file_chunks(path: Path, offset: int) -> Generator[bytes, None, None]:
    with path.open("rb") as file:
        file.seek(offset)
        yield from iter(partial(file.read, CHUNK), b"")


def past_the_end(start: int, last: int) -> MinicodecError:
    return MinicodecError(f"--start {start} is past the end: the last frame is {last}")


def add_unreadable(ranges: list[Unreadable], offset: int, size: int) -> None:
    """Append a range of bytes, and merge it with the last if they are adjacent."""
    start = ranges.pop().offset if ranges and ranges[-1].end == offset else offset
    ranges.append(Unreadable(start, offset + size - start))


def refusal(
    path: Path, what: str, *, odd: bool = False, ffmpeg_reads: bool = True
) -> UnsupportedError:
    """Return an error that gives the ffmpeg command for a copy which can be decoded.

    `what` is a phrase such as "uses the codec VP9". `odd` says that a side of the picture is odd.
    """
    source, copy = (
        name if Path(name).is_absolute() or not {"-", ":"} & set(name) else f"./{name}"
        for name in (str(path), f"{path.stem}_h264.mp4")  # or ffmpeg sees an option or a protocol
    )
    words = ["ffmpeg", "-i", source if ffmpeg_reads else "ORIGINAL", "-an"]
    words += ["-vf", _EVEN_SIDES] * odd + ["-c:v", "libx264", "-pix_fmt", "yuv420p", copy]
    command = subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
    advice = "Make a copy that is"
    if not ffmpeg_reads:
        advice = "Nor does ffmpeg decode it, so code the original again"
    return UnsupportedError(f"{path} {what}, which is not decoded here. {advice}: {command}")
