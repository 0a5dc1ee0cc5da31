"""The syntax of a residual: which transform blocks have levels, and then their pairs.

One bit says whether a square has any levels at all. If it has, and is larger than a transform
block, each of its quarters says the same. So an empty residual of any size costs one bit.
"""

from minicodec.blocks import CELL, LOG2, Block, patch_at, quarter
from minicodec.coded import INTRA, MERGE, CodedPicture, has_levels, set_pairs
from minicodec.entropy.adaptive_pairs import begin_scan, code_adaptive_pairs
from minicodec.entropy.coder import Coder, code_bit, is_reading, note
from minicodec.entropy.contexts import HAS_CHROMA, HAS_LUMA
from minicodec.entropy.pairs import code_pairs
from minicodec.entropy.trace import HAS_LEVELS, enter
from minicodec.native import kernel

# A square's role in its leaf.
WHOLE, AFTER_EMPTY, AFTER_LEVELS, WHOLE_OF_SEVERAL = range(4)
IMPLIED = -1  # the last quarter, after three empty ones: it needs no bit


@kernel
def code_residual(
    coder: Coder, picture: CodedPicture, plane: int, area: Block, transform: int, role: int
) -> bool:
    """Code a square of one plane, and say whether it has levels."""
    enter(coder.trace, plane, area)
    if role != IMPLIED:
        context = has_levels_context(picture, plane, area, transform, role)
        filled = not is_reading(coder) and has_levels(picture, plane, area, transform)
        filled = code_bit(coder, context, filled)
        note(coder, HAS_LEVELS, int(filled))
        if not filled:
            return False
    if area.size == transform:
        _code_block(coder, picture, plane, area)
        return True
    role = AFTER_EMPTY
    for which in range(4):
        if which == 3 and role == AFTER_EMPTY:
            role = IMPLIED
        if code_residual(coder, picture, plane, quarter(area, which), transform, role):
            role = AFTER_LEVELS
    return True


@kernel
def _code_block(coder: Coder, picture: CodedPicture, plane: int, tile: Block) -> None:
    levels = patch_at(picture.levels[plane], tile)
    if coder.arithmetic:
        left, upper = neighbours_pairs(picture, plane, tile)
        scan = begin_scan(coder, plane, tile.size, left + upper)
        pairs = picture.pairs[plane, tile.y >> 2, tile.x >> 2]
        pairs = code_adaptive_pairs(coder, scan, levels, pairs)
    else:
        pairs = code_pairs(coder, levels, tile.size)
    if is_reading(coder):
        set_pairs(picture, plane, tile, pairs)


@kernel
def neighbours_pairs(picture: CodedPicture, plane: int, area: Block) -> tuple[int, int]:
    """How many pairs the transform blocks to the left and above have."""
    pairs, row, column = picture.pairs[plane], area.y >> 2, area.x >> 2
    return int(pairs[row, column - 1]) if column else 0, int(pairs[row - 1, column]) if row else 0


@kernel
def has_levels_context(
    picture: CodedPicture, plane: int, area: Block, transform: int, role: int
) -> int:
    left, upper = neighbours_pairs(picture, plane, area)
    neighbours = int(left > 0) + int(upper > 0)
    if role == WHOLE and area.size > transform:
        role = WHOLE_OF_SEVERAL
    if plane == 0:
        mode = min(picture.cells[area.y // CELL, area.x // CELL].mode, MERGE)
        return int(HAS_LUMA[mode, LOG2[area.size] - 2, neighbours, role])
    is_intra = picture.cells[area.y >> 2, area.x >> 2].mode == INTRA
    before = area if plane == 2 else Block(2 * area.x, 2 * area.y, 2 * area.size)
    before_has = has_levels(picture, plane - 1, before, transform if plane == 2 else 4)
    return int(HAS_CHROMA[plane - 1, int(is_intra), neighbours, role, int(before_has)])
