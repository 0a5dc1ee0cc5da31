"""Rate-distortion curves: what each quality costs in bits, for one set of switches.

A point's PSNR is (6 Y + Cb + Cr) / 8, each plane's being that of its mean squared error over the
whole clip. Where there is no colour to measure, it is Y's alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from minicodec.frame import VideoFormat
from minicodec.measure.bd_rate import bd_rate
from minicodec.measure.runs import Run
from minicodec.measure.stored import StoredClip
from minicodec.quality import psnr

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PEER_SCALES = ("crf", "q", "quality", "point")  # the last two: your own codec's, and a CSV's


class Point(NamedTuple):
    """One encode."""

    quality: float  # on its curve's scale
    bytes: int
    bitrate_kbps: float
    psnr: float
    psnr_y: float
    seconds: float  # of processor time


class Curve(NamedTuple):
    label: str
    scale: str  # "qp", "step" or "bitrate"; for another codec, one of `PEER_SCALES`
    points: Sequence[Point]

    @property
    def seconds(self) -> float:
        """The mean for one encode."""
        return sum(point.seconds for point in self.points) / len(self.points)

    @property
    def is_peer(self) -> bool:
        """Whether this is another codec's curve."""
        return self.scale in PEER_SCALES

    def bd_rate(self, anchor: "Curve") -> float | None:
        """The percentage of bits that this needs beyond `anchor`; None if they barely overlap."""
        theirs, ours = ([(p.bytes, p.psnr) for p in curve.points] for curve in (anchor, self))
        return bd_rate(theirs, ours)


@dataclass(frozen=True)
class Sweep:
    """Curves of one clip: minicodec's, then those of the standard codecs."""

    name: str
    format: VideoFormat
    frames: int
    luma_only: bool  # whether the points' `psnr` is Y's alone
    curves: Sequence[Curve]
    notes: Sequence[str] = ()
    damaged: bool = False

    @property
    def peers(self) -> list[Curve]:
        return [curve for curve in self.curves if curve.is_peer]

    @property
    def psnr_formula(self) -> str:
        return "Y" if self.luma_only else "(6 Y + Cb + Cr) / 8"

    @property
    def rate_unit(self) -> str:
        """A still takes no time, so it has no bits a second."""
        return "bits a pixel" if self.frames == 1 else "kbit/s"

    def rate(self, point: Point) -> float:
        """In `rate_unit`."""
        pixels = self.format.width * self.format.height
        return 8 * point.bytes / pixels if self.frames == 1 else point.bitrate_kbps

    def figures(self, point: Point) -> dict[str, Any]:
        """A point, as JSON and CSV have it."""
        return point._asdict() | ({"bits_per_pixel": self.rate(point)} if self.frames == 1 else {})

    def as_dict(self) -> dict[str, Any]:
        """What `rd --json` prints."""
        format = self.format
        clip = {"frames": self.frames, "width": format.width, "height": format.height}
        curves = [
            {
                "label": curve.label,
                "bd_rate": curve.bd_rate(self.curves[0]) if place else None,
                "bd_rate_vs": {peer.label: curve.bd_rate(peer) for peer in self.peers},
                "seconds": curve.seconds,
                "scale": curve.scale,
                "points": [self.figures(point) for point in curve.points],
            }
            for place, curve in enumerate(self.curves)
        ]
        return clip | {"fps": float(format.fps), "luma_only": self.luma_only, "curves": curves}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curves on your own axes, or else on a new figure of pyplot's."""
        from minicodec.measure.rd_plot import plot_rd

        return plot_rd(self, ax)

    def _repr_png_(self) -> bytes:
        from minicodec.measure.rd_plot import draw_rd
        from minicodec.plots import png_of

        return png_of(draw_rd(self))


def point_of(run: Run, quality: float, clip: StoredClip, luma_only: bool) -> Point:
    planes = zip(run.squared_errors, clip.format.plane_shapes, strict=False)
    y, *chroma = (psnr(error / (len(clip) * math.prod(shape))) for error, shape in planes)
    weighted = y if luma_only else (6 * y + sum(chroma)) / 8
    kbps = 8 * run.bytes * float(clip.format.fps) / len(clip) / 1000
    return Point(quality, run.bytes, kbps, weighted, y, run.seconds)
