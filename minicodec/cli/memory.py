"""Memory for a command, which takes and frees several buffers of a megabyte for every picture."""

import ctypes
import mmap
import sys
from contextlib import suppress

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD, M_ARENA_MAX = -1, -3, -8  # from glibc's malloc.h
MADV_HUGEPAGE = 14  # from Linux's mman.h
LARGEST_POOLED, MOST_SPARE = 32 << 20, 512 << 20  # bytes
HEAD_START = 8  # times the largest buffer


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
                _ask_for_large_pages(libc)


def _ask_for_large_pages(libc: ctypes.CDLL) -> None:
    """Stretch the heap, which costs nothing until it is used, and then one fault for each 2 MB."""
    libc.malloc.restype = ctypes.c_void_p
    size = LARGEST_POOLED - 2 * mmap.PAGESIZE
    blocks = [libc.malloc(size) for _ in range(HEAD_START)]
    for block in filter(None, blocks):
        page = ctypes.c_void_p(block - block % mmap.PAGESIZE)
        libc.madvise(page, ctypes.c_size_t(size + mmap.PAGESIZE), MADV_HUGEPAGE)
        libc.free(ctypes.c_void_p(block))
