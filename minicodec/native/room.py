"""Room for the worst case, which a kernel must be handed since it cannot ask for more."""

import mmap

import numpy as np
from numpy.typing import NDArray


def sparse_bytes(count: int) -> NDArray[np.uint8]:
    """An array of which only the part that is written takes memory.

    `np.empty` would take it from the heap, where it leaves a hole too large for anything else.
    """
    try:
        return np.frombuffer(mmap.mmap(-1, count), np.uint8)
    except OSError:
        raise MemoryError from None
