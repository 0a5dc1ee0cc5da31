"""The inspector's view of the syntax: each element's bits, and the text that explains it."""

import numpy as np

from minicodec.container import Header
from minicodec.container.codec import DecodedPicture
from minicodec.container.packet import slice_number
from minicodec.core.protocol.file import Vocabulary
from minicodec.core.protocol.syntax import Syntax, bits_by_kind
from minicodec.core.settings.tools import NO_MATRIX, NO_TRANSFORM
from minicodec.engine.common.entropy.mode_syntax import BI, L0_ONLY, L1_ONLY
from minicodec.engine.common.entropy.picture_syntax import trace_picture
from minicodec.engine.common.entropy.trace import ELEMENTS
from minicodec.engine.common.gpm import ANGLES, SHAPE_BITS
from minicodec.engine.common.intra import DC, DIRECTIONS, HORIZONTAL, PLANAR, VERTICAL
from minicodec.engine.common.picture import MODE_NAMES, CodedPicture
from minicodec.engine.common.transform import TB_SIZES

MODE_TEXTS = {
    "intra": "Intra prediction: no other picture is used. Each transform block is predicted from "
    "the reconstructed samples above it and to its left.",
    "inter": "Inter prediction: the encoder searched a reference picture for a match, and sent a "
    "motion vector that points to it.",
    "merge": "Merge mode: the block inherits the motion of a neighbour, so only a candidate's "
    "index is sent, and no motion vector.",
    "copy": "Skip mode: the block inherits the motion of a neighbour, and has no residual. No "
    "block costs fewer bits.",
}
ZERO_SKIP = (
    "Skip mode: the block is copied from the same position, with no motion vector and no "
    "residual. No block costs fewer bits."
)
LOST = (
    "This slice is lost, and concealed. The block takes the motion of the nearest received block "
    "above or below it. With no reference picture, it is interpolated between the two."
)
LOSSLESS = (
    "Lossless DPCM: each level is a residual sample, less its prediction from the samples to the "
    "left and above."
)
DROPPED = "The encoder may drop a level that is not worth its bits."
DEPENDENT = (
    "Dependent quantisation: the parities of the earlier levels choose between two quantisers. In "
    "the second, a value is half a step nearer to zero. The encoder chooses the levels together."
)

# The names of stages and labels, as `Picture` gives them.
BDOF, WEDGE, WEDGED = "optical flow", "wedge", "with a wedge"
DEBLOCKING, CNN_FILTER, ALF = "deblocking", "network filtering", "Wiener filter"
REFRESH, BLOCK_COPY, TRANSFORM_SKIP = "refresh", "block copy", "transform skip"
AFFINE, CCLM = "affine", "chroma from luma"
TOOL_TEXTS = {
    AFFINE: "Affine motion: the motion vector changes across the block, as in a zoom or a "
    "rotation, so each subblock has its own match. The vector shown is that at the centre.",
    CCLM: "Intra prediction, with chroma from luma (CCLM). Luma is predicted from the samples "
    "above and to the left. Chroma is a linear function of it, fitted to the same border.",
    REFRESH: "The block is in the intra refresh band (GDR), so it must be intra, and sends no "
    "mode. It is predicted from the reconstructed samples above it and to its left.",
    BDOF: "Optical flow (BDOF) then aligns the two matches, so the prediction is not their plain "
    "mean. The decoder derives the flow by itself, so only a flag is sent.",
    WEDGE: "Its wedge (geometric partitioning, GPM) then blends in a neighbour's motion, beyond a "
    "straight line or as a fade. Only the shape and the merge candidate are sent.",
    BLOCK_COPY: "Intra block copy (IBC): the block is predicted from an earlier part of its own "
    "picture, as suits repeated letters. A block vector is sent.",
    TRANSFORM_SKIP: "Transform skip: the DCT would spread out so sharp a residual, so the "
    "coefficients here are the samples themselves.",
    DEBLOCKING: "Deblocking smooths the small steps that quantisation leaves at block edges.",
    CNN_FILTER: "The CNN in-loop filter, a small trained network, estimates the quantisation "
    "error and corrects it.",
    ALF: "The adaptive loop filter (ALF) is a Wiener filter that the encoder fitted to this "
    "picture. It smooths faint ringing and sharpens blur.",
}


def syntax_of(decoded: DecodedPicture) -> Syntax:
    """Return every element of the received slices. Positions count from the first payload."""
    stored, pieces = decoded.stored, []
    assert stored is not None
    starts = {slice_number(part): part.payload_offset for part in stored.parts}
    for number, coded in enumerate(decoded.coded):
        if not coded.lost:
            start = starts[number] - stored.payload_offset if starts else 0
            if starts:
                pieces.append(Syntax.of_fields([("slice", number, -8, 8)], start))
            pieces.append(_elements(coded, start))
    # With the legend first, elements keep their numbers.
    return Syntax.joined([Syntax(legend=ELEMENTS), *pieces]) if starts else pieces[0]


def _elements(coded: CodedPicture, start: int) -> Syntax:
    traced = trace_picture(coded).elements
    columns = {name: traced[name] for name in ("element", "value", "bits", "plane", "x")}
    columns["y"] = traced["y"] + (coded.top >> (traced["plane"] > 0))
    columns["width"] = traced["block_size"]
    # A CTU may reach past the bottom of its slice, into the blocks of the next one.
    below = (coded.height >> (traced["plane"] > 0)) - traced["y"]
    columns["height"] = np.minimum(traced["block_size"], below)
    return Syntax.traced(columns, ELEMENTS, start, exact=not coded.tools.arithmetic)


def packet_bits(decoded: DecodedPicture) -> dict[str, int]:
    assert decoded.stored is not None
    payload = decoded.stored.packet.payload
    return bits_by_kind(syntax_of(decoded), decoded.stored.size, len(payload))


def _shape_text(shape: int) -> str:
    cut, angle = divmod(shape, ANGLES)
    part = ("half", "small part", "large part", "fade")[cut]
    return f"{part} towards {-angle % ANGLES * 360 / ANGLES:g}°"


def _remarks(header: Header) -> str:
    tools, remarks = header.tools, []
    if header.live:
        remarks.append("Coded live: each packet was sent before the next frame was read.")
    if tools.lossless:
        remarks.append("Lossless: the decoded samples are exactly those of the source.")
    if tools.refresh:
        remarks.append(f"An intra refresh band crosses the picture every {tools.refresh} frames.")
    if tools.chroma_matrix != NO_MATRIX:
        remarks.append("Chroma has a quantiser matrix of its own.")
    return " ".join(remarks)


def vocabulary(header: Header) -> Vocabulary:
    tools = header.tools
    per_direction = 90 / (VERTICAL - HORIZONTAL)
    angles = [90 + (VERTICAL - direction) * per_direction for direction in range(DIRECTIONS)]
    non_angular = {DC: "DC", PLANAR: "planar"}
    unmerged = {mode: MODE_TEXTS[mode] for mode in ("intra", "inter")} | {"copy": ZERO_SKIP}
    lossy = DEPENDENT if tools.dependent_quantisation else DROPPED
    flag = {0: "no", 1: "yes"}
    return Vocabulary(
        name="minicodec",
        coding="arithmetic coding" if tools.arithmetic else "Exp-Golomb codes",
        modes=(MODE_TEXTS if tools.merge else unmerged)
        | ({"lost": LOST} if tools.slices > 1 else {}),
        labels=TOOL_TEXTS,
        meanings={
            "mode": dict(enumerate(MODE_NAMES)),
            "sides": {BI: "both lists", L0_ONLY: "list 0", L1_ONLY: "list 1"},
            "reference": dict(enumerate(("nearest", "2nd nearest", "3rd nearest", "4th nearest"))),
            "transform": {size: f"{size}×{size}" for size in TB_SIZES},
            "direction": {n: non_angular.get(n, f"from {a:.0f}°") for n, a in enumerate(angles)},
            "wedge shape": {shape: _shape_text(shape) for shape in range(1 << SHAPE_BITS)},
            **dict.fromkeys((BLOCK_COPY, TRANSFORM_SKIP, WEDGE, ALF, AFFINE, CCLM), flag),
            **dict.fromkeys(("split", "has levels", "end of block", "flow", "uses flow"), flag),
        },
        pixels_per_unit=dict.fromkeys(("vector x", "vector y"), 1 / tools.subpel),
        companions=("level", "end of block") if tools.arithmetic else ("level",),
        remarks=_remarks(header),
        intra_from_border=True,
        directions=[non_angular.get(direction, angle) for direction, angle in enumerate(angles)],
        transform="DPCM" if tools.lossless else None if tools.transform == NO_TRANSFORM else "DCT",
        lossless=tools.lossless,
        levels=LOSSLESS if tools.lossless else lossy,
        inherits="their motion" if tools.merge and not tools.expects_loss else None,
    )
