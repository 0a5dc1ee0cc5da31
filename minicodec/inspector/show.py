"""A `.mcv` file as a video of its vectors, modes or residual."""

import dataclasses
from collections.abc import Iterator

from minicodec.clips import McvVideo
from minicodec.engine.anatomy import dissect
from minicodec.engine.decoder import Decoder
from minicodec.errors import SettingsError
from minicodec.frame import Frame
from minicodec.inspector.drawing import draw, drawn_size
from minicodec.output import PathLike
from minicodec.video.colour import BT709, from_rgb
from minicodec.video.request import Request

SHOWN = ("vectors", "modes", "residual")


class ShownVideo(McvVideo):
    """Its frames are drawings: in colour, with a legend, and enlarged if the picture is small."""

    def __init__(
        self, subject: str, source: PathLike, request: Request, strict: bool, threads: int | None
    ) -> None:
        if subject not in SHOWN:
            raise SettingsError(f"--show: {subject!r} is not one of {', '.join(SHOWN)}")
        super().__init__(source, request, strict, threads)
        self._subject, coded = subject, self.format
        width, height = drawn_size(coded)
        self.format = dataclasses.replace(
            coded, width=width, height=height, grey=False, full_range=False, matrix=BT709
        )

    def _frames_of(self, decoder: Decoder) -> Iterator[Frame]:
        for decoded in decoder.in_display_order():
            picture = dissect(decoded, decoder.format)
            yield from_rgb(draw(self._subject, picture, decoder.format), BT709)
