"""A trace of every syntax element that a coder passes, for the inspector and the labs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine import kernel
from minicodec.engine.common.blocks import Block
from minicodec.engine.common.entropy.contexts import CONTEXT_COUNT
from minicodec.native import Record, Records, new_record, record_type

ELEMENTS: list[tuple[str, str]] = []


def _element(name: str, category: str) -> int:
    """Declare a syntax element and the category that its bits are counted in. Return its index."""
    ELEMENTS.append((name, category))
    return len(ELEMENTS) - 1


FILTER = _element("filter", "headers")
QP = _element("QP", "headers")
SPLIT_FLAG = _element("split", "modes")
MODE = _element("mode", "modes")
DIRECTION = _element("direction", "modes")
TB_SIZE = _element("transform", "modes")
CANDIDATE_INDEX = _element("candidate", "vectors")
LISTS_USED = _element("sides", "vectors")
REFERENCE_INDEX = _element("reference", "vectors")
VECTOR_X = _element("vector x", "vectors")  # the MVD, in 1/subpel of a pixel
VECTOR_Y = _element("vector y", "vectors")
HAS_LEVELS = _element("has levels", "levels")
RUN = _element("run", "levels")
LEVEL = _element("level", "levels")
END_OF_BLOCK = _element("end of block", "levels")  # with arithmetic coding, also 0 before the end
BDOF_FLAG = _element("flow", "headers")
PHASE = _element("wave phase", "headers")
TRANSFORM_SKIP_FLAG = _element("transform skip", "modes")
IBC_FLAG = _element("block copy", "modes")
BV_X = _element("shift x", "vectors")  # an IBC block vector's difference, in pixels
BV_Y = _element("shift y", "vectors")
WEDGE_FLAG = _element("wedge", "modes")
SHAPE = _element("wedge shape", "modes")
ALF_FLAG = _element("Wiener filter", "headers")
FILTER_WEIGHT = _element("filter weight", "headers")
AFFINE_FLAG = _element("affine", "modes")
CCLM_FLAG = _element("chroma from luma", "modes")
GRADIENT = _element("vector gradient", "vectors")  # a difference, in units of `gradient_unit`
BDOF_CHOICE = _element("uses flow", "modes")

# An element belongs to a square of one plane, in that plane's own samples.
_LOCATION = {"plane": np.int16, "x": np.int16, "y": np.int16, "block_size": np.int16}
ELEMENT_RECORD = record_type(element=np.int32, value=np.int32, bits=np.float64, **_LOCATION)
LOCATION_RECORD = record_type(count=np.int64, logged=np.int64, **_LOCATION)
CONTEXT, PROBABILITY, BIN, FEATURES = range(4)  # the columns of a log
NO_LOG = np.zeros((0, 0), np.int16)


class Trace(NamedTuple):
    elements: Records  # in the stream's order; empty if no trace is kept
    location: Record  # the block being coded, and the number of elements so far
    tally: NDArray[np.int64]  # [context, bin value]: how often it occurred
    log: NDArray[np.int16]  # a line for each context-coded bin, to train the mixer; or empty


def new_trace(length: int) -> Trace:
    tally = np.zeros((CONTEXT_COUNT if length else 0, 2), np.int64)
    return Trace(np.zeros(length, ELEMENT_RECORD), new_record(LOCATION_RECORD), tally, NO_LOG)


@kernel
def trace_block(trace: Trace, plane: int, block: Block) -> None:
    """Set the block that the next elements belong to."""
    if len(trace.elements):
        trace.location.plane = plane
        trace.location.x, trace.location.y, trace.location.block_size = block


@kernel
def tally(
    trace: Trace, context: int, probability: int, bit: bool, features: NDArray[np.int16]
) -> None:
    """Count and log a bin, for the scripts in training/."""
    trace.tally[context, int(bit)] += 1
    if trace.location.logged < len(trace.log):
        line = trace.log[trace.location.logged]
        line[CONTEXT], line[PROBABILITY], line[BIN] = context, probability, bit
        for index in range(len(features)):
            line[FEATURES + index] = features[index]
        trace.location.logged += 1
