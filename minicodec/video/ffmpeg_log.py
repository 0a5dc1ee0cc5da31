"""What ffmpeg's log says about a file that it is reading.

The pipe that carries the samples has no room for colour tags, time stamps, other streams or
damage. The log has them all, once the `showinfo` filter is asked to describe each frame.
"""

import re
from fractions import Fraction
from typing import NamedTuple

from minicodec.video.ffmpeg import plain

_FRAME = re.compile(r"n: *\d+ pts: *(\S+) .*?fmt:(\S+) .*?sar:(\d+)/(\d+) s:(\d+)x(\d+) i:(\w)")
_LASTS = re.compile(r" duration: *(\d+) ")
_COLOUR = re.compile(r"color_range:(\S+) color_space:(\S+) color_primaries:(\S+) color_trc:(\S+)")
_STREAM = re.compile(r"\[info\] +Stream #0:(\d+)(?:\[(0x\w+)\])?\S*: (\w+): (\w+)")
_GRID = re.compile(r"\[info\] +Stream group #0:(\d+)\S*: Tile Grid: .*, (\d+)x(\d+)")
_RATE = re.compile(r", (\d+(?:\.\d+)?) fps,")
_DURATION = re.compile(r"\[info\] +Duration: (\d+):(\d+):(\d+\.\d+)")
_TIME_BASE = re.compile(r"config in time_base: (\d+)/([1-9]\d*), frame_rate: (\d+)/(\d+)")
_ERROR = re.compile(r"(\[[^]]*\] )*\[(error|fatal|panic|warning(?=.*(?i:corrupt)))\]")
_BROKEN_PACKET = re.compile(r".*\[warning\] (Packet corrupt|.*corrupt input packet)")
_LATE_VIDEO = re.compile(r".*\[warning\] New video stream")
_ALPHA = re.compile(r"\[info\] +title +: Alpha$")  # as AVIF and HEIC name that stream
_CONTAINER = re.compile(r"\[info\] Input #0, (\S+), from")
_STILL_CODECS = ("mjpeg", "png", "bmp")


class Stream(NamedTuple):
    number: int
    kind: str  # Video, Audio, Subtitle, Data, or Cover
    codec: str
    default: bool  # the one of its kind that a player would choose
    identifier: int  # in the container
    is_picture: bool  # an item of AVIF or HEIC, which has no clock


class Grid(NamedTuple):
    """A picture stored as tiles, a stream each, as a phone's HEIC photograph is."""

    number: int
    width: int
    height: int


class ReadingLog:
    """Only frames from `start` to before `stop` count: ffmpeg reads ahead of what is wanted."""

    def __init__(self, start: int, stop: int | None) -> None:
        self.status = 0  # with which ffmpeg ended
        self.container = ""
        self.seconds = 0.0
        self.streams: list[Stream] = []
        self.grid: Grid | None = None
        self.declared_rate = 0.0  # to two decimals
        self.tick = Fraction(0)  # the unit of the time stamps, in seconds
        self.rate = Fraction(0)  # ffmpeg's guess
        self.alpha_stream = self.late_video = self.interlaced = False
        self.first_error = self.broken_packet = ""
        self.seen = 0  # frames, wanted or not
        # Of the first frame:
        self.pixel_format = ""
        self.size = 0, 0
        self.aspect: Fraction | None = None
        self.colour: tuple[str, ...] = ("unknown",) * 4  # range, matrix, primaries, transfer
        # Of them all:
        self.sizes: set[tuple[int, int]] = set()
        self.colours: set[tuple[str, ...]] = set()
        self.mislabelled = False  # some are limited, in a pixel format that ffmpeg takes as full
        self.last_lasts = Fraction(0)  # seconds for which the last is shown
        self.intervals = 0  # between frames
        self.span = self.shortest = self.longest = Fraction(0)  # their sum and extremes, in seconds
        self._start, self._stop = start, stop
        self._in_input, self._last_format = True, ""
        self._last_time: Fraction | None = None

    @property
    def videos(self) -> list[Stream]:
        return [stream for stream in self.streams if stream.kind == "Video"]

    @property
    def main_video(self) -> Stream:
        """A guess at the one that a player would show; `probe` makes sure."""
        return min(self.videos, key=lambda each: (each.codec in _STILL_CODECS, not each.default))

    def listen(self, line: str) -> None:
        if line.startswith("[Parsed_showinfo"):  # and not a title or a name that looks like it
            self._describe_frame(line)
        elif _ERROR.match(line):
            if self._stop is not None and self.seen >= self._stop:
                return
            if _BROKEN_PACKET.match(line):
                self.broken_packet = self.broken_packet or plain(line)
            else:
                self.first_error = self.first_error or plain(line)
        elif _LATE_VIDEO.match(line):
            self.late_video = True
        elif self._in_input:
            self._describe_input(line)

    def _describe_frame(self, line: str) -> None:
        if frame := _FRAME.search(line):
            self._count_frame(frame)
        elif colour := _COLOUR.search(line):
            self.colour = self.colour if self.colours else colour.groups()
            if self._stop is None or self.seen <= self._stop:
                self.colours.add(colour.groups())
                self.mislabelled |= colour[1] == "tv" and self._last_format.startswith("yuvj")
        elif base := _TIME_BASE.search(line):
            self.tick = Fraction(int(base[1]), int(base[2]))
            self.rate = self.rate or Fraction(int(base[3]), int(base[4]) or 1)

    def _describe_input(self, line: str) -> None:
        if container := _CONTAINER.match(line):
            self.container = container[1]
        elif duration := _DURATION.match(line):
            self.seconds = 3600 * int(duration[1]) + 60 * int(duration[2]) + float(duration[3])
        elif (grid := _GRID.match(line)) and "(default)" in line:
            self.grid = Grid(*map(int, grid.groups()))
        elif stream := _STREAM.match(line):
            kind = "Cover" if "(attached pic)" in line else stream[3]
            marks = "(default)" in line, int(stream[2] or "0", 16), " 1 tbr, 1 tbn" in line
            self.streams.append(Stream(int(stream[1]), kind, stream[4], *marks))
            if kind == "Video" and (rate := _RATE.search(line)):
                self.declared_rate = self.declared_rate or float(rate[1])
        elif _ALPHA.match(line):
            self.alpha_stream = True
        elif line.startswith(("[info] Stream mapping:", "[info] Output #0")):
            self._in_input = False

    def _count_frame(self, frame: re.Match[str]) -> None:
        stamp, pixel_format, *numbers, scan = frame.groups()
        above, below, width, height = map(int, numbers)
        number, self.seen = self.seen, self.seen + 1
        self._last_format = pixel_format
        if number == 0:
            self.pixel_format, self.size = pixel_format, (width, height)
            self.aspect = Fraction(above, below) if above and below else None
        if self._stop is not None and number >= self._stop:
            return
        self.sizes.add((width, height))
        self.interlaced |= scan != "P"
        if number >= self._start and re.fullmatch("-?[0-9]+", stamp):
            lasts = _LASTS.search(frame[0])
            self._time_frame(int(stamp) * self.tick, int(lasts[1] if lasts else 0) * self.tick)

    def _time_frame(self, time: Fraction, lasts: Fraction) -> None:
        """A clock that stands still or goes back has been set anew, unless it is too coarse."""
        if self._last_time is not None:
            interval = time - self._last_time
            if interval > 0 or (interval == 0 and lasts <= self.tick):
                self.shortest = min(self.shortest, interval) if self.intervals else interval
                self.longest = max(self.longest, interval)
                self.span += interval
                self.intervals += 1
        self._last_time, self.last_lasts = time, lasts
