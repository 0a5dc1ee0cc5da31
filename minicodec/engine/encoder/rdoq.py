"""Rate-distortion optimised quantisation (RDOQ; trellis quantisation in x264).

Each level is chosen by its RD cost, not just by rounding. In scan order, each coefficient takes the
cheapest of its nearest level, the one below, and zero. The block then ends at whichever level gives
the lowest total, or is left empty. Like HM's RDOQ this is greedy, not a full trellis search. Costs
here are in bits, relative to leaving every coefficient at zero.
"""

from typing import NamedTuple

from minicodec.core.settings.tools import STEP_UNIT
from minicodec.engine import kernel
from minicodec.engine.common.blocks import Block, patch_at
from minicodec.engine.common.entropy import residual_syntax
from minicodec.engine.common.entropy.coder import BIT, Coder, bin_rate, take_bits
from minicodec.engine.common.entropy.residual_syntax import Position, Scan
from minicodec.engine.common.picture import is_transform_skip
from minicodec.engine.common.quantise import TO_STEP_UNITS, clear, significant_length, step_at
from minicodec.engine.common.reconstruct import qp_at, quantiser_for
from minicodec.engine.common.zigzag import put_level, scan_position
from minicodec.engine.encoder.context import EncoderContext
from minicodec.engine.encoder.distortion import ssd
from minicodec.engine.encoder.lambdas import weight_of

LAMBDA_FACTOR = 1.25  # a level also raises the rate of the zeros after it, which is not counted
CBF_BITS = 1.0  # the approximate rate of signalling that a block has levels
MIN_LAST_COEFFICIENT = 2 / 3  # of a step: a block never ends on a smaller coefficient
MAX_RATE_STEP = 4.0  # bits: the most that lowering a level by one is expected to save


class Level(NamedTuple):
    magnitude: int
    bits: float
    saved: float  # the fall in distortion, against a level of zero


@kernel
def is_negligible(encoder: EncoderContext, plane: int, tb: Block) -> bool:
    """Detect an all-zero block early: one with too little energy to be worth a transform."""
    if not encoder.switches.rdoq:
        return False
    recon = encoder.recon
    step = recon.quantiser.steps[qp_at(recon.picture, plane, tb)] / STEP_UNIT
    error = ssd(patch_at(encoder.source[plane], tb), patch_at(recon.prediction[plane], tb), tb.size)
    return bool(error < encoder.effort.zero_block[min(plane, 1)] * tb.size * step * step)


@kernel
def rdoq(encoder: EncoderContext, plane: int, tb: Block) -> tuple[int, float]:
    """Replace `quantise`. Return the number of non-zero levels, and their rate in bits."""
    recon, counter, size = encoder.recon, encoder.counter, tb.size
    coefficients, qp = recon.dct.coefficients, qp_at(recon.picture, plane, tb)
    quantiser = quantiser_for(recon, plane)
    length = significant_length(quantiser, qp, coefficients, size, MIN_LAST_COEFFICIENT)
    if length == 0:
        return 0, 0.0
    levels, per_error = patch_at(recon.picture.levels[plane], tb), per_error_at(encoder, plane, tb)
    transform_skip = is_transform_skip(recon.picture, plane, tb)
    scan = residual_syntax.scan_of(recon.picture, plane, tb, transform_skip)
    residual_syntax.clear_weights(counter, size)
    clear(levels, size)

    bits = saved = 0.0  # so far: the rate, and the fall in distortion
    lowest, kept_bits = -CBF_BITS, 0.0  # of the cheapest ending
    count = kept = end = 0  # levels so far; the levels and the length of the cheapest ending
    for position in range(length):
        y, x = scan_position(size, position)
        target = abs(int(coefficients[y, x])) * TO_STEP_UNITS  # in the step's units
        step = step_at(quantiser, qp, size, y, x)
        at = Position(y, x, int(counter.near[y, x + 1]), 0)
        run_ends = residual_syntax.run_context(scan, at, count)
        level = Level(0, bin_rate(counter, run_ends, False) / BIT, 0.0)
        if 2 * target > step:
            nearest = int(target / step + 0.5)
            for magnitude in range(nearest, max(nearest - 2, 0), -1):
                gain = magnitude * step * (2 * target - magnitude * step) * per_error
                if gain < level.saved - MAX_RATE_STEP:
                    break
                rate = level_bits(counter, scan, at, run_ends, count + 1, magnitude)
                if rate - gain < level.bits - level.saved:
                    level = Level(magnitude, rate, gain)
        magnitude, bits, saved = level.magnitude, bits + level.bits, saved + level.saved
        if magnitude:
            count += 1
            levels.plane[tb.y + y, tb.x + x] = -magnitude if coefficients[y, x] < 0 else magnitude
            ending = bits + ending_bits(counter, scan, at, count, magnitude)
            if ending - saved < lowest:
                lowest, kept_bits, kept, end = ending - saved, ending, count, position + 1
            residual_syntax.spread_weight(counter, y, x, magnitude)
    for position in range(end, length if count > kept > 0 else 0):
        put_level(levels, size, position, 0)
    return kept, kept_bits


@kernel
def level_bits(
    counter: Coder, scan: Scan, at: Position, run_ends: int, count: int, magnitude: int
) -> float:
    """Return the rate of a block's `count`th level, if more follow. `run_ends` is a context."""
    residual_syntax.code_magnitude(counter, scan, at, magnitude)
    block_ends = residual_syntax.end_context(scan, at, count, magnitude)
    flags = bin_rate(counter, run_ends, True) + bin_rate(counter, block_ends, False)
    return take_bits(counter) + flags / BIT + 1  # the 1 is the sign


@kernel
def ending_bits(counter: Coder, scan: Scan, at: Position, count: int, magnitude: int) -> float:
    """Return what it adds to `level_bits` to end the block there."""
    context = residual_syntax.end_context(scan, at, count, magnitude)
    return (bin_rate(counter, context, True) - bin_rate(counter, context, False)) / BIT


@kernel
def per_error_at(encoder: EncoderContext, plane: int, tb: Block) -> float:
    """Return the bits that one squared step unit of error is worth: weight / λ."""
    lambdas = encoder.lambdas
    weight = weight_of(lambdas, Block(2 * tb.x, 2 * tb.y, 2 * tb.size) if plane else tb)
    weight *= lambdas.chroma if plane else 1.0
    return weight / (LAMBDA_FACTOR * lambdas.lambda_ * STEP_UNIT**2)
