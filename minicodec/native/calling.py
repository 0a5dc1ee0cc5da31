"""Calling a kernel from Python.

The arguments are laid out as a list of 64-bit words, and the machine code gets its address. The
call goes through `ctypes`, which lets go of the interpreter's lock, so threads run side by side.
"""

import ctypes
import functools
import os
import struct
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])


def switched_on(variable: str) -> bool:
    return os.environ.get(variable, "0") not in ("", "0")


class Callback:
    """Something that a kernel can call with no arguments: see `binding.py`."""

    address: int  # of the machine code's address, which its arguments' words follow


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
            raise TypeError("a kernel takes only contiguous arrays")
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
        words.append(value.address)
        return Layout(Callback)
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


class Kernel:
    """A function, and its machine code for each layout of arguments met so far."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._loaded: dict[Layout, tuple[Callable[..., int], str]] = {}

    def code_for(self, layout: Layout) -> tuple[Callable[..., int], str]:
        if layout not in self._loaded:
            from minicodec.native.cache import machine_code

            self._loaded[layout] = machine_code(self.py_func, layout)
        return self._loaded[layout]

    def __call__(self, *arguments: Any) -> Any:
        words: list[int] = []
        run, result_format = self.code_for(lay_out(arguments, words))
        result = ctypes.create_string_buffer(struct.calcsize(result_format))
        if run(struct.pack(f"{len(words)}q", *words), result):
            raise IndexError(f"{self.py_func.__name__} reached outside an array")
        numbers = struct.unpack(result_format, result)
        if len(numbers) > 1:
            named = self.py_func.__annotations__.get("return")
            return named._make(numbers) if named and hasattr(named, "_make") else numbers
        return numbers[0] if numbers else None


def kernel(function: Function) -> Function:
    """Run this function as machine code, unless NUMBA_DISABLE_JIT is set."""
    return function if switched_on("NUMBA_DISABLE_JIT") else cast(Function, Kernel(function))
