"""MP4, MKV, GIF and all else that ffmpeg reads: it decodes, and pipes the frames here as y4m."""

import dataclasses
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np

from minicodec.errors import MinicodecError
from minicodec.frame import MOST_PIXELS, UNSPECIFIED, Frame, VideoFormat
from minicodec.video import ffmpeg, y4m
from minicodec.video.colour import BT601
from minicodec.video.ffmpeg_log import Grid, ReadingLog
from minicodec.video.layouts import Layout, losses
from minicodec.video.notation import average_rate, stated_rate
from minicodec.video.request import Request
from minicodec.video.source import Video
from minicodec.video.truncation import is_cut, is_mp4

_TEXT_ART = ("tty", "bin", "xbin", "adf", "idf")  # ffmpeg would draw any text file as a video
_HDR_TRANSFERS = ("smpte2084", "arib-std-b67")
# Left to choose among these formats, ffmpeg keeps the samples' range, and keeps grey grey.
_FILTERS = "showinfo=checksum=0,format=yuv420p|yuvj420p|gray"
_OTHER_STREAMS = {"Audio": "the sound is dropped", "Subtitle": "the subtitles are dropped"}


class NotVideoError(MinicodecError):
    """ffmpeg does not know what kind of file this is."""


class CodedFileVideo(Video):
    """Frames come upright, and each stored frame comes once, whatever its time stamp."""

    def __init__(self, name: str, request: Request) -> None:
        super().__init__(name, request)
        try:
            format = self._start_main_stream()
        except BaseException:
            self.close()
            raise
        self._describe(format, round(self._log.seconds * format.fps) or None)
        self._note_conversions()

    def _start_main_stream(self) -> VideoFormat:
        """Try the first video stream. Its log lists the others, one of which may be better."""
        format = self._start("-map", "0:V:0", "-vf", _FILTERS)  # a capital V passes over cover art
        if self._log.grid:
            return self._start_tiles(self._log.grid)
        videos = self._log.videos
        if videos and self._log.main_video != videos[0]:
            return self._start("-map", f"0:{self._log.main_video.number}", "-vf", _FILTERS)
        return format

    def _start_tiles(self, grid: Grid) -> VideoFormat:
        with suppress(MinicodecError):
            format = self._start("-filter_complex", f"[0:g:{grid.number}]{_FILTERS}")
            # It may have been turned, or cropped to even sides. An old ffmpeg gives one tile.
            if abs(format.width + format.height - grid.width - grid.height) <= 2:
                return format
        VideoFormat(grid.width, grid.height)  # the cause may be that it is past the limit
        raise MinicodecError(
            f"{self.name} is made of tiles that ffmpeg cannot join: save it as PNG"
        )

    def _start(self, *choice: str) -> VideoFormat:
        self.close()  # an earlier try
        stop = self.request.stop
        self._log = log = ReadingLog(self.request.start, stop)
        words = [
            *("-nostdin", "-loglevel", "repeat+level+info", "-protocol_whitelist", "file"),
            *("-max_pixels", str(2 * MOST_PIXELS), "-i", f"file:{self.name}", *choice),
            *("-fps_mode", "passthrough", "-bsf:v", "setts=ts=N"),
            *(("-frames:v", str(stop)) if stop else ()),
            *("-f", "yuv4mpegpipe", "-"),
        ]
        self._ffmpeg = ffmpeg.Ffmpeg(words, log.listen, feed=False)
        self._cleanup.callback(self._ffmpeg.kill)
        unknown = NotVideoError(f"{self.name} is not a video or a picture (raw files need --size)")
        header = self._ffmpeg.pipe.readline()
        if not header or not self._ffmpeg.pipe.readline():  # the first frame's mark
            cause = self._why_unreadable(self._ffmpeg.wait())
            raise MinicodecError(f"{self.name} {cause}") if cause else unknown
        log.described.wait(timeout=10)
        if log.container in _TEXT_ART:
            raise unknown
        format = y4m.format_of(y4m.read_tags(header, self.name), self.name)
        range_name, matrix, primaries, transfer = log.colour
        return dataclasses.replace(
            format,
            fps=stated_rate(format.fps, log.declared_rate, log.tick),
            full_range=range_name != "tv" if format.grey else format.full_range,
            matrix=BT601 if _is_rgb(log.pixel_format) else _number(ffmpeg.MATRICES, matrix),
            primaries=_number(ffmpeg.PRIMARIES, primaries),
            transfer=_number(ffmpeg.TRANSFERS, transfer),
        )

    def _read(self) -> Iterator[Frame]:
        return islice(self._every_frame(), self.request.start, self.request.stop)

    def _every_frame(self) -> Iterator[Frame]:
        pipe = cast(io.BufferedReader, self._ffmpeg.pipe)
        layout = Layout("y" if self.format.grey else "yuv")
        while True:
            data = np.empty(self.stored.frame_bytes, np.uint8)
            if pipe.readinto(data.data) < len(data):
                return
            yield layout.unpack(data, self.stored)
            pipe.readline()

    def _finish(self) -> None:
        self._ffmpeg.pipe.read()  # nothing is left, but ffmpeg must end before its pipe does
        status, log = self._ffmpeg.wait(), self._log
        if status < 0 or status == 255 or (status and not log.first_error):  # 255: interrupted
            raise MinicodecError(f"{self.name} could not be read: {ffmpeg.ending(status)}")
        ran_out = self.delivered != self.request.frames
        if ran_out and is_cut(Path(self.name), log.container):
            self._note_partly_read("the file is cut short")
        elif log.first_error:
            self._note_partly_read(f"the file may be damaged ({log.first_error})")
        if len(log.sizes) > 1:
            size = f"{self.format.width}x{self.format.height}"
            self._note(f"the picture size changes; every frame is scaled to the first's, {size}")
        if log.interlaced:
            self._note(y4m.INTERLACED)
        if not self.request.fps:
            self._settle_rate()

    def _settle_rate(self) -> None:
        """For frames at uneven times, the rate that ffmpeg states is only a guess."""
        log = self._log
        rate = average_rate(log.intervals, log.span, self.format.fps)
        is_still = not log.seconds and not log.intervals and self.request.stop is None
        self.format = dataclasses.replace(self.format, fps=VideoFormat.fps if is_still else rate)
        if log.intervals and log.container.endswith(("_pipe", "jpeg")):  # pictures end to end
            self._note_no_rate()
        if log.longest > 1.4 * log.shortest:
            self._note(f"the frame rate varies; its average is used, {float(rate):.5g} a second")

    def _note_conversions(self) -> None:
        log = self._log
        for kind, text in _OTHER_STREAMS.items():
            if any(stream.kind == kind for stream in log.streams):
                self._note(text)
        if len(log.videos) > 1 and not log.grid:
            self._note(f"only one of its {len(log.videos)} video streams is read")
        # ffmpeg gives every GIF an alpha plane, whether or not anything in it is transparent.
        opaque = log.container == "gif" and not _gif_is_transparent(self.name)
        self._note(*_losses_of("pal8" if opaque else log.pixel_format))
        if log.colour[3] in _HDR_TRANSFERS:
            self._note(
                "HDR keeps its tags but is not tone-mapped: it looks pale if they are ignored"
            )

    def _why_unreadable(self, status: int) -> str | None:
        log, path = self._log, Path(self.name)
        kinds = {stream.kind for stream in log.streams}
        if status < 0:
            return f"could not be read: {ffmpeg.ending(status)}"
        if re.search("exceeds.*max.*pixel|Picture size .* is invalid", log.first_error):
            return "has pictures outside the limit of 8192x4352"
        if is_cut(path, log.container) or ("moov" in log.first_error and is_mp4(path)):
            return "is cut short: " + ("no frame is whole" if kinds else "its index is missing")
        if kinds and "Video" not in kinds:
            held = {"Audio": "sound", "Cover": "cover art", "Subtitle": "subtitles"}
            found = " and ".join(text for kind, text in held.items() if kind in kinds)
            return f"has no video stream, only {found or 'data'}"
        if kinds:
            return f"has no frame that can be decoded ({log.first_error or 'the stream is empty'})"
        return None


def _gif_is_transparent(name: str) -> bool:
    """Judged by the first frame: in later ones, transparent only means unchanged."""
    from PIL import Image

    with suppress(OSError, ValueError), Image.open(name) as image:
        return bool(np.asarray(image.convert("RGBA"))[..., 3].min() < 255)
    return False


def _number(names: dict[int, str], name: str) -> int:
    return next((number for number, known in names.items() if known == name), UNSPECIFIED)


def _is_rgb(pixel_format: str) -> bool:
    return bool(re.search("rgb|bgr|gbr|pal8|bayer|xyz", pixel_format))


def _losses_of(pixel_format: str) -> list[str]:
    """Read from the name: yuva444p10le has alpha, 4:4:4 chroma and 10 bits."""
    depth = re.search(r"(?:p|gray|ya|f)(9|1[0-6]|32)[lb]e|(48|64)[lb]e", pixel_format)
    chroma = re.search("4[124][0124]", pixel_format)
    return losses(
        bits=int(depth[1] or 16) if depth else 8,
        chroma="RGB" if _is_rgb(pixel_format) else chroma[0] if chroma else "420",
        alpha=bool(re.match("yuva|ya|gbrap|argb|abgr|rgba|bgra", pixel_format)),
    )
