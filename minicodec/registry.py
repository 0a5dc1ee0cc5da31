"""The list of codecs, and opening a coded file with the right one. Each is imported lazily."""

import importlib
import io
import os
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeGuard

from minicodec.container import Header, Reader, open_reader
from minicodec.container.codec import Codec
from minicodec.container.header import MAGIC
from minicodec.container.playback import McvFile
from minicodec.container.reader import read_pipe
from minicodec.core.errors import MinicodecError
from minicodec.core.output import PIPE, PathLike
from minicodec.core.protocol.file import CodedFile
from minicodec.core.settings.relations import BLOCKWISE, PLAIN
from minicodec.video import playlists, raw, y4m
from minicodec.video.read import standard_input

if TYPE_CHECKING:
    from minicodec.standards.writing import Writer
    from minicodec.usercode.stages import Stages


class _HoldsData(Protocol):
    @property
    def data(self) -> bytes | None: ...


# A coded file: its path, "-", its bytes, or the result of an `encode` with no output.
Coded: TypeAlias = PathLike | bytes | _HoldsData
Opener: TypeAlias = Callable[[], CodedFile]

# The readers of standard formats, in the order in which they are tried. Each module has
# `opener(path) -> Opener | None`, which returns None for any other kind of file.
STANDARDS = tuple(f"minicodec.standards.{name}" for name in ("jpeg", "h264", "mpeg", "others"))

# The writers of standard formats, by the output's suffix
WRITERS = {
    **dict.fromkeys((".jpg", ".jpeg", ".jpe", ".jfif"), "jpeg.writer:JpegWriter"),
    **dict.fromkeys((".mpg", ".mpeg"), "mpeg.writer:ProgramStreamWriter"),
    ".m1v": "mpeg.writer:Mpeg1Writer",
}


def writer_for(output: PathLike | None) -> "type[Writer] | None":
    """Return the writer for an output's suffix, or None if that is not a standard format's."""
    name = WRITERS.get(Path(output or "").suffix.lower())
    return pkgutil.resolve_name(f"minicodec.standards.{name}") if name else None


def new_codec(header: Header, stages: "Stages | None" = None) -> Codec[Any, Any]:
    """Return the codec of a `.mcv` file."""
    if header.codec == PLAIN:
        from minicodec.usercode.plain_codec import Plain

        return Plain(header, stages)
    if header.codec == BLOCKWISE:
        from minicodec.usercode.blockwise_codec import Blockwise

        return Blockwise(header, stages)
    from minicodec.engine.codec import Engine

    return Engine(header)


def load_stages(given: Any) -> "Stages | None":
    """Load the user's stages from a path, a module, a dictionary, or a list of those."""
    if given is None or (isinstance(given, tuple | list) and not given):
        return None
    from minicodec.usercode import stages

    return stages.load_stages(given)


def opener(source: object) -> Opener | None:
    """Return a function that opens a standard format's file, or None for any other source."""
    path = _regular_file(source)
    if not path or playlists.kind_of(path):  # only `open_video` may follow a playlist
        return None
    with path.open("rb") as file:
        if file.read(len(y4m.MAGIC)) == y4m.MAGIC:  # no need to load libav
            return None
    found = (importlib.import_module(name).opener(path) for name in STANDARDS)
    return next(filter(None, found), None)


def open_coded(
    source: Coded, stages: Any = None, once: bool = False
) -> AbstractContextManager[CodedFile]:
    """Open a coded file of any kind. One of no known kind is refused as not a `.mcv` file."""
    if not is_mcv(source) and (path := _regular_file(source)):
        if found := opener(path):
            return nullcontext(found())
        _name_container_fault(path)
    return open_mcv(source, stages, once)


def _name_container_fault(path: Path) -> None:
    """Raise the reason why a recognised container has no track, such as a missing index."""
    from minicodec.video.track import NotVideoError, Track

    if playlists.kind_of(path):
        raise MinicodecError(f"{path} is a playlist, not a coded file: name one of its files")
    with suppress(NotVideoError):
        Track(path)


def _regular_file(source: object) -> Path | None:
    if isinstance(source, str | os.PathLike) and source != PIPE and Path(source).is_file():
        return Path(source)
    return None


def open_packets(source: object) -> CodedFile | None:
    """Describe a video by its container's packets, for a codec that is not decoded here."""
    from minicodec.standards.others import PacketFile
    from minicodec.video.track import track_of

    track = track_of(path) if (path := _regular_file(source)) else None
    return PacketFile(track) if track and all(track.size) and not track.grid else None


def is_mcv(source: object) -> TypeGuard[Coded]:
    """Whether it is named as a `.mcv` file, or begins like one."""
    if not isinstance(source, str | os.PathLike):
        return (_bytes_of(source) or b"").startswith(MAGIC)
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
def open_mcv(source: Coded, stages: Any = None, once: bool = False) -> Iterator[McvFile]:
    """Open a `.mcv` file, or "-". `stages` are the user's stages that it was made with.

    If its frames are wanted only `once`, a live stream on a pipe is read as it arrives.
    """
    custom = load_stages(stages)
    with _reader_of(source, once) as reader:
        file = McvFile(reader, partial(new_codec, stages=custom))
        names = custom.names if custom else ()
        if unused := [name for name in names if name not in reader.header.stages]:
            file.notes = [
                f"it was made without your {', '.join(unused)}, and is decoded the same way"
            ]
        yield file


@contextmanager
def _reader_of(source: Coded, once: bool) -> Iterator[Reader]:
    if not isinstance(source, str | os.PathLike):
        if (data := _bytes_of(source)) is None:
            raise MinicodecError(f"this {type(source).__name__} is neither a path nor a coded file")
        source = data
    if source == PIPE and not is_mcv(source):
        raise MinicodecError("standard input is not a .mcv file")
    with ExitStack() as stack:
        if source == PIPE:
            yield stack.enter_context(read_pipe(standard_input(), once))
        elif once and not isinstance(source, bytes) and Path(source).is_fifo():
            pipe = stack.enter_context(Path(source).open("rb"))
            yield stack.enter_context(read_pipe(pipe, once))
        else:
            yield stack.enter_context(open_reader(source))


def _bytes_of(source: object) -> bytes | None:
    if isinstance(source, io.BytesIO):
        return source.getvalue()
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    data = getattr(source, "data", None)
    return data if isinstance(data, bytes) else None
