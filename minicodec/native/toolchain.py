"""Whether Numba and LLVM are here, and whether they can be trusted."""

import functools
import importlib
import importlib.util
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from minicodec.native.faults import unavailable

MET = {"0.61", "0.62", "0.68"}  # the versions of Numba that the tests have been run with


def switched_on(variable: str) -> bool:
    return os.environ.get(variable, "0") not in ("", "0")


def load(name: str) -> ModuleType:
    """Import a module that needs Numba or llvmlite, which may be missing, broken or changed."""
    try:
        return importlib.import_module(name)
    except Exception as problem:
        raise unavailable(f"{type(problem).__name__}: {problem}".splitlines()[0]) from None


@functools.cache
def numba_version() -> str:
    """Read from its files, since importing Numba takes longer than a short encode does."""
    with suppress(ImportError, OSError, ValueError):
        if (spec := importlib.util.find_spec("numba")) and spec.origin:
            text = Path(spec.origin).with_name("_version.py").read_text("utf-8")
            if found := re.search(r'"version": "(.+)"', text):
                return found[1]
    return str(load("numba").__version__)


def numba_series() -> str:
    return ".".join(numba_version().split(".")[:2])


def check_numba() -> None:
    """Run `self_check.py`, in a process of its own: wrong machine code may well crash it."""
    import subprocess

    command = [sys.executable, "-m", "minicodec.native.self_check"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True)
    if run.returncode:
        raise unavailable(f"Numba {numba_version()} fails the self-check, so install {max(MET)}")
