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
    copy_bits: float  # and so is a copy, if no 8x8 cell's error is worth so many
    quarter_slack: float  # of the whole's cost: what each quarter may take beyond its share
    wedge_bits: float  # the least that a wedge must promise to save
    pair_turns: int  # moves of one vector of a pair, while the other stands still
    faint: tuple[float, float] = (
        0.22,
        0.12,
    )  # a residual with less energy, in squared steps a line, gets no DCT
    first_step: int = 4  # of a vector's refinement, in eighths of a pixel
    rank_by_flow: bool = True
    bare_bits: float = 0.0
    near: int = 1000
    refs: tuple[int, int] = (4, 4)
    wiener_layers: int = 9
    filtered_layers: int = 3
    neighbours: int = 8
    filter_search: int = 0
    calm_bits: float = 0.0
    intra_bits: float = 0.0
    patches: int = 240
    thumbnail_pixels: float = 1e9
    inter_bits: float = 0.0
    still_bits: float = 0.0
    area_bits: float = 0.0
    sample_bits: float = 0.0
    hopeless_bits: float = 1e9
    pair_margin: float = 1.05
    side_margin: float = 100.0
    restore_layers: int = 9


EFFORTS = {
    0: Effort(
        merge_margin=1.0,
        inter_margin=1.0,
        intra_margin=1.0,
        direction_margin=1.1,
        reference_margin=0.85,
        settled_bits=100.0,
        copy_bits=100.0,
        quarter_slack=0.1,
        wedge_bits=8.0,
        pair_turns=0,
        first_step=1,
        thumbnail_pixels=150000.0,
        intra_bits=1.0,
        calm_bits=0.45,
        patches=80,
        area_bits=60.0,
        faint=(0.3, 0.2),
    ),
    1: Effort(
        merge_margin=1.05,
        inter_margin=1.03,
        intra_margin=1.15,
        direction_margin=1.35,
        reference_margin=0.9,
        settled_bits=60.0,
        copy_bits=100.0,
        quarter_slack=0.2,
        wedge_bits=4.0,
        pair_turns=2,
        first_step=2,
    ),
    2: Effort(
        merge_margin=1.25,
        inter_margin=1.3,
        intra_margin=1.4,
        direction_margin=2.0,
        reference_margin=1.0,
        settled_bits=20.0,
        copy_bits=40.0,
        quarter_slack=0.4,
        wedge_bits=2.0,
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
            intra_margin=math.inf, direction_margin=math.inf, copy_bits=0.0, quarter_slack=1.0
        )
    return effort if settings.merge else effort._replace(inter_margin=math.inf)
