"""The tool ladder: from intra-only coding to `best`, adding one coding tool per rung.

Each rung keeps all the tools below it, and its gain is its BD-rate against the rung below. To add
a tool, add a rung: the tests check that the ladder passes through `textbook` and `default`, and
ends at `best`.
"""

import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from minicodec.core.settings import PRESETS, Settings
from minicodec.measure.curves import Curve, Sweep

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Rung(NamedTuple):
    tool: str
    switches: dict[str, Any]  # its changes to the rung below; the first changes `textbook`
    read: str  # the source file, within the package
    idea: str  # with a standard or an encoder that has the tool


# fmt: off
RUNGS = (
    Rung("Intra only",
         {"gop": 1, "bframes": 0, "modes": "intra", "subpel": 1},
         "engine/common/transform.py",
         "Code each picture independently, much as Motion JPEG does."),
    Rung("Frame differences", {"gop": 12, "modes": "intra,copy"}, "engine/encoder/mode_decision.py",
         "Predict from the same position in the previous picture (H.120)."),
    Rung("Motion compensation", {"modes": "intra,copy,inter"}, "engine/encoder/motion/searches.py",
         "Search for a matching block, and send its motion vector (H.261)."),
    Rung("Half-pel vectors", {"subpel": 2}, "engine/encoder/motion/subpel.py",
         "Let a motion vector point between the samples (MPEG-1)."),
    Rung("B pictures", {"bframes": 2}, "core/gop.py",
         "Predict from the past, the future or both: bi-prediction (MPEG-1)."),
    # This is `textbook`.
    Rung("Long GOPs", {"gop": 250, "scene_cuts": True}, "core/gop.py",
         "Send an I picture only at a scene cut, or every 250 frames."),
    Rung("Arithmetic coding (CABAC)", {"arithmetic": True}, "engine/common/entropy/arithmetic.py",
         "Adapt each bin's probability, and spend fractions of a bit (H.264)."),
    Rung("Deblocking", {"deblock": True}, "engine/common/deblock.py",
         "Filter the block edges before a picture becomes a reference (H.264)."),
    Rung("Angular intra", {"directional": True}, "engine/common/intra.py",
         "Extend the neighbouring samples along one of 33 directions (HEVC)."),
    Rung("QP cascading", {"layer_qp": True}, "engine/encoder/planning.py",
         "Use a lower QP in the temporal layers that other pictures refer to."),
    Rung("Quadtree", {"block": 64, "split": True}, "engine/encoder/partition_search.py",
         "Use large coding units for simple motion, and small ones for detail (HEVC)."),
    Rung("Merge mode", {"merge": True}, "engine/common/merge.py",
         "Inherit a neighbour's motion instead of sending a motion vector (HEVC)."),
    Rung("Mode decision by RDO", {"rdo": True}, "engine/encoder/mode_decision.py",
         "Encode each candidate mode fully, and keep the lowest D + λR."),
    Rung("B pyramid",
         {"bframes": 31, "pyramid": True, "search": "hierarchical", "range": 256, "refs": 2},
         "core/gop.py",
         "Up to 31 hierarchical B pictures (H.264), with a wider motion search."),
    Rung("Quarter-pel, 8 taps",
         {"subpel": 4, "long_filters": True, "refine": True},
         "engine/common/interpolate.py",
         "Finer, refined motion vectors, and a sharper interpolation filter (HEVC)."),
    Rung("Chroma QP offset", {"chroma_qp": -2}, "engine/encoder/lambdas.py",
         "Quantise chroma more finely, which costs few bits (H.264)."),
    Rung("RDOQ", {"rdoq": True}, "engine/encoder/rdoq.py",
         "Lower a level when the rate saved outweighs the distortion (trellis in x264)."),
    Rung("Lookahead (MB-tree)", {"lookahead": True}, "engine/encoder/lookahead.py",
         "Lower the QP of blocks that later pictures are predicted from (x264)."),
    Rung("Wiener filter (ALF)", {"wiener": True}, "engine/common/alf.py",
         "Send the loop filter that best restores each picture (VVC, AV1)."),
    Rung("Chroma from luma (CCLM)", {"cclm": True}, "engine/common/cclm.py",
         "Predict an intra block's chroma from its own luma (VVC, AV1)."),
    Rung("Context mixing", {"mixing": True}, "engine/common/entropy/mixing.py",
         "Estimate each bin's probability from dozens of features (as in PAQ)."),
    Rung("Temporal filter (MCTF)", {"temporal_filter": True}, "engine/encoder/mctf.py",
         "Denoise the main reference pictures before coding (VVC and AV1 encoders)."),
    # This is `default`.
    Rung("Transform sizes", {"transform": "any"}, "engine/common/transform.py",
         "Any DCT from 4x4 to 32x32, and a DST for small intra blocks (HEVC)."),
    Rung("Transform skip", {"transform_skip": True}, "engine/encoder/transform_skip.py",
         "Code sharp residuals directly, since a DCT would spread them (HEVC)."),
    Rung("Intra block copy (IBC)", {"block_copy": True}, "engine/common/ibc.py",
         "Predict from the same picture, for text (HEVC SCC, VVC, AV1)."),
    Rung("Wedges (GPM)", {"wedges": True}, "engine/common/gpm.py",
         "Split a block along a line; one side uses a neighbour's motion (VVC, AV1)."),
    Rung("More effort", {"effort": 2, "refs": 4}, "engine/encoder/effort.py",
         "Search more references, and evaluate more modes and partitions with full RDO."),
    Rung("Optical flow (BDOF)", {"flow": True}, "engine/common/bdof.py",
         "Let the decoder refine bi-prediction with no extra motion data (VVC)."),
    Rung("Affine motion", {"affine": True}, "engine/common/affine.py",
         "Let one block zoom, rotate and shear (VVC, AV1)."),
    Rung("Dependent quantisation",
         {"dependent_quantisation": True},
         "engine/common/dependent_quantiser.py",
         "Switch between two quantisers, and search a trellis for the levels (VVC)."),
    Rung("Neural loop filter", {"restore": True}, "engine/common/cnn_filter.py",
         "A small trained network removes quantisation artefacts (NNLF, after VVC)."),
)
# fmt: on


def climb() -> list[dict[str, Any]]:
    """Return each rung's accumulated changes to `textbook`."""
    return list(itertools.accumulate((rung.switches for rung in RUNGS), operator.or_))


class Gain(NamedTuple):
    tool: str
    bd_rate: float | None  # against the rung below, in percent
    times_smaller: float | None  # than the first rung, at the same PSNR
    seconds: float  # of CPU time, for one encode
    preset: str | None  # the preset that this rung equals, if any
    idea: str
    read: str


class PeerGain(NamedTuple):
    """Another codec's position on the ladder."""

    label: str
    times_smaller: float | None
    seconds: float


@dataclass(frozen=True)
class Ladder:
    """The result of `ladder`."""

    rows: Sequence[Gain]  # from the lowest rung up
    peers: Sequence[PeerGain]
    sweep: Sweep  # the curves that both were computed from

    def as_dict(self) -> dict[str, Any]:
        """Return what `ladder --json` prints."""
        rows, peers = ([row._asdict() for row in table] for table in (self.rows, self.peers))
        return {"rows": rows, "peers": peers} | self.sweep.as_dict()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the staircase on the given axes, or else on a new pyplot figure."""
        from minicodec.measure.ladder_plot import plot_ladder

        return plot_ladder(self, ax)

    def _repr_png_(self) -> bytes:
        from minicodec.measure.ladder_plot import draw_ladder
        from minicodec.plots import png_of

        return png_of(draw_ladder(self))


def ladder_of(sweep: Sweep) -> Ladder:
    """Compute the gains from `sweep`, whose first curves are those of the rungs."""
    curves = sweep.curves[: len(RUNGS)]
    belows = [None, *curves[:-1]]
    presets = {Settings.preset(name): name for name in PRESETS}

    def times_smaller(curve: Curve) -> float | None:
        # Measure both against the top rung, whose lead over a peer then equals their BD-rate.
        first, this = curves[0].bd_rate(curves[-1]), curve.bd_rate(curves[-1])
        return None if first is None or this is None else (100 + first) / (100 + this)

    rows = [
        Gain(
            tool=rung.tool,
            bd_rate=curve.bd_rate(below) if below else None,
            times_smaller=times_smaller(curve),
            seconds=curve.seconds,
            preset=presets.get(Settings.preset("textbook", **switches)),
            idea=rung.idea,
            read=f"minicodec/{rung.read}",
        )
        for rung, switches, curve, below in zip(RUNGS, climb(), curves, belows, strict=True)
    ]
    others = sweep.curves[len(RUNGS) :]
    peers = [PeerGain(other.label, times_smaller(other), other.seconds) for other in others]
    return Ladder(rows, peers, sweep)
