"""Handing one function to another: `bind` is `functools.partial` for kernels.

A kernel calls a bound function through its address, so the two are compiled apart: any search
can run with any criterion, and each is compiled once, when it is first asked for. The bound
function may also be plain Python.
"""

import ctypes
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from minicodec.native.calling import Kernel, rehearsal
from minicodec.native.faults import pending, uncompilable
from minicodec.native.running import run
from minicodec.native.toolchain import uncompiled
from minicodec.native.words import Callback

Bound: TypeAlias = Callable[[], float]

ENTRY = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(ctypes.c_double))


def bind(function: Callable[..., float | None], *arguments: Any) -> Bound:
    """`function` with all its arguments given. It returns a float, or nothing.

    Arrays and records are shared, not copied: they carry whatever changes from call to call.
    If a plain function raises an exception, it comes out of the kernel that Python called.
    """
    if uncompiled():
        return functools.partial(function, *arguments)  # type: ignore[return-value]
    compiled = isinstance(function, Kernel) and rehearsal.calls is None
    return (BoundKernel if compiled else BoundPython)(function, arguments)


class BoundKernel(Callback):
    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self._function, self._arguments = function, arguments  # the words point into these
        self._inner = list(_bound_kernels_in(arguments))
        words = self._prepare()
        self._words = ctypes.create_string_buffer(words)

    def __call__(self) -> float:
        result = ctypes.c_double()
        words = self.address() + ctypes.sizeof(ctypes.c_int64)
        run(self._entry, words, result)
        return result.value

    def address(self) -> int:
        """Whoever asks is about to run it, so this is when to replace code that is stale."""
        for inner in self._inner:
            inner.address()
        if not self._reading.holds():
            self._words.raw = self._prepare()
        return ctypes.addressof(self._words)

    def _prepare(self) -> bytes:
        (self._reading, entry, result_format), words = self._function.prepare(self._arguments)
        if result_format not in ("<", "<d"):
            raise uncompilable(self._function.py_func, None, "a bound kernel returns float or None")
        self._entry = ctypes.cast(entry, ENTRY)
        return bytes(self._entry) + bytes(words)


def _bound_kernels_in(values: tuple[Any, ...]) -> Iterator[BoundKernel]:
    for value in values:
        if isinstance(value, tuple):
            yield from _bound_kernels_in(value)
        elif isinstance(value, BoundKernel):
            yield value


class BoundPython(Callback):
    def __init__(self, function: Any, arguments: tuple[Any, ...]) -> None:
        self._call = call = functools.partial(function, *arguments)

        def entry(_: int, result: Any) -> int:
            try:
                result[0] = call() or 0.0
            except BaseException as error:
                pending.error = error
                return 1
            return 0

        self._entry = ENTRY(entry)

    def __call__(self) -> float:
        return float(self._call() or 0.0)

    def address(self) -> int:
        return ctypes.addressof(self._entry)
