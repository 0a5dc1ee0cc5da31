"""Motion vector prediction: neighbouring blocks move alike, so only a difference is sent.

The predictor is the median of three neighbours, as in H.264. They are first scaled by their
distance in time, as in HEVC, which sends an index to one of two predictors instead (AMVP).
"""

from minicodec.engine import kernel
from minicodec.engine.common.blocks import PIXEL, Block, Vector
from minicodec.engine.common.partition import is_available
from minicodec.engine.common.picture import MAX_VECTOR, ZERO, CodedPicture
from minicodec.native import Record


@kernel
def median(a: int, b: int, c: int) -> int:
    return max(min(a, b), min(max(a, b), c))


@kernel
def scaled(picture: CodedPicture, match: Record, distance: int) -> Vector:
    """Scale a stored vector to another distance in time, at the stream's precision."""
    if match.distance == distance and not picture.tools.affine:  # whose vectors are finer
        return Vector(int(match.x), int(match.y))
    unit, own = PIXEL // picture.tools.subpel, int(match.distance)
    x, y = int(match.x) * distance, int(match.y) * distance
    return Vector(_rounded(x, own, unit), _rounded(y, own, unit))


@kernel
def _rounded(numerator: int, denominator: int, unit: int) -> int:
    """Divide, and round to the nearest multiple of `unit`. A tie goes towards zero."""
    divisor = abs(denominator) * unit
    size = min((2 * abs(numerator) + divisor - 1) // (2 * divisor), MAX_VECTOR // unit) * unit
    return size if (numerator < 0) == (denominator < 0) else -size


@kernel
def predict_vector(picture: CodedPicture, block: Block, ref_list: int, reference: int) -> Vector:
    """Return the median of the vectors to the left, above and above right.

    If only one or two of them exist, return the first. If none does, return zero.
    """
    x, y, size = block
    corner_x = x + size if is_available(picture, block, x + size, y - 1) else x - 1
    distance = int(picture.distances[ref_list, reference])
    first = second = ZERO
    found = 0
    for near_x, near_y in ((x - 1, y), (x, y - 1), (corner_x, y - 1)):
        if near_x < 0 or near_y < 0:
            continue
        matches = picture.motion[near_y >> picture.grid_shift, near_x >> picture.grid_shift]
        match = matches[ref_list] if matches[ref_list].distance else matches[1 - ref_list]
        if match.distance:
            vector = scaled(picture, match, distance)
            if found == 2:
                x, y = median(first.x, second.x, vector.x), median(first.y, second.y, vector.y)
                return Vector(x, y)
            first, second = (first, vector) if found else (vector, second)
            found += 1
    return first
