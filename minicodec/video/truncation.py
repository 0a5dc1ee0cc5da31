"""Signs that a file has lost its end, or a part, where ffmpeg's log has none or false ones."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

TRANSPORT_PACKETS = (188, 192, 204)  # the sizes that packets of an MPEG transport stream may have

LONGEST_OGG_PAGE = 65_307


def is_cut(path: Path, container: str) -> bool:
    """`container` is ffmpeg's name for the kind of file."""
    with suppress(OSError):  # a file that has gone is named by whoever reads it next
        if container == "mpegts":
            return all(path.stat().st_size % size for size in TRANSPORT_PACKETS)
        if container == "ogg":
            return _last_page_is_missing(path)
        return is_mp4(path) and _last_box_is_cut(path)
    return False


def has_lost_packets(path: Path, identifier: int) -> bool:
    """Whether a stream within a transport stream has a gap, rather than a fresh start.

    Its packets count from 0 to 15, over and over. Where files were joined the count jumps too, but
    to a packet that opens a picture, and that is number 0 or is marked as a place to start.
    """
    heads = _packet_heads(path)
    if heads is None:
        return True
    is_ours = ((heads[:, 1] & 0x1F).astype(int) << 8 | heads[:, 2]) == identifier
    _, first, _, flags, length, marks = heads[is_ours & (heads[:, 3] & 0x10 > 0)].T
    jumps = np.flatnonzero(np.diff(flags & 15) & 15 != 1) + 1
    is_way_in = (flags & 0x20 > 0) & (length > 0) & (marks & 0x40 > 0)
    is_start = (first & 0x40 > 0) & (is_way_in | (flags & 15 == 0))
    return bool((first & 0x80).any() or not jumps.size or not is_start[jumps].all())


def _packet_heads(path: Path) -> NDArray[np.uint8] | None:
    """[packet, its first six bytes]; None unless each begins with the sync byte."""
    with suppress(OSError):
        data = np.memmap(path, np.uint8, "r")
        for size in TRANSPORT_PACKETS:
            lead = 4 if size == 192 else 0  # a Blu-ray's time stamp
            heads = data[: len(data) // size * size].reshape(-1, size)[:, lead : lead + 6]
            if (heads[:, 0] == 0x47).all():
                return np.array(heads)
    return None


def is_mp4(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(8)[4:] == b"ftyp"


def _last_box_is_cut(path: Path) -> bool:
    """An MP4 is a row of boxes, each led by its length and its kind."""
    length, position = path.stat().st_size, 0
    with path.open("rb") as file:
        while len(head := file.read(16)) >= 8:
            size = int.from_bytes(head[:4])
            size = int.from_bytes(head[8:]) if size == 1 else size
            position += size
            if size < 8 or position > length:
                return position > length and head[4:8] in (b"mdat", b"moov", b"moof")
            file.seek(position)
    return False


def _last_page_is_missing(path: Path) -> bool:
    """An Ogg page is 27 bytes, the lengths of its parts, and those. A flag marks the last page."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - LONGEST_OGG_PAGE, 0))
        page = b"OggS\0" + file.read().rpartition(b"OggS\0")[2]
    if len(page) < 27 or not page[5] & 4:
        return True
    return len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]])
