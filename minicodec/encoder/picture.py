"""From a frame and the motion found in it to a `CodedPicture`."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from minicodec.blocks import MACROBLOCK, TREE, working_plane
from minicodec.encoder import tuning
from minicodec.encoder.decide import decide_row
from minicodec.encoder.desk import Desk, Habits
from minicodec.encoder.fields import Fields
from minicodec.entropy.coder import new_coder
from minicodec.entropy.picture import new_writer
from minicodec.entropy.stream import COUNT
from minicodec.frame import Frame
from minicodec.parallel import stop_if_cancelled
from minicodec.prediction.merge import new_candidates
from minicodec.reconstruct import Canvas
from minicodec.reference import NO_PLANE, Reference, earlier_motion
from minicodec.settings import Settings


def decide(
    frame: Frame,
    canvas: Canvas,
    fields: Fields,
    lambdas: NDArray[np.float64],
    references: Mapping[int, Reference],
    settings: Settings,
) -> None:
    """Fill in `canvas.picture`. Each block is painted as it is decided, for the next to build on."""
    picture = canvas.picture
    source = [working_plane(plane, MACROBLOCK >> (index > 0)) for index, plane in enumerate(frame)]
    learner = new_writer(picture)
    desk = Desk(
        source=(*source, NO_PLANE, NO_PLANE)[:3],
        canvas=canvas,
        fields=fields,
        counter=new_coder(COUNT)._replace(arithmetic=learner.arithmetic, chances=learner.chances),
        candidates=new_candidates(earlier_motion(picture, references)),
        lambdas=lambdas,
        habits=Habits(
            copy="copy" in settings.modes,
            inter="inter" in settings.modes,
            refine=settings.refine,
            rdo=settings.rdo,
            rdoq=settings.rdoq,
            effort=settings.effort,
        ),
        T=tuning.table(settings.effort),
    )
    for y in range(0, picture.height, TREE):
        stop_if_cancelled()
        decide_row(desk, learner, y)
