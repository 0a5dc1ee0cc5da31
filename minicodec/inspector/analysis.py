"""A coded file opened for analysis, paired with its source if there is one."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

from minicodec.clips import name_of, open_clip
from minicodec.core.errors import MinicodecError, SettingsError, naming_file
from minicodec.core.frame import GBR, HALVED, UNSPECIFIED, Frame, Plane
from minicodec.core.output import PIPE
from minicodec.core.protocol.damage import DamageReport
from minicodec.core.protocol.file import CodedFile, Entry, FrameRange
from minicodec.core.protocol.picture import Picture
from minicodec.core.quality import psnr, squared_error
from minicodec.inspector.geometry import Orientation
from minicodec.registry import Coded, open_coded
from minicodec.video import Source, Video
from minicodec.video.colour import (
    change_range,
    matrix_coefficients,
    rgb_to_ycbcr,
    to_bytes,
    to_rgb,
    to_stored_rgb,
)
from minicodec.video.display import is_srgb
from minicodec.video.request import Request

LONGEST_TIMELINE = 10_000  # pictures
PSNR_SLACK = 0.02  # dB: the file stores each picture's PSNR to 0.01


class Analysis:
    """The pictures of one file that `request` selects."""

    def __init__(self, file: CodedFile, name: str, request: Request, source: Video | None) -> None:
        self.file, self.name, self.source = file, name, source
        self.frame_range = FrameRange(request.start, request.stop)
        self.format = dataclasses.replace(file.format, fps=request.fps or file.format.fps)
        self.orientation = Orientation.of(file)
        self.count = file.count and len(range(file.count)[slice(*self.frame_range)])
        self._originals = enumerate(source or (), request.start)
        self._misalignment: str | None = None
        self._timeline_damage = DamageReport()
        if source is not None:
            self._check_source(source)

    @property
    def damaged(self) -> bool:
        return bool(self.damage) or bool(self.source and self.source.damaged)

    @property
    def damage(self) -> DamageReport:
        """The damage found in the part of the file that has been read."""
        return self._timeline_damage.joined(self.file.damage)

    @property
    def source_warnings(self) -> list[str]:
        """The reasons why the source may differ from what was coded."""
        warnings = [self._misalignment] if self._misalignment else []
        if self.source and not self.format.grey and self.format.subsampling != HALVED:
            warnings.append(
                "the source's colour is read at 4:2:0, which is not the file's sampling, so its "
                "true residual and error are only approximate in chroma"
            )
        return warnings

    def pictures(self) -> Iterator[Picture]:
        """Yield the pictures in display order. This can be done only once."""
        originals = partial(self._original, self.source) if self.source else None
        with naming_file(self.name):
            for picture in self.file.pictures(self.frame_range, originals):
                yield self._measured(with_damage_marks(picture, self.file))

    def timeline(self) -> Iterator[Entry]:
        """Yield the selected pictures' entries and usually all others, in bitstream order."""
        start, stop = self.frame_range
        with naming_file(self.name):
            yield from self.file.timeline(FrameRange(start, stop or start + LONGEST_TIMELINE // 2))
        self._timeline_damage = self.file.damage

    def _measured(self, picture: Picture) -> Picture:
        if picture.source is None:
            return picture
        luma, stored_psnr = picture.source[0], picture.psnr_y
        found = psnr(squared_error(luma, picture.decoded[0]) / luma.size)
        if stored_psnr is not None and not math.isclose(found, stored_psnr, abs_tol=PSNR_SLACK):
            self._misalignment = self._misalignment or (
                f"frame {picture.frame} is {found:.2f} dB from the source, but the encoder "
                f"measured {stored_psnr:.2f} dB: the source is not what was coded, or its frames "
                "are not aligned (see --source-start)"
            )
        return picture.but(psnr_y=found)

    def _original(self, source: Video, frame: int) -> Frame:
        for number, original in self._originals:  # damage may have left some frames out
            if number == frame:
                return self._as_coded(original, source)
        raise MinicodecError(
            f"{source.name} ends before frame {frame}: "
            f"give --frames {source.delivered} if they begin together"
        )

    def _as_coded(self, original: Frame, source: Video) -> Frame:
        """Convert a source frame to the coded file's orientation, matrix, range and sampling."""
        format, ours = source.format, self.format
        is_stated = ours.matrix == GBR or UNSPECIFIED not in (format.matrix, ours.matrix)
        differs = not np.allclose(
            matrix_coefficients(format.matrix), matrix_coefficients(ours.matrix)
        )
        # A format that cannot signal HDR or a wide gamut, such as JPEG, was coded from sRGB.
        was_mapped = is_stated and is_srgb(ours) and not is_srgb(format)
        if was_mapped or (is_stated and differs and not ours.grey):
            rgb = to_rgb(original, format) if was_mapped else to_stored_rgb(original, format)
            ycbcr = rgb_to_ycbcr(rgb, ours.matrix, ours.full_range)
            original = tuple(np.moveaxis(to_bytes(ycbcr), -1, 0))
        elif source.states_range and format.full_range != ours.full_range:
            original = change_range(original, to_full=ours.full_range)
        if (format.width, format.height) == self.orientation.size(self.format):
            original = tuple(map(self.orientation.stored, original))
        return tuple(map(_resampled, original, self.format.plane_shapes))

    def _check_source(self, source: Video) -> None:
        shown, given = (
            self.orientation.size(self.format),
            (source.format.width, source.format.height),
        )
        if given not in (shown, (self.format.width, self.format.height)):
            ours, theirs = (f"{width}x{height}" for width, height in (shown, given))
            raise MinicodecError(
                f"the videos differ in size: {self.name} is {ours} but {source.name} is {theirs}"
                " (see --scale)"
            )
        if source.format.grey and not self.format.grey:
            raise MinicodecError(f"{source.name} is grey, so it is not the source of {self.name}")


def with_damage_marks(picture: Picture, file: CodedFile) -> Picture:
    """Mark a picture that `file` has just yielded with the effects of any damage."""
    damage, frame = file.damage, picture.frame
    is_inferred = frame in damage.inferred
    if damage.is_exact(frame) or (picture.concealed and frame not in damage.stranded):
        return picture.but(inferred=is_inferred)
    inherits = frame in damage.tainted and file.vocabulary().inherits is not None
    is_unreliable = inherits or is_inferred or picture.concealed
    return picture.but(tainted=True, guessed=is_unreliable, inferred=is_inferred)


def _resampled(plane: Plane, shape: tuple[int, int]) -> Plane:
    if plane.shape == shape:
        return np.ascontiguousarray(plane)
    from PIL import Image  # here, so that a page of a .mcv file needs NumPy alone

    return np.asarray(Image.fromarray(plane).resize(shape[::-1], Image.Resampling.BOX))


@contextmanager
def open_analysis(
    file: Coded, source: Source | None, request: Request, source_start: int = 0
) -> Iterator[Analysis]:
    """Open a coded file and its source, whose frame `source_start` was coded as frame 0."""
    if source_start < 0:
        raise SettingsError(f"--source-start: {source_start} is less than 0")
    if source is None and (source_start or request.size or request.pixel_format):
        raise SettingsError("--source-start, --size and --pixel-format describe a source: give one")
    if source is None and request.scale:
        raise SettingsError("--scale resizes the source, to match what was coded: give one")
    if file == PIPE and isinstance(source, str) and source == PIPE:
        raise SettingsError("only one of the two videos can come from a pipe")
    with ExitStack() as stack:
        coded, video = stack.enter_context(open_coded(file, request.stages)), None
        if source is not None:
            reading = request._replace(start=request.start + source_start)._asdict()
            video = stack.enter_context(open_clip(source, **reading))
        yield Analysis(coded, name_of(file), request, video)
