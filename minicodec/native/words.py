"""A kernel's arguments, laid out as a list of 64-bit words. Its machine code gets their address."""

import struct
from typing import Any, NamedTuple

import numpy as np


class Callback:
    """Something that a kernel can call with no arguments: see `binding.py`."""

    def address(self) -> int:
        """Where its machine code's address is kept, followed by its arguments' words."""
        raise NotImplementedError


class Layout(NamedTuple):
    """An argument's type: all that its machine code depends on."""

    kind: type  # bool, int, float, np.ndarray, np.void (a record), Callback, or a class of tuples
    dtype: np.dtype[Any] | None = None
    dimensions: int = 0
    members: tuple["Layout", ...] = ()


BOOL, INT, FLOAT = Layout(bool), Layout(int), Layout(float)


def lay_out(value: Any, words: list[int]) -> Layout:
    """Add a value to `words`. An array is its address and shape; a tuple, its members in turn."""
    if type(value) is int:  # much the commonest
        words.append(value)
        return INT
    if isinstance(value, tuple):
        return Layout(type(value), members=tuple([lay_out(member, words) for member in value]))
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel takes only contiguous arrays: hand it a copy")
        words += value.ctypes.data, *value.shape
        return Layout(np.ndarray, value.dtype, value.ndim)
    if isinstance(value, int | np.integer | np.bool_):
        words.append(int(value))
        return BOOL if isinstance(value, bool | np.bool_) else INT
    if isinstance(value, float | np.floating):
        words += struct.unpack("q", struct.pack("d", value))
        return FLOAT
    if isinstance(value, np.void):
        words.append(np.frombuffer(value.data, np.uint8).ctypes.data)
        return Layout(np.void, value.dtype)
    if isinstance(value, Callback):
        words.append(value.address())
        return Layout(Callback)
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")
