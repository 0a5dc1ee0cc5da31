"""Chroma from luma: the cross-component linear model (CCLM in VVC; CfL in AV1).

Where two objects meet, colour and brightness change together. Luma is decoded first, so it shows
where the chroma's edges are. Each chroma plane is predicted as α × luma + β, from the block's own
luma at half size. The line is fitted to the samples above and to the left, so only a flag is sent.
VVC fits it through two points, and AV1 sends α. Ours is a least-squares fit.
"""

from minicodec.core.frame import Plane
from minicodec.engine import kernel
from minicodec.engine.common.blocks import MACROBLOCK, Block, Patch, chroma_block
from minicodec.engine.common.picture import INTRA, CodedPicture, mode_at
from minicodec.native import load_short, multiply_pairs, store

SLOPE_BITS = 10
MAX_SLOPE = 1 << SLOPE_BITS  # for a sum of four luma samples, so α is at most 4
REGULARISER = 64  # added to the variance of those sums, to keep α near zero in flat areas
DEPTH = 2  # the lines of chroma, on each side, that the model is fitted to


@kernel
def may_use_cclm(picture: CodedPicture, block: Block) -> bool:
    """Whether a block with chroma has the flag. Of four 8x8 CUs, the first decides."""
    is_intra = mode_at(picture, block.x, block.y) == INTRA
    return picture.tools.cclm and picture.planes > 1 and is_intra and block.x + block.y > 0


@kernel
def uses_cclm(picture: CodedPicture, block: Block) -> bool:
    return (
        may_use_cclm(picture, block) and picture.cclm[block.y // MACROBLOCK, block.x // MACROBLOCK]
    )


@kernel
def predict_cclm(luma: Plane, chroma: Plane, block: Block, out: Patch) -> None:
    """Predict one chroma plane of a luma block, which must be reconstructed already."""
    left, top, size = area = chroma_block(block)
    slope, offset = _fit(luma, chroma, area)
    for y in range(size):
        for x in range(0, size, 8):
            row, column = 2 * (top + y), 2 * (left + x)
            columns = load_short(luma, row, column, 16) + load_short(luma, row + 1, column, 16)
            sums = multiply_pairs(columns, columns * 0 + 1)
            samples = (sums * slope + offset) >> SLOPE_BITS
            store(out.plane, out.y + y, out.x + x, samples.clip(0, 255))


@kernel
def _fit(luma: Plane, chroma: Plane, area: Block) -> tuple[int, int]:
    """Return the slope and the offset of the line, with the rounding added to the offset."""
    left, top, size = area
    count = sum_l = sum_c = sum_ll = sum_lc = 0
    for along in range(size):
        for away in range(1, DEPTH + 1):
            for x, y in ((left + along, top - away), (left - away, top + along)):
                if min(x, y) >= 0:
                    upper = int(luma[2 * y, 2 * x]) + int(luma[2 * y, 2 * x + 1])
                    four = upper + int(luma[2 * y + 1, 2 * x]) + int(luma[2 * y + 1, 2 * x + 1])
                    count, sum_l, sum_ll = count + 1, sum_l + four, sum_ll + four * four
                    sum_c, sum_lc = sum_c + int(chroma[y, x]), sum_lc + four * int(chroma[y, x])
    variance = count * sum_ll - sum_l * sum_l + REGULARISER * count * count
    slope = ((count * sum_lc - sum_l * sum_c) << SLOPE_BITS) // variance
    slope = min(max(slope, -MAX_SLOPE), MAX_SLOPE)
    return slope, ((sum_c << SLOPE_BITS) - slope * sum_l) // count + (1 << (SLOPE_BITS - 1))
