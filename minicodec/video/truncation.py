"""Signs that a file has lost its end. ffmpeg logs none if the cut falls between two frames."""

from pathlib import Path

TRANSPORT_PACKETS = (188, 192, 204)  # the sizes that packets of an MPEG transport stream may have

LONGEST_OGG_PAGE = 65_307


def is_cut(path: Path, container: str) -> bool:
    """`container` is ffmpeg's name for the kind of file."""
    if container == "mpegts":
        return all(path.stat().st_size % size for size in TRANSPORT_PACKETS)
    if container == "ogg":
        return _last_page_is_missing(path)
    return is_mp4(path) and _last_box_is_cut(path)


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
