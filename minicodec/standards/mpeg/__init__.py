"""MPEG-1 and MPEG-2 video, from ITU-T H.262, whose Annex D.9 lists how MPEG-1 differs.

| Clause                   | File         | Contents                                     |
|--------------------------|--------------|----------------------------------------------|
| 6.1.1                    | `index.py`   | Pictures, and their display order            |
| 6.1.3                    | `../grid.py` | The order of a macroblock's blocks           |
| 6.2.1 - 6.2.3            | `headers.py` | Sequence, GOP and picture headers            |
| 6.2.4 - 6.2.6, 7.2, 7.3  | `slices.py`  | Slices, macroblocks and blocks               |
| 6.2.5.2, 7.6.3           | `slices.py`  | Motion vectors                               |
| 7.4 - 7.6                | `decoder.py` | Inverse quantisation and motion compensation |
| Annex B                  | `syntax.py`  | Syntax elements and variable-length codes    |

`file.py` and `analysis.py` present what the decoder found to the instruments. `writer.py` is an
MPEG-1 encoder, and `writer_syntax.py` writes its bits.
"""

import re
from collections.abc import Callable
from pathlib import Path

from minicodec.core.protocol.file import CodedFile
from minicodec.video.track import track_of

BARE_SUFFIXES = (".m1v", ".m2v", ".mpv")
CODECS = ("mpeg1video", "mpeg2video")  # ffmpeg's names
SEQUENCE_START = re.compile(rb"\0{2,}\x01\xb3")


def opener(path: Path) -> Callable[[], CodedFile] | None:
    """Return a function that opens an MPEG-1 or MPEG-2 file, or None for any other file."""
    with path.open("rb") as file:
        head = file.read(256)
    track = None
    if not SEQUENCE_START.match(head):  # it is in a container, or has lost its start
        track = track_of(path)
        if not (track.codec in CODECS if track else path.suffix.lower() in BARE_SUFFIXES):
            return None
    from minicodec.standards.mpeg.file import MpegFile

    is_bare = not track or track.container == "mpegvideo"
    return lambda: MpegFile(path, None if is_bare else track)
