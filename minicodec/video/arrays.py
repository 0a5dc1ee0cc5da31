"""Video that is already in memory, as NumPy arrays."""

from collections.abc import Iterable, Iterator, Sized
from itertools import chain, islice
from typing import Any

import numpy as np

from minicodec.errors import MinicodecError
from minicodec.frame import UNSPECIFIED, Frame, Plane, VideoFormat
from minicodec.video import colour
from minicodec.video.layouts import losses
from minicodec.video.source import Request, Video


class ArrayVideo(Video):
    """One picture, an array of pictures, or anything that yields them.

    A picture is grey [row, column], RGB or RGBA [row, column, colour], or a tuple of Y, Cb and Cr
    planes. Its values span 0 to 255; floats that all lie within 0 to 1 are scaled up.
    """

    def __init__(self, pictures: Iterable[Any], request: Request) -> None:
        super().__init__("the array", request)
        self._float_scale: int | None = None
        if isinstance(pictures, np.ndarray):
            self._choose_scale(pictures)
        if _is_one_picture(pictures):
            pictures = [pictures]
        try:
            rest = iter(pictures)
            first = next(rest)
        except (TypeError, StopIteration):
            kind = type(pictures).__name__
            raise MinicodecError(f"this {kind} is not a path and holds no pictures") from None
        self._pictures = chain([first], rest)
        # What `minicodec.decode` returns, and an open video, know their own format.
        format = getattr(pictures, "format", None)
        if not isinstance(format, VideoFormat):
            format = self._format_of(first)
            self.states_range = format.matrix != UNSPECIFIED
        self._describe(format, len(pictures) if isinstance(pictures, Sized) else None)

    def _read(self) -> Iterator[Frame]:
        wanted = islice(enumerate(self._pictures), self.request.start, self.request.stop)
        for number, picture in wanted:
            frame = self._to_frame(picture)
            shapes = tuple(plane.shape for plane in frame)
            if shapes != self.format.plane_shapes:
                raise MinicodecError(
                    f"frame {number} has planes of shape {shapes}, not {self.format.plane_shapes}"
                )
            yield frame

    def _format_of(self, picture: Any) -> VideoFormat:
        frame, is_planes = self._to_frame(picture), isinstance(picture, tuple)
        rows, columns = frame[0].shape
        grey = len(frame) == 1
        matrix = UNSPECIFIED if is_planes or grey else colour.BT601
        return VideoFormat(
            columns, rows, grey=grey, full_range=grey and not is_planes, matrix=matrix
        )

    def _to_frame(self, picture: Any) -> Frame:
        if isinstance(picture, tuple):
            if len(picture) not in (1, 3) or any(np.ndim(plane) != 2 for plane in picture):
                raise MinicodecError("a tuple must hold the planes (Y, Cb, Cr), or (Y,)")
            return tuple(self._to_bytes(plane) for plane in picture)
        samples = self._to_bytes(picture)
        if samples.ndim == 2 or samples.shape[2:] == (1,):
            return (samples.reshape(samples.shape[:2]),)
        if samples.shape[2:] not in ((3,), (4,)):
            raise MinicodecError(
                f"a picture is [row, column] or [row, column, colour], not of shape {samples.shape}"
            )
        for loss in losses(chroma="RGB", alpha=samples.shape[2] == 4):
            self._note(loss)
        return colour.from_rgb(samples[..., :3])

    def _to_bytes(self, values: Any) -> Plane:
        """Always a copy: the caller may fill the same array again while this one is in use."""
        samples = np.asarray(values)
        if samples.dtype.kind not in "buif" or not samples.size:
            raise MinicodecError(f"a {samples.dtype} array of shape {samples.shape} is no picture")
        if samples.dtype == np.uint8:
            return samples.copy()
        if samples.dtype.kind in "bf":
            self._choose_scale(samples)
            samples = samples.astype(float) * (self._float_scale or 1)
        low, high = samples.min(), samples.max()
        if not -128 <= low <= high < 384:  # a filter overshoots a little; this is another scale
            raise MinicodecError(f"samples must span 0 to 255, but these span {low:g} to {high:g}")
        if low < -0.5 or high > 255.5:
            self._note("samples outside 0 to 255 are clipped")
        return colour.to_bytes(samples)

    def _choose_scale(self, samples: Any) -> None:
        """Decided once, by the first samples that are not all black."""
        if self._float_scale is None and samples.dtype.kind in "bf" and samples.any():
            self._float_scale = 255 if samples.max() < 1.5 else 1


def _is_one_picture(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 2 or (value.ndim == 3 and value.shape[2] in (3, 4))
    is_planes = isinstance(value, tuple) and len(value) == 3 and isinstance(value[0], np.ndarray)
    return is_planes and value[0].ndim == 2 and value[0].shape != np.shape(value[1])
