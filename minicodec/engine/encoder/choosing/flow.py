"""Doing without optical flow, in a picture where it does harm.

Flow puts all that differs between two matches down to motion. In a fade, a flash or a dissolve the
light has changed instead, and the shifts that it finds spoil a mean that was nearly right. Where
that may be so, the encoder decides the picture both ways.
"""

from collections.abc import Mapping

import numpy as np

from minicodec.engine.blocks import MACROBLOCK, block_sums
from minicodec.engine.coded import BACKWARD, FORWARD, CodedPicture
from minicodec.engine.encoder.desk import Desk
from minicodec.engine.encoder.fields import BLOCK_SIZES, Fields
from minicodec.engine.entropy.picture import write_picture
from minicodec.engine.motion.compensate import compensate
from minicodec.engine.reference import Reference

STEADY = 1.25  # grey levels: the most that macroblocks' two matches may differ by, in the mean
OUTLIER = 4.0  # a larger difference counts as this, since something may only have been uncovered


def is_flow_in_doubt(
    picture: CodedPicture, fields: Fields, references: Mapping[int, Reference]
) -> bool:
    """Whether much of the picture is lighter in its match on one side than on the other."""
    if not (picture.tools.flow and picture.refs[BACKWARD]):
        return False
    index = BLOCK_SIZES.index(MACROBLOCK)
    forward, backward = (
        compensate(
            references[picture.number - picture.distances[side, 0]].frame[0],
            fields.vectors[index][side, 0],
            fields.blocks[index],
        )
        for side in (FORWARD, BACKWARD)
    )
    changes = block_sums(forward.astype(np.int32) - backward, MACROBLOCK) / MACROBLOCK**2
    return bool(abs(changes).clip(max=OUTLIER).mean() > STEADY)


def picture_cost(desk: Desk) -> float:
    """Distortion + λ × bits, of a picture that has been decided."""
    picture, prices = desk.canvas.picture, desk.prices
    cost = prices.per_bit * 8 * len(write_picture(picture))
    for plane in range(picture.planes):
        shift, weight = (1, prices.chroma) if plane else (0, 1.0)
        inside = np.s_[: picture.height >> shift, : picture.width >> shift]
        errors = desk.source[plane][inside].astype(np.int32) - desk.canvas.pixels[plane][inside]
        sums = block_sums(errors**2, MACROBLOCK >> shift)
        cost += weight * (sums * prices.importance[: sums.shape[0], : sums.shape[1]]).sum()
    return cost
