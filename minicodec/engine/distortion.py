"""How unlike two blocks are. Sizes run from 4 to 64."""

from minicodec.engine.blocks import Patch
from minicodec.native import Lanes, butterfly, kernel, load, load_short


@kernel
def difference4(a: Patch, b: Patch, y: int, x: int) -> Lanes:
    return load(a.plane, a.y + y, a.x + x, 4) - load(b.plane, b.y + y, b.x + x, 4)


@kernel
def difference8(a: Patch, b: Patch, y: int, x: int) -> Lanes:
    return load(a.plane, a.y + y, a.x + x, 8) - load(b.plane, b.y + y, b.x + x, 8)


@kernel
def _short8(a: Patch, b: Patch, y: int, x: int) -> Lanes:
    return load_short(a.plane, a.y + y, a.x + x, 8) - load_short(b.plane, b.y + y, b.x + x, 8)


@kernel
def _short16(a: Patch, b: Patch, y: int, x: int) -> Lanes:
    return load_short(a.plane, a.y + y, a.x + x, 16) - load_short(b.plane, b.y + y, b.x + x, 16)


@kernel
def difference16(a: Patch, b: Patch, y: int, x: int) -> Lanes:
    return load(a.plane, a.y + y, a.x + x, 16) - load(b.plane, b.y + y, b.x + x, 16)


@kernel
def sad(a: Patch, b: Patch, size: int) -> int:
    """The sum of absolute differences."""
    if size == 4:
        total = 0
        for y in range(4):
            total += abs(difference4(a, b, y, 0)).sum()
        return total
    if size == 8:
        narrow = abs(difference8(a, b, 0, 0))
        for y in range(1, 8):
            narrow += abs(difference8(a, b, y, 0))
        return int(narrow.sum())
    total = 0
    for top in range(0, size, 16):
        for x in range(0, size, 16):
            wide = abs(difference16(a, b, top, x))
            for y in range(1, 16):
                wide += abs(difference16(a, b, top + y, x))
            total += wide.sum()
    return total


@kernel
def ssd(a: Patch, b: Patch, size: int) -> int:
    """The sum of squared differences, which is what PSNR measures."""
    if size == 4:
        total = 0
        for y in range(4):
            short = difference4(a, b, y, 0)
            total += (short * short).sum()
        return total
    squares = difference8(a, b, 0, 0) * 0
    for y in range(size):
        for x in range(0, size, 8):
            error = difference8(a, b, y, x)
            squares += error * error
    return int(squares.sum())


@kernel
def satd(a: Patch, b: Patch, size: int) -> int:
    """The sum of the magnitudes of the difference's 4x4 Hadamard transforms, halved.

    A smooth error costs few coefficients, so this foretells bits better than `sad` does.
    """
    if size == 4:
        top, upper = difference4(a, b, 0, 0), difference4(a, b, 1, 0)
        lower, bottom = difference4(a, b, 2, 0), difference4(a, b, 3, 0)
        return int(_hadamard(top, upper, lower, bottom).sum()) >> 1
    total = 0
    for y in range(0, size, 4):
        if size == 8:
            first, second = _short8(a, b, y, 0), _short8(a, b, y + 1, 0)
            third, fourth = _short8(a, b, y + 2, 0), _short8(a, b, y + 3, 0)
            total += int(_hadamard(first, second, third, fourth).sum())
        for x in range(0, size - 8, 16):
            one, two = _short16(a, b, y, x), _short16(a, b, y + 1, x)
            three, four = _short16(a, b, y + 2, x), _short16(a, b, y + 3, x)
            total += int(_hadamard(one, two, three, four).sum())
    return total >> 1


@kernel
def _hadamard(first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> Lanes:
    """Transform four lines, down and then across; add up the magnitudes in each column."""
    upper_sum, upper_difference = first + second, first - second
    lower_sum, lower_difference = third + fourth, third - fourth
    total = _across(upper_sum + lower_sum)
    total += _across(upper_sum - lower_sum)
    total += _across(upper_difference + lower_difference)
    total += _across(upper_difference - lower_difference)
    return total


@kernel
def _across(row: Lanes) -> Lanes:
    return abs(butterfly(butterfly(row, 1), 2))
