"""The ladder: from a codec of still pictures to `best`, one tool a rung.

A rung keeps all that is below it. To add a tool, add an entry: the tests hold that the climb
passes through `textbook` and `default`, and ends at `best`.
"""

import itertools
import operator
from typing import Any, NamedTuple


class Rung(NamedTuple):
    tool: str
    idea: str
    switches: dict[str, Any]  # what it changes in the rung below; the first changes `textbook`
    read: str  # the source file, within the package


# fmt: off
RUNGS = (
    Rung("Intra only", "Code each picture alone, much as JPEG does.",
         {"gop": 1, "bframes": 0, "modes": "intra", "subpel": 1}, "engine/residual/dct.py"),
    Rung("Frame differences", "Predict a block from the same place in the previous picture.",
         {"gop": 12, "modes": "intra,copy"}, "engine/encoder/choosing/leaves.py"),
    Rung("Motion compensation", "Search for where the block came from, and send the vector.",
         {"modes": "intra,copy,inter"}, "engine/motion/searches/descent.py"),
    Rung("Half-pel vectors", "Let a vector point between the pixels.",
         {"subpel": 2}, "engine/motion/subpel.py"),
    Rung("B pictures", "Predict from the past, the future or the mean of both.",
         {"bframes": 2}, "gop.py"),
    # Here stands `textbook`.
    Rung("Long GOPs", "Send an I picture only at a new scene, or every 250 frames.",
         {"gop": 250, "scene_cuts": True}, "gop.py"),
    Rung("Arithmetic coding", "Learn each symbol's chances, and spend fractions of a bit.",
         {"arithmetic": True}, "engine/entropy/arithmetic.py"),
    Rung("Deblocking", "Smooth the edges of blocks before other pictures lean on them.",
         {"deblock": True}, "engine/filters/deblock.py"),
    Rung("Directional intra", "Predict a block by carrying its neighbours' edges on into it.",
         {"directional": True}, "engine/prediction/directional.py"),
    Rung("Steps by layer", "Quantise finely the pictures that others lean on.",
         {"layer_qp": True}, "engine/encoder/jobs.py"),
    Rung("Block tree", "Large blocks where motion is simple, and small ones where it is not.",
         {"block": 64, "split": True}, "engine/encoder/choosing/splits.py"),
    Rung("Merge", "Take over a neighbour's motion rather than send a vector.",
         {"merge": True}, "engine/prediction/merge.py"),
    Rung("Rate-distortion choices", "Code each mode in earnest, and keep the least D + λR.",
         {"rdo": True}, "engine/encoder/choosing/rdo.py"),
    Rung("B pyramid", "Up to 31 B pictures that lean on one another, and a search to match.",
         {"bframes": 31, "pyramid": True, "search": "hierarchical", "range": 256, "refs": 2},
         "gop.py"),
    Rung("Quarter-pel, 8 taps", "Finer vectors, refined beside their neighbours; a sharper filter.",
         {"subpel": 4, "long_filters": True, "refine": True}, "engine/prediction/interpolate.py"),
    Rung("Finer chroma", "Chroma is smooth and small, so its errors are cheap to mend.",
         {"chroma_qp": -2}, "engine/encoder/prices.py"),
    Rung("Rate-distortion levels", "Lower a level when the bits saved are worth the error.",
         {"rdoq": True}, "engine/encoder/rdoq.py"),
    Rung("Look-ahead", "Quantise finely the blocks that later pictures inherit.",
         {"lookahead": True}, "engine/encoder/ahead/lookahead.py"),
    Rung("Wiener filter", "Send each picture the filter that takes it closest to its source.",
         {"wiener": True}, "engine/filters/wiener.py"),
    Rung("Mixing", "Foretell each bit from dozens of clues, where a context takes in three.",
         {"mixing": True}, "engine/entropy/mixing.py"),
    Rung("Temporal filter", "Average noise out of the pictures that others lean on.",
         {"temporal_filter": True}, "engine/encoder/ahead/temporal_filter.py"),
    # Here stands `default`.
    Rung("Transform sizes", "Any DCT from 4x4 to 32x32, and sines for small intra blocks.",
         {"transform": "any"}, "engine/residual/dct.py"),
    Rung("Transform skip", "Send sharp residuals as they are, since a DCT would scatter them.",
         {"transform_skip": True}, "engine/encoder/transform_skip.py"),
    Rung("Block copy", "Repeat a block that the same picture already has, as text does.",
         {"block_copy": True}, "engine/prediction/block_copy.py"),
    Rung("Wedges", "Cut a block along a line, and give one side a neighbour's motion.",
         {"wedges": True}, "engine/prediction/wedges.py"),
    Rung("More effort", "Try more modes and splits in earnest.",
         {"effort": 2}, "engine/encoder/effort.py"),
    Rung("Optical flow", "Let the decoder mend two-sided predictions by itself.",
         {"flow": True}, "engine/prediction/flow.py"),
    Rung("Restoring network", "A small trained network guesses what quantisation took away.",
         {"restore": True}, "engine/filters/restore.py"),
)
# fmt: on


def climb() -> list[dict[str, Any]]:
    """For each rung, all the changes to `textbook` that it and those below it make."""
    return list(itertools.accumulate((rung.switches for rung in RUNGS), operator.or_))
