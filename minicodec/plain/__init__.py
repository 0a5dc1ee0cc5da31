"""The lecture's codec, a whole picture at a time, in NumPy. Start at `encoder.py`.

    frame ─┬────────────────► (−) ─► transform ─► quantise ─┬─► zig-zag ─► run-level ─► bits
           │                   ▲       dct.py   quantiser.py│     zigzag.py   entropy.py, bits.py
           ▼                   │                            ▼
        search ─► vectors ─► predict ─► (+) ◄─ inverse ◄─ dequantise
       motion.py           prediction.py │     transform
           ▲                   ▲         ▼
           └─── references ────┴─── loop filter                  the lower half is `decoder.py`

Each function takes and gives arrays that `imshow` can draw, and runs by itself in a notebook. One
that is marked `@stage` gives way to a function of yours with the same name: see docs/plain.md.
`harness/` fits the codec into files and instruments, and you need not read it.
"""

from minicodec.plain.blocks import join, sad, split, spread
from minicodec.plain.dct import cosines, inverse_transform, transform
from minicodec.plain.decoder import loop_filter
from minicodec.plain.entropy import (
    read_levels,
    read_modes,
    read_vectors,
    write_levels,
    write_modes,
    write_vectors,
)
from minicodec.plain.motion import search
from minicodec.plain.prediction import (
    BACKWARD,
    BOTH,
    COPY,
    FORWARD,
    INTRA,
    choose_modes,
    compensate,
    predict,
)
from minicodec.plain.quantiser import dequantise, quantise
from minicodec.plain.stage import ALONE, PictureInfo
from minicodec.plain.zigzag import scan, unscan

__all__ = [
    "ALONE", "BACKWARD", "BOTH", "COPY", "FORWARD", "INTRA", "PictureInfo", "choose_modes",
    "compensate", "cosines", "dequantise", "inverse_transform", "join", "loop_filter", "predict",
    "quantise", "read_levels", "read_modes", "read_vectors", "sad", "scan", "search", "split",
    "spread", "transform", "unscan", "write_levels", "write_modes", "write_vectors",
]  # fmt: skip
