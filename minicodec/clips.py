"""Any input as a video: all that `open_video` reads, and a `.mcv` file, which is decoded."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from minicodec.container import Reader, open_reader
from minicodec.container.header import MAGIC
from minicodec.errors import MinicodecError
from minicodec.frame import Frame
from minicodec.output import PIPE, PathLike
from minicodec.video import Source, Video, open_video, raw
from minicodec.video.read import check_size, standard_input
from minicodec.video.request import Request, make_request

if TYPE_CHECKING:
    from minicodec.engine.decoder import Decoder


def open_clip(source: Source, **reading: Any) -> Video:
    """As `open_video`, with the same options, but a `.mcv` file is a video too."""
    if not isinstance(source, str | os.PathLike) or not is_mcv(source):
        return open_video(source, **reading)
    request = make_request(**reading)
    return check_size(McvVideo(source, request), request)


def is_mcv(source: object) -> bool:
    """Whether it is named as a `.mcv` file, or begins like one."""
    if not isinstance(source, str | os.PathLike):
        return False
    if source == PIPE:
        return standard_input().peek(len(MAGIC)).startswith(MAGIC)
    path = Path(source)
    if path.suffix.lower() == ".mcv":
        return not path.is_dir()
    with suppress(OSError):
        if path.is_file() and path.suffix.lower() not in raw.SUFFIXES:
            with path.open("rb") as file:
                return file.read(len(MAGIC)) == MAGIC
    return False


def name_of(source: PathLike) -> str:
    return "standard input" if source == PIPE else os.fspath(source)


@contextmanager
def open_mcv(source: PathLike) -> Iterator[Reader]:
    """Open a `.mcv` file, or "-". A pipe is copied first, because the trailer is read first."""
    if source != PIPE:
        with open_reader(source) as reader:
            yield reader
        return
    if not is_mcv(source):
        raise MinicodecError("standard input is not a .mcv file")
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(standard_input(), copy)
        yield Reader(copy)


class McvVideo(Video):
    """The decoded frames of a `.mcv` file. Damage is concealed, and named in the notes."""

    def __init__(
        self, source: PathLike, request: Request, strict: bool = False, threads: int | None = None
    ) -> None:
        super().__init__(name_of(source), request)
        self._strict, self._threads = strict, threads
        self.reader = self._cleanup.enter_context(open_mcv(source))
        self.select(request)

    def select(self, request: Request) -> None:
        """Choose the frames afresh, before any is read."""
        self.request = request
        self._describe(self.reader.format, self.reader.trailer and self.reader.trailer.frames)

    def _read(self) -> Iterator[Frame]:
        from minicodec.engine.decoder import Decoder

        try:
            decoder = Decoder(
                self.reader,
                start=self.request.start,
                frames=self.request.frames,
                strict=self._strict,
                threads=self._threads,
            )
            yield from self._frames_of(decoder)
        except MinicodecError as problem:
            raise type(problem)(f"{self.name}: {problem}") from None
        for line in decoder.damage.lines():
            self._note_damage(line)

    def _frames_of(self, decoder: "Decoder") -> Iterator[Frame]:
        return decoder.frames()
