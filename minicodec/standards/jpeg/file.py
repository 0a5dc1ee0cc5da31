"""JPEG and Motion JPEG as `CodedFile`s, and the analysis of one image for the instruments."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from minicodec.core.errors import DamageError, MinicodecError, UnsupportedError, naming_file
from minicodec.core.frame import Frame, VideoFormat, cropped
from minicodec.core.protocol.build import build_picture, concealed_picture
from minicodec.core.protocol.damage import ConcealmentLimit, DamageReport
from minicodec.core.protocol.file import ALL_FRAMES, Entry, FrameRange, Unit, Vocabulary
from minicodec.core.protocol.picture import Picture
from minicodec.core.protocol.syntax import Syntax
from minicodec.core.protocol.tables import Places, block_table, transform_table
from minicodec.core.words import plural
from minicodec.standards.dct import FLAT
from minicodec.standards.jpeg.decoder import (
    CodedImage,
    decode_frame,
    format_of,
    level_shift,
    residual_of,
)
from minicodec.standards.jpeg.markers import SOF0, SOF1, SOF2, Image, read_image
from minicodec.standards.jpeg.scans import LEGEND
from minicodec.standards.reading import Output, StandardFile, past_the_end
from minicodec.video.track import HIDDEN, Track

# For each EXIF orientation: whether to mirror the picture, then its rotation, anticlockwise.
_TURNS = {2: (1, 0), 3: (0, 180), 4: (1, 180), 5: (1, 90), 6: (0, 270), 7: (1, 270), 8: (0, 90)}
# A whole image has at least one bit per block, or 512 pixels per byte. A truncated one has more.
MAX_PIXELS_PER_BYTE, FREE_PIXELS = 1 << 10, 1 << 20
TRAILER = "after EOI"


class ParsedImage:
    """One JPEG image, entropy-decoded, and separated from any data that follows it."""

    def __init__(self, data: bytes) -> None:
        self.image = image = _read_headers(data)
        self.format, self.coded = format_of(image), decode_frame(image)
        if self.coded.is_complete and self.coded.is_intact:
            # Some cameras write their trailer before EOI, or instead of it.
            last, result = image.scans[-1], self.coded.results[-1]
            if result and result.spare_from is not None:
                self._cut(last.start + result.spare_from)
            elif any(part.offset >= last.stop for part in image.unreadable):
                self._cut(last.stop)
        self.size = len(self.image.reader.data)
        self.trailer_size = len(data) - self.size

    @property
    def is_truncated(self) -> bool:
        return not self.image.has_end and not (self.coded.is_complete and self.coded.is_intact)

    @property
    def is_partly_concealed(self) -> bool:
        return self.is_truncated or not self.coded.is_intact

    def output(self, frame: int, format: VideoFormat) -> Output:
        pixels = cropped(level_shift(residual_of(self.coded)), format)
        return Output(frame, format, pixels, partial(analyse, self, frame, format))

    def units(self) -> tuple[Unit, ...]:
        trailer = [Unit(TRAILER, self.size, self.trailer_size)] if self.trailer_size else []
        return (*self.image.units, *trailer)

    def _cut(self, size: int) -> None:
        with suppress(DamageError):  # the height may be in a DNL segment, after the scan
            self.image = read_image(self.image.reader.data[:size])


def _read_headers(data: bytes) -> Image:
    """Parse an image's markers. Refuse one with far too little data for the size it claims."""
    image = read_image(data)
    format, coded_bytes = format_of(image), sum(scan.stop - scan.start for scan in image.scans)
    if format.width * format.height > FREE_PIXELS + MAX_PIXELS_PER_BYTE * coded_bytes:
        raise DamageError(f"too little is left of its {format.width}x{format.height} pixels")
    return image


class JpegFile(StandardFile):
    """A photograph: a clip of one I picture. A trailer after the image is not counted."""

    count = 1

    def __init__(self, path: Path) -> None:
        with naming_file(path):
            self._parsed = parsed = ParsedImage(path.read_bytes())
        self.format, self.size = parsed.format, parsed.size
        mirrored, self.rotation = _TURNS.get(parsed.image.orientation, (0, 0))
        self.mirrored = bool(mirrored)
        self.damage = DamageReport(unreadable=list(parsed.image.unreadable))
        if parsed.is_truncated:
            self.damage.remarks.append("the end is cut off")
        if parsed.is_partly_concealed:
            self.damage.patched.add(0)
        if parsed.trailer_size:
            size = plural(parsed.trailer_size, "byte")
            self.notes = [f"not counted: {size} after the picture, such as a motion photo's clip"]

    def entries(self, frame_range: FrameRange = ALL_FRAMES) -> Iterator[Entry]:
        if frame_range.holds(0):
            units = self._parsed.units()
            yield Entry(0, "I", self.size, offset=0, payload=(0, self.size), units=units)

    def _play(
        self, frame_range: FrameRange, threads: int | None, keep_stages: bool
    ) -> Iterator[Output]:
        if frame_range.holds(0):
            yield self._parsed.output(0, self.format)

    def vocabulary(self) -> Vocabulary:
        return vocabulary(self._parsed.image)


class MotionJpegFile(StandardFile):
    """Video in which each packet is a JPEG image. One that cannot be read repeats the last."""

    def __init__(self, track: Track) -> None:
        self._track, sizes = track, track.packets["size"]
        self._shown = np.flatnonzero(track.packets["flags"] & HIDDEN == 0)  # packet, by frame
        self._offsets = sizes.cumsum() - sizes
        self.size, self.count = int(sizes.sum()), len(self._shown)
        self.overhead = self.size - int(sizes[self._shown].sum())
        self.mirrored, self.rotation = track.upright
        self._first = self._first_image()
        format = format_of(self._first)
        colour = {} if self._first.is_rgb else track.colour  # video may have a limited range
        self.format = replace(format, fps=track.fps, aspect=track.aspect or format.aspect, **colour)
        if not track.states_rate:
            self.notes = [f"it states no frame rate, so {self.format.fps} is assumed"]
        self.damage = DamageReport(remarks=track.damage())

    def entries(self, frame_range: FrameRange = ALL_FRAMES) -> Iterator[Entry]:
        self.damage = DamageReport(remarks=self._track.damage())
        return map(self._entry, range(len(self._shown))[slice(*frame_range)])

    def vocabulary(self) -> Vocabulary:
        words = vocabulary(self._first)
        return replace(words, name=f"Motion {words.name}")

    def _entry(self, frame: int) -> Entry:
        packet = self._shown[frame]
        size, offset = int(self._track.packets["size"][packet]), int(self._offsets[packet])
        return Entry(frame, "I", size, offset=offset, payload=(0, size))

    def _packets(self, frame_range: FrameRange) -> Iterator[tuple[int, bytes]]:
        """Yield each frame's number and bytes."""
        frames = range(len(self._shown))[slice(*frame_range)]
        if not frames:
            raise past_the_end(frame_range.start, len(self._shown) - 1)
        first = int(self._shown[frames[0]])
        with closing(self._track.contents(first)) as contents:
            flags = self._track.packets["flags"][first:]
            shown = (data for data, flag in zip(contents, flags, strict=False) if not flag & HIDDEN)
            yield from zip(frames, shown, strict=False)

    def _first_image(self) -> Image:
        """Return the headers of the first image that has readable ones."""
        path, cause = self._track.path, "it has no frames"
        for _, data in self._packets(ALL_FRAMES) if self.count else ():
            try:
                image = _read_headers(data)
            except DamageError as problem:
                cause = str(problem)
                continue
            except MinicodecError as problem:
                raise UnsupportedError(f"{path}: {problem}") from None
            if image.height < 0.75 * self._track.size[1] and data.count(b"\xff\xd8\xff") > 1:
                raise UnsupportedError(f"{path}: Motion JPEG with separate fields is not decoded")
            return image
        raise DamageError(f"{path}: no picture can be decoded: {cause}")

    def _play(
        self, frame_range: FrameRange, threads: int | None, keep_stages: bool
    ) -> Iterator[Output]:
        damage = self.damage = DamageReport(remarks=self._track.damage())
        format, limit = self.format, ConcealmentLimit(self.format, self.size)
        last: Frame = tuple(np.full(shape, FLAT, np.uint8) for shape in format.plane_shapes)
        for frame, data in self._packets(frame_range):
            parsed = None
            with suppress(MinicodecError):
                parsed = ParsedImage(data)
            if parsed and parsed.format.plane_shapes != self.format.plane_shapes:
                remark = "pictures that change in size or sampling are replaced by the previous one"
                damage.remarks, parsed = [*dict.fromkeys([*damage.remarks, remark])], None
            damage.note_picture(frame, (), concealed=parsed is None)
            if parsed and parsed.is_partly_concealed:
                damage.patched.add(frame)
            limit.count(parsed is None, damage.is_exact(frame))
            if parsed:
                yield (output := parsed.output(frame, format))
                last = output.pixels
            else:
                yield Output(
                    frame, format, last, partial(concealed_picture, frame, "I", format, last)
                )


PROCESSES = {SOF0: "baseline", SOF1: "extended sequential", SOF2: "progressive"}


def analyse(parsed: ParsedImage, frame: int, format: VideoFormat, source: Frame | None) -> Picture:
    """Decode an image with tracing on. A first pass counts its syntax elements."""
    image = parsed.image
    counted = decode_frame(image, [1] * len(image.scans)).results
    coded = decode_frame(image, [each.traced if each else 0 for each in counted])
    grid, residual = coded.grid, residual_of(coded)
    units = grid.rows * grid.columns
    is_lost = coded.levels.lost.reshape(units, -1).any(axis=1)
    plane, x, y = coded.levels.places.T
    trailer = [(TRAILER, parsed.trailer_size, 8 * parsed.size, 0)] if parsed.trailer_size else []
    return build_picture(
        *(frame, "I", format),
        data=image.reader.data,
        syntax=lambda: Syntax.joined([*_syntax(image, coded), Syntax.of_fields(trailer)]),
        blocks=block_table(grid.unit_places(), np.where(is_lost, "lost", "intra"), 0),
        transforms=transform_table(plane, Places(x, y, 8, 8), 0, dc_apart=1),
        prediction=tuple(np.broadcast_to(np.uint8(FLAT), each.shape) for each in residual),
        levels=grid.planes(coded.levels.blocks),
        steps=grid.planes(np.tile(coded.steps.astype(np.float32), (units, 1))),
        residual=residual,
        decoded=level_shift(residual),
        source=source,
    ).but(units=parsed.units())


def _syntax(image: Image, coded: CodedImage) -> Iterator[Syntax]:
    """Yield the syntax elements of the headers and of the scans, in the file's order."""
    fields, done = image.reader.fields, 0
    for scan, result in zip(image.scans, coded.results, strict=True):
        before = bisect_left(fields, 8 * scan.start, key=lambda field: field.position)
        yield Syntax.of_fields(fields[done:before])
        done = before
        if result:
            traced = Syntax.traced(result.trace, LEGEND, scan.start)
            yield traced.escaped(scan.start + result.stuffed, "stuffed zero byte", 0)
        else:
            yield Syntax.of_fields([("unreadable", 0, 0, 8 * (scan.stop - scan.start))], scan.start)
    yield Syntax.of_fields(fields[done:])


def vocabulary(image: Image) -> Vocabulary:
    levels = "The DC level is coded by DPCM: as its difference from that of the previous block."
    if image.process == SOF2:
        levels += (
            f" The levels are spread over {len(image.scans)} scans, each of which sends a band of"
            " the zig-zag (spectral selection), or one more bit of it (successive approximation)."
        )
    pairs = {16 * run + size: f"run {run}, size {size}" for run in range(16) for size in range(16)}
    return Vocabulary(
        name=f"JPEG, {PROCESSES[image.process]}",
        coding="Huffman codes",
        modes={
            "intra": "The prediction is flat: 128, which JPEG calls the level shift.",
            "lost": "Some or all of its levels are lost to damage, and are set to 0.",
        },
        meanings={
            "RRRRSSSS": pairs,
            "Tc": {0: "DC", 1: "AC"},
            "Pq": {0: "8-bit steps", 1: "16-bit steps"},
        },
        quantiser=None,
        paired=image.process != SOF2,
        levels=levels,
    )
