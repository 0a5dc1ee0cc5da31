"""A `.mcv` file open for study, with its source beside it if there is one."""

import dataclasses
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from minicodec.clips import name_of, open_clip, open_mcv
from minicodec.container import Reader
from minicodec.engine.anatomy import dissect
from minicodec.engine.decoder import DecodedPicture, Decoder
from minicodec.errors import MinicodecError, SettingsError
from minicodec.frame import Frame
from minicodec.output import PIPE, PathLike
from minicodec.protocol.picture import Picture
from minicodec.quality import psnr, squared_error
from minicodec.video import Source, Video
from minicodec.video.request import Request

PSNR_SLACK = 0.02  # dB: the file remembers each picture's PSNR to 0.01


class Study:
    """The pictures that `request` chooses. They must be laid open in display order."""

    def __init__(self, reader: Reader, name: str, request: Request, source: Video | None) -> None:
        self.reader, self.name, self.request, self.source = reader, name, request, source
        self.format = dataclasses.replace(reader.format, fps=request.fps or reader.format.fps)
        with self._named():
            self._decoder = Decoder(reader, start=request.start, frames=request.frames)
        self.count = self._decoder.count
        self._originals = enumerate(source or (), request.start)
        self._doubt: str | None = None
        if source is not None:
            self._check_source(source)

    @property
    def damaged(self) -> bool:
        return bool(self._decoder.damage) or bool(self.source and self.source.damaged)

    @property
    def damage(self) -> list[str]:
        """What is wrong with the part of the file that has been decoded."""
        return self._decoder.damage.lines()

    @property
    def doubts(self) -> list[str]:
        """Why the source may not be the one that was coded."""
        return [self._doubt] if self._doubt else []

    def pictures(self) -> Iterator[Picture]:
        return map(self.lay_open, self._blamed(self._decoder.in_display_order()))

    def whole_file(self) -> Iterator[DecodedPicture]:
        """Every picture, chosen or not, in display order."""
        self._decoder = Decoder(self.reader)
        return self._blamed(self._decoder.in_display_order())

    def remembered_psnr(self, frame: int) -> float | None:
        """What the encoder measured, which no longer holds where damage has reached."""
        damage, trailer = self._decoder.damage, self.reader.trailer
        is_exact = frame not in damage.lost and frame not in damage.tainted
        return trailer.psnr_y[frame] if trailer and is_exact else None

    def lay_open(self, decoded: DecodedPicture) -> Picture:
        frame = decoded.plan.frame
        remembered = self.remembered_psnr(frame)
        if self.source is None:
            return dissect(decoded, self.format, None, remembered)
        original = self._original(self.source, frame)
        found = psnr(squared_error(original[0], decoded.frame[0]) / original[0].size)
        if remembered is not None and not math.isclose(found, remembered, abs_tol=PSNR_SLACK):
            self._doubt = self._doubt or (
                f"frame {frame} is {found:.2f} dB from the source, but the encoder measured "
                f"{remembered:.2f} dB: the source is not what was coded, or its frames are not "
                "aligned (see --source-start)"
            )
        return dissect(decoded, self.format, original, found)

    def _original(self, source: Video, frame: int) -> Frame:
        for number, original in self._originals:  # damage may have left some frames out
            if number == frame:
                return original[: len(self.format.plane_shapes)]
        raise MinicodecError(
            f"{source.name} ends before frame {frame} of {self.name}: "
            f"give --frames {source.delivered} if they begin together"
        )

    def _check_source(self, source: Video) -> None:
        ours, theirs = (f"{each.width}x{each.height}" for each in (self.format, source.format))
        if ours != theirs:
            raise MinicodecError(
                f"the videos differ in size: {self.name} is {ours} but {source.name} is {theirs}"
            )
        if source.format.grey and not self.format.grey:
            raise MinicodecError(f"{source.name} is grey, so it is not the source of {self.name}")

    def _blamed(self, pictures: Iterator[DecodedPicture]) -> Iterator[DecodedPicture]:
        with self._named():
            yield from pictures

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except MinicodecError as problem:
            raise type(problem)(f"{self.name}: {problem}") from None


@contextmanager
def open_study(
    file: PathLike, source: Source | None, request: Request, source_start: int = 0
) -> Iterator[Study]:
    """`source_start` is the frame of the source that was coded as frame 0."""
    if source_start < 0:
        raise SettingsError(f"--source-start: {source_start} is less than 0")
    if source is None and (source_start or request.size or request.pixel_format):
        raise SettingsError("--source-start, --size and --pixel-format describe a source: give one")
    if file == PIPE and isinstance(source, str) and source == PIPE:
        raise SettingsError("only one of the two videos can come from a pipe")
    with ExitStack() as stack:
        reader, video = stack.enter_context(open_mcv(file)), None
        if source is not None:
            reading = request._replace(start=request.start + source_start)._asdict()
            video = stack.enter_context(open_clip(source, **reading))
        yield Study(reader, name_of(file), request, video)
