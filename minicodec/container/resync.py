"""Finding the next packet after damage.

MPEG marks each picture with a start code that may occur nowhere else. Here there is none, which
saves bytes. Instead the reader tries each place that looks like the head of a packet, and
believes the first whose length leads to another letter and whose checksum is right.
"""

import re
from collections.abc import Callable, Iterator

from minicodec.container.packet import LONGEST_HEAD

FOLLOWERS = (b"I", b"P", b"B", b"T", b"")  # after a packet: another, the trailer, or the end
CHUNK_BYTES = 4096

_HEAD = re.compile(
    rb"""(?=
        (?: I    [\x80-\xff]{0,4} [\x00-\x7f]   [\x80-\xff]{0,3} [\x00-\x7f]   # length, frame
          | [PB] [\x80-\xff]{0,4} [\x00-\x7f]   [\x00-\xff] )
        (?: [\x00-\x7f] | [\x80-\xff] [\x02-\x20] )                            # QP, and span
    )""",
    re.VERBOSE,
)


def likely_starts(read: Callable[[int, int], bytes], offset: int, end: int) -> Iterator[int]:
    """Each place from `offset` to `end` where the bytes have the shape of a packet's head."""
    for start in range(offset, end, CHUNK_BYTES):
        for match in _HEAD.finditer(read(start, CHUNK_BYTES + LONGEST_HEAD)):
            if match.start() < CHUNK_BYTES:  # the rest is the next chunk's
                yield start + match.start()


class Allowance:
    """Keeps the search linear in time, even in a file full of false heads that claim megabytes.

    The bytes summed for checksums that turn out wrong may not outgrow the bytes passed by more
    than a fixed factor. Random damage stays far below it.
    """

    FREE = 1 << 26
    FACTOR = 64

    def __init__(self) -> None:
        self.wasted = 0

    def spent(self, offset: int) -> bool:
        return self.wasted > self.FREE + self.FACTOR * offset
