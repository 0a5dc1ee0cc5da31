"""Annex B and 7.3.1: a stream is a row of NAL units, each behind a start code.

    00 00 01 | 0 rr ttttt | payload …          r: nal_ref_idc, t: nal_unit_type

A payload never holds a start code, because the encoder breaks up every 00 00 0x with a byte 03. So
a decoder that has lost its place can always find the next unit. MP4 and Matroska put each unit's
length in the place of its start code, and keep the parameter sets in a header of their own.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

START_CODE = b"\0\0\1"
ESCAPED = b"\0\0\3"
LONGEST = 1 << 27  # bytes: more than the largest picture takes when it is not compressed at all

# Table 7-1
SLICE, IDR_SLICE, SEI, SPS, PPS, DELIMITER = 1, 5, 6, 7, 8, 9
END_OF_SEQUENCE, END_OF_STREAM, FILLER = 10, 11, 12
NAMES = {
    **{SLICE: "slice", IDR_SLICE: "IDR slice", SEI: "SEI", SPS: "SPS", PPS: "PPS"},
    **{DELIMITER: "delimiter", END_OF_SEQUENCE: "end of sequence"},
    **{END_OF_STREAM: "end of stream", FILLER: "filler"},
    **{14: "prefix", 15: "subset SPS", 19: "auxiliary slice", 20: "slice extension"},
}
PARTITIONS = 2, 3, 4
RESERVED = 17, 18, 22, 23
TRAILING = END_OF_SEQUENCE, END_OF_STREAM, FILLER, 19, 20, 21  # these follow their picture


class NalUnit(NamedTuple):
    offset: int  # in the stream
    data: bytes  # all of it, from the zeros of its start code up to those of the next
    start: int  # where in `data` the header is; its length, if this is no unit but stray bytes

    @property
    def end(self) -> int:
        return self.offset + len(self.data)

    @property
    def is_stray(self) -> bool:
        """It has no good header, and is not just zeros, with which a stream may be padded."""
        if self.start < len(self.data):
            return self.data[self.start] > 127  # forbidden_zero_bit
        return bool(self.data.strip(b"\0"))

    @property
    def type(self) -> int:
        return self.data[self.start] & 31 if self.start < len(self.data) else 0

    def unescaped(self, most: int = LONGEST) -> bytes:
        """The header and the payload (the RBSP), or only the first bytes of them."""
        return self.data[self.start : self.start + most].replace(ESCAPED, b"\0\0")

    def escapes(self) -> Iterator[int]:
        """Where in `data` each emulation_prevention_three_byte is."""
        found = self.data.find(ESCAPED, self.start)
        while found >= 0:
            yield found + 2
            found = self.data.find(ESCAPED, found + 3)


def name_of(nal_unit_type: int) -> str:
    return NAMES.get(nal_unit_type, f"type {nal_unit_type}")


def nal_units(chunks: Iterable[bytes], offset: int = 0) -> Iterator[NalUnit]:
    """B.2: cut a stream, which comes in pieces of any length, so that no byte is left over."""
    pending, start, searched = bytearray(), LONGEST, 0
    for chunk in chunks:
        pending += chunk
        while (found := pending.find(START_CODE, searched)) >= 0:
            end = found - (found > 0 and pending[found - 1] == 0)  # a zero_byte may lead it
            if end:
                yield NalUnit(offset, bytes(pending[:end]), min(start, end))
            del pending[:end]
            offset, start = offset + end, found - end + len(START_CODE)
            searched = start
        if len(pending) > LONGEST:
            yield NalUnit(offset, bytes(pending), len(pending))
            offset, pending, start = offset + len(pending), bytearray(), LONGEST
        searched = max(len(pending) - len(START_CODE) + 1, 0)
    if pending:
        yield NalUnit(offset, bytes(pending), min(start, len(pending)))


def packet_units(packet: bytes, length_size: int, offset: int = 0) -> Iterator[NalUnit]:
    """Cut a container's packet. Its units are led by lengths of some bytes, or by start codes."""
    if not length_size:
        yield from nal_units([packet], offset)
        return
    for unit in _counted_units(packet, length_size, offset):
        if unit.data.find(START_CODE, unit.start) < 0:
            yield unit
        else:  # some phones put several units, with their start codes, under one length
            first, *rest = nal_units([b"\xff" * length_size + unit.data[length_size:]], unit.offset)
            yield from (unit._replace(data=unit.data[: len(first.data)]), *rest)


def _counted_units(data: bytes, length_size: int, offset: int) -> Iterator[NalUnit]:
    start = 0
    while start < len(data):
        end = start + length_size + int.from_bytes(data[start : start + length_size])
        unit = NalUnit(offset + start, data[start:end], length_size)
        is_of_use = end <= len(data) or unit.type in (SLICE, IDR_SLICE)  # half a slice still is
        yield unit if is_of_use else unit._replace(start=len(unit.data))
        start = end


def read_configuration(setup: bytes) -> tuple[int, list[NalUnit]]:
    """ISO/IEC 14496-15: a container's header gives the size of the lengths, and parameter sets."""
    if not setup.startswith(b"\1") or len(setup) < 7:
        return 0, list(nal_units([setup]))
    sequences, end = configuration_units(setup, 6, setup[5] & 31)
    pictures, _ = configuration_units(setup, end + 1, int.from_bytes(setup[end : end + 1]))
    return setup[4] % 4 + 1, sequences + pictures


def configuration_units(setup: bytes, position: int, count: int) -> tuple[list[NalUnit], int]:
    """So many units from a place in that header, and where they end."""
    units = list(islice(_counted_units(setup[position:], 2, position), count))
    return units, units[-1].end if units else position
