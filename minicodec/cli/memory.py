"""Memory for a command, which takes and frees several buffers of a megabyte for every picture."""

import ctypes
import sys
from contextlib import suppress

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
LARGEST_POOLED, MOST_SPARE = 32 << 20, 512 << 20  # bytes


def pool_buffers() -> None:
    """Have `malloc` keep what one picture frees for the next.

    Left to itself it hands large buffers back to the system, which clears them again a page at a
    time. It also gives each thread a heap of its own, and over a long clip each grows to its peak.
    """
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            libc = ctypes.CDLL(None)
            libc.mallopt(M_ARENA_MAX, 1)
            if libc.mallopt(M_MMAP_THRESHOLD, LARGEST_POOLED):
                libc.mallopt(M_TRIM_THRESHOLD, MOST_SPARE)
