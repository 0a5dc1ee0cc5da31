"""H.264 (AVC, MPEG-4 Part 10): a decoder that follows the clauses of ITU-T H.264.

    NAL units ─► headers ─► slice data ─► a CodedPicture ─► the decoding process ─► a frame
    Annex B      7.3.2-3    7.3.4-5, 9                      8

Numbers such as 8.4.1.3 are the standard's clauses. `docs/h264.md` lists the file for each.
"""

import re
from collections.abc import Callable
from pathlib import Path

from minicodec.core.protocol.file import CodedFile

BARE_SUFFIXES = (".264", ".h264", ".avc", ".jsv", ".jvt", ".26l")
# An optional access unit delimiter, then an SPS and its profile_idc
BARE_START = re.compile(rb"(\0{2,}\x01\x09.)?\0{2,}\x01[\x27\x47\x67][\x42\x4d\x58\x64]", re.DOTALL)
MPEG_START = b"\0\0\1\xb3"  # sequence_header_code


def opener(path: Path) -> Callable[[], CodedFile] | None:
    """Return a function that opens an H.264 file, or None for any other file."""
    from minicodec.video.track import track_of  # here, so that the headers' readers need no PyAV

    with path.open("rb") as file:
        head = file.read(32)
    if head.startswith(MPEG_START):
        return None
    track = track_of(path)
    is_bare = BARE_START.match(head) or (track and track.container == "h264")
    if not (is_bare or (track.codec == "h264" if track else path.suffix.lower() in BARE_SUFFIXES)):
        return None
    from minicodec.standards.h264.access_units import AnnexBStream, ContainerStream
    from minicodec.standards.h264.file import H264File

    if track and not is_bare:
        return lambda: H264File(ContainerStream(track))
    bare_track = track if track and track.container == "h264" else None
    return lambda: H264File(AnnexBStream(path, bare_track))
