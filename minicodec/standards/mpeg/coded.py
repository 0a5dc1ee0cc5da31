"""All that the slices say of one picture: each macroblock's type, vectors and levels.

A macroblock is 16x16 pixels, and is coded as six blocks of 8x8 samples (`../grid.py`).

An interlaced frame is two *fields*, taken at different moments: the top one on its even lines, and
the bottom one on its odd lines. Where things move, the lines of one field are more alike than
neighbouring lines are. So MPEG-2 may predict each field by a vector of its own (field prediction),
and may fill blocks 0 and 1 from the top field and 2 and 3 from the bottom (field DCT).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.native import Records, record_type
from minicodec.standards.dct import Blocks
from minicodec.standards.mpeg.headers import Coding, Headers

BLOCK_COUNT = 6
LOST, SENT, SKIPPED = 0, 1, 2  # what became of a macroblock
FRAME, TOP_FIELD, BOTTOM_FIELD = -1, 0, 1  # all the lines, or every other one

MACROBLOCK_RECORD = record_type(
    fate=np.uint8,
    type=np.uint8,  # its flags: QUANT, FORWARD, BACKWARD, PATTERN, INTRA
    dct_type=np.uint8,  # 1 for field DCT
    quantiser_scale_code=np.uint8,
    pattern=np.uint8,  # a bit for each block that has levels
    predictions=np.uint8,  # how many
)
# One prediction: a vector in half samples, from these `lines` to the `select`ed ones.
PREDICTION_RECORD = record_type(
    **dict.fromkeys(("side", "lines", "select"), np.int8),
    **dict.fromkeys(("dx", "dy", "predicted_dx", "predicted_dy"), np.int16),
    is_sent=np.bool_,  # as its difference from the predicted one
)
MOST_PREDICTIONS = 4  # each of two fields, from each of two sides


class CodedPicture(NamedTuple):
    coding: Coding
    mpeg2: bool
    height: int  # in pixels
    mb_width: int
    weights: NDArray[np.uint8]  # [macroblock_intra, 64]
    macroblocks: Records  # [macroblock_address], which counts along each row in turn
    predictions: Records  # [macroblock_address, MOST_PREDICTIONS]
    levels: Blocks  # QF, six for each macroblock


def new_picture(headers: Headers) -> CodedPicture:
    """Every macroblock is LOST until a slice says otherwise."""
    sequence = headers.sequence
    rows, columns, _ = sequence.grid
    return CodedPicture(
        headers.coding,
        sequence.mpeg2,
        sequence.height,
        columns,
        np.array([sequence.non_intra_matrix, sequence.intra_matrix], np.uint8),
        np.zeros(rows * columns, MACROBLOCK_RECORD),
        np.zeros((rows * columns, MOST_PREDICTIONS), PREDICTION_RECORD),
        np.zeros((rows * columns * BLOCK_COUNT, 64), np.int16),
    )
