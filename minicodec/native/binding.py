"""Handing one function to another: `bind` is `functools.partial` for kernels.

A kernel calls a bound function through its address, so the two are compiled apart: any search
can run with any criterion, and each is compiled once, when it is first asked for. The bound
function may also be plain Python.
"""

import ctypes
import functools
import math
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

from minicodec.native.calling import Callback, Kernel, lay_out, switched_on

Bound: TypeAlias = Callable[[], float]

ENTRY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double))


def bind(function: Callable[..., float | None], *arguments: Any) -> Bound:
    """`function` with all its arguments given. It returns a float, or nothing.

    Arrays and records are shared, not copied: they carry whatever changes from call to call.
    If a plain function raises an exception, it comes out of the bound kernel that Python called.
    """
    if switched_on("NUMBA_DISABLE_JIT"):
        return functools.partial(function, *arguments)  # type: ignore[return-value]
    return (BoundKernel if isinstance(function, Kernel) else BoundPython)(function, arguments)


class _Pending(threading.local):
    """An exception cannot pass through machine code, so it waits here until that returns."""

    error: BaseException | None = None


_pending = _Pending()


class _Entry(Callback):
    def __init__(self, code: Any, words: list[int]) -> None:
        self._words = (ctypes.c_int64 * (1 + len(words)))()
        self._words[:] = [ctypes.cast(code, ctypes.c_void_p).value or 0, *words]
        self.address = ctypes.addressof(self._words)
        self._code = code


class BoundKernel(_Entry):
    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        words: list[int] = []
        code, result_format = function.code_for(lay_out(arguments, words))
        if result_format not in ("<", "<d"):
            raise TypeError("a bound kernel returns a float, or nothing")
        super().__init__(ctypes.cast(code, ENTRY), words)
        self._arguments = arguments  # the words point into these, so they must stay alive

    def __call__(self) -> float:
        result = ctypes.c_double()
        failed = self._code(self.address + ctypes.sizeof(ctypes.c_int64), result)
        if error := _pending.error:
            _pending.error = None
            raise error
        if failed:
            raise IndexError("a kernel reached outside an array")
        return result.value


class BoundPython(_Entry):
    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self._call = call = functools.partial(function, *arguments)

        def entry(_: int, result: Any) -> int:
            try:
                result[0] = math.inf if _pending.error else call() or 0.0
            except BaseException as error:
                _pending.error, result[0] = error, math.inf
            return 0

        super().__init__(ENTRY(entry), [])

    def __call__(self) -> float:
        return float(self._call() or 0.0)
