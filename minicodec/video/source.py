"""What every kind of input has in common."""

import dataclasses
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from typing import NamedTuple, Self

from minicodec.errors import MinicodecError
from minicodec.frame import Frame, VideoFormat


class Request(NamedTuple):
    """What the user said about an input: which frames, and what the file may not say itself."""

    start: int = 0
    frames: int | None = None
    size: tuple[int, int] | None = None
    fps: Fraction | None = None
    pixel_format: str | None = None

    @property
    def stop(self) -> int | None:
        return None if self.frames is None else self.start + self.frames


class Video:
    """An open input. Iterating gives its frames, once; `with` closes it.

    Each kind of file is a subclass that calls `_describe` on opening, and defines `_read`.
    """

    format: VideoFormat  # final only after the last frame: a variable rate is known only then
    count: int | None  # the frames to expect, if the file gives a hint
    states_range = True  # False if `format.full_range` is only an assumption

    def __init__(self, name: str, request: Request) -> None:
        self.name = name
        self.notes: list[str] = []  # what was dropped, converted or assumed, a line each
        self.damaged = False
        self.delivered = 0  # frames so far
        self.request = request
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def keep_open(self, resources: ExitStack) -> None:
        """Take over files that must stay open as long as this video does."""
        self._cleanup.enter_context(resources)

    def close(self) -> None:
        self._cleanup.close()

    def __iter__(self) -> Iterator[Frame]:
        if self.delivered:
            raise MinicodecError(f"{self.name} has been read already: open it again")
        start = self.request.start
        for frame in self._read():
            self.delivered += 1
            yield frame
        self._finish()
        if not self.delivered:
            problem = f"ends before frame {start} (--start)" if start else "holds no whole frame"
            raise MinicodecError(f"{self.name} {problem}")

    def _read(self) -> Iterator[Frame]:
        """The frames that `request` asks for."""
        raise NotImplementedError

    def _finish(self) -> None:
        """Called after the last frame, to say what was learnt on the way."""

    def _describe(self, format: VideoFormat, total: int | None) -> None:
        start, frames, _, fps, _ = self.request
        self.format = dataclasses.replace(format, fps=fps) if fps else format
        self.count = None if total is None else max(total - start, 0)
        if frames is not None:
            self.count = frames if self.count is None else min(frames, self.count)

    def _note(self, text: str) -> None:
        if (line := f"{self.name}: {text}") not in self.notes:
            self.notes.append(line)

    def _note_no_rate(self) -> None:
        if not self.request.fps and self.count != 1:
            self._note(f"no frame rate is given, so {self.format.fps} is assumed (see --fps)")

    def _note_damage(self, text: str) -> None:
        self.damaged = True
        self._note(text)

    def _note_partly_read(self, cause: str) -> None:
        count = self.delivered
        self._note_damage(f"{cause}; {count} frame{'s' * (count != 1)} could be read")
