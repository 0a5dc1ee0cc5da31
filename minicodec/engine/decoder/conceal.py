"""What to show in place of a picture that is lost.

The guess becomes a reference like any other, so its error spreads to every picture that leans on
it, until the next I picture. `minicodec lab errors` shows that happen.
"""

from collections.abc import Mapping

import numpy as np

from minicodec.engine.reference import Reference
from minicodec.frame import VideoFormat
from minicodec.gop import PicturePlan

MID_GREY = 128


def conceal(
    plan: PicturePlan, format: VideoFormat, references: Mapping[int, Reference]
) -> Reference:
    """Repeat the reference that is nearest in time or, with none to go by, show grey."""
    if plan.references:
        nearest = min(plan.references, key=lambda frame: abs(frame - plan.frame))
        return Reference.from_frame(plan.frame, references[nearest].frame)
    grey = tuple(np.full(shape, MID_GREY, np.uint8) for shape in format.plane_shapes)
    return Reference.from_frame(plan.frame, grey)
