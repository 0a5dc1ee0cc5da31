"""How an uncoded file orders the samples of a frame, and how they become 8-bit 4:2:0."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.errors import SettingsError
from minicodec.frame import Frame, Plane, VideoFormat
from minicodec.video import colour

# Pixels to one chroma sample: down, across.
CHROMA_STEPS = {"420": (2, 2), "422": (1, 2), "444": (1, 1), "411": (1, 4), "440": (2, 1)}


class Layout(NamedTuple):
    """`order` has a letter for each plane; those in brackets are interleaved, sample by sample."""

    order: str = "yuv"
    chroma: str = "420"
    bits: int = 8  # more than 8 take two bytes, the low one first

    @property
    def grey(self) -> bool:
        return self.order == "y"

    @property
    def is_rgb(self) -> bool:
        return "r" in self.order

    @property
    def losses(self) -> list[str]:
        """A note for each thing that `unpack` gives up."""
        return losses(self.bits, "RGB" if self.is_rgb else self.chroma, "a" in self.order)

    def frame_bytes(self, format: VideoFormat) -> int:
        samples = sum(rows * columns * len(group) for group, rows, columns in self._groups(format))
        return samples * (1 if self.bits == 8 else 2)

    def unpack(self, data: Plane, format: VideoFormat) -> Frame:
        """The frame in `data`. Planes that need no conversion are views of it, not copies."""
        planes = self._planes(data if self.bits == 8 else data.view("<u2"), format)
        if self.is_rgb:
            return colour.from_rgb(np.stack([planes[letter] for letter in "rgb"], axis=-1))
        chroma = [] if self.grey else [self._to_420(planes[letter], format) for letter in "uv"]
        return tuple(self._to_8_bits(plane) for plane in (planes["y"], *chroma))

    def _groups(self, format: VideoFormat) -> list[tuple[str, int, int]]:
        """The letters, rows and columns of each stretch of the frame."""
        down, across = CHROMA_STEPS[self.chroma]
        full = format.height, format.width
        small = -(-format.height // down), -(-format.width // across)
        groups = [group.strip("()") for group in re.findall(r"\(\w+\)|\w", self.order)]
        return [(group, *(small if set(group) & set("uv") else full)) for group in groups]

    def _planes(self, samples: NDArray[Any], format: VideoFormat) -> dict[str, NDArray[Any]]:
        planes = {}
        for group, rows, columns in self._groups(format):
            size = rows * columns * len(group)
            stretch, samples = samples[:size].reshape(rows, -1), samples[size:]
            for letter in set(group):
                step = len(group) // group.count(letter)
                planes[letter] = stretch[:, group.index(letter) :: step][:, : format.width]
        return planes

    def _to_420(self, plane: NDArray[Any], format: VideoFormat) -> NDArray[Any]:
        down, across = CHROMA_STEPS[self.chroma]
        if down == 1:
            plane = colour.halve(plane, 0)
        if across == 4:
            return plane.repeat(2, 1)[:, : (format.width + 1) // 2]
        return colour.halve(plane, 1) if across == 1 else plane

    def _to_8_bits(self, plane: NDArray[Any]) -> Plane:
        if plane.dtype == np.uint8:
            return np.ascontiguousarray(plane)
        return colour.to_bytes(plane / np.float32(2 ** (self.bits - 8)))


_NAMED = {
    "gray": Layout("y"),
    "grey": Layout("y"),
    "yuv400p": Layout("y"),
    "i420": Layout(),
    "yv12": Layout("yvu"),
    "nv12": Layout("y(uv)"),
    "nv21": Layout("y(vu)"),
    "yuyv422": Layout("(yuyv)", "422"),
    "uyvy422": Layout("(uyvy)", "422"),
    "rgb": Layout("(rgb)"),
    "rgb24": Layout("(rgb)"),
    "bgr24": Layout("(bgr)"),
    "rgba": Layout("(rgba)"),
    "bgra": Layout("(bgra)"),
    "rgbp": Layout("rgb"),
    "gbrp": Layout("gbr"),
}


def read_layout(name: str) -> Layout:
    """The layout that ffmpeg calls `name`; "rgbp" is a red, a green and a blue plane."""
    text = name.lower().strip()
    if text in _NAMED:
        return _NAMED[text]
    depth = "(?:(9|10|12|14|16)(?:le)?)?"
    if match := re.fullmatch(
        rf"(?:yuv)?({'|'.join(CHROMA_STEPS)})p?{depth}", text.replace(":", "")
    ):
        return Layout("yuv", match[1], int(match[2] or 8))
    if match := re.fullmatch(rf"gr[ae]y{depth}", text):
        return Layout("y", bits=int(match[1]))
    raise SettingsError(
        f"--pixel-format: {name!r} is not one of yuv420p, yuv422p, yuv444p, yuv411p, yuv440p, "
        f"yuv420p10le and the like, {', '.join(_NAMED)}"
    )


def losses(bits: int = 8, chroma: str = "420", alpha: bool = False) -> list[str]:
    """The notes for a source of this kind, whichever reader converts it."""
    notes = [f"{bits}-bit samples are reduced to 8 bits"] if bits > 8 else []
    if chroma.isdigit() and chroma != "420":
        notes.append(f"{':'.join(chroma)} chroma is converted to 4:2:0")
    elif chroma != "420":
        notes.append(f"{chroma} is converted to Y'CbCr with 4:2:0 chroma")
    return [*notes, "transparency (alpha) is dropped"] if alpha else notes
