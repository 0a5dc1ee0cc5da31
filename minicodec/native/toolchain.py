"""Finding Numba and LLVM, which may be missing, and starting them in another process."""

import atexit
import functools
import importlib
import importlib.util
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from minicodec.native.faults import unavailable

MET = {"0.61", "0.62", "0.68"}  # the versions of Numba that the tests have been run with


def switched_on(variable: str) -> bool:
    return os.environ.get(variable, "0") not in ("", "0")


def uncompiled() -> bool:
    return switched_on("NUMBA_DISABLE_JIT")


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
        if (
            "numba" not in sys.modules
            and (spec := importlib.util.find_spec("numba"))
            and spec.origin
        ):
            text = Path(spec.origin).with_name("_version.py").read_text("utf-8")
            if found := re.search(r'"version": "(.+)"', text):
                return found[1]
    return str(load("numba").__version__)


def numba_series() -> str:
    return ".".join(numba_version().split(".")[:2])


def start(module: str, message: bytes = b"") -> "subprocess.Popen[bytes]":
    """Run a module's `main` in a silent process of its own, with a short message to read."""
    command = [sys.executable, "-P", "-c", f"import {module}; {module}.main()"]
    home = str(Path(__file__).parents[2])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([*sys.path, home])}
    silent = subprocess.DEVNULL
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=silent, stderr=silent, env=environment
    )
    atexit.register(process.kill)
    assert process.stdin is not None
    with process.stdin:
        process.stdin.write(message)
    return process
