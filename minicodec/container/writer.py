"""Writing a `.mcv` file, a packet at a time."""

from array import array
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

from minicodec.container.fields import MOST_FRAMES
from minicodec.container.header import Header, write_header
from minicodec.container.packet import Packet, write_packet
from minicodec.container.trailer import IndexEntry, Trailer, write_trailer
from minicodec.errors import MinicodecError
from minicodec.frame import VideoFormat
from minicodec.quality import psnr
from minicodec.settings.tools import Tools

INDEX_SPACING = 12  # frames: I pictures closer than this are reached from the entry before them


class Writer:
    """Takes an empty, seekable file. `add` each packet in bitstream order, then `finish`."""

    def __init__(self, file: BinaryIO, format: VideoFormat, tools: Tools) -> None:
        self._file, self._format, self._tools = file, format, tools
        self._index: list[IndexEntry] = []
        self._squared_errors = [0] * len(format.plane_shapes)
        self._psnr_y = array("d")  # by frame
        self.size = file.write(write_header(Header(format, tools)))  # bytes so far

    def add(self, packet: Packet, squared_errors: Sequence[int]) -> None:
        """Write one picture, and note its squared error in each plane for the trailer."""
        if packet.frame >= MOST_FRAMES:
            raise MinicodecError(f"the clip is longer than the limit of {MOST_FRAMES:,} frames")
        last_entry = self._index[-1].frame if self._index else 0
        if packet.type == "I" and packet.frame >= last_entry + INDEX_SPACING:
            self._index.append(IndexEntry(packet.frame, self.size))
        self.size += self._file.write(write_packet(packet))

        for plane, error in enumerate(squared_errors):
            self._squared_errors[plane] += int(error)
        mse = squared_errors[0] / (self._format.width * self._format.height)
        self._psnr_y.extend([0] * (packet.frame + 1 - len(self._psnr_y)))
        self._psnr_y[packet.frame] = psnr(mse)

    def finish(self, fps: Fraction | None = None) -> Trailer:
        """Write the trailer, and correct the frame rate if it has only now become known."""
        if not self._psnr_y:
            raise MinicodecError("there are no frames to code")
        errors = tuple(self._squared_errors)
        trailer = Trailer(len(self._psnr_y), self._index, errors, self._psnr_y)
        self.size += self._file.write(write_trailer(trailer))
        if fps is not None and fps != self._format.fps:
            self._file.seek(0)
            self._file.write(write_header(Header(replace(self._format, fps=fps), self._tools)))
            self._file.seek(self.size)
        return trailer
