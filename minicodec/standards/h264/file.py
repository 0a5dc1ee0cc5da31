"""An H.264 stream, as the instruments see it."""

from collections.abc import Iterator
from contextlib import closing
from functools import partial

import numpy as np

from minicodec.errors import DamageError, MinicodecError, UnsupportedError
from minicodec.frame import Frame
from minicodec.parallel import each_item, each_picture, window_for
from minicodec.protocol.build import guessed_picture
from minicodec.protocol.damage import DamageReport
from minicodec.protocol.file import WHOLE, CodedFile, Entry, Originals, Stretch, Unit
from minicodec.protocol.picture import Picture
from minicodec.protocol.vocabulary import Vocabulary
from minicodec.standards.h264 import anatomy, words
from minicodec.standards.h264.decoder import Decoded, decode_picture
from minicodec.standards.h264.decoding.store import MOST_AT_ONCE
from minicodec.standards.h264.headers import nal
from minicodec.standards.h264.headers.nal import NalUnit
from minicodec.standards.h264.headers.parameter_sets import ParameterSets
from minicodec.standards.h264.index import Index
from minicodec.standards.h264.parsing import Opened, Parsed, open_picture, parse_picture
from minicodec.standards.h264.planning import Planner
from minicodec.standards.h264.rows import LOST
from minicodec.standards.h264.stream import Stream
from minicodec.video.scaling import resize
from minicodec.words import plural

READ_AHEAD = 3  # pictures
TIMELINE = 1000  # frames on either side of a page's stretch


class H264File(CodedFile):
    def __init__(self, stream: Stream) -> None:
        self._stream, track = stream, stream.track
        try:
            self._index = index = Index(stream)
            self._pps = index.first.first.pps
            self.format = stream.as_shown(self._pps.sps).format
        except UnsupportedError:
            raise
        except MinicodecError as problem:
            raise type(problem)(f"{stream.path}: {problem}") from None
        self.count, self.size = index.count, index.survey.unit_ends[-1]
        self.overhead = self.size - int(index.rows["size"][index.rows["is_shown"]].sum())
        self.notes: list[str] = []
        if index.left_out:
            early = plural(index.left_out, "picture")
            self.notes.append(f"it begins midway, so it cannot show its first {early}")
        self._remarks = track.damage() if track else []
        self._start_afresh()

    @property
    def mirrored(self) -> bool:  # type: ignore[override]
        return bool(self._stream.track and self._stream.track.upright[0])

    @property
    def rotation(self) -> int:  # type: ignore[override]
        return self._stream.track.upright[1] if self._stream.track else 0

    def entries(self, stretch: Stretch = WHOLE) -> Iterator[Entry]:
        return (self._entry(number) for number in self._listed(stretch))

    def timeline(self, stretch: Stretch = WHOLE) -> Iterator[Entry]:
        stop = stretch.stop and stretch.stop + TIMELINE
        for number in self._listed(Stretch(max(stretch.start - TIMELINE, 0), stop)):
            yield self._entry(number)._replace(units=self._units(number))

    def frames(
        self, stretch: Stretch = WHOLE, *, strict: bool = False, threads: int | None = None
    ) -> Iterator[Frame]:
        for decoded in self._shown(stretch, strict, threads, keep_stages=False):
            yield self._fitted(anatomy.visible(decoded.planes, decoded.sps))

    def pictures(
        self, stretch: Stretch = WHOLE, originals: Originals | None = None
    ) -> Iterator[Picture]:
        for decoded in self._shown(stretch, False, 1, keep_stages=True):
            row, format = self._index.row(decoded.number), decoded.sps.format
            source = originals(row.frame) if originals else None
            if source and source[0].shape != format.plane_shapes[0]:
                source = None
            if decoded.workings:
                setup = self._stream.setup if decoded.number == self._index.first_shown else []
                yield anatomy.dissect(decoded, self._index, setup, format, source)
            else:
                type = "I" if row.is_idr else "P" if row.is_reference else "B"
                guess = anatomy.visible(decoded.planes, decoded.sps)
                yield guessed_picture(row.frame, type, format, guess, source)

    def vocabulary(self) -> Vocabulary:
        return words.vocabulary(self._pps)

    def _start_afresh(self) -> None:
        unreadable = self._index.survey.unreadable
        self.damage = DamageReport(unreadable=[*unreadable], remarks=[*self._remarks])

    def _listed(self, stretch: Stretch) -> list[int]:
        self._start_afresh()
        rows, numbers = self._index.rows, self._index.shown(*stretch)
        self.damage.lost.update(rows["frame"][numbers[rows["type"][numbers] == LOST]].tolist())
        return list(numbers.tolist())

    def _entry(self, number: int) -> Entry:
        row = self._index.row(number)
        if row.type == LOST:
            return Entry(row.frame, None, None)
        return Entry(row.frame, row.type, row.size, offset=row.offset, payload=(0, row.size))

    def _units(self, number: int) -> tuple[Unit, ...]:
        row, survey = self._index.row(number), self._index.survey
        first, stop = np.searchsorted(
            survey.unit_ends, [row.offset, row.offset + row.size], "right"
        )
        setup = self._stream.setup if number == self._index.first_shown else []
        units = [Unit(f"{nal.name_of(each.type)} in the file's header", 0, 0) for each in setup]
        start = row.offset
        for type, end in zip(
            survey.unit_types[first:stop], survey.unit_ends[first:stop], strict=True
        ):
            is_slice = type in (nal.SLICE, nal.IDR_SLICE)
            units.append(Unit(nal.name_of(type), start - row.offset, end - start, is_slice))
            start = end
        return tuple(units)

    def _fitted(self, frame: Frame) -> Frame:
        """A video has one size, but a stream may change its own at any IDR picture."""
        shapes = self.format.plane_shapes
        if tuple(plane.shape for plane in frame) == shapes:
            return frame
        size = f"{self.format.width}x{self.format.height}"
        note = (
            f"the pictures change in size or colour; every frame is fitted to the first's, {size}"
        )
        self.notes = [*dict.fromkeys([*self.notes, note])]
        colourless = [np.full(shape, 128, np.uint8) for shape in shapes[len(frame) :]]
        return resize((*frame, *colourless)[: len(shapes)], self.format)

    def _shown(
        self, stretch: Stretch, strict: bool, threads: int | None, keep_stages: bool
    ) -> Iterator[Decoded]:
        """The pictures of a stretch, in display order."""
        self._start_afresh()
        wanted = self._index.shown(*stretch)
        if not len(wanted):
            last = self._index.count - 1
            raise MinicodecError(
                f"--start {stretch.start} is past the end: the last frame is {last}"
            )
        key, sets = self._index.start_for(int(wanted[0]), stretch.start)
        stored = self._stored(range(key, int(wanted[-1]) + 1), sets, stretch)
        waiting, due = {}, stretch.start
        for decoded in self._decoded(stored, threads, keep_stages):
            row = self._index.row(decoded.number)
            if row.is_shown and stretch.holds(row.frame):
                self._note(row.frame, decoded)
                waiting[row.frame] = decoded._replace(sps=self._stream.as_shown(decoded.sps))
            if strict and self.damage:
                raise DamageError(f"the file is damaged ({self.damage.lines()[0]})")
            while due in waiting:
                yield waiting.pop(due)
                due += 1

    def _decoded(
        self, stored: Iterator[tuple[int, Opened]], threads: int | None, keep_stages: bool
    ) -> Iterator[Decoded]:
        """Three steps, of which the first and the last work on several pictures at once."""

        def parse(item: tuple[int, Opened]) -> tuple[int, Parsed | None]:
            return item[0], parse_picture(item[1], 2 * keep_stages) if item[1].slices else None

        window = 1 if threads == 1 else window_for(self.format, MOST_AT_ONCE)
        planner = Planner(self._pps.sps)
        parsed = each_item(parse, stored, threads, min(window, READ_AHEAD))
        jobs = (planner.plan(number, self._index.row(number), each) for number, each in parsed)
        return each_picture(partial(decode_picture, keep_stages), jobs, threads, window)

    def _note(self, frame: int, decoded: Decoded) -> None:
        damage = self.damage
        if decoded.is_lost:
            damage.lost.add(frame)
        elif not decoded.is_whole:
            damage.patched.add(frame)
        elif not decoded.is_exact:
            damage.tainted.add(frame)
            if not damage:
                damage.remarks.append("a picture that others lean on is missing or damaged")

    def _stored(
        self, numbers: range, sets: ParameterSets, stretch: Stretch
    ) -> Iterator[tuple[int, Opened]]:
        """Of some rows, those that are in a stretch or may be leant on."""
        with closing(self._stream.units(self._index.row(numbers.start).offset)) as stream:
            for number in numbers:
                row = self._index.row(number)
                units: list[NalUnit] = []
                while row.size and (not units or units[-1].end < row.offset + row.size):
                    if (found := next(stream, None)) is None:
                        raise MinicodecError("the file has changed since it was opened")
                    if found[0].offset >= row.offset:  # or else its picture counts as lost
                        units.append(found[0])
                opened, sets = open_picture(units, sets)
                if row.is_reference or (row.is_shown and stretch.holds(row.frame)):
                    yield number, opened
