"""Machine code on disk, so that a kernel is compiled once and later runs never import Numba.

A file's name holds a digest of the kernel's recipe, and of all that turns it into machine code.
"""

import contextlib
import functools
import json
import logging
import os
import re
import sys
import threading
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from minicodec.native import faults, toolchain
from minicodec.native.recipe import Reading, digest
from minicodec.native.words import Layout

HERE = Path(__file__).parent
VERSIONS_KEPT = 4  # of each kernel, so that an edit can be undone without a wait
_one_at_a_time = threading.Lock()


def machine_code(reading: Reading, layout: Layout) -> tuple[Callable[..., int], str]:
    """A kernel's entry point, and the `struct` format of its result."""
    with _one_at_a_time:
        recipe, checked = reading.recipe, toolchain.switched_on("NUMBA_BOUNDSCHECK")
        title = re.sub(r"[^\w.]", "", f"{recipe.function.__module__}.{recipe.function.__name__}")
        stem = f"{title}-{digest((layout, checked))}"
        name = f"{stem}-{digest((recipe, _tools()))}.bin"
        compiled = _read(name)
        if compiled is None:
            _say_once("compiling what this needs for this computer, only once: up to a minute")
            compiler = toolchain.load("minicodec.native.compiler")
            _check_numba_once()
            notes, object_code = compiler.compile_entry(recipe, layout, checked)
            compiled = json.dumps(notes).encode() + b"\n" + object_code
            _write(name, compiled, stale=f"{stem}-*.bin")

        first_line, object_code = compiled.split(b"\n", 1)
        result_format, symbols, statuses = json.loads(first_line)
        functions = {recipe.digest: function for function, recipe in reading.recipes.items()}
        for status, owner, line, cause in statuses:
            line += functions[owner].__code__.co_firstlineno
            faults.MEANINGS[status] = f"{faults.place(functions[owner], line)}: {cause}"
        return toolchain.load("minicodec.native.machine").link(object_code, symbols), result_format


@functools.cache
def _tools() -> str:
    """A digest of the compiler, from this package down to the processor."""
    processor = toolchain.load("minicodec.native.machine").processor()
    versions = toolchain.numba_version(), toolchain.load("llvmlite").__version__, np.__version__
    source = tuple(zlib.crc32(path.read_bytes()) for path in sorted(HERE.rglob("*.py")))
    return digest((processor, versions, sys.version, source))


@functools.cache
def _check_numba_once() -> None:
    name = f"checked-{_tools()}.bin"
    if toolchain.numba_series() not in toolchain.MET and _read(name) is None:
        toolchain.check_numba()
        _write(name, b"passed", stale="checked-*.bin")


@functools.cache
def _say_once(text: str) -> None:
    logging.getLogger("minicodec").warning(text)


def _folders() -> list[Path]:
    """Where code may be kept, best first. Each installation has a folder of its own."""
    roots = [os.environ.get("MINICODEC_CACHE")]
    if not roots[0]:
        user_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
        with contextlib.suppress(RuntimeError):  # a user without a home
            roots = [str(Path(user_cache or usual).expanduser() / "minicodec")]
    folders = [Path(root, digest(str(HERE))) for root in roots if root]
    return [*folders, HERE / "__pycache__"]


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[4:] and stored[:4] == zlib.crc32(stored[4:]).to_bytes(4):
                with contextlib.suppress(OSError):
                    os.utime(folder / name)  # what is in use is the last to be dropped
                return stored[4:]
    return None


def _write(name: str, compiled: bytes, stale: str) -> None:
    """Keep the code in the first folder that takes it.

    A file that is only half written fails its checksum, so it needs no temporary name.
    """
    for folder in _folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(zlib.crc32(compiled).to_bytes(4) + compiled)
        except OSError:
            continue
        with contextlib.suppress(OSError):  # another process may be tidying too
            for old in sorted(folder.glob(stale), key=os.path.getmtime)[:-VERSIONS_KEPT]:
                old.unlink()
        return
    _say_once("the compiled code cannot be kept: set MINICODEC_CACHE to a folder you may write to")
