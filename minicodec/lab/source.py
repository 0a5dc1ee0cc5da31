"""What a lab works on: your picture or clip, or else the photograph in `data/`.

`source` is whatever `open_video` takes, or None; `reading` holds that function's options.
"""

import dataclasses
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from minicodec import values
from minicodec.errors import MinicodecError, SettingsError
from minicodec.frame import Frame, Plane, VideoFormat
from minicodec.lab.bases import cut_into_blocks
from minicodec.settings import flag
from minicodec.video import open_video

PHOTOGRAPH = Path(__file__).with_name("data") / "astronaut.png"
MOST_PIXELS = 100_000_000  # in all its frames: a lab, unlike the codec, holds them all at once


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
    """Read `default_frames` frames unless `reading` says how many; None is all of them."""
    if reading.get("frames") is None:
        reading["frames"] = default_frames
    with open_video(PHOTOGRAPH if source is None else source, **reading) as video:
        most = MOST_PIXELS // (video.format.width * video.format.height)
        frames: list[Frame] = []
        for frame in video:
            if len(frames) == most:
                raise MinicodecError(
                    f"{video.name}: a lab holds at most {most} frames of this size (see --frames)"
                )
            frames.append(frame)
    notes = [] if source is None else video.notes
    return Footage(Path(video.name).name or video.name, frames, video.format, notes, video.damaged)


def load_picture(source: Any, **reading: Any) -> Footage:
    """A still, or the frame of a clip that `start` names."""
    return load(source, 1, **reading | {"frames": 1})


def load_pictures(source: Any, **reading: Any) -> Footage:
    """All the pictures of a folder or an array; of a file, as many as `frames` says, or one."""
    is_file = source is None or (
        isinstance(source, str | os.PathLike) and not Path(source).is_dir()
    )
    return load(source, 1 if is_file else None, **reading | {"fps": reading.get("fps") or 25})


def load_clip(source: Any, default_frames: int, **reading: Any) -> Footage:
    """A clip. A still has no motion to study, so a camera is made to move over it."""
    footage = load(source, default_frames, **reading)
    count = reading.get("frames") or default_frames
    if count < 2:
        raise SettingsError("--frames: this lab needs at least 2, to predict one from another")
    if len(footage.frames) > 1:
        return footage
    if count > (most := MOST_PIXELS // footage.luma.size):
        raise MinicodecError(f"a lab holds at most {most} frames of this size (see --frames)")
    frames = [moved_camera(footage.frames[0], time) for time in range(count)]
    note = f"{footage.name} gives one picture, so the clip is a made-up pan and zoom over it"
    return dataclasses.replace(footage, frames=frames, notes=[*footage.notes, note])


def moved_camera(frame: Frame, time: int) -> Frame:
    """Each frame is 0.6% closer than the last, and about 1.3 pixels further right and 0.4 down."""
    from scipy import ndimage

    from minicodec.video.colour import to_bytes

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


def checked(name: str, read: values.Reader, value: Any) -> Any:
    """A lab's argument, or `SettingsError` with the reason why it will not do."""
    try:
        return read(value)
    except ValueError as problem:
        raise SettingsError(f"{flag(name)}: {problem}") from None
