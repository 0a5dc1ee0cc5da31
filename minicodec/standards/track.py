"""Taking a video stream out of its container.

A container (MP4, Matroska, a transport stream) cuts each stream into packets, stamps them with
times, and interleaves them with the sound. None of that is the codec's business, so ffmpeg undoes
it for us. It copies the packets, and every pixel is left to our own decoders.
"""

import re
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import IO, NamedTuple

from minicodec.errors import MinicodecError
from minicodec.frame import MOST_PIXELS, VideoFormat
from minicodec.video import ffmpeg
from minicodec.video.ffmpeg_log import ReadingLog
from minicodec.video.notation import average_rate
from minicodec.video.truncation import is_cut

CHUNK = 1 << 20  # bytes
NO_TIME = -(1 << 63)
KEY, DISCARD = 1, 4  # ffmpeg's flags on a packet
# An MP4 keeps H.264's parameter sets apart, and leads each NAL unit with its length. This puts the
# sets back into the stream, and start codes in place of the lengths.
_FILTERS = {"h264": ("-bsf:v", "h264_mp4toannexb")}


class Packet(NamedTuple):
    """As a rule, one picture."""

    offset: int  # in the stream that `Track.chunks` gives
    size: int
    time: int | None  # when it is shown, in ticks
    key: bool  # decoding can start here
    hidden: bool  # an edit list leaves it out: it is decoded, but never shown


class Track:
    """A file's main video stream. A file without one raises `MinicodecError`."""

    def __init__(self, path: Path) -> None:
        self.path, self._map, self.codec = path, "0:V:0", ""
        self._probe()
        if (main := self._log.main_video) != self._log.videos[0]:
            self._map = f"0:{main.number}"
            self._probe()
        self.container = self._log.container  # in ffmpeg's words, as are the codecs:
        self.codec = self._header["codec_id"]  # h264, hevc, mpeg1video, mpeg2video, mjpeg, vp9 …
        self.width, self.height = map(int, self._header["dimensions"].split("x"))
        self.aspect = Fraction(self._header["sar"].replace("/0", "/1")) or None
        turn = re.search(r"rotation of (-?\d+)", "\n".join(self._lines))
        self.rotation = int(turn[1]) if turn else 0  # degrees anticlockwise, to stand upright

    def chunks(self, offset: int = 0) -> Generator[bytes, None, None]:
        """The bare stream from a byte on, in pieces of any length."""
        with self._copy("-f", "data") as pipe:
            while chunk := pipe.read(CHUNK):
                if offset < len(chunk):
                    yield chunk[offset:]
                offset = max(offset - len(chunk), 0)

    @cached_property
    def packets(self) -> list[Packet]:
        """In the stream's order. Listing them takes one pass over the file."""
        packets, offset = [], 0
        with self._copy("-f", "framecrc") as pipe:
            for line in pipe:
                if not line.startswith(b"#"):
                    _, _, stamp, _, size, rest = line.split(b",", 5)
                    flags = int(found[1], 16) if (found := re.search(rb"F=(\w+)", rest)) else KEY
                    time = None if int(stamp) == NO_TIME else int(stamp)
                    key, hidden = bool(flags & KEY), bool(flags & DISCARD)
                    packets.append(Packet(offset, int(size), time, key, hidden))
                    offset += int(size)
        return packets

    @cached_property
    def fps(self) -> Fraction:
        """The steady rate that keeps the clip's length."""
        stated = Fraction(self._log.declared_rate).limit_denominator(100) or VideoFormat.fps
        if abs(round(stated) / 1.001 - stated) < 0.006:  # the log gives two decimals
            stated = Fraction(1000 * round(stated), 1001)
        shown = [packet for packet in self.packets if not packet.hidden]
        times = [packet.time for packet in shown if packet.time is not None]
        if not times or len(times) < len(shown):
            return stated
        seconds = (max(times) - min(times)) * Fraction(self._header["tb"])
        return average_rate(len(times) - 1, seconds, stated)

    @property
    def is_cut(self) -> bool:
        """Whether the container shows that the file has lost its end."""
        return is_cut(self.path, self.container)

    def _probe(self) -> None:
        with self._copy("-frames:v", "1", "-f", "framecrc") as pipe:
            self._header = dict(re.findall(r"#(\w+) 0: *(.*)", pipe.read().decode()))
        self._log = ReadingLog(0, None)
        for line in self._lines:
            self._log.listen(line)
        if "dimensions" not in self._header or not self._log.videos:
            cause = f" ({self._log.first_error})" if self._log.first_error else ""
            raise MinicodecError(f"{self.path} has no video stream that can be read{cause}")

    @contextmanager
    def _copy(self, *output: str) -> Iterator[IO[bytes]]:
        words = [
            *("-nostdin", "-loglevel", "level+info", "-protocol_whitelist", "file"),
            *("-max_pixels", str(2 * MOST_PIXELS), "-i", f"file:{self.path}", "-map", self._map),
            *("-c", "copy", "-copyinkf", *_FILTERS.get(self.codec, ()), *output, "-"),
        ]
        self._lines: list[str] = []
        process = ffmpeg.Ffmpeg(words, self._lines.append, feed=False)
        try:
            yield process.pipe
            if (status := process.wait()) < 0:
                raise MinicodecError(f"{self.path} could not be read: {ffmpeg.ending(status)}")
        finally:
            process.kill()


def track_of(path: Path) -> Track | None:
    """None if it has no video. Each reader asks in turn, and ffmpeg is run for the first alone."""
    status = path.stat()
    return _track_of(path, (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=1)
def _track_of(path: Path, _version: tuple[int, ...]) -> Track | None:
    try:
        return Track(path)
    except MinicodecError:
        return None
