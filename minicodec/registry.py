"""The one place that names the codecs. Each is loaded only when it is needed."""

import importlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from minicodec.container import Header, Reader, open_reader
from minicodec.container.codec import Codec
from minicodec.container.header import MAGIC
from minicodec.container.playback import McvFile
from minicodec.errors import MinicodecError
from minicodec.output import PIPE, PathLike
from minicodec.protocol.file import CodedFile
from minicodec.video import raw
from minicodec.video.read import standard_input

Opener: TypeAlias = Callable[[], AbstractContextManager[CodedFile]]

# The readers of other people's files, in the order in which they are asked. Each module has
# `opener(path) -> Opener | None`, which is None for a file that is not of its kind.
STANDARDS: tuple[str, ...] = ()


def new_codec(header: Header) -> Codec[Any, Any]:
    """The codec of a `.mcv` file."""
    from minicodec.engine.codec import Engine

    return Engine(header)


def opener(source: object) -> Opener | None:
    """What opens a coded file, if any codec here knows its kind."""
    if not isinstance(source, str | os.PathLike):
        return None
    if is_mcv(source):
        return partial(open_mcv, source)
    if source == PIPE or not Path(source).is_file():
        return None
    found = (importlib.import_module(name).opener(Path(source)) for name in STANDARDS)
    return next(filter(None, found), None)


def open_coded(source: PathLike) -> AbstractContextManager[CodedFile]:
    """Open a coded file of any kind. One of no known kind is refused as no `.mcv` file."""
    return (opener(source) or partial(open_mcv, source))()


def is_mcv(source: object) -> bool:
    """Whether it is named as a `.mcv` file, or begins like one."""
    if not isinstance(source, str | os.PathLike):
        return False
    if source == PIPE:
        return standard_input().peek(len(MAGIC)).startswith(MAGIC)
    path = Path(source)
    if path.suffix.lower() == ".mcv":
        return not path.is_dir()
    with suppress(OSError):
        if path.is_file() and path.suffix.lower() not in raw.SUFFIXES:
            with path.open("rb") as file:
                return file.read(len(MAGIC)) == MAGIC
    return False


@contextmanager
def open_mcv(source: PathLike | bytes) -> Iterator[McvFile]:
    """Open a `.mcv` file, or "-". A pipe is copied first, because the trailer is read first."""
    if source != PIPE:
        with open_reader(source) as reader:
            yield McvFile(reader, new_codec)
        return
    if not is_mcv(source):
        raise MinicodecError("standard input is not a .mcv file")
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(standard_input(), copy)
        yield McvFile(Reader(copy), new_codec)
