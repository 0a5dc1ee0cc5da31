"""Dependent quantisation (VVC), a form of trellis-coded quantisation (Marcellin and Fischer, 1990).

There are two quantisers, whose values interleave. Each has a coarse step of 2Δ, so its levels are
small, but together they reach every multiple of Δ.

    value    -4Δ  -3Δ  -2Δ   -Δ    0    Δ   2Δ   3Δ   4Δ
    Q0        -2        -1         0         1         2
    Q1             -2        -1    0    1         2

No bit says which one a coefficient uses. A state machine does, driven by the parities of the levels
before it in the scan. So levels cannot be chosen one at a time: `encoder/trellis.py` searches for
the best sequence. At high rates that gains about 0.8 dB, out of the 1.53 dB by which a scalar
quantiser falls short of the rate-distortion bound.
"""

from minicodec.engine import kernel
from minicodec.engine.common.blocks import Block, Patch
from minicodec.engine.common.picture import CodedPicture, is_transform_skip
from minicodec.engine.common.quantise import TO_STEP_UNITS, Quantiser, clear, step_at
from minicodec.engine.common.transform import Square
from minicodec.engine.common.zigzag import scan_position

STATES = 8
FEEDBACK, FROM_PARITY = 0b101, 0b010  # the taps of Ungerboeck's convolutional code with 8 states
DELTA = 18  # Δ, in 32nds of the step
MAX_COEFFICIENT = 1 << 20


@kernel
def is_dependent(picture: CodedPicture, plane: int, tb: Block) -> bool:
    return picture.tools.dependent_quantisation and not is_transform_skip(picture, plane, tb)


@kernel
def next_state(state: int, level: int) -> int:
    """Shift the state's register. Its lowest bit selects the quantiser."""
    return (state >> 1) ^ (state & 1) * FEEDBACK ^ (level & 1) * FROM_PARITY


@kernel
def delta_of(step: int) -> int:
    return (step * DELTA) >> 5


@kernel
def dequantise_dependent(
    quantiser: Quantiser, qp: int, levels: Patch, size: int, nnz: int, coefficients: Square
) -> None:
    """Replace `dequantise`, for a block with `nnz` non-zero levels."""
    clear(Patch(coefficients, 0, 0), size)
    state = 0
    for position in range(size * size):
        y, x = scan_position(size, position)
        level = int(levels.plane[levels.y + y, levels.x + x])
        if level:
            value = (2 * abs(level) - (state & 1)) * delta_of(step_at(quantiser, qp, size, y, x))
            value = min((value + TO_STEP_UNITS // 2) // TO_STEP_UNITS, MAX_COEFFICIENT)
            coefficients[y, x] = -value if level < 0 else value
            nnz -= 1
            if nnz == 0:
                break
        state = next_state(state, level)
