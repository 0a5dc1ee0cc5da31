"""JPEG (ITU-T T.81): an intra picture with its own Huffman tables. Motion JPEG is a series of them.

| Annex             | File         | Contents                                           |
|-------------------|--------------|----------------------------------------------------|
| A.2               | `../grid.py` | The order of the blocks                            |
| A.3               | `decoder.py` | Dequantisation, and the inverse DCT of `../dct.py` |
| B                 | `markers.py` | Markers, headers and tables                        |
| C, K.2, K.3       | `huffman.py` | Huffman tables                                     |
| E.2, F.2.2, G.1.2 | `scans.py`   | Scans, restart intervals, MCUs and blocks          |
| F.1               | `writer.py`  | The encoder, made of the plain codec's stages      |

`file.py` presents what the decoder found to the instruments.
"""

from collections.abc import Callable
from pathlib import Path

from minicodec.core.protocol.file import CodedFile

MAGIC = b"\xff\xd8\xff"
VIDEO_SUFFIXES = (".mjpg", ".mjpeg")  # JPEG images end to end, with no container


def opener(path: Path) -> Callable[[], CodedFile] | None:
    """Return a function that opens a JPEG or Motion JPEG file, or None for any other file."""
    from minicodec.video.track import track_of

    with path.open("rb") as file:
        is_still = file.read(len(MAGIC)) == MAGIC and path.suffix.lower() not in VIDEO_SUFFIXES
    track = None if is_still else track_of(path)
    if not is_still and not (track and track.codec == "mjpeg"):
        return None
    from minicodec.standards.jpeg.file import JpegFile, MotionJpegFile

    return lambda: MotionJpegFile(track) if track else JpegFile(path)
