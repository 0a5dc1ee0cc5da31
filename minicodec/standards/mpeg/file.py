"""An MPEG-1 or MPEG-2 video stream as a `CodedFile`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from minicodec.core.errors import MinicodecError, naming_file
from minicodec.core.frame import UNSPECIFIED, VideoFormat, cropped
from minicodec.core.gop import PicturePlan
from minicodec.core.parallel import each_picture, window_for
from minicodec.core.protocol.damage import ConcealmentBudget, DamageReport
from minicodec.core.protocol.file import ALL_FRAMES, Entry, FrameRange, Vocabulary
from minicodec.standards import reading
from minicodec.standards.mpeg import analysis
from minicodec.standards.mpeg.decoder import decode_picture
from minicodec.standards.mpeg.headers import Sequence
from minicodec.standards.mpeg.index import Stored, build_index, split
from minicodec.standards.mpeg.slices import parse_picture
from minicodec.video.colour import BT601
from minicodec.video.notation import storable
from minicodec.video.track import HIDDEN, Track

WINDOW = 8  # pictures decoded at once
MIN_THREADED_PIXELS = 150_000  # in a smaller picture, most of the time is spent in Python
SLICES_READ = 32 << 20  # bytes of slices that a listing parses, besides the last picture's


class MpegFile(reading.StandardFile):
    def __init__(self, path: Path, track: Track | None) -> None:
        """Open a container's track or, with none, an elementary stream."""
        self._chunks = track.chunks if track else partial(reading.file_chunks, path)
        self._track = track
        with naming_file(path), closing(self._chunks(0)) as stream:
            setup, hides = (track.setup, _edit_list(track)) if track else (b"", None)
            self._index = index = build_index(stream, setup, hides)
        self._shown = shown = [stored for stored in index.pictures if stored.frame >= 0]
        self._fps = track.fps if track else storable(index.frame_rate or VideoFormat.fps)
        self.format = self._format_of(shown[0].sequence)
        start = index.pictures[0].offset
        self.overhead = sum(part.size for part in index.unreadable if part.offset > start)
        self.size, self.count = sum(stored.size for stored in shown) + self.overhead, len(shown)
        self.mirrored, self.rotation = track.upright if track else (False, 0)
        self.notes = list(index.notes)
        if not (track or index.frame_rate):
            self.notes.append(f"its frame_rate_code is reserved, so {self.format.fps} is assumed")
        self._reset_damage()

    def entries(self, frame_range: FrameRange = ALL_FRAMES) -> Iterator[Entry]:
        return self._entries(frame_range, frame_range, with_bits=False)

    def timeline(self, frame_range: FrameRange = ALL_FRAMES) -> Iterator[Entry]:
        return self._entries(ALL_FRAMES, frame_range, with_bits=True)

    def vocabulary(self) -> Vocabulary:
        return analysis.vocabulary(self._index.pictures[0].sequence)

    def _format_of(self, sequence: Sequence) -> VideoFormat:
        """A container overrides the aspect ratio, and supplies colour tags that are missing."""
        track, first = self._track, self._shown[0].sequence
        tags: dict[str, Any] = {} if sequence.mpeg2 else {"matrix": BT601}
        tags |= track.colour if track else {}
        coded = zip(("primaries", "transfer", "matrix"), sequence.colour, strict=True)
        tags |= {name: tag for name, tag in coded if tag != UNSPECIFIED}
        is_as_first = sequence[:3] == first[:3]  # the size and the aspect ratio
        aspect = (track and is_as_first and track.aspect) or sequence.aspect
        return VideoFormat(sequence.width, sequence.height, self._fps, aspect, **tags)

    def _reset_damage(self) -> None:
        index = self._index
        remarks = [*(self._track.damage() if self._track else []), *index.damage]
        self.damage = DamageReport(unreadable=[*index.unreadable], remarks=remarks)

    def _record_damage(self, stored: Stored, is_complete: bool) -> None:
        if stored.frame < 0:  # an edit list hides it
            if not is_complete and not self.damage:
                self.damage.remarks.append("a hidden reference picture is damaged")
        elif not is_complete:
            self.damage.patched.add(stored.frame)
        elif stored.lacks_reference:
            self.damage.tainted.add(stored.frame)
        else:
            self.damage.note_picture(stored.frame, stored.references, concealed=False)

    def _entries(
        self, listed: FrameRange, first_read: FrameRange, with_bits: bool
    ) -> Iterator[Entry]:
        """Yield entries. The stream has no checksums, so damage is found only by parsing slices."""
        self._reset_damage()
        pictures = [stored for stored in self._shown if listed.holds(stored.frame)]
        start = next((each.offset for each in pictures if first_read.holds(each.frame)), 0)
        chosen = [each for each in pictures[:-1] if abs(each.offset - start) < SLICES_READ]
        read = self._with_data(chosen + pictures[-1:])
        offsets = {each.offset for each in chosen + pictures[-1:]}
        for stored in pictures:
            references = tuple(frame for frame in stored.references if frame >= 0)
            entry = Entry(stored.frame, stored.type, stored.size, None, references)
            entry, is_complete = entry._replace(qp=stored.qp, offset=stored.offset), True
            if stored.offset in offsets:
                _, data = next(read)
                parsed = (analysis.traced if with_bits else parse_picture)(data, stored.headers)
                is_complete = parsed.is_complete
                if with_bits:
                    entry = analysis.with_bits(entry, parsed, data)
            self._record_damage(stored, is_complete)
            yield entry._replace(payload=(0, stored.size))

    def _play(
        self, frame_range: FrameRange, threads: int | None, keep_stages: bool
    ) -> Iterator[reading.Output]:
        self._reset_damage()
        anchor: list[reading.Output] = []  # the last anchor, which is displayed later
        window = window_for(self.format, WINDOW)
        if threads is None and self.format.width * self.format.height < MIN_THREADED_PIXELS:
            threads = 1
        decode = partial(decode_picture, ConcealmentBudget(self._index.size))
        for decoded in each_picture(decode, self._planned(frame_range), threads, window):
            stored = decoded.stored
            self._record_damage(stored, decoded.is_complete)
            format = self._format_of(stored.sequence)
            analyse = partial(analysis.analyse, decoded, format)
            output = reading.Output(stored.frame, format, cropped(decoded.pixels, format), analyse)
            if stored.type != "B":
                yield from anchor
                anchor = [output] if frame_range.holds(stored.frame) else []
            else:
                yield output
        yield from anchor

    def _planned(
        self, frame_range: FrameRange
    ) -> Iterator[tuple[PicturePlan, tuple[Stored, bytes]]]:
        """Yield a range's pictures and all their references, with their bytes."""
        needed: list[Stored] = []
        referenced: set[int] = set()
        for stored in reversed(self._index.pictures):
            if frame_range.holds(stored.frame) or stored.frame in referenced:
                needed.append(stored)
                referenced.update(stored.references)
        anchors: tuple[int, ...] = ()  # the last two
        for stored, data in self._with_data(reversed(needed)):
            # An I picture also gets the last anchor, for concealment.
            past = anchors if stored.type == "B" else anchors[-1:]
            anchors = anchors if stored.type == "B" else (*past, stored.frame)
            yield PicturePlan(stored.frame, stored.type, past=past, held=anchors), (stored, data)

    def _with_data(self, pictures: Iterable[Stored]) -> Iterator[tuple[Stored, bytes]]:
        wanted = {stored.offset: stored for stored in pictures}
        offset = min(wanted, default=self._index.size)
        with closing(self._chunks(offset)) as chunks:
            for data in split(chunks):
                if stored := wanted.pop(offset, None):
                    yield stored, data
                if not wanted:
                    return
                offset += len(data)
        if wanted:
            raise MinicodecError("the file has changed since it was opened")


def _edit_list(track: Track) -> Callable[[int], bool]:
    """Return a function that says whether the packet at a byte offset is hidden."""
    ends, is_hidden = track.packets["size"].cumsum(), track.packets["flags"] & HIDDEN > 0
    return lambda offset: bool(is_hidden[ends[:-1].searchsorted(offset, "right")])
