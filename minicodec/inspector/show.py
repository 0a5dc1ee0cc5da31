"""A `.mcv` file as a video of its vectors, modes or residual."""

import dataclasses
from collections.abc import Iterator

from minicodec.clips import DecodedVideo
from minicodec.errors import DamageError, SettingsError
from minicodec.frame import Frame
from minicodec.inspector.drawing import draw, drawn_size
from minicodec.registry import Coded
from minicodec.video.colour import BT709, from_rgb
from minicodec.video.request import Request

SHOWN = ("vectors", "modes", "residual")


class ShownVideo(DecodedVideo):
    """Its frames are drawings: in colour, with a legend, and enlarged if the picture is small."""

    def __init__(
        self, subject: str, source: Coded, request: Request, strict: bool, threads: int | None
    ) -> None:
        if subject not in SHOWN:
            raise SettingsError(f"--show: {subject!r} is not one of {', '.join(SHOWN)}")
        super().__init__(source, request, strict, threads)
        self._subject, coded = subject, self.file.format
        width, height = drawn_size(coded)
        drawn = dataclasses.replace(
            coded, width=width, height=height, grey=False, full_range=False, matrix=BT709
        )
        self._describe(drawn, self.file.count)

    def _frames(self) -> Iterator[Frame]:
        for picture in self.file.pictures(self.stretch):
            if self._strict and self.file.damage:
                raise DamageError(f"the file is damaged ({self.file.damage.lines()[0]})")
            yield from_rgb(draw(self._subject, picture, self.file.format), BT709)
