"""Machine code on disk, so that a kernel is compiled once and later runs never import Numba.

A file's name holds a digest of the kernel's recipe, and of all that turns it into machine code.
"""

import contextlib
import functools
import json
import logging
import os
import re
import subprocess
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
SHAPE_THE_CODE = "machine", "printing", "recipe", "rows", "words"  # besides the compiler
VERSIONS_KEPT = 4  # of each kernel, so that an edit can be undone without a wait
on_its_way: dict[str, "subprocess.Popen[bytes]"] = {}  # a file's name: who else is compiling it
_one_at_a_time = threading.Lock()


def name_of(reading: Reading, layout: Layout) -> str:
    function = reading.recipe.function
    title = re.sub(r"[^\w.]", "", f"{function.__module__}.{function.__name__}")[-60:]
    return f"{title}-{digest((layout, _checked()))}-{digest((reading.recipe, _tools()))}.bin"


def has(name: str) -> bool:
    return _read(name) is not None


def is_first_time(deed: str) -> bool:
    """True once for each compiler, and never where nothing can be kept."""
    name = f"{deed}-{_tools()}.bin"
    if has(name):
        return False
    _check_numba()
    return _write(name, b"done")


def machine_code(reading: Reading, layout: Layout) -> tuple[Callable[..., int], str]:
    """A kernel's entry point, and the `struct` format of its result."""
    name = name_of(reading, layout)
    if name in on_its_way:
        on_its_way[name].wait()
    with _one_at_a_time:
        compiled = _read(name)
        if compiled is None:
            _check_numba()
            compiler = toolchain.load("minicodec.native.compiler")
            _say_once("compiling what this needs for this computer, only once: up to half a minute")
            notes, object_code = compiler.compile_entry(reading.recipe, layout, _checked())
            compiled = json.dumps(notes).encode() + b"\n" + object_code
            if not _write(name, compiled):
                _say_once("the compiled code cannot be kept: let MINICODEC_CACHE name a folder")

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
    paths = *sorted(HERE.glob("compiler/*.py")), *(HERE / f"{name}.py" for name in SHAPE_THE_CODE)
    source = tuple(zlib.crc32(path.read_bytes()) for path in paths)
    return digest((processor, versions, sys.version, source))


def _checked() -> bool:
    return toolchain.switched_on("NUMBA_BOUNDSCHECK")


def _check_numba() -> None:
    """Try a Numba that is new to us, in a process of its own: wrong code may well crash that."""
    name = f"checked-{_tools()}.bin"
    if toolchain.numba_series() not in toolchain.MET and not has(name):
        if toolchain.start("minicodec.native.self_check").wait():
            version, newest = toolchain.numba_version(), max(toolchain.MET)
            raise faults.unavailable(f"Numba {version} fails the self-check, so install {newest}")
        toolchain.MET.add(toolchain.numba_series())
        _write(name, b"passed")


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


def _write(name: str, compiled: bytes) -> bool:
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
            versions = folder.glob(f"{name.rpartition('-')[0]}-*.bin")
            for old in sorted(versions, key=os.path.getmtime)[:-VERSIONS_KEPT]:
                old.unlink()
        return True
    return False
