"""Machine code on disk, so that a kernel is compiled once and later runs never import Numba.

A file's name holds a hash of the kernel's module and of every module that it imports, however
indirectly: an edit to any of them compiles the kernel anew.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite

from minicodec.native import machine
from minicodec.native.calling import Layout, switched_on

PACKAGE = Path(__file__).parents[1]
_one_at_a_time = threading.Lock()


def machine_code(function: Callable[..., Any], layout: Layout) -> tuple[Callable[..., int], str]:
    """A kernel's entry point, and the `struct` format of its result."""
    with _one_at_a_time:
        variant = layout, machine.processor(), switched_on("NUMBA_BOUNDSCHECK"), sys.version
        stem = f"{function.__module__}.{function.__name__}-{_digest(variant)}"
        name = f"{stem}-{_source_digest(function.__code__.co_filename)}.bin"
        compiled = _read(name)
        if compiled is None:
            _say_once("compiling what this needs for this computer, only once: up to a minute")
            from minicodec.native.compiler import compile_entry

            result_format, object_code = compile_entry(function, layout)
            compiled = result_format.encode() + b"\n" + object_code
            _write(name, compiled, stale=f"{stem}-*.bin")
        first_line, object_code = compiled.split(b"\n", 1)
        return machine.link(object_code), first_line.decode()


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
    folders = [Path(root, _digest(str(PACKAGE))) for root in roots if root]
    return [*folders, PACKAGE / "native" / "__pycache__"]


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[4:] and stored[:4] == zlib.crc32(stored[4:]).to_bytes(4):
                return stored[4:]
    return None


def _write(name: str, compiled: bytes, stale: str) -> None:
    """Keep the code in the first folder that takes it."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            for old in folder.glob(stale):
                old.unlink(missing_ok=True)
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                whole = Path(scratch, name)
                whole.write_bytes(zlib.crc32(compiled).to_bytes(4) + compiled)
                whole.replace(folder / name)
            return
    _say_once("the compiled code cannot be kept: set MINICODEC_CACHE to a folder you may write to")


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@functools.cache
def _source_digest(filename: str) -> str:
    found = {Path(filename), *Path(__file__).parent.glob("*.py")}
    unread = list(found)
    while unread:
        new = _imports(unread.pop()) - found
        found |= new
        unread += new
    return _digest((llvmlite.__version__, [_text(path) for path in sorted(found)]))


@functools.cache
def _text(path: Path) -> bytes:
    return path.read_bytes()


@functools.cache
def _imports(path: Path) -> frozenset[Path]:
    """The package's files that a module takes names from."""
    names = re.findall(rb"^from minicodec\.([\w.]+) import", _text(path), re.MULTILINE)
    stems = [PACKAGE.joinpath(*name.decode().split(".")) for name in names]
    endings = ".py", "/__init__.py"
    files = (Path(f"{stem}{ending}") for stem in stems for ending in endings)
    return frozenset(file for file in files if file.is_file())
