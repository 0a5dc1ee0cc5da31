"""All that knows about Numba or LLVM. Nothing here is about video.

A function marked `@kernel` is ordinary Python that runs as machine code. It may use numbers,
tuples and named tuples, NumPy arrays and records, `Lanes` and other kernels, and may call itself.
It allocates nothing: arrays are made in plain Python and handed in. docs/kernels.md has the rules.
"""

from minicodec.native.ahead import compile_ahead
from minicodec.native.binding import Bound, bind
from minicodec.native.calling import kernel
from minicodec.native.records import Record, Records, new_record, record_type
from minicodec.native.room import sparse_bytes
from minicodec.native.rows import (
    Lanes,
    aligned_zeros,
    butterfly,
    interleave,
    load,
    load_short,
    multiply_pairs,
    store,
    weigh_pairs,
)

__all__ = [
    "Bound",
    "Lanes",
    "Record",
    "Records",
    "aligned_zeros",
    "bind",
    "butterfly",
    "compile_ahead",
    "interleave",
    "kernel",
    "load",
    "load_short",
    "multiply_pairs",
    "new_record",
    "record_type",
    "sparse_bytes",
    "store",
    "weigh_pairs",
]
