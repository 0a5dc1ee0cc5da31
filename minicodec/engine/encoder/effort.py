"""Early-termination thresholds for `--effort`. Trying everything doubles the time, for little."""

import math
from typing import NamedTuple

from minicodec.core.settings import Settings


class Effort(NamedTuple):
    """The defaults are those of `--effort 1`."""

    # An option gets full RDO if its SATD cost is within this *margin* times the best one's.
    merge_margin: float = 1.15
    second_merge_margin: float = 1.05
    inter_margin: float = 1.0
    intra_margin: float = 1.15
    beaten_margin: float = 1.2  # for any of the first three, where intra is the best
    second_direction_margin: float = 1.2
    direction_margin: float = 1.5  # for searching beyond the most probable intra modes
    reference_margin: float = 0.9  # for refining a vector in a more distant reference picture

    # Costs and errors are given in bits, that is, divided by λ.
    early_exit_bits: float = 60.0  # a CU with a lower RD cost is not searched further
    still_bits: float = 3.0  # nor is a SKIP CTU, if moving its prediction would save fewer
    skip_bits: float = 100.0  # a SKIP CU is not split, if each 8x8 cell's error is lower
    # 32x32, 64x64: a CU is split untried, if its best merge candidate leaves a larger cell error
    split_bits: tuple[float, float] = (8000.0, 1000.0)
    intra_bits: float = 0.7  # per pixel; against a lower SATD cost, intra must first win as planar
    planar_bits: float = 0.2  # and against one lower than this, it is not tried
    affine_bits: float = 2.0  # the least estimated saving for which an affine model is tried
    wedge_bits: float = 4.0  # the least estimated saving for which a wedge is tried

    quarter_slack: float = 0.2  # of the whole CU's cost: what a quarter may use beyond its share
    zero_block: tuple[float, float] = (0.22, 0.12)  # luma, chroma: see `is_negligible`
    far_references_from: int = 16  # a smaller block searches only each list's nearest picture
    iterations: int = 2  # of the sub-pel refinement, at most
    bipred_iterations: int = 4  # each refines one of the two vectors, with the other fixed

    filtered_layers: int = 2  # temporal layers that get MCTF, from the anchors down
    neighbours: int = 6  # frames that MCTF averages a picture with
    fine_filter: bool = False  # MCTF refines its vectors by interpolation, rather than by a fit
    alf_patches: int = 240  # luma patches that ALF is fitted to


EFFORTS = {
    0: Effort(
        merge_margin=1.0,
        second_merge_margin=0.0,
        beaten_margin=1.0,
        second_direction_margin=0.0,
        direction_margin=1.1,
        reference_margin=0.85,
        early_exit_bits=150.0,
        still_bits=6.0,
        skip_bits=200.0,
        split_bits=(3000.0, 500.0),
        quarter_slack=0.1,
        zero_block=(0.35, 0.08),
        iterations=1,
        bipred_iterations=0,
        filtered_layers=1,
        neighbours=4,
        alf_patches=80,
    ),
    1: Effort(),
    2: Effort(
        merge_margin=1.5,
        second_merge_margin=1.25,
        intra_margin=1.4,
        beaten_margin=1.5,
        direction_margin=2.0,
        reference_margin=1.0,
        early_exit_bits=20.0,
        still_bits=0.0,
        skip_bits=40.0,
        split_bits=(math.inf, math.inf),
        intra_bits=0.5,
        wedge_bits=2.0,
        quarter_slack=0.4,
        zero_block=(0.15, 0.05),
        far_references_from=4,
        iterations=3,
        bipred_iterations=6,
        filtered_layers=3,
        neighbours=8,
        fine_filter=True,
        inter_margin=1.3,
    ),
}


def effort_for(settings: Settings) -> Effort:
    """Return the thresholds that are safe with the allowed tools."""
    effort = EFFORTS[settings.effort]
    if settings.transform == "any":  # a large CU may then have large transforms too
        effort = effort._replace(split_bits=(math.inf, math.inf))
    if "inter" not in settings.modes:  # only intra quarters can correct a skipped block
        effort = effort._replace(skip_bits=0.0, quarter_slack=1.0)
    return effort
