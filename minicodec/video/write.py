"""Frames out to a file, whose kind its name tells.

.y4m and .yuv hold the very samples. .mp4 is for playing, and a folder of PNGs for looking at.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count as counter
from pathlib import Path
from typing import IO, TypeAlias

from minicodec.errors import MinicodecError, SettingsError
from minicodec.frame import Frame, VideoFormat
from minicodec.output import (
    PIPE,
    PathLike,
    check_space,
    is_device,
    open_whole,
    whole_file,
    whole_folder,
)
from minicodec.video import colour, y4m
from minicodec.video.mp4 import mp4_writer
from minicodec.video.uncoded import write_planes

Write: TypeAlias = Callable[[Frame], object]

PLAYER_SUFFIXES = (".mp4", ".m4v", ".mov", ".mkv")
FRAME_NAMES = "frame_[0-9]*.png"


def write_video(
    path: PathLike,
    format: VideoFormat,
    frames: Iterable[Frame],
    *,
    inputs: Iterable[object] = (),
    count: int | None = None,
) -> list[str]:
    """Write all the frames, or nothing, and give a note for each thing that had to change."""
    with open_writer(path, format, inputs=inputs, count=count) as write:
        for frame in frames:
            write(frame)
    return writing_notes(path, format)


@contextmanager
def open_writer(
    path: PathLike, format: VideoFormat, *, inputs: Iterable[object] = (), count: int | None = None
) -> Iterator[Write]:
    """Give a function to call with each frame. `count` frames must fit on the disk, if given."""
    kind = kind_of(path)
    if kind == "folder":
        with whole_folder(path, inputs, replaces=FRAME_NAMES) as folder:
            numbers = counter()
            yield lambda frame: _write_png(folder / f"frame_{next(numbers):05}.png", format, frame)
    elif kind in PLAYER_SUFFIXES:
        with whole_file(path, inputs) as temporary, mp4_writer(temporary, format, path) as write:
            yield write
    else:
        with open_whole(path, inputs, seekable=False) as file:
            if kind == ".png":
                yield _still_writer(file, format, path)
                return
            check_space(path, (count or 0) * (format.frame_bytes + len(y4m.FRAME_MARK)))
            yield _y4m_writer(file, format) if kind == ".y4m" else _raw_writer(file, kind)


def kind_of(path: PathLike) -> str:
    """An output's suffix, or "folder"."""
    suffix = Path(path).suffix.lower()
    if path == PIPE or (not suffix and is_device(path)):
        return ".y4m"
    if suffix in (".y4m", ".yuv", ".y", ".png", *PLAYER_SUFFIXES):
        return suffix
    if str(path) and (not suffix or str(path).endswith(("/", "\\")) or Path(path).is_dir()):
        return "folder"
    raise SettingsError(
        f"cannot write {path}: name a .mp4, .y4m or .yuv file, or a folder for PNG pictures"
    )


def would_replace(path: PathLike) -> bool:
    """Whether writing here would put an end to a file, or to a folder's older frames."""
    return path != PIPE and (Path(path).is_file() or any(Path(path).glob(FRAME_NAMES)))


def writing_notes(path: PathLike, format: VideoFormat) -> list[str]:
    kind, (width, height) = kind_of(path), (format.width, format.height)
    notes = []
    if kind in PLAYER_SUFFIXES and (width % 2 or height % 2):
        even = f"{width + width % 2}x{height + height % 2}"
        notes.append(f"players need an even size, so {width}x{height} is padded to {even}")
    if kind in PLAYER_SUFFIXES and format.full_range:
        notes.append("full-range samples are converted to the limited range that players expect")
    if kind in (".yuv", ".y"):
        layout = "gray" if kind == ".y" else "yuv420p"
        notes.append(f"a raw file has no header: it is {width}x{height} {layout}, {format.fps} fps")
    if kind in (".png", "folder") and format.aspect not in (None, 1):
        notes.append(f"the pixels' aspect, {format.aspect}, is not kept in PNG")
    return [f"{path}: {note}" for note in notes]


def _y4m_writer(file: IO[bytes], format: VideoFormat) -> Write:
    def write(frame: Frame) -> None:
        file.write(y4m.FRAME_MARK)
        write_planes(file, frame)

    file.write(y4m.header(format))
    return write


def _raw_writer(file: IO[bytes], suffix: str) -> Write:
    """A .yuv file is always 4:2:0, as its readers will assume; a .y file is luma alone."""
    return lambda frame: write_planes(
        file, frame[:1] if suffix == ".y" else colour.with_chroma(frame)
    )


def _still_writer(file: IO[bytes], format: VideoFormat, path: PathLike) -> Write:
    def write(frame: Frame) -> None:
        if file.tell():
            raise MinicodecError(f"{path} can hold one frame: name a folder, or give --frames 1")
        _write_png(file, format, frame)

    return write


def _write_png(target: Path | IO[bytes], format: VideoFormat, frame: Frame) -> None:
    import imageio.v3 as imageio

    rgb = colour.to_rgb(frame, format)
    picture = rgb[..., 0] if format.grey else rgb
    imageio.imwrite(target, picture, plugin="pillow", extension=".png", compress_level=1)
