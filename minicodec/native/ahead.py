"""Compiling on several cores, for the first run after installing.

A kernel is compiled when it is first called, since only then are its arguments' types known. So
they would be compiled one after another. A rehearsal on a tiny input, run as plain Python, shows
the types sooner. The largest kernels go to other processes, which leave their code in the cache.
"""

import contextlib
import gc
import os
import pickle
import sys
import threading
from collections.abc import Callable

import numpy as np

from minicodec.native import cache, toolchain
from minicodec.native.calling import Kernel, rehearsal
from minicodec.native.recipe import Reading
from minicodec.native.words import Layout

MOST_HELPERS = 2  # each must start Numba anew, which smaller kernels would not repay
_first_comer = threading.RLock()


def compile_ahead(rehearse: Callable[[], object], cores: int) -> None:
    """Start on the kernels that `rehearse` calls, unless that has been done before."""
    with _first_comer:
        if cores == 1 or toolchain.uncompiled() or not cache.is_first_time("ahead"):
            return
        calls = [(kernel, Reading(kernel.py_func), layout) for kernel, layout in _calls(rehearse)]
        missing = [call for call in calls if not cache.has(cache.name_of(*call[1:]))]
        missing.sort(key=lambda call: -len(call[1].recipes))
        helpers = min(cores - 1, MOST_HELPERS)
        for kernel, reading, layout in missing[:helpers]:
            name = cache.name_of(reading, layout)
            with contextlib.suppress(OSError, pickle.PicklingError):  # then it is compiled here
                cache.on_its_way[name] = toolchain.start(
                    __name__, pickle.dumps((kernel, layout, name))
                )
        for _, reading, layout in missing[helpers:]:
            cache.machine_code(reading, layout)


def _calls(rehearse: Callable[[], object]) -> list[tuple[Kernel, Layout]]:
    calls: list[tuple[Kernel, Layout]] = []
    rehearsal.calls = calls
    try:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):  # the real run will tell
            rehearse()
    finally:
        rehearsal.calls = None
    return list(dict.fromkeys(calls))


def main() -> None:
    """The other process. It sees another kernel if the first one's was changed in a notebook."""
    gc.disable()
    kernel, layout, name = pickle.load(sys.stdin.buffer)
    if cache.name_of(reading := Reading(kernel.py_func), layout) == name:
        cache.machine_code(reading, layout)
    os._exit(0)  # the first process is waiting, and tidying up after Numba takes a second
