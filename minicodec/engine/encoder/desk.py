"""What the encoder has before it while it decides one picture."""

from typing import NamedTuple

from minicodec.engine.blocks import MACROBLOCK, working_plane
from minicodec.engine.canvas import Canvas
from minicodec.engine.encoder.effort import Effort, effort_for
from minicodec.engine.encoder.fields import Fields
from minicodec.engine.encoder.prices import Prices
from minicodec.engine.entropy.coder import Coder
from minicodec.engine.entropy.picture import new_counter
from minicodec.engine.prediction.merge import Candidates, new_candidates
from minicodec.engine.reference import NO_PLANE
from minicodec.frame import Frame, Plane
from minicodec.settings import Settings


class Switches(NamedTuple):
    """Those of `Settings` that steer decisions."""

    copy: bool  # whether `--modes` allows it
    inter: bool
    refine: bool
    rdo: bool
    rdoq: bool


class Desk(NamedTuple):
    source: tuple[Plane, ...]  # the frame to be coded, as working planes
    canvas: Canvas  # the decisions so far, and the pixels that they give
    fields: Fields  # what the motion search found
    prices: Prices  # what a bit is worth
    counter: Coder  # adds up the bits of whatever syntax it is shown
    candidates: Candidates  # room to list the motions that need no vector
    switches: Switches
    effort: Effort  # how soon to stop looking


def new_desk(
    frame: Frame, canvas: Canvas, fields: Fields, prices: Prices, settings: Settings
) -> Desk:
    source = [working_plane(plane, MACROBLOCK >> (index > 0)) for index, plane in enumerate(frame)]
    copy, inter = "copy" in settings.modes, "inter" in settings.modes
    return Desk(
        source=(*source, NO_PLANE, NO_PLANE)[:3],
        canvas=canvas,
        fields=fields,
        prices=prices,
        counter=new_counter(canvas.picture),
        candidates=new_candidates(canvas.earlier_motion),
        switches=Switches(copy, inter, settings.refine, settings.rdo, settings.rdoq),
        effort=effort_for(settings),
    )
