"""How soon the encoder stops looking. Trying everything costs twice the time, for little."""

import math
from typing import NamedTuple

from minicodec.settings import Settings


class Effort(NamedTuple):
    """A *margin* is how many times the best quick cost an option may have, and still be tried."""

    merge_margin: float  # for the second-best merge candidate
    inter_margin: float
    intra_margin: float
    direction_margin: float  # for looking beyond the likeliest intra directions
    reference_margin: float  # for refining a vector into a further reference
    settled_bits: float  # a block whose whole cost is worth fewer bits is left as it is
    copy_bits: float  # and so is a copy, at so many bits' worth a pixel
    quarter_share: float  # a split is given up when its first quarter costs this much of the whole
    pair_turns: int  # moves of one vector of a pair, while the other stands still


EFFORTS = {
    1: Effort(
        merge_margin=1.05,
        inter_margin=1.03,
        intra_margin=1.15,
        direction_margin=1.35,
        reference_margin=0.9,
        settled_bits=60.0,
        copy_bits=2.0,
        quarter_share=0.45,
        pair_turns=2,
    ),
    2: Effort(
        merge_margin=1.25,
        inter_margin=1.3,
        intra_margin=1.4,
        direction_margin=2.0,
        reference_margin=1.0,
        settled_bits=20.0,
        copy_bits=0.3,
        quarter_share=0.75,
        pair_turns=4,
    ),
}


def effort_for(settings: Settings) -> Effort:
    """The shortcuts that are safe with these modes.

    They count on the best merge having been tried with a residual. Where it cannot have one, its
    rival is all that can mend a block, and must not be passed over.
    """
    effort = EFFORTS[settings.effort]
    if "inter" not in settings.modes:
        return effort._replace(
            intra_margin=math.inf, direction_margin=math.inf, copy_bits=0.0, quarter_share=1.0
        )
    return effort if settings.merge else effort._replace(inter_margin=math.inf)
