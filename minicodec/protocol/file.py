"""A coded file, whatever wrote it: all that an instrument may ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from minicodec.frame import Frame, VideoFormat
from minicodec.protocol.damage import DamageReport
from minicodec.protocol.picture import Picture

Originals: TypeAlias = Callable[[int], Frame]  # a frame of the source; asked for in rising order


class Stretch(NamedTuple):
    """The frames from `start` up to `stop`, or to the end."""

    start: int = 0
    stop: int | None = None

    def holds(self, frame: int) -> bool:
        return self.start <= frame and (self.stop is None or frame < self.stop)


WHOLE = Stretch()


class Entry(NamedTuple):
    """What a file tells of one picture without its being decoded. What it does not is None."""

    frame: int
    type: str | None  # "I", "P" or "B"
    bytes: int | None  # None if the picture is lost
    psnr_y: float | None = None  # as the encoder measured it, while that still holds
    references: tuple[int, ...] = ()
    qp: int | None = None
    offset: int | None = None  # of its first byte in the stream
    payload: tuple[int, int] | None = None  # where in its bytes the elements lie: start and length
    bits: dict[str, int] | None = None  # by kind, as `Picture.bits`


class CodedFile(ABC):
    """An open file. Each way of going through it starts afresh, and begins a new `damage`."""

    format: VideoFormat
    size: int  # bytes of the coded stream, without any wrapping such as an MP4's
    overhead: int = 0  # those of them that belong to no picture, such as a header's
    count: int | None  # of frames, if that can be told without decoding
    squared_errors: Sequence[int] | None = None  # of each plane in all, if the file remembers them
    notes: Sequence[str] = ()  # what was left out or assumed, a line each
    damage: DamageReport

    @abstractmethod
    def entries(self, stretch: Stretch = WHOLE) -> Iterator[Entry]:
        """In bitstream order, and quickly."""

    @abstractmethod
    def frames(
        self, stretch: Stretch = WHOLE, *, strict: bool = False, threads: int | None = None
    ) -> Iterator[Frame]:
        """In display order. Damage is concealed or, with `strict`, raises `DamageError`."""

    @abstractmethod
    def pictures(
        self, stretch: Stretch = WHOLE, originals: Originals | None = None
    ) -> Iterator[Picture]:
        """The same frames, each laid open. Given their originals, with the true residual too."""

    @abstractmethod
    def vocabulary(self) -> dict[str, Any]:
        """What the inspector's page must know of the codec to put its numbers into words."""

    def timeline(self) -> Iterator[Entry]:
        """Every entry, with all that a codec can add to it in the time that a page may take."""
        return self.entries()
