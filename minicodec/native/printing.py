"""`print` in a kernel: the machine code hands its values back to Python, which prints them."""

import ctypes
import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from minicodec.native.faults import pending

SYMBOL = "minicodec_print"


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_char_p, ctypes.POINTER(ctypes.c_int64))  # type: ignore[untyped-decorator]
def show(outline: bytes, words: Any) -> int:
    """`outline` is JSON: a string, a list for a tuple, or a dtype and a number of dimensions."""
    try:
        print(*_value(json.loads(outline), map(words.__getitem__, itertools.count())))
    except BaseException as error:
        pending.error = error
        return 1
    return 0


def _value(outline: Any, words: Iterator[int]) -> Any:
    """A number, a row and an array are each given by an address, a shape and strides."""
    if isinstance(outline, list):
        return tuple(_value(member, words) for member in outline)
    if not isinstance(outline, dict):
        return outline
    address = next(words)
    shape, strides = (tuple(itertools.islice(words, outline["dimensions"])) for _ in range(2))
    dtype = np.dtype(outline["dtype"])
    first = np.asarray((ctypes.c_uint8 * dtype.itemsize).from_address(address)).view(dtype)
    return np.lib.stride_tricks.as_strided(first, shape, strides) if shape else first.item()
