"""What a lab works on: your picture or clip, or else the photograph in `data/`.

`source` is whatever `open_clip` takes, or None; `reading` holds that function's options.
"""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from minicodec.clips import open_clip
from minicodec.errors import MinicodecError, SettingsError
from minicodec.frame import Frame, Plane, VideoFormat
from minicodec.lab.shared.bases import cut_into_blocks
from minicodec.output import STILL_SUFFIXES
from minicodec.settings import flag, values
from minicodec.video.colour import change_range, to_bytes

PHOTOGRAPH = Path(__file__).parents[1] / "data" / "astronaut.png"
MOST_STEPS = 12
# A lab, unlike the codec, holds all its frames at once.
MOST_FRAMES = 2000
MOST_PIXELS = 100_000_000
LONGEST_MADE_UP = 720  # pixels a side: in a larger clip, the zoom would outrun the usual range


@dataclass(frozen=True)
class Footage:
    """Frames in memory, and what their reader had to say."""

    name: str  # for titles
    frames: list[Frame]
    format: VideoFormat
    notes: list[str]
    damaged: bool

    @property
    def luma(self) -> Plane:
        """The first frame's."""
        return self.frames[0][0]


def load(source: Any, default_frames: int | None, **reading: Any) -> Footage:
    """Read as many frames as `reading` says; or else `default_frames` if they fit, None for all."""
    if unasked := reading.get("frames") is None:
        reading["frames"] = default_frames
    with open_clip(PHOTOGRAPH if source is None else source, **reading) as video:
        frames: list[Frame] = []
        for frame in video:
            frames.append(frame)
            _refuse_too_many(len(frames), video.format, video.name)
            if unasked and default_frames and len(frames) == _most_frames(video.format):
                break
    notes = [] if source is None else video.notes
    if len(frames) == 1 and np.ptp(frames[0][0]) == 0:
        notes.append(f"{video.name} is flat, so some figures are infinite or unknown (a dash)")
    return Footage(Path(video.name).name or video.name, frames, video.format, notes, video.damaged)


def load_picture(source: Any, **reading: Any) -> Footage:
    """A still, or the frame of a clip that `start` names."""
    return load(source, 1, **reading | {"frames": 1})


def load_pictures(source: Any, **reading: Any) -> Footage:
    """All the pictures of a folder or an array; of a file, as many as `frames` says, or one."""
    is_path = isinstance(source, str | os.PathLike)
    if is_path and Path(source).is_dir():
        return load_folder(Path(source), reading.get("start", 0), reading.get("frames"))
    return load(source, 1 if is_path or source is None else None, **reading)


def load_folder(folder: Path, start: int, count: int | None) -> Footage:
    """The luma of every picture in a folder, or else in its folders, whatever their names.

    `open_clip` would take only one numbered series, and so only one person's portraits.
    """
    paths = (_pictures(folder, "*") or _pictures(folder, "*/*"))[start:][:count]
    if not paths:
        raise MinicodecError(f"{folder} has no pictures" + (f" from {start} on" if start else ""))
    first = load_picture(paths[0])
    _refuse_too_many(len(paths), first.format, folder)
    frames: list[Frame] = []
    for path in paths:
        picture = load_picture(path)
        if picture.luma.shape != first.luma.shape:
            sizes = [f"{each.format.width}x{each.format.height}" for each in (first, picture)]
            raise MinicodecError(
                f"{folder}: the pictures differ in size: "
                f"{paths[0].name} is {sizes[0]} but {path.name} is {sizes[1]}"
            )
        luma: Frame = (picture.luma,)
        frames.append(luma if picture.format.full_range else change_range(luma, to_full=True))
    format = dataclasses.replace(first.format, grey=True, full_range=True)
    return Footage(folder.resolve().name, frames, format, [], damaged=False)


def _pictures(folder: Path, pattern: str) -> list[Path]:
    found = (path for path in folder.glob(pattern) if path.suffix.lower() in STILL_SUFFIXES)
    return sorted(path for path in found if path.is_file() and not path.name.startswith("."))


def _most_frames(format: VideoFormat) -> int:
    return min(MOST_FRAMES, MOST_PIXELS // (format.width * format.height))


def _refuse_too_many(count: int, format: VideoFormat, name: object) -> None:
    most = _most_frames(format)
    if count > most:
        raise MinicodecError(
            f"{name}: a lab holds at most {most} frames of this size (see --frames)"
        )


def load_clip(source: Any, default_frames: int, **reading: Any) -> Footage:
    """A clip. A still has no motion to study, so a camera is made to move over it."""
    footage = load(source, default_frames, **reading)
    count = reading.get("frames") or default_frames
    if count < 2:
        raise SettingsError("--frames: this lab needs at least 2, to predict one from another")
    if len(footage.frames) > 1:
        return footage
    still = reduced(footage.frames[0], LONGEST_MADE_UP)
    height, width = still[0].shape
    format = dataclasses.replace(footage.format, width=width, height=height)
    _refuse_too_many(count, format, footage.name)
    frames = [moved_camera(still, time) for time in range(count)]
    note = f"{footage.name} gives one picture, so the clip is a made-up pan and zoom over it"
    note += f", reduced to {width}x{height}" * (format != footage.format)
    return dataclasses.replace(footage, frames=frames, format=format, notes=[*footage.notes, note])


def reduced(frame: Frame, longest: int) -> Frame:
    """Average squares of pixels, as few as bring both sides within `longest`."""
    from PIL import Image

    factor = -(-max(frame[0].shape) // longest)
    return tuple(np.asarray(Image.fromarray(plane).reduce(factor)) for plane in frame)


def moved_camera(frame: Frame, time: int) -> Frame:
    """Each frame is 0.6% closer than the last, and about 1.3 pixels further right and 0.4 down."""
    from scipy import ndimage

    scale, planes = 0.994**time, []
    for index, plane in enumerate(frame):
        pan = np.array([0.4, 1.3]) * time / (2 if index else 1)
        corner = (1 - scale) * np.array(plane.shape) / 2 + pan
        seen = ndimage.affine_transform(
            plane, np.eye(2) * scale, corner, output=float, mode="mirror"
        )
        planes.append(to_bytes(seen))
    return tuple(planes)


def cut_block(plane: Plane, at: tuple[int, int] | None, size: int) -> tuple[tuple[int, int], Plane]:
    """The square whose top left is `at` (x, y), or else the one that varies most; and its corner.

    Past the picture's edge, the last row and column repeat.
    """
    height, width = plane.shape
    if at is None:
        busiest = int(cut_into_blocks(plane, size).var(axis=(1, 2)).argmax())
        row, column = divmod(busiest, -(-width // size))
        at = column * size, row * size
    x, y = at
    if not (0 <= x < width and 0 <= y < height):
        raise SettingsError(f"--at: {x},{y} is outside the picture, which is {width}x{height}")
    block = plane[y : y + size, x : x + size]
    return (x, y), np.pad(block, [(0, size - side) for side in block.shape], mode="edge")


def checked_steps(steps: str | Sequence[float]) -> list[float]:
    """Quantiser steps, from numbers or from text such as "8,16,32", in rising order."""
    words = steps.replace(",", " ").split() if isinstance(steps, str) else steps
    chosen = sorted({checked("steps", values.number(0.5, 1024), word) for word in words})
    if not 1 <= len(chosen) <= MOST_STEPS:
        raise SettingsError(f"--steps: give from 1 to {MOST_STEPS} of them")
    return chosen


def checked(name: str, read: values.Reader, value: Any) -> Any:
    """A lab's argument, or `SettingsError` with the reason why it will not do."""
    try:
        return read(value)
    except ValueError as problem:
        raise SettingsError(f"{flag(name)}: {problem}") from None
