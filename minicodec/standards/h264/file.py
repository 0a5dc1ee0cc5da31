"""An H.264 stream as a `CodedFile`, and the decoding pipeline.

read NAL units ─► parse ─────► plan ──────► decode ──────────────► reorder
                  (parallel)   (in order)   (after its references)
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from functools import cached_property, partial
from itertools import starmap

from minicodec.core.errors import DamageError, MinicodecError, naming_file
from minicodec.core.gop import PicturePlan
from minicodec.core.parallel import each_item, each_picture, window_for
from minicodec.core.protocol.build import concealed_picture
from minicodec.core.protocol.damage import ConcealmentBudget, DamageReport
from minicodec.core.protocol.file import ALL_FRAMES, Entry, FrameRange, Vocabulary
from minicodec.core.words import plural
from minicodec.standards import reading
from minicodec.standards.h264 import analysis
from minicodec.standards.h264.access_units import AnnexBStream, ContainerStream, Stream
from minicodec.standards.h264.decoder import Decoded, Job, Planner, decode_picture
from minicodec.standards.h264.dpb import MAX_IN_FLIGHT
from minicodec.standards.h264.index import LOST, Index
from minicodec.standards.h264.nal import NalUnit
from minicodec.standards.h264.parameter_sets import Sps
from minicodec.standards.h264.slice_data import Opened, Parsed, open_picture, parse_picture

LONG = 5000  # packets. In a longer track, only the requested part is indexed
TIMELINE = 500  # frames on either side of a page's frame range


class H264File(reading.StandardFile):
    def __init__(self, stream: Stream) -> None:
        self._stream, self._skipped = stream, 0
        self._excerpt: tuple[FrameRange, Index] | None = None  # the latest, and its frames
        with naming_file(stream.path):
            index = self._index_for(FrameRange(0, 1))
        self._pps, self._skipped = index.first.first.pps, index.skipped
        stream.start_with(self._pps.sps)
        self.format = stream.as_shown(self._pps.sps).format
        self.size = stream.size - index.unshown_bytes
        self.count = index.count + index.stream.frames_after
        if index.stream is stream:
            self.overhead = self.size - int(index.rows["size"][index.rows["is_shown"]].sum())
        early = plural(index.skipped, "picture")
        self.notes = [f"it begins midway, and cannot show {early}"] if index.skipped else []
        if isinstance(stream, AnnexBStream) and "fps" not in self._pps.sps.display:
            self.notes.append(f"it states no frame rate, so {self.format.fps} is assumed")
        self._reset_damage(index)

    @property
    def mirrored(self) -> bool:  # type: ignore[override]
        return bool(self._stream.track and self._stream.track.upright[0])

    @property
    def rotation(self) -> int:  # type: ignore[override]
        return self._stream.track.upright[1] if self._stream.track else 0

    def entries(self, frame_range: FrameRange = ALL_FRAMES) -> Iterator[Entry]:
        self._reset_damage(index := self._index_for(frame_range))
        return self._entries(index, frame_range, with_units=False)

    def timeline(self, frame_range: FrameRange = ALL_FRAMES) -> Iterator[Entry]:
        self._reset_damage(index := self._index_for(frame_range))
        return self._entries(index, _around(frame_range), with_units=True)

    def vocabulary(self) -> Vocabulary:
        return analysis.vocabulary(self._pps)

    @cached_property
    def _whole_index(self) -> Index:
        return Index(self._stream)

    def _index_for(self, frame_range: FrameRange) -> Index:
        """Return an index that covers a frame range and its timeline."""
        stream, wanted = self._stream, _around(frame_range)
        is_whole = len(stream.packets) <= LONG or frame_range == ALL_FRAMES
        if isinstance(stream, AnnexBStream) or is_whole:
            return self._whole_index
        if self._excerpt and self._excerpt[0] == wanted:
            return self._excerpt[1]
        # The container's key frame flags may be wrong, or those frames may lack parameter sets.
        with suppress(DamageError):
            excerpt = stream.excerpt(wanted.start + self._skipped, wanted.stop)
            index = Index(excerpt, self._skipped)
            if index.frames.start <= frame_range.start < index.frames.stop:
                self._excerpt = wanted, index
                return index
        return self._whole_index

    def _reset_damage(self, index: Index) -> None:
        stream = self._stream
        remarks = stream.track.damage() if isinstance(stream, ContainerStream) else []
        self.damage = DamageReport(unreadable=[*index.scanner.unreadable], remarks=remarks)

    def _entries(self, index: Index, frame_range: FrameRange, with_units: bool) -> Iterator[Entry]:
        for number in map(int, index.shown_rows(*frame_range)):
            row = index.row(number)
            if row.type == LOST:
                self.damage.lost.add(row.frame)
                yield Entry(row.frame, None, None)
            else:
                entry = Entry(row.frame, row.type, row.size, offset=row.offset)
                units = tuple(index.units(number)) if with_units else ()
                yield entry._replace(payload=(0, row.size), units=units)

    def _play(
        self, frame_range: FrameRange, threads: int | None, keep_stages: bool
    ) -> Iterator[reading.Output]:
        self._reset_damage(index := self._index_for(frame_range))
        if frame_range.start >= index.frames.stop:
            raise reading.past_the_end(frame_range.start, index.frames.stop - 1)
        for decoded in play(index, frame_range, self.damage, threads, keep_stages):
            row, format = index.row(decoded.stored.number), decoded.sps.format
            pixels = decoded.sps.cropped(decoded.stored.planes)
            if decoded.intermediates:
                analyse = partial(analysis.analyse, decoded, index, format)
            else:
                type = "I" if row.is_idr else "P" if row.is_reference else "B"
                analyse = partial(concealed_picture, row.frame, type, format, pixels)
            yield reading.Output(row.frame, format, pixels, analyse)


def _around(frame_range: FrameRange) -> FrameRange:
    return FrameRange(
        max(frame_range.start - TIMELINE, 0), frame_range.stop and frame_range.stop + TIMELINE
    )


READ_AHEAD = 3  # pictures


def play(
    index: Index,
    frame_range: FrameRange,
    damage: DamageReport,
    threads: int | None,
    keep_stages: bool,
) -> Iterator[Decoded]:
    """Yield a range's pictures in output order. The range must contain a frame."""

    def parse(item: tuple[int, Opened]) -> tuple[int, Parsed | None]:
        number, opened = item
        return number, parse_picture(opened) if opened.slices else None

    def plan(number: int, parsed: Parsed | None) -> tuple[PicturePlan, Job]:
        """Parsing costs what the bytes do. Concealment costs what the SPS claims, so limit it."""
        if parsed and not parsed.is_complete and _has_damaged_size(parsed, planner.sps):
            parsed = None
        budget.spend(parsed.missing_pixels if parsed else planner.sps.width * planner.sps.height)
        return planner.plan(number, index.row(number), parsed)

    planner, budget = Planner(index.first.sps, keep_stages), ConcealmentBudget(index.stream.size)
    window = 1 if threads == 1 else window_for(index.first.sps.format, MAX_IN_FLIGHT)
    parsed = each_item(parse, _needed(index, frame_range), threads, min(window, READ_AHEAD))
    jobs = starmap(plan, parsed)
    waiting, next_frame = {}, frame_range.start
    for decoded in each_picture(decode_picture, jobs, threads, window):
        row = index.row(decoded.stored.number)
        is_wanted = row.is_shown and frame_range.holds(row.frame)
        if row.is_shown and not decoded.is_complete:
            (damage.lost if decoded.is_complete is None else damage.patched).add(row.frame)
        elif is_wanted and not decoded.stored.is_exact:
            damage.tainted.add(row.frame)
            if not damage:
                damage.remarks.append("a reference picture is missing or damaged")
        if is_wanted:
            waiting[row.frame] = decoded._replace(sps=index.stream.as_shown(decoded.sps))
        while next_frame in waiting:
            yield waiting.pop(next_frame)
            next_frame += 1


def _has_damaged_size(parsed: Parsed, previous: Sps) -> bool:
    """Whether an incomplete picture claims to be far larger than the one before it."""
    return parsed.missing_pixels > max(4 * previous.width * previous.height, 1 << 20)


def _needed(index: Index, frame_range: FrameRange) -> Iterator[tuple[int, Opened]]:
    """Yield a range's pictures and all reference pictures, from the key picture before it."""
    wanted = index.shown_rows(*frame_range)
    key, sets = index.start_for(int(wanted[0]), frame_range.start)
    with closing(index.stream.units(index.row(key).offset)) as stream:
        for number in range(key, wanted[-1] + 1):
            row = index.row(number)
            units: list[NalUnit] = []
            while row.size and (not units or units[-1].end < row.offset + row.size):
                if (found := next(stream, None)) is None:
                    raise MinicodecError("the file has changed since it was opened")
                if found[0].offset >= row.offset:  # otherwise its picture counts as lost
                    units.append(found[0])
            opened, sets = open_picture(units, sets)
            if row.is_reference or (row.is_shown and frame_range.holds(row.frame)):
                yield number, opened
