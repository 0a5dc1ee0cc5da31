"""Every switch of the encoder, declared once.

The command's flags and help, validation, sweeps and the reference page all come from `Settings`.
A preset is only a set of values for these switches.
"""

import dataclasses
import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from minicodec.core.errors import SettingsError
from minicodec.core.settings import values
from minicodec.core.settings.relations import (
    DEMANDS,
    MAX_GOP,
    NUMPY_CODECS,
    demands,
    implications,
    refuse_conflicts,
)
from minicodec.core.settings.relations import flag as flag
from minicodec.core.settings.tools import (
    FLAT_MATRIX,
    MAX_REFRESH_PERIOD,
    MAX_SLICES,
    NO_MATRIX,
    STEP_UNIT,
    Buffer,
    Tools,
)

PRESETS = ("textbook", "fast", "default", "best")  # the engine's
EVERY_PRESET = (*NUMPY_CODECS, *PRESETS)
# Each motion search's name, and the name of its kernel in the engine.
SEARCHES = {
    "zero": "zero",
    "full": "full",
    "sea": "successive_elimination",
    "tss": "three_step",
    "ntss": "new_three_step",
    "ses": "simple_and_efficient",
    "4ss": "four_step",
    "diamond": "diamond",
    "arps": "adaptive_rood",
    "log2d": "logarithmic",
    "ots": "one_at_a_time",
    "cross": "cross",
    "1dfs": "one_dimensional_full",
    "region": "region",
    "hierarchical": "hierarchical",
    "predictive": "predictive",
}
# The criterion NAME is the kernel `NAME_cost`, and a predictor is the kernel `start_by_NAME`.
CRITERIA = ("sad", "mad", "ssd", "mse", "satd", "ccf", "pdc", "rd")
PREDICTORS = ("none", "inter-frame", "inter-block", "median", "boundary", "side")
SUBPEL_METHODS = ("interpolate", "parabola", "six-points", "least-squares")
TRANSFORMS = ("8x8", "any", "none")  # in the order of `Tools.transform`
MAX_BFRAMES = 31
FINEST_STEP, COARSEST_STEP = 0.5, 1024


@dataclass(frozen=True)
class Switch:
    """The help, parser and preset values of one field of `Settings`."""

    group: str
    help: str
    read: values.Reader  # from a flag's text or a Python value to the validated value
    by_preset: dict[str, Any]


def switch(group: str, text: str, read: values.Reader, default: Any, **presets: Any) -> Any:
    by_preset = dict.fromkeys(PRESETS, default) | presets
    return field(default=default, metadata={"switch": Switch(group, text, read, by_preset)})


def tool(group: str, text: str, *, best_only: bool = False, **presets: bool) -> Any:
    """Declare an on/off switch for a coding tool that the `textbook` preset lacks."""
    return switch(group, text, values.ON_OFF, not best_only, textbook=False, best=True, **presets)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The encoder's switches. `Settings.preset("textbook", qp=30)` is the usual constructor."""

    qp: int = switch(
        "Quality",
        "Quantisation parameter (QP), on H.264's scale. Higher gives a smaller file and lower "
        "quality; adding 6 doubles the step.",
        values.integer(0, 51),
        28,
    )
    step: float | None = switch(
        "Quality",
        "Quantiser step size, in place of --qp. It applies everywhere: --layer-qp, --lookahead, "
        "--temporal-filter and --chroma-qp are off unless given.",
        values.optional(values.number(FINEST_STEP, COARSEST_STEP)),
        None,
    )
    bitrate: int | None = switch(
        "Quality",
        "Target average bitrate (ABR) in bit/s, such as 500k or 2M, in place of --qp.",
        values.optional(values.BITRATE),
        None,
    )
    lossless: bool = switch(
        "Quality",
        "Decode to exactly the input samples, in place of --qp. The transform, the loop filters "
        "and all QP adaptation are off. The input must be 8-bit 4:2:0 or grey (see --convert).",
        values.ON_OFF,
        False,
    )
    qp_map: Any = switch(
        "Quality",
        "QP offsets for region-of-interest (ROI) coding: a grid or .npy array, scaled to the "
        "frame; a table with the headings frame, row or both, and offset; or a picture or video "
        "as a mask.",
        values.QP_MAP,
        None,
    )
    mask_offset: float = switch(
        "Quality", "The QP offset for white, when --qp-map is a mask.", values.number(-51, 51), -8
    )
    lambda_: float = switch(
        "Quality",
        "Scale the Lagrange multiplier in the RD cost, D + lambda x R.",
        values.number(0, 100),
        1,
    )
    dead_zone: float | None = switch(
        "Quality",
        "Quantiser rounding offset: level = floor(|coefficient| / step + this). 0.5 rounds to the "
        "nearest, and less widens the dead zone. Turns --rdoq off.",
        values.optional(values.number(0, 0.5)),
        None,
    )
    matrix: Sequence[int] = switch(
        "Quality",
        "Quantisation matrix (JPEG, MPEG-2; scaling list in H.264 and HEVC): each coefficient's "
        "step is entry x step / 16. With no --qp or --bitrate, it implies --step 16.",
        values.MATRIX,
        FLAT_MATRIX,
    )
    chroma_matrix: Sequence[int] | None = switch(
        "Quality",
        "Quantisation matrix for chroma, in place of --matrix.",
        values.CHROMA_MATRIX,
        None,
    )
    chroma_qp: int = switch(
        "Quality", "Chroma QP offset (H.264, HEVC, VVC).", values.integer(-8, 7), -2, textbook=0
    )
    tune: str = switch(
        "Quality",
        "Optimise for PSNR, for curves; or for the eye, with adaptive quantisation (AQ), which "
        "spends bits where errors are visible and keeps faint texture.",
        values.one_of("psnr", "eye"),
        "psnr",
    )
    grey: bool = switch("Quality", "Code luma only (4:0:0).", values.ON_OFF, False)

    gop: int = switch(
        "Pictures",
        "GOP length (keyint): the maximum number of frames from one I picture to the next.",
        values.integer(1, MAX_GOP),
        250,
        textbook=12,
    )
    bframes: int = switch(
        "Pictures",
        "Maximum number of B pictures (B frames) between two I or P pictures.",
        values.integer(0, MAX_BFRAMES),
        31,
        textbook=2,
    )
    pattern: str | None = switch(
        "Pictures",
        "The picture types of one GOP, such as IBBPBBPBB, in place of --gop and --bframes. "
        "--scene-cuts is off unless given.",
        values.optional(values.pattern(MAX_BFRAMES)),
        None,
    )
    closed_gop: bool = switch(
        "Pictures",
        "Closed GOPs (IDR pictures in H.264): no picture is predicted across an I picture.",
        values.ON_OFF,
        False,
    )
    pyramid: bool = tool(
        "Pictures",
        "Hierarchical B pictures, or B-pyramid (H.264, HEVC, VVC, AV1): B pictures are references "
        "too.",
    )
    refs: int = switch(
        "Pictures",
        "Reference pictures in each of list 0 and list 1 (H.264 and later).",
        values.integer(1, 4),
        2,
        textbook=1,
        best=4,
    )
    scene_cuts: bool = tool(
        "Pictures", "Scene-cut detection: start a new GOP at a lasting change of scene."
    )

    maxrate: int | None = switch(
        "Streaming",
        "Rate in bit/s at which the decoder's buffer fills (VBV in MPEG-2, HRD in H.264). The "
        "encoder never lets it underflow.",
        values.optional(values.BITRATE),
        None,
    )
    bufsize: int | None = switch(
        "Streaming",
        "Size of the VBV buffer in bits, such as 100k. It starts full.",
        values.optional(values.BITS),
        None,
    )
    live: bool = switch(
        "Streaming",
        "Low-delay coding: write each packet as soon as its frame arrives, with no B pictures and "
        "no lookahead. A recording that is stopped keeps what was written.",
        values.ON_OFF,
        False,
    )
    slices: int = switch(
        "Streaming",
        "Slices per picture (MPEG-1 to VVC). Each decodes independently, so damage loses only one.",
        values.integer(1, MAX_SLICES),
        1,
    )
    intra_refresh: int | None = switch(
        "Streaming",
        "Gradual decoding refresh (GDR; H.264, VVC): in place of I pictures, a column of intra "
        "blocks crosses the picture in this many frames. Uses one reference and no B pictures.",
        values.optional(values.integer(2, MAX_REFRESH_PERIOD)),
        None,
    )

    block: int = switch(
        "Motion",
        "Block size for motion compensation; with --split, the largest coding unit.",
        values.one_of(4, 8, 16, 32, 64),
        64,
        textbook=16,
    )
    range: tuple[int, int] = switch(
        "Motion",
        "Motion search range in pixels: N, or XxY.",
        values.reach(512),
        (256, 256),
        textbook=(16, 16),
    )
    search: str | Callable[..., Any] = switch(
        "Motion",
        "Motion search algorithm; FILE.py:FUNCTION is a custom one.",
        values.name_or_function(*SEARCHES),
        "hierarchical",
        textbook="diamond",
    )
    criterion: str | Callable[..., Any] = switch(
        "Motion",
        "Block-matching criterion; FILE.py:FUNCTION is a custom one.",
        values.name_or_function(*CRITERIA),
        "sad",
    )
    predictor: str = switch(
        "Motion",
        "Search a quarter of the range, around a motion vector that is predicted in this way.",
        values.one_of(*PREDICTORS),
        "none",
    )
    subpel: int = switch(
        "Motion",
        "Motion vector precision, 1/N pixel: 2 is half-pel (MPEG-2), 4 is quarter-pel (H.264, "
        "HEVC).",
        values.one_of(1, 2, 4, 8),
        4,
        textbook=2,
    )
    subpel_method: str = switch(
        "Motion",
        "Sub-pel refinement: search the interpolated picture, or fit the error surface. It has no "
        "effect with --refine.",
        values.one_of(*SUBPEL_METHODS),
        "interpolate",
    )
    vector_cost: bool = switch(
        "Motion",
        "Rate-constrained motion search: add each motion vector's rate to its cost.",
        values.ON_OFF,
        True,
    )
    abandon: bool = switch(
        "Motion",
        "Partial distortion elimination: stop a sum once it exceeds the best so far.",
        values.ON_OFF,
        False,
    )
    good_enough: float | None = switch(
        "Motion",
        "Early termination: stop searching at a match with this mean absolute error or less.",
        values.optional(values.number(0, 255)),
        None,
    )
    motion_threshold: float | None = switch(
        "Motion",
        "Search only blocks whose smoothed frame difference exceeds this.",
        values.optional(values.number(0, 255)),
        None,
    )
    intra_threshold: float | None = switch(
        "Motion",
        "Code a block as intra if its best match's mean absolute error exceeds this.",
        values.optional(values.number(0, 255)),
        None,
    )
    pdc_threshold: int = switch(
        "Motion",
        "The largest difference that pel difference classification (pdc) counts as a match.",
        values.integer(0, 255),
        4,
    )
    log2d_step: int = switch(
        "Motion",
        "Initial step size of the 2-D logarithmic search (log2d).",
        values.one_of(2, 4, 8),
        4,
    )

    modes: Sequence[str] = switch(
        "Prediction",
        "Allowed prediction modes: intra, and any of copy (skip, with zero motion) and inter.",
        values.MODES,
        ("intra", "copy", "inter"),
    )
    split: bool = tool(
        "Prediction", "Quadtree partitioning (HEVC, VVC, AV1), down to 8x8 coding units."
    )
    merge: bool = tool(
        "Prediction", "Merge mode (HEVC, VVC): a block inherits a neighbour's motion."
    )
    long_filters: bool = tool(
        "Prediction", "8-tap interpolation filters (HEVC, VVC, AV1) in place of bilinear ones."
    )
    flow: bool = tool(
        "Prediction",
        "Bi-directional optical flow (BDOF; VVC): the decoder refines bi-prediction.",
        best_only=True,
    )
    affine: bool = tool(
        "Prediction",
        "Affine motion (VVC; warped motion in AV1): a block may zoom, rotate and shear. Only --rdo "
        "tries it.",
        best_only=True,
    )
    directional: bool = tool("Prediction", "Angular intra prediction with 33 directions (HEVC).")
    cclm: bool = tool(
        "Prediction",
        "Chroma from luma (cross-component linear model in VVC, CfL in AV1), for intra blocks.",
    )
    wedges: bool = tool(
        "Prediction",
        "Geometric partitioning (GPM in VVC, wedge prediction in AV1): one side of a line uses a "
        "neighbour's motion. Only --rdo tries it.",
        best_only=True,
    )
    block_copy: bool = tool(
        "Prediction",
        "Intra block copy (IBC; HEVC SCC, VVC, AV1): predict from the same picture, for text and "
        "screen content.",
        best_only=True,
    )

    transform: str = switch(
        "Residual",
        "The 8x8 DCT (JPEG, MPEG-2); variable sizes from 4x4 to 32x32 (HEVC); or none, which "
        "quantises the residual samples.",
        values.one_of(*TRANSFORMS),
        "8x8",
        best="any",
    )
    transform_skip: bool = tool(
        "Residual",
        "Transform skip (HEVC, VVC), chosen per block, for text and sharp detail.",
        best_only=True,
        fast=True,
    )
    dependent_quantisation: bool = tool(
        "Residual",
        "Dependent, or trellis-coded, quantisation (VVC): the levels switch between two "
        "quantisers. It needs --rdoq and --arithmetic.",
        best_only=True,
    )
    arithmetic: bool = tool(
        "Residual",
        "Context-adaptive binary arithmetic coding (CABAC; H.264, HEVC, VVC) in place of "
        "Exp-Golomb codes.",
    )
    mixing: bool = tool(
        "Residual",
        "Context mixing (as in PAQ; in no video standard): with --arithmetic, a small trained "
        "network estimates each bin's probability.",
        fast=False,
    )
    deblock: bool = tool("Residual", "In-loop deblocking filter (H.264, HEVC, VVC, AV1).")
    restore: bool = tool(
        "Residual",
        "Neural-network in-loop filter (NNLF; studied for the successors of VVC and AV1).",
        best_only=True,
    )
    wiener: bool = tool(
        "Residual",
        "Adaptive loop filter (ALF in VVC, Wiener restoration in AV1), fitted to each picture.",
    )

    refine: bool = tool(
        "Encoder decisions",
        "Refine each motion vector once its neighbours, and so its predictor, are known.",
    )
    rdo: bool = tool(
        "Encoder decisions",
        "Rate-distortion optimisation (RDO): choose modes and splits by their true distortion and "
        "rate.",
    )
    rdoq: bool = tool(
        "Encoder decisions",
        "Rate-distortion optimised quantisation (RDOQ; trellis in x264): choose levels by RD cost.",
    )
    layer_qp: bool = tool(
        "Encoder decisions",
        "QP cascading: a lower QP for the temporal layers that other pictures refer to.",
    )
    lookahead: bool = tool(
        "Encoder decisions",
        "MB-tree (x264; TPL in libaom): a lower QP for blocks that later pictures are predicted "
        "from.",
    )
    temporal_filter: bool = tool(
        "Encoder decisions",
        "Motion-compensated temporal filtering (MCTF, as in VVC's and AV1's encoders): denoise "
        "the main reference pictures before coding.",
        fast=False,
    )
    effort: int = switch(
        "Encoder decisions",
        "How many candidates the mode decision evaluates with full RDO.",
        values.integer(0, 2),
        1,
        fast=0,
        best=2,
    )

    # These are not switches: the preset and `--with` choose them.
    codec: str = "engine"
    stages: Any = None  # custom stages, as `usercode` loads them

    def __post_init__(self) -> None:
        for name in SWITCHES:
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        if self.codec in NUMPY_CODECS:
            self._refuse_what_the_codec_lacks()
        refuse_conflicts(vars(self))
        if self.search == "sea" and self.criterion not in ("sad", "mad", "ssd", "mse"):
            raise SettingsError(
                "--search sea needs a lower bound on the cost, "
                "which only the criteria sad, mad, ssd and mse have"
            )
        if self.abandon and self.criterion not in ("sad", "mad", "ssd", "mse", "satd", "pdc"):
            raise SettingsError(
                "--abandon needs a cost that only grows as the pixels are added up: "
                "sad, mad, ssd, mse, satd or pdc"
            )

    def _refuse_what_the_codec_lacks(self) -> None:
        codec = NUMPY_CODECS[self.codec]
        for name, declared in SWITCHES.items():
            value = getattr(self, name)
            if not codec.has(name, value, declared.by_preset["textbook"]):
                usual_first = "textbook", "default", *PRESETS
                having = (preset for preset in usual_first if declared.by_preset[preset] == value)
                what = flag(name) + f" {value}" * (name in codec.limited)
                raise SettingsError(
                    f"{what}: the {self.codec} codec does not have that, "
                    f"but --preset {next(having, 'textbook')} does"
                )

    @classmethod
    def preset(cls, name: str | None = None, stages: Any = None, **changes: Any) -> Self:
        """Return a preset's settings with `changes` applied. `stages` imply their codec."""
        name = name if name is not None else stages.codec if stages else "default"
        if name not in EVERY_PRESET:
            raise SettingsError(f"--preset: {name!r} is not one of {', '.join(EVERY_PRESET)}")
        if stages and name not in NUMPY_CODECS:
            raise SettingsError(f"--with is for --preset plain or blockwise, not --preset {name}")
        if unknown := sorted(changes.keys() - SWITCHES.keys()):
            similar = difflib.get_close_matches(unknown[0], SWITCHES, 1)
            hint = f": did you mean {similar[0]!r}?" if similar else ""
            raise SettingsError(f"there is no switch called {unknown[0]!r}{hint}")
        given = [key for key in ("qp", "step", "bitrate") if changes.get(key) is not None]
        if len(given) > 1:
            raise SettingsError(f"--{given[0]} and --{given[1]} both set the quality: give one")
        if changes.get("pattern") and changes.keys() & {"gop", "bframes"}:
            raise SettingsError("--pattern sets --gop and --bframes itself: give it or them")
        like = "textbook" if name in NUMPY_CODECS else name
        chosen = {key: declared.by_preset[like] for key, declared in SWITCHES.items()}
        if name in NUMPY_CODECS:
            chosen |= NUMPY_CODECS[name].defaults
            chosen |= {"codec": name, "stages": stages and stages.for_codec(name)}
        for _, implied in implications(changes):
            chosen |= implied
        demanding = {key: _checked(key, changes[key]) for key in DEMANDS if key in changes}
        for _, needed in demands(demanding).values():
            chosen |= needed
        if demanding.get("lossless") and changes.get("qp") is not None:
            raise SettingsError("--qp and --lossless both set the quality: give one")
        return cls(**chosen | changes)

    def but(self, **changes: Any) -> Self:
        """Return a copy with some switches changed."""
        return dataclasses.replace(self, **changes)

    @property
    def runs_custom_code(self) -> bool:
        """Whether the encode runs custom stages, a custom search or a custom criterion."""
        return bool(self.stages) or self.search not in SEARCHES or self.criterion not in CRITERIA

    @property
    def has_custom_rate_control(self) -> bool:
        """Whether a custom stage chooses the QPs. If so, meeting `bitrate` is left to it."""
        return bool(self.stages and {"choose_qp", "choose_block_qp"} & set(self.stages.names))

    @property
    def base_step(self) -> float:
        """The quantiser step size before any QP offset."""
        return 1.0 if self.lossless else self.step or 2 ** ((self.qp - 4) / 6)

    @property
    def buffer(self) -> Buffer | None:
        return Buffer(self.maxrate, self.bufsize) if self.maxrate and self.bufsize else None

    @property
    def tools(self) -> Tools:
        """The settings that the decoder needs. Most are the switch of the same name."""
        step = self.base_step
        copied = {name: getattr(self, name) for name in Tools._fields if name in SWITCHES}
        derived: dict[str, Any] = {
            "transform": TRANSFORMS.index(self.transform),
            "varied_qp": self.lookahead or self.tune == "eye" or self.qp_map is not None,
            "qp": min(max(round(4 + 6 * math.log2(step)), 0), 51),
            "step": round(step * STEP_UNIT),
            "matrix": tuple(self.matrix),
            "block_qp": self.qp_map is not None,
            "chroma_matrix": tuple(self.chroma_matrix or NO_MATRIX),
            "refresh": self.intra_refresh or 0,
            "transform_skip": self.transform_skip and self.transform != "none",
            "mixing": self.mixing and self.arithmetic,
            "retrained": self.codec == "engine" and (self.arithmetic or self.restore),
            "block_flow": self.flow,
            "more_candidates": self.codec == "engine" and self.merge,
            "dependent_quantisation": self.dependent_quantisation
            and (self.rdoq and self.arithmetic and self.transform != "none"),
            "affine": self.affine and self.rdo and self.block > 8,
        }
        return Tools(**copied | derived)


SWITCHES: dict[str, Switch] = {
    declared.name: declared.metadata["switch"]
    for declared in dataclasses.fields(Settings)
    if declared.metadata
}


def _checked(name: str, value: Any) -> Any:
    try:
        return SWITCHES[name].read(value)
    except ValueError as problem:
        raise SettingsError(f"{flag(name)}: {problem}") from None


def implied_notes(preset: str, changes: Mapping[str, Any]) -> list[str]:
    """Return notes on the preset's tools that `changes` turn off implicitly."""
    notes = []
    for reason, implied in implications(changes):
        unnamed = [key for key in implied if key not in changes and not implied[key]]
        if lost := [flag(key) for key in unnamed if SWITCHES[key].by_preset[preset]]:
            notes.append(f"{reason}, so it turns off {', '.join(lost)}; name any to keep it")
    return notes
