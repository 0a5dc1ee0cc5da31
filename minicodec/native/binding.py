"""Handing one function to another: `bind` is `functools.partial` for kernels.

A kernel calls a bound function through its address, so the two are compiled apart: any search
can run with any criterion, and each is compiled once, when it is first asked for. The bound
function may also be plain Python.
"""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any, TypeAlias

from minicodec.native.calling import Kernel
from minicodec.native.faults import failure, pending, uncompilable
from minicodec.native.toolchain import switched_on
from minicodec.native.words import Callback

Bound: TypeAlias = Callable[[], float]

ENTRY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double))


def bind(function: Callable[..., float | None], *arguments: Any) -> Bound:
    """`function` with all its arguments given. It returns a float, or nothing.

    Arrays and records are shared, not copied: they carry whatever changes from call to call.
    If a plain function raises an exception, it comes out of the kernel that Python called.
    """
    if switched_on("NUMBA_DISABLE_JIT"):
        return functools.partial(function, *arguments)  # type: ignore[return-value]
    return (BoundKernel if isinstance(function, Kernel) else BoundPython)(function, arguments)


class _Entry(Callback):
    def __init__(self, code: Any, words: bytes) -> None:
        start = struct.pack("Q", ctypes.cast(code, ctypes.c_void_p).value)
        self._words = ctypes.create_string_buffer(start + words)
        self.address = ctypes.addressof(self._words)
        self._code = code


class BoundKernel(_Entry):
    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        code, words, result_format = function.prepare(arguments)
        if result_format not in ("<", "<d"):
            raise uncompilable(function.py_func, None, "a bound kernel returns a float, or nothing")
        super().__init__(ctypes.cast(code, ENTRY), words)
        self._arguments = arguments  # the words point into these, so they must stay alive

    def __call__(self) -> float:
        result = ctypes.c_double()
        if status := self._code(self.address + ctypes.sizeof(ctypes.c_int64), result):
            raise failure(status)
        return result.value


class BoundPython(_Entry):
    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self._call = call = functools.partial(function, *arguments)

        def entry(_: int, result: Any) -> int:
            try:
                result[0] = call() or 0.0
            except BaseException as error:
                pending.error = error
                return 1
            return 0

        super().__init__(ENTRY(entry), b"")

    def __call__(self) -> float:
        return float(self._call() or 0.0)
