"""What ffmpeg's log says about a file that it is reading.

The y4m stream that carries the frames has no room for colour tags, time stamps, other streams or
damage. The log has them all, once the `showinfo` filter is asked to describe each frame.
"""

import re
import threading
from fractions import Fraction
from typing import NamedTuple

from minicodec.video.ffmpeg import plain

_FRAME = re.compile(r"n: *\d+ pts: *(\S+) .*?fmt:(\S+) .*?s:(\d+x\d+) i:(\w)")
_COLOUR = re.compile(r"color_range:(\S+) color_space:(\S+) color_primaries:(\S+) color_trc:(\S+)")
_STREAM = re.compile(r"\[info\] +Stream #0:(\d+)\S*: (\w+): (\w+)")
_GRID = re.compile(r"\[info\] +Stream group #0:(\d+)\S*: Tile Grid: .*, (\d+)x(\d+)")
_RATE = re.compile(r", (\d+(?:\.\d+)?) fps,")
_DURATION = re.compile(r"\[info\] +Duration: (\d+):(\d+):(\d+\.\d+)")
_TIME_BASE = re.compile(r"config in time_base: (\d+)/([1-9]\d*)")
_ERROR = re.compile(r"(\[[^]]*\] )*\[(error|fatal|panic|warning(?=.*(?i:corrupt)))\]")
_CONTAINER = re.compile(r"\[info\] Input #0, (\S+), from")
_STILL_CODECS = ("mjpeg", "png", "bmp")


class Stream(NamedTuple):
    number: int
    kind: str  # Video, Audio, Subtitle, Data, or Cover
    codec: str
    default: bool  # the one of its kind that a player would choose


class Grid(NamedTuple):
    """A picture stored as tiles, a stream each, as a phone's HEIC photograph is."""

    number: int
    width: int
    height: int


class ReadingLog:
    """Only frames from `start` to before `stop` count: ffmpeg reads ahead of what is wanted."""

    def __init__(self, start: int, stop: int | None) -> None:
        self.described = threading.Event()  # the first frame's lines have been read
        self.container = ""
        self.seconds = 0.0
        self.streams: list[Stream] = []
        self.grid: Grid | None = None
        self.declared_rate = 0.0  # to two decimals
        self.tick = Fraction(0)  # the unit of the time stamps, in seconds
        self.pixel_format = ""
        self.colour: tuple[str, ...] = ("unknown",) * 4  # range, matrix, primaries, transfer
        self.sizes: set[str] = set()
        self.interlaced = False
        self.first_error = ""
        self.intervals = 0  # between frames
        self.span = self.shortest = self.longest = Fraction(0)  # their sum and extremes, in seconds
        self._start, self._stop, self._seen = start, stop, 0
        self._in_input = True
        self._last_time: Fraction | None = None

    @property
    def videos(self) -> list[Stream]:
        return [stream for stream in self.streams if stream.kind == "Video"]

    @property
    def main_video(self) -> Stream:
        """The one that a player would show. A cover may be stored as an ordinary track."""
        return min(self.videos, key=lambda each: (each.codec in _STILL_CODECS, not each.default))

    def listen(self, line: str) -> None:
        if line.startswith("[Parsed_showinfo"):  # and not a title or a name that looks like it
            self._describe_frame(line)
        elif _ERROR.match(line):
            if self._stop is None or self._seen < self._stop:
                self.first_error = self.first_error or plain(line)
        elif self._in_input:
            self._describe_input(line)

    def _describe_frame(self, line: str) -> None:
        if frame := _FRAME.search(line):
            self._count_frame(*frame.groups())
        elif colour := _COLOUR.search(line):
            if not self.described.is_set():
                self.colour = colour.groups()
                self.described.set()
        elif base := _TIME_BASE.search(line):
            self.tick = Fraction(int(base[1]), int(base[2]))

    def _describe_input(self, line: str) -> None:
        if container := _CONTAINER.match(line):
            self.container = container[1]
        elif duration := _DURATION.match(line):
            self.seconds = 3600 * int(duration[1]) + 60 * int(duration[2]) + float(duration[3])
        elif (grid := _GRID.match(line)) and "(default)" in line:
            self.grid = Grid(*map(int, grid.groups()))
        elif stream := _STREAM.match(line):
            kind = "Cover" if "(attached pic)" in line else stream[2]
            self.streams.append(Stream(int(stream[1]), kind, stream[3], "(default)" in line))
            if kind == "Video" and (rate := _RATE.search(line)):
                self.declared_rate = self.declared_rate or float(rate[1])
        elif line.startswith(("[info] Stream mapping:", "[info] Output #0")):
            self._in_input = False

    def _count_frame(self, stamp: str, pixel_format: str, size: str, scan: str) -> None:
        number, self._seen = self._seen, self._seen + 1
        self.pixel_format = self.pixel_format or pixel_format
        if self._stop is not None and number >= self._stop:
            return
        self.sizes.add(size)
        self.interlaced |= scan != "P"
        if number < self._start or not re.fullmatch("-?[0-9]+", stamp):
            return
        time = int(stamp) * self.tick
        if self._last_time is not None:
            interval = time - self._last_time
            self.shortest = min(self.shortest, interval) if self.intervals else interval
            self.longest = max(self.longest, interval)
            self.span += interval
            self.intervals += 1
        self._last_time = time
