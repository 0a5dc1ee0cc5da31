"""Context models: the arithmetic coder keeps one probability for each bin in each situation.

Each table here holds context indices. As in CABAC, the initial probabilities depend on the picture
type and the QP. They are trained (by `training/train_probabilities.py`), because a small picture
ends before the models could adapt much.
"""

import functools
import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

TABLES: list[NDArray[np.int16]] = []


def _contexts(*shape: int) -> NDArray[np.int16]:
    first = sum(table.size for table in TABLES)
    TABLES.append(np.arange(first, first + math.prod(shape), dtype=np.int16).reshape(shape))
    return TABLES[-1]


# CTU level. A size is 0 for 8x8, 1 for 16x16 and so on. The neighbours are left and above.
QP_DELTA = _contexts(4)
SPLIT = _contexts(3, 3)  # [size - 1, smaller neighbours]
STRENGTH = _contexts(2, 6)  # [is chroma, bin]
USES_CNN = _contexts(2, 3)  # [has levels, neighbours that use it]

# CU level.
IS_SKIP = _contexts(4, 3)  # [size, neighbours in that mode]
IS_INTRA = _contexts(4, 3)
IS_MERGE = _contexts(4, 3)  # [size, neighbours that are INTER]
CANDIDATE = _contexts(2, 4)  # [is SKIP, bin]
MPM_INDEX = _contexts(3, 3)  # [neighbours with an angular mode, bin]
TB_DEPTH = _contexts(2, 4, 2)  # [is intra, size, bin]
INTER_DIRECTION = _contexts(4, 3, 2)  # [size, bi-predicted neighbours, bin]
REFERENCE = _contexts(2, 3)  # [list, bin]
VECTOR = _contexts(2, 4, 7)  # [is bi-predicted, x or else y by the magnitude of x, bin]

# Residual. A block's kind is luma 4, 8, 16 or 32, then chroma 8 or larger.
CBF_LUMA = _contexts(3, 5, 3, 4)  # [mode, size + 1, neighbours with levels, role]
CBF_CHROMA = _contexts(2, 2, 3, 4, 2)  # [plane - 1, is intra, neighbours, role, previous CBF]
RUN_ENDS = _contexts(6, 9, 9)  # [kind, band, nearby levels]
MAGNITUDE = _contexts(2, 3, 10, 6)  # [is chroma, coarse band, nearby levels, bin]
BLOCK_ENDS = _contexts(6, 9, 4, 3)  # [kind, band, nearby levels, level count against neighbours']
UNADAPTED = _contexts(1)  # a placeholder for the variable-length codes, which do not adapt

# Format 2 added those below.
IS_IBC = _contexts(3)  # [neighbours in that mode]
BLOCK_VECTOR = _contexts(2, 12)  # [x or y, bin]
HAS_WEDGE = _contexts(3, 4)  # [mode - 1, size]
WEDGE_SHAPE = _contexts(64)  # [a 1, followed by the bins so far]
WEDGE_CANDIDATE = _contexts(4)
IS_TRANSFORM_SKIP = _contexts(6)  # [kind]
SAMPLE_RUN_ENDS = _contexts(3, 9)  # [luma 4, luma 8 or any other, nearby levels]
SAMPLE_MAGNITUDE = _contexts(10, 6)  # [nearby levels, bin]
SAMPLE_SIGN = _contexts(5)  # [2 + the signs of the left and upper levels]
SAMPLE_BLOCK_ENDS = _contexts(3, 8, 2)  # [as for runs, eighths of the diagonals, any nearby level]
USES_ALF = _contexts(2)  # [is chroma]
ALF_COEFFICIENT = _contexts(2, 11, 5)  # [is chroma, term / 2, bin]
# These are bypass bins, unless context mixing is on.
LEVEL_SIGN = _contexts(2, 2)  # [is in the first row, is in the first column]
VECTOR_SIGN = _contexts(1)
MPM_REMAINDER = _contexts(32)  # [a 1, followed by the bins so far]

# Format 3 added those below.
IS_AFFINE = _contexts(3, 3, 3)  # [mode - 1, size - 1, affine neighbours]
AFFINE_CANDIDATE = _contexts(3, 3)  # [affine neighbours, bin]
GRADIENT = _contexts(3, 7)  # [non-zero differences so far, bin]
USES_CCLM = _contexts(2)  # [is one CU]
USES_BDOF = _contexts(3, 2, 3)  # [mode - 1, references are equidistant, neighbours that omit it]
Q1_RUN_ENDS = _contexts(*RUN_ENDS.shape)  # for dependent quantisation's second quantiser
Q1_MAGNITUDE = _contexts(*MAGNITUDE.shape)

CONTEXT_COUNT = sum(table.size for table in TABLES)

PICTURE_CLASSES = ("I", "P", "reference B", "non-reference B")
TRAINED_QPS = (20, 44)
FILE = Path(__file__).with_name("contexts_3.txt")
# By `Tools.retrained`. Format 2 added lines to those of format 1, and format 3 has its own.
FILES = {False: (FILE.with_stem("contexts"), FILE.with_stem("later_contexts")), True: (FILE,)}


@functools.cache
def _trained(retrained: bool) -> NDArray[np.int32]:
    """Return [context, picture class, trained QP]: the probability of a 1, in 1024ths."""
    known = np.vstack([np.loadtxt(path, np.int32) for path in FILES[retrained]])
    table = np.pad(known, ((0, CONTEXT_COUNT - len(known)), (0, 0)), constant_values=512)
    return table.reshape(CONTEXT_COUNT, len(PICTURE_CLASSES), len(TRAINED_QPS))


@functools.cache
def initial_probabilities(picture_class: int, qp: int, retrained: bool) -> NDArray[np.int32]:
    """Return each context's probability in 32768ths, interpolated between the trained QPs."""
    fine, coarse = TRAINED_QPS
    qp = min(max(qp, fine), coarse)
    at_fine, at_coarse = _trained(retrained)[:, picture_class].T
    return np.asarray((at_fine * (coarse - qp) + at_coarse * (qp - fine)) * 32 // (coarse - fine))
