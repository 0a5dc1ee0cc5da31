"""Any input as a video: everything that `open_video` reads, and a `.mcv` file, which is decoded."""

import os
from collections.abc import Iterator
from typing import Any

from minicodec.core.errors import naming_file
from minicodec.core.frame import Frame
from minicodec.core.output import PIPE
from minicodec.core.protocol.file import FrameRange
from minicodec.registry import Coded, is_mcv, open_coded
from minicodec.video import Request, Source, Video, make_request, open_video
from minicodec.video.read import check_size

IN_MEMORY = "(in memory)"  # the name of a file that is given, or returned, as bytes


def open_clip(source: Source, **reading: Any) -> Video:
    """As `open_video`, with the same options, but a `.mcv` file is a video too."""
    if not is_mcv(source):
        return open_video(source, **reading)
    request = make_request(**reading)
    return check_size(DecodedVideo(source, request), request)


def name_of(source: Coded) -> str:
    if not isinstance(source, str | os.PathLike):
        return IN_MEMORY
    return "standard input" if source == PIPE else os.fspath(source)


class DecodedVideo(Video):
    """A coded file, read by our own decoder. Damage is concealed and noted."""

    def __init__(
        self,
        source: Coded,
        request: Request,
        strict: bool = False,
        threads: int | None = None,
        once: bool = False,
    ) -> None:
        super().__init__(name_of(source), request)
        self._strict, self._threads = strict, threads
        self.file = self._cleanup.enter_context(open_coded(source, request.stages, once))
        self.select(request)

    def select(self, request: Request) -> None:
        """Select another range of frames. Call this before reading."""
        self.request, self.frame_range = request, FrameRange(request.start, request.stop)
        self._describe(self.file.format, self.file.count)

    def _read(self) -> Iterator[Frame]:
        with naming_file(self.name):
            yield from self._frames()
        for line in self.file.notes:
            self._note(line)
        for line in self.file.damage.lines():
            self._note_damage(line)

    def _frames(self) -> Iterator[Frame]:
        if self.file.rotation or self.file.mirrored:
            self._note("the pictures are given as they are coded; a player would turn them upright")
        return self.file.frames(self.frame_range, strict=self._strict, threads=self._threads)
