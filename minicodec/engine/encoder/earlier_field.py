"""The "previous frame's vectors" that `--predictor inter-frame` and `--search predictive` want."""

import numpy as np

from minicodec.engine.coded import CodedPicture
from minicodec.engine.motion.field import MotionField, new_field
from minicodec.engine.reference import Reference
from minicodec.settings import Settings


def earlier_field(
    picture: CodedPicture, reference: Reference, settings: Settings, block: int
) -> MotionField | None:
    """The motion that a reference was coded with, as if it went on at the same speed.

    The frame just before may be unfinished, on another thread; a reference never is.
    """
    is_wanted = settings.predictor == "inter-frame" or settings.search == "predictive"
    if not is_wanted or reference.motion.size == 0:
        return None
    field = new_field(reference.frame[0].shape, block)
    rows, columns = field.costs.shape
    stride = block >> picture.grain
    sides = reference.motion[::stride, ::stride][:rows, :columns]
    matches = np.where(sides["distance"][..., 0], sides[..., 0], sides[..., 1])
    spans = np.where(matches["distance"], matches["distance"], np.inf)  # intra blocks stand still
    stretch = (picture.number - reference.number) / spans
    field.vectors[:] = np.rint(np.stack([matches["x"] * stretch, matches["y"] * stretch], axis=-1))
    return field
