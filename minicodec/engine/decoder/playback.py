"""Decoding a chosen stretch of a file, in either order, with an eye on damage."""

from collections.abc import Iterator
from contextlib import closing
from itertools import takewhile

from minicodec.container import Reader
from minicodec.container.plans import planned_packets
from minicodec.engine.decoder.loop import DecodedPicture, decode_pictures
from minicodec.errors import DamageError, MinicodecError, SettingsError
from minicodec.frame import Frame
from minicodec.gop import display_order
from minicodec.protocol.damage import DamageReport


class Decoder:
    """At most `frames` pictures of an open file, from frame `start` on.

    Each way of iterating decodes afresh. `damage` is whole once the iteration has ended; with
    `strict`, the first damage raises `DamageError` instead.
    """

    def __init__(
        self,
        reader: Reader,
        *,
        start: int = 0,
        frames: int | None = None,
        strict: bool = False,
        threads: int | None = None,
    ) -> None:
        if start < 0:
            raise SettingsError(f"--start: {start} is less than 0")
        if frames is not None and frames < 1:
            raise SettingsError(f"--frames: {frames} is less than 1")
        if reader.trailer and start >= reader.trailer.frames:
            raise _past_the_end(start, reader.trailer.frames - 1)
        self.reader, self.format = reader, reader.format
        self.damage = DamageReport()
        self._start, self._stop = start, None if frames is None else start + frames
        self._strict, self._threads = strict, threads

    @property
    def count(self) -> int | None:
        """How many pictures to expect, or None if the file has lost its trailer."""
        if self.reader.trailer is None:
            return None
        return len(range(self.reader.trailer.frames)[self._start : self._stop])

    def in_bitstream_order(self) -> Iterator[DecodedPicture]:
        return filter(self._is_wanted, self._decode())

    def in_display_order(self) -> Iterator[DecodedPicture]:
        return filter(self._is_wanted, display_order(self._decode(), lambda picture: picture.plan))

    def frames(self) -> Iterator[Frame]:
        """The frames alone, in display order. Those that wait their turn keep nothing else."""
        bare = (picture._replace(coded=None, references={}) for picture in self._decode())
        shown = display_order(bare, lambda picture: picture.plan)
        return (picture.frame for picture in shown if self._is_wanted(picture))

    def _is_wanted(self, picture: DecodedPicture) -> bool:
        frame = picture.plan.frame
        return self._start <= frame and (self._stop is None or frame < self._stop)

    def _decode(self) -> Iterator[DecodedPicture]:
        """The wanted pictures, and all that lead up to them."""
        damage = self.damage = DamageReport()
        packets = planned_packets(self.reader, damage, self._start, self._stop)
        if self._strict:  # packets are read ahead: those before the damage are still decoded
            packets = takewhile(lambda _: not damage, packets)
        last, any_wanted = -1, False
        pictures = decode_pictures(packets, self.format, self.reader.tools, self._threads)
        with closing(pictures):
            for picture in pictures:
                damage.note_picture(picture.plan.frame, picture.plan.references, picture.concealed)
                if self._strict and picture.concealed:
                    raise DamageError(f"the file is damaged (frame {picture.plan.frame} is lost)")
                last = max(last, picture.plan.frame)
                any_wanted |= self._is_wanted(picture)
                yield picture
        if self._strict and damage:
            raise DamageError(f"the file is damaged ({damage.lines()[0]})")
        if not any_wanted and (last < 0 or damage.left_out):
            raise DamageError(f"no picture can be decoded: {'; '.join(damage.lines())}")
        if not any_wanted:
            raise _past_the_end(self._start, last)


def _past_the_end(start: int, last: int) -> MinicodecError:
    return MinicodecError(f"--start {start} is past the end: the last frame is {last}")
