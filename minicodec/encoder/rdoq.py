"""Rate-distortion quantisation: each level is chosen by what it costs, not just by rounding.

Along the zig-zag, each coefficient takes the cheapest of its nearest level, the one below, and
zero. The block then ends at whichever pair leaves the lowest total, or is left empty.
"""

from minicodec.blocks import Block, patch_at
from minicodec.encoder.desk import Desk, lambda_at
from minicodec.entropy.adaptive_pairs import (
    begin_scan,
    code_magnitude,
    end_context,
    run_context,
    spread_weight,
)
from minicodec.entropy.coder import BIT, price, take_bits
from minicodec.entropy.residual import neighbours_pairs
from minicodec.native import kernel
from minicodec.reconstruct import qp_at
from minicodec.residual.quantise import TO_STEP_UNITS, clear, step_at
from minicodec.residual.zigzag import place_of, put_level
from minicodec.tools import STEP_UNIT


@kernel
def quantise_by_cost(desk: Desk, plane: int, tile: Block) -> int:
    """Turn the canvas's coefficients into levels, and return how many are not zero."""
    canvas, counter, size = desk.canvas, desk.counter, tile.size
    coefficients, levels = (
        canvas.transform.coefficients,
        patch_at(canvas.picture.levels[plane], tile),
    )
    qp = qp_at(canvas.picture, plane, tile)
    luma = tile if plane == 0 else Block(2 * tile.x, 2 * tile.y, size)
    # Costs are in bits here, and are measured from that of leaving every coefficient at zero.
    per_error = (
        1 / (lambda_at(desk, luma) * desk.T[6] * STEP_UNIT**2) * (desk.T[7] if plane else 1.0)
    )
    left, upper = neighbours_pairs(canvas.picture, plane, tile)
    scan = begin_scan(counter, plane, size, left + upper)
    clear(levels, size)

    total, lowest = desk.T[8], 0.0
    count = kept = end = 0
    length = _useful_length(desk, qp, size)
    for position in range(length):
        y, x = place_of(size, position)
        target, step = (
            abs(int(coefficients[y, x])) * TO_STEP_UNITS,
            step_at(canvas.quantiser, qp, size, y, x),
        )
        context = run_context(counter, scan, y, x, count)
        cheapest, chosen = price(counter, context, False) / BIT, 0
        if 2 * target > step:
            nearest = int(target / step + 0.5)
            for magnitude in range(nearest, max(nearest - 2, 0), -1):
                miss = float(target - magnitude * step)
                code_magnitude(counter, scan, y, x, magnitude)
                goes_on = price(
                    counter, end_context(counter, scan, y, x, count + 1, magnitude), False
                )
                cost = take_bits(counter) + 1 + (price(counter, context, True) + goes_on) / BIT
                cost += (miss * miss - float(target) * target) * per_error
                if cost < cheapest:
                    cheapest, chosen = cost, magnitude
        total += cheapest
        if chosen:
            count += 1
            put_level(levels, size, position, -chosen if coefficients[y, x] < 0 else chosen)
            context = end_context(counter, scan, y, x, count, chosen)
            ending = total + (price(counter, context, True) - price(counter, context, False)) / BIT
            if ending < lowest:
                lowest, kept, end = ending, count, position + 1
            spread_weight(counter, y, x, chosen)
    for position in range(end, length if count > kept > 0 else 0):
        put_level(levels, size, position, 0)
    return kept


@kernel
def _useful_length(desk: Desk, qp: int, size: int) -> int:
    """How far along the zig-zag any coefficient could be worth ending on."""
    canvas = desk.canvas
    for position in range(size * size - 1, -1, -1):
        y, x = place_of(size, position)
        target = abs(int(canvas.transform.coefficients[y, x])) * TO_STEP_UNITS
        if 3 * target > 2 * step_at(canvas.quantiser, qp, size, y, x):
            return position + 1
    return 0
