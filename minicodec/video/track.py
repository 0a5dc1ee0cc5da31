"""A file's main video track: its codec, format, orientation, time stamps and packets.

A container (MP4, Matroska, a transport stream) cuts each stream into packets, gives them time
stamps and interleaves them with the audio. libav undoes that, which is called demuxing. This one
description serves both libav's decoders (`coded_file.py`) and our own (`standards/`).
"""

import math
import re
import struct
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
from av.stream import Disposition
from numpy.typing import NDArray

from minicodec.core.errors import MinicodecError
from minicodec.core.frame import GBR, UNSPECIFIED, VideoFormat
from minicodec.core.protocol.tables import Table
from minicodec.video import libav, playlists, truncation
from minicodec.video.colour import BT601
from minicodec.video.timing import NO_TIME, TIMES, Clock, in_display_order, nominal_rate

CHUNK = 1 << 20  # bytes that are read at a time from an elementary stream
# Packet flags. A HIDDEN packet is left out by an edit list: it is decoded but never shown.
KEY, CORRUPT, HIDDEN, NEW_SETUP = 1, 2, 4, 8
PACKET = np.dtype([*TIMES, ("size", np.int64), ("flags", np.int32)])  # as a rule, one picture
LIMITED, FULL = 1, 2  # libav's colour ranges; 0 is unspecified

_TEXT_ART = ("tty", "bin", "xbin", "adf", "idf")  # libav would render any text file as video
_DISCONTINUOUS = 0x200  # one of libav's flags on a container format
_ALPHA_TAGS = {("title", "Alpha"), ("alpha_mode", "1")}  # AVIF and WebM code alpha separately
_STILL_CODECS = ("mjpeg", "png", "bmp")
_OPENING_PACKETS, _OPENING_BYTES = 32, 1 << 24  # read on opening, to check the nominal rate
_MAX_COMPARED = 1000  # packets that are read to choose among several tracks
_PLAUSIBLE_RATES = Fraction(1, 100), 1000  # outside these, a header's "rate" is only a clock


class NotVideoError(MinicodecError):
    """libav does not recognise the file."""


class UnknownCodecError(MinicodecError):
    """PyAV has no decoder for the video, though the ffmpeg program may have one."""


class FirstFrame(NamedTuple):
    """What libav's decoder reports, having merged the container's tags with the bitstream's."""

    width: int
    height: int
    pixel_format: av.VideoFormat
    range: int
    colour: dict[str, Any]  # the matrix, primaries and transfer of a `VideoFormat`
    aspect: Fraction | None
    display_matrix: bytes | None
    profile: bytes | None  # ICC


class Track:
    """Opening a file that has no video raises `MinicodecError`, which names the cause."""

    first_error = ""  # why there is no `first_frame`
    setup: bytes  # what the container keeps apart from the packets, such as H.264's SPS and PPS

    def __init__(self, path: Path, name: str | None = None, playlist: str | None = None) -> None:
        """`name` is for messages. `playlist` names the demuxer, if this is an allowed playlist."""
        self.path, self.name, self._playlist = path, name or str(path), playlist
        with self.open() as demuxer:
            self.container = demuxer.container.format.name  # libav's name, such as "mpegts"
            self.is_cut = truncation.is_cut(path, self.container)
            videos = self._list_streams(demuxer)
            self.index = _main_stream(demuxer, videos)
            self._read_summary(demuxer.summary())
        with self.open() as demuxer:
            self._describe(demuxer)
        self._error = ""  # the demuxer's first, in listing the packets
        self._filter: str | None = None  # a bitstream filter, which `packets` may choose

    def open(self) -> libav.Demuxer:
        """Open the file again, at its start."""
        errors = libav.ErrorLog()
        try:
            return libav.Demuxer(self.path, self._playlist, errors)
        except av.FFmpegError:
            raise self._cannot_open(errors) from None
        except OSError as problem:
            raise MinicodecError(f"{self.name} cannot be read: {problem.strerror}") from None

    @cached_property
    def first_frame(self) -> FirstFrame | None:
        """None if libav can decode no frame; `first_error` then says why."""
        with self.open() as demuxer:
            stream, packets = demuxer.stream(self.index), demuxer.packets(self.index)
            options = {"threads": "1", "ec": "0", "skip_loop_filter": "all"}  # no pixel is wanted
            with closing(libav.decode(stream, packets, demuxer.errors, **options)) as frames:
                frame = next(frames, None)
            self.first_error = demuxer.errors.first
            aspect = libav.ratio(stream.codec_context.sample_aspect_ratio)
            return None if frame is None else _first_frame(frame, aspect)

    @property
    def size(self) -> tuple[int, int]:
        """The width and height as decoded, before `crop`. Both are 0 if they are unknown."""
        return self.first_frame[:2] if self.first_frame else self._stated_size

    @property
    def cropped_size(self) -> tuple[int, int]:
        """The size after the container's cropping, unless that would leave nothing."""
        (width, height), (left, right, top, bottom) = self.size, self.crop
        size = width - left - right, height - top - bottom
        return size if min(size) > 0 else self.size

    @property
    def aspect(self) -> Fraction | None:
        """The sample aspect ratio. The container's overrides the bitstream's."""
        return self._stated_aspect or (self.first_frame.aspect if self.first_frame else None)

    @property
    def colour(self) -> dict[str, Any]:
        """The colour fields of a `VideoFormat`. The bitstream's override the container's."""
        if not (first := self.first_frame):
            return {}
        tags = {**first.colour, "full_range": first.range == FULL}
        is_implied = self.codec == "mpeg1video" and tags["matrix"] == UNSPECIFIED
        return tags | {"matrix": BT601} if is_implied else tags

    @property
    def upright(self) -> tuple[bool, int]:
        """Whether a player mirrors the picture, and then its anticlockwise turn in degrees."""
        matrix = self.first_frame and self.first_frame.display_matrix
        if not matrix:
            return False, 0
        a, b, _, c, d = struct.unpack_from("5i", matrix)
        mirrored = a * d < b * c
        degrees = -math.degrees(math.atan2(b, a)) + 180 * mirrored
        return mirrored, round(degrees / 90) % 4 * 90

    @cached_property
    def packets(self) -> Table:
        """A `PACKET` row for each, in bitstream order. Listing them reads the whole file."""
        packets = self._list_packets()
        changes_setup = np.any(packets["flags"] & NEW_SETUP)
        if changes_setup and self.codec in ("h264", "hevc") and self.setup.startswith(b"\1"):
            # The container changes the parameter sets midway. This moves them into the stream.
            self._filter, self.setup = f"{self.codec}_mp4toannexb", b""
            return self._list_packets()
        return packets

    @cached_property
    def fps(self) -> Fraction:
        """The constant frame rate that keeps the clip's length."""
        return self.clock.rate(_as_shown(self.packets), to_the_end=True).fps

    def contents(self, first: int = 0) -> Generator[bytes, None, None]:
        """Yield the bytes of each packet, from the one with this index on."""
        count = len(self.packets)
        with self._demuxing() as packets:
            yield from map(bytes, islice(packets, first, count))

    def chunks(self, offset: int = 0) -> Generator[bytes, None, None]:
        """Yield the packets as one stream of bytes, from an offset on."""
        with self._demuxing() as packets:
            for packet in packets:
                if offset < packet.size:
                    yield bytes(packet)[offset:]
                offset = max(offset - packet.size, 0)

    def damage(self) -> list[str]:
        """Describe any damage that the container shows, in a line."""
        if self.is_cut:
            return ["the file is cut short, and frames may be missing"]
        is_corrupt = np.any(self.packets["flags"] & CORRUPT) and not self.is_joined()
        if cause := self._error or ("packets are corrupt" if is_corrupt else ""):
            return [f"the container is damaged, and frames may be missing ({cause})"]
        return []

    def is_joined(self) -> bool:
        """Whether its "corrupt" packets only mark where transport streams were concatenated."""
        return self.container == "mpegts" and not truncation.has_lost_packets(self.path, self._id)

    def _list_streams(self, demuxer: libav.Demuxer) -> list[av.VideoStream]:
        """Note what else the file holds, and return its video streams other than cover art."""
        streams = demuxer.container.streams
        videos = [each for each in streams.video if not each.disposition & Disposition.attached_pic]
        others = {
            "sound": streams.audio,
            "cover art": len(videos) < len(streams.video),
            "subtitles": streams.subtitles,
        }
        self.extras = [kind for kind, present in others.items() if present]
        self.videos = sum(not _is_picture(each) for each in videos)
        tags = {(key.lower(), value) for each in videos for key, value in each.metadata.items()}
        self.has_alpha_stream = bool(tags & _ALPHA_TAGS)
        if self.container in _TEXT_ART:
            raise self._not_video()
        if self.is_cut and not videos:
            raise MinicodecError(f"{self.name} is cut short: no frame is whole")
        if not videos:
            found = " and ".join(self.extras) or "data"
            raise MinicodecError(f"{self.name} has no video stream, only {found}")
        if not (known := [each for each in videos if each.codec_context]):
            raise UnknownCodecError(f"{self.name} has video in an unknown codec")
        return known

    def _read_summary(self, summary: str) -> None:
        """PyAV exposes neither a container's cropping nor a HEIC picture's grid of tiles."""
        own = re.search(rf"(?ms)^ +Stream #0:{self.index}\b.*?(?=^ +Stream |\Z)", summary)
        crop = own and re.search(r"(?m)^ +Frame [Cc]ropping: (\d+)/(\d+)/(\d+)/(\d+)", own[0])
        self.crop = tuple(map(int, crop.groups())) if crop else (0,) * 4  # left, right, top, bottom
        grid = re.search(
            r"(?m)^ +Stream group #0:(\d+)\S*: Tile Grid: .*, (\d+)x(\d+).*\(default\)", summary
        )
        self.grid = tuple(map(int, grid.groups())) if grid else None  # its index, width and height

    def _describe(self, demuxer: libav.Demuxer) -> None:
        stream = demuxer.stream(self.index)
        decoder, flags = stream.codec_context, demuxer.container.format.flags
        self.codec = decoder.codec.canonical_name  # libav's name: h264, hevc, mpeg2video, mjpeg …
        self.setup = decoder.extradata or b""
        self.seconds = (demuxer.container.duration or 0) / av.time_base  # 0 if it is unknown
        self._id, self._stated_size = stream.id, (decoder.width, decoder.height)
        aspect = libav.ratio(stream.sample_aspect_ratio)
        self._stated_aspect = None if libav.is_untagged(stream) else aspect

        # An elementary stream has no container: its rate is in the codec's headers, or nowhere.
        is_elementary = demuxer.is_elementary or self.container.endswith("_pipe")
        coded_rate, (slowest, fastest) = libav.ratio(decoder.framerate), _PLAUSIBLE_RATES
        self.states_rate = not is_elementary or slowest <= (coded_rate or 0) <= fastest
        tick, fps = libav.ratio(stream.time_base) or Fraction(1), VideoFormat.fps
        if self.states_rate and not _is_picture(stream):
            guessed = coded_rate if is_elementary else libav.ratio(stream.guessed_rate)
            if coded_rate and guessed == 2 * coded_rate and libav.is_untagged(stream):
                guessed = coded_rate  # with too few time stamps, libav guesses the rate of fields
            fps = nominal_rate(guessed or fps, libav.ratio(stream.average_rate) or fps, tick)
        self.header_fps = fps  # before the time stamps are looked at
        self.clock = Clock(
            *(tick, fps),
            has_stamps=not is_elementary,
            has_durations=self.states_rate and self.container in ("h264", "mpegvideo"),
            has_discontinuities=bool(flags & _DISCONTINUOUS),
            reorders=decoder.has_b_frames,
        )

        opening = np.fromiter(self._opening_rows(demuxer), PACKET)
        self.starts_with_key = bool(np.all(opening["flags"][:1] & KEY))
        opening = _as_shown(opening)
        if len(opening) > 2 and not (rate := self.clock.rate(opening, to_the_end=False)).varies:
            is_far = abs(rate.fps / fps - 1) > 0.1  # the time stamps have been changed since coding
            self.clock = self.clock._replace(fps=rate.fps if is_far else fps)

    def _opening_rows(self, demuxer: libav.Demuxer) -> Iterator[tuple[int, ...]]:
        size, is_encrypted = 0, "enc_key_id" in demuxer.stream(self.index).metadata
        for packet in islice(demuxer.packets(self.index), _OPENING_PACKETS):
            if is_encrypted or packet.has_sidedata("encryption_info"):
                raise MinicodecError(f"{self.name} is encrypted (DRM), and cannot be read")
            yield _row(packet)
            if (size := size + packet.size) > _OPENING_BYTES:
                return

    def _list_packets(self) -> Table:
        with self._demuxing() as packets:
            return np.fromiter(map(_row, packets), PACKET)

    @contextmanager
    def _demuxing(self) -> Iterator[Iterator[libav.Packet]]:
        with self.open() as demuxer:
            packets = demuxer.packets(self.index)
            stream = demuxer.stream(self.index)
            yield libav.filtered(stream, packets, self._filter) if self._filter else packets
            demuxer.errors.keep_only(self.container)
            self._error = self._error or demuxer.errors.first

    def _cannot_open(self, errors: libav.ErrorLog) -> MinicodecError:
        if self._playlist:
            cause = errors.first or "it is not valid"
            return MinicodecError(f"{self.name} is a playlist that cannot be followed ({cause})")
        if errors.mention("not on whitelist") or playlists.kind_of(self.path):
            return playlists.refusal(self.name)
        if truncation.is_mp4(self.path) and errors.mention("moov"):
            return MinicodecError(f"{self.name} is cut short: its index is missing")
        if truncation.is_cut(self.path, ""):
            return MinicodecError(f"{self.name} is cut short: its index is incomplete")
        if truncation.is_matroska_or_avi(self.path):
            return MinicodecError(f"{self.name} has a header that is cut short or damaged")
        return self._not_video()

    def _not_video(self) -> NotVideoError:
        return NotVideoError(f"{self.name} is not a video or a picture (raw files need --size)")


def track_of(path: Path) -> Track | None:
    """Return a file's track, or None if it has none. The last file's is cached."""
    status = path.stat()
    return _track_of(path, (status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=1)
def _track_of(path: Path, _version: tuple[int, ...]) -> Track | None:
    try:
        return Track(path)
    except MinicodecError:
        return None


def is_shown(packets: Table) -> NDArray[np.bool_]:
    """Mark the packets that a player shows: from the first key frame on, unless they are hidden."""
    is_key = packets["flags"] & KEY > 0
    is_decodable = np.logical_or.accumulate(is_key) | ~is_key.any()
    if (first := is_key.argmax() if len(packets) else 0) and NO_TIME not in packets["time"]:
        # In an open GOP, the pictures that are shown before the key frame refer to what is missing.
        leading = np.logical_and.accumulate(packets["time"][first + 1 :] < packets["time"][first])
        is_decodable[first + 1 :] &= ~leading
    return np.asarray(is_decodable & (packets["flags"] & HIDDEN == 0))


def times_of(item: "libav.Packet | av.VideoFrame") -> tuple[int, int, int]:
    """Return a packet's or a frame's row of `TIMES`."""
    pts, dts = (NO_TIME if stamp is None else stamp for stamp in (item.pts, item.dts))
    return pts, dts, item.duration or 0


def colour_of(frame: av.VideoFrame) -> dict[str, int]:
    """Return a frame's matrix, primaries and transfer, as the fields of a `VideoFormat`."""
    matrix = UNSPECIFIED if frame.colorspace == GBR else frame.colorspace
    primaries, transfer = frame.color_primaries or UNSPECIFIED, frame.color_trc or UNSPECIFIED
    return {"matrix": matrix, "primaries": primaries, "transfer": transfer}


def range_of(frame: av.VideoFrame) -> int:
    return frame.color_range or (FULL if frame.format.name.startswith("yuvj") else 0)


def _as_shown(packets: Table) -> Table:
    shown = packets[is_shown(packets)]
    return shown[in_display_order(shown)]


def _first_frame(frame: av.VideoFrame, aspect: Fraction | None) -> FirstFrame:
    side_data = {each.type.name: bytes(each) for each in frame.side_data.values()}
    return FirstFrame(
        *(frame.width, frame.height, frame.format, range_of(frame), colour_of(frame)),
        aspect=aspect,
        display_matrix=side_data.get("DISPLAYMATRIX"),
        profile=side_data.get("ICC_PROFILE"),
    )


def _row(packet: libav.Packet) -> tuple[int, ...]:
    flags = KEY * packet.is_keyframe | CORRUPT * packet.is_corrupt | HIDDEN * packet.is_discard
    flags |= NEW_SETUP * packet.has_sidedata("new_extradata")
    return *times_of(packet), packet.size, flags


def _is_picture(stream: av.VideoStream) -> bool:
    """Whether this is an item of an AVIF or HEIC file, which has no clock."""
    return libav.ratio(stream.time_base) == 1 and stream.frames == 1


def _main_stream(demuxer: libav.Demuxer, videos: list[av.VideoStream]) -> int:
    """Choose the default track, unless it is one picture, such as a cover, and another moves."""
    videos = sorted(videos, key=lambda each: not each.disposition & Disposition.default)
    counts = Counter[int]()
    if len(videos) > 1:
        for packet in islice(demuxer.packets(*(each.index for each in videos)), _MAX_COMPARED):
            counts[packet.stream_index] += 1
            if counts[videos[0].index] > 1:
                break

    def rank(stream: av.VideoStream) -> tuple[int, bool]:
        count = min(counts[stream.index], 2)
        return count, count > 1 or stream.codec_context.name not in _STILL_CODECS

    return max(videos, key=rank).index
