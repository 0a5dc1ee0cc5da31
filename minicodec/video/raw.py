"""Raw files: samples and nothing else. Size, rate and layout come from options or from the name."""

import io
import re
from pathlib import Path

import numpy as np

from minicodec.errors import MinicodecError
from minicodec.frame import UNSPECIFIED, VideoFormat
from minicodec.video.colour import BT601
from minicodec.video.layouts import read_layout
from minicodec.video.notation import rate_in_name, size_in_name
from minicodec.video.request import Request
from minicodec.video.uncoded import UncodedVideo

# The layout that a suffix stands for, unless the name or --pixel-format says another.
SUFFIXES = {
    **dict.fromkeys((".yuv", ".i420", ".qcif", ".cif", ".sif"), "yuv420p"),
    **dict.fromkeys((".y", ".gray", ".grey"), "gray"),
    ".rgb": "rgb24",
    ".bgr": "bgr24",
    ".rgba": "rgba",
    ".nv12": "nv12",
    ".nv21": "nv21",
    ".yv12": "yv12",
    ".uyvy": "uyvy422",
    ".yuyv": "yuyv422",
}
_GREY_PICTURES = (".raw", ".gray", ".grey")  # 0 is black in these, where a video's luma has 16


class NoSizeError(MinicodecError):
    """Neither the options nor its name give a raw file's picture size."""


class RawVideo(UncodedVideo):
    def __init__(self, name: str, request: Request, file: io.BufferedReader) -> None:
        super().__init__(name, request, file)
        path = Path(name)
        size = request.size or size_in_name(path.stem) or size_in_name(path.suffix)
        if not size:
            raise NoSizeError(
                f"{name}: a raw file does not say its picture size; give it, as in --size 352x288"
            )
        pixel_format = request.pixel_format or self._guess_layout(path, *size)
        self._layout = layout = read_layout(pixel_format)
        rate = rate_in_name(path.stem)
        format = VideoFormat(
            *size,
            fps=rate or VideoFormat.fps,
            grey=layout.grey,
            full_range=layout.grey and path.suffix.lower() in _GREY_PICTURES,
            matrix=BT601 if layout.is_rgb else UNSPECIFIED,
        )
        self._describe(format, self._count_frames(format, pixel_format))
        self.states_range = layout.is_rgb
        if not (request.size and request.pixel_format):
            self._note(f"read as {size[0]}x{size[1]} {pixel_format} (see --size, --pixel-format)")
        if not rate:
            self._note_no_rate()
        self._note(*layout.losses)

    def _count_frames(self, format: VideoFormat, pixel_format: str) -> int | None:
        """A length that is no whole number of frames is the only sign of a wrong size."""
        if self._length is None:
            return None
        frame_bytes = self._layout.frame_bytes(format)
        whole, rest = divmod(self._length, frame_bytes)
        misfit = (
            f"{self._length:,} bytes are {whole} frames of {format.width}x{format.height} "
            f"{pixel_format} and {rest:,} bytes over"
        )
        stop = self.request.stop
        if rest and (stop is None or stop > whole or not self.request.size):
            way_out = f", or --size and --frames {whole} if it is cut short" if whole else ""
            raise MinicodecError(
                f"{self.name}: {misfit}; give the right --size or --pixel-format{way_out}"
            )
        if rest:
            self._note(f"{misfit}: the file is cut short, or the size is wrong")
        return whole

    def _guess_layout(self, path: Path, width: int, height: int) -> str:
        layout = SUFFIXES.get(path.suffix.lower(), "yuv420p")
        if path.suffix.lower() == ".raw":  # often one still, whose length then tells its kind
            stills = {width * height: "gray", 3 * width * height: "rgb24"}
            layout = stills.get(self._length or 0, layout)
        if layout == "rgb24" and self._length is not None and self._is_planar(width):
            return "rgbp"
        return _layout_in_name(path.stem.lower()) if layout == "yuv420p" else layout

    def _is_planar(self, width: int) -> bool:
        """Courses hand out .rgb files both ways. A sample is most like the one just below it,
        which is one width further on in a plane, and three widths if colours are interleaved.
        """
        middle = (self._length or 0) // 2
        self._file.seek(max(middle - 2**21, 0))
        samples = np.frombuffer(self._file.read(2**22), np.uint8).astype(np.int16)
        self._file.seek(0)
        if len(samples) <= 3 * width:
            return False
        near, far = (np.abs(samples[lag:] - samples[:-lag]).mean() for lag in (width, 3 * width))
        return bool(near < 0.9 * far)


def _layout_in_name(stem: str) -> str:
    """The layout in a name such as clip_352x288_444 or clip_1080p_10bit."""
    stem = re.sub(r"\d+x\d+", "", stem)
    if match := re.search("nv12|nv21|yv12|uyvy422|yuyv422", stem):
        return match[0]
    chroma = re.search(r"(?:yuv|[_.\- ]p?)(42[02]|444|(?<=yuv)400)(?![0-9])(?:p(1[0246]))?", stem)
    depth = re.search(r"(?<![0-9])(1[0246])[_\-]?b(?:its?)?(?![a-z])", stem)
    bits = (chroma and chroma[2]) or (depth and depth[1])
    kind = chroma[1] if chroma else "420"
    return ("gray" if kind == "400" else f"yuv{kind}p") + (f"{bits}le" if bits else "")
