"""Choosing the levels of dependent quantisation, by the Viterbi algorithm.

A trellis has a column of states for each scan position. Each level leads from a state to one in the
next column, and only the cheapest path into each state is kept. Any non-zero level may also end the
block. Costs are in bits, as in `rdoq.py`.

A level's contexts depend on the levels near it, so each path has its own weights, as in VTM. They
are needed only for this diagonal of the zig-zag and the next two.
"""

import math
from typing import NamedTuple

from minicodec.engine import kernel
from minicodec.engine.common.blocks import Block, patch_at
from minicodec.engine.common.dependent_quantiser import STATES, delta_of, next_state
from minicodec.engine.common.entropy import residual_syntax
from minicodec.engine.common.entropy.coder import BIT, bin_rate
from minicodec.engine.common.entropy.residual_syntax import MAX_NEAR_WEIGHT, NEAR, Position, Scan
from minicodec.engine.common.quantise import TO_STEP_UNITS, clear, significant_length, step_at
from minicodec.engine.common.reconstruct import qp_at, quantiser_for
from minicodec.engine.common.zigzag import put_level, scan_position
from minicodec.engine.encoder.context import PATH_WEIGHTS, EncoderContext
from minicodec.engine.encoder.rdoq import CBF_BITS, ending_bits, level_bits, per_error_at
from minicodec.native import Records, load_short, store

MIN_LAST_COEFFICIENT = 0.55  # of a step: a block never ends on a smaller coefficient
MIN_TARGET = 0.25  # of a level's value: for a smaller coefficient, that level is not tried
MIN_LEVEL_BITS = 3.0  # about the least that a non-zero level adds to the rate
ERROR_WEIGHT = 1.15  # against that of `rdoq.py`, which must allow for rates that it does not count
BEAM = 10.0  # bits: a path that costs so much more than the cheapest is dropped
RUN = 32  # weights that are copied at once
DIAGONAL = 40  # the entries for one diagonal, in a path's weights


class Ending(NamedTuple):
    """A path with a last level added."""

    cost: float
    bits: float
    position: int
    state: int
    magnitude: int


class Coefficient(NamedTuple):
    position: int
    target: float  # its magnitude, in Δ
    per_error: float  # the bits that an error of Δ² is worth


@kernel
def search_trellis(encoder: EncoderContext, plane: int, tb: Block) -> tuple[int, float]:
    """Replace `rdoq`. Return the number of non-zero levels, and their rate in bits."""
    recon, paths, size = encoder.recon, encoder.paths, tb.size
    coefficients, qp = recon.dct.coefficients, qp_at(recon.picture, plane, tb)
    quantiser = quantiser_for(recon, plane)
    length = significant_length(quantiser, qp, coefficients, size, MIN_LAST_COEFFICIENT)
    scan = residual_syntax.scan_of(recon.picture, plane, tb, False)
    per_error, remaining = ERROR_WEIGHT * per_error_at(encoder, plane, tb), 0.0
    for position in range(length):
        remaining += _most_saved(int(coefficients[scan_position(size, position)]), per_error)

    _start(encoder)
    best, cheapest = Ending(-CBF_BITS, 0.0, -1, 0, 0), 0.0  # at first, no levels at all
    for position in range(length):
        limit = min(cheapest + BEAM, best.cost + remaining)
        if cheapest > limit:
            break
        y, x = scan_position(size, position)
        value, delta = abs(int(coefficients[y, x])), delta_of(step_at(quantiser, qp, size, y, x))
        coefficient = Coefficient(
            position, value * TO_STEP_UNITS / delta, delta * delta * per_error
        )
        for state in range(STATES):
            paths[position + 1, state].cost = math.inf
        for state in range(STATES):
            if paths[position, state].cost <= limit:
                best = _try_levels(encoder, scan, coefficient, state, best)
        cheapest = _inherit_weights(encoder, size, position)
        remaining -= _most_saved(value, per_error)
    return _trace_back(encoder, plane, tb, best), best.bits


@kernel
def _most_saved(coefficient: int, per_error: float) -> float:
    return max((coefficient * TO_STEP_UNITS) ** 2 * per_error - MIN_LEVEL_BITS, 0.0)


@kernel
def _start(encoder: EncoderContext) -> None:
    first, weights = encoder.paths[0], encoder.path_weights[0]
    for state in range(STATES):
        first[state].cost, first[state].bits, first[state].count = (
            math.inf if state else 0.0,
            0.0,
            0,
        )
    for at in range(0, PATH_WEIGHTS, RUN):
        store(weights, 0, at, load_short(weights, 0, at, RUN) * 0)


@kernel
def _try_levels(
    encoder: EncoderContext, scan: Scan, coefficient: Coefficient, state: int, best: Ending
) -> Ending:
    """Extend one path by the levels on both sides of a coefficient, and by a nearby zero."""
    counter, (position, target, per_error) = encoder.counter, coefficient
    path, (y, x) = encoder.paths[position, state], scan_position(scan.size, position)
    at = Position(y, x, int(encoder.path_weights[position & 1, state, _entry(y, x)]), state & 1)
    count, below = int(path.count), (int(target) + at.quantiser) >> 1
    run_ends = residual_syntax.run_context(scan, at, count)
    if below < 2:
        _extend(encoder.paths, position, state, 0, bin_rate(counter, run_ends, False) / BIT, 0.0)
    for magnitude in range(max(below, 1), below + 2):
        value = 2 * magnitude - at.quantiser
        if target > MIN_TARGET * value:
            bits = level_bits(counter, scan, at, run_ends, count + 1, magnitude)
            saved = value * (2 * target - value) * per_error
            _extend(encoder.paths, position, state, magnitude, bits, saved)
            if saved > 0:
                bits += ending_bits(counter, scan, at, count + 1, magnitude)
                if path.cost + bits - saved < best.cost:
                    best = Ending(
                        path.cost + bits - saved, path.bits + bits, position, state, magnitude
                    )
    return best


@kernel
def _extend(
    paths: Records, position: int, state: int, magnitude: int, bits: float, saved: float
) -> None:
    """Add a level to a path, and keep that if it is the cheapest way into its next state."""
    path, longer = paths[position, state], paths[position + 1, next_state(state, magnitude)]
    if path.cost + bits - saved < longer.cost:
        longer.cost, longer.bits = path.cost + bits - saved, path.bits + bits
        longer.count, longer.magnitude, longer.parent = (
            path.count + int(magnitude > 0),
            magnitude,
            state,
        )


@kernel
def _entry(y: int, x: int) -> int:
    return (y + x) % 3 * DIAGONAL + y + 1


@kernel
def _inherit_weights(encoder: EncoderContext, size: int, position: int) -> float:
    """Give each new path its parent's weights, plus those of its level. Return the least cost."""
    before, after = encoder.path_weights[position & 1], encoder.path_weights[1 - (position & 1)]
    (y, x), cheapest = scan_position(size, position), math.inf
    next_y, next_x = scan_position(size, min(position + 1, size * size - 1))
    for state in range(STATES):
        path = encoder.paths[position + 1, state]
        if path.cost < math.inf:
            cheapest, magnitude = min(cheapest, path.cost), min(path.magnitude, MAX_NEAR_WEIGHT)
            for at in range(0, PATH_WEIGHTS, RUN):
                store(after, state, at, load_short(before, path.parent, at, RUN))
            if magnitude:
                for down, across, weight in NEAR:
                    after[state, _entry(y + down, x + across)] += weight * magnitude
            if next_y + next_x > y + x:  # this diagonal is finished, and its entries are reused
                store(after, state, _entry(0, y + x), load_short(after, 0, 0, RUN) * 0)
    return cheapest


@kernel
def _trace_back(encoder: EncoderContext, plane: int, tb: Block, ending: Ending) -> int:
    """Store the levels of a path, from its end to its start, and return their number."""
    levels, (_, _, end, state, magnitude) = (
        patch_at(encoder.recon.picture.levels[plane], tb),
        ending,
    )
    count = int(encoder.paths[end, state].count) + 1 if magnitude else 0
    if count:
        clear(levels, tb.size)
    for position in range(end, -1, -1):
        is_negative = encoder.recon.dct.coefficients[scan_position(tb.size, position)] < 0
        put_level(levels, tb.size, position, -magnitude if is_negative else magnitude)
        path = encoder.paths[position, state]
        magnitude, state = int(path.magnitude), int(path.parent)
    return count
