"""Merge mode (HEVC, VVC): a CU inherits all the motion of a neighbour, and sends only an index.

An object covers many blocks, and so pays for its motion vector only once. Encoder and decoder build
the same list: spatial candidates, a temporal one (TMVP), the pairwise average (from VVC),
non-adjacent candidates (as in AV1) and zero motion. Skip is merge without a residual.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine import kernel
from minicodec.engine.common.blocks import MACROBLOCK, PIXEL, Block, Vector
from minicodec.engine.common.mv_prediction import scaled
from minicodec.engine.common.partition import is_available
from minicodec.engine.common.picture import (
    L0,
    L1,
    NO_MATCH,
    NO_MOTION,
    UNUSED,
    ZERO,
    CodedPicture,
    Match,
    Motion,
    motion_at,
)
from minicodec.engine.common.reference import Collocated
from minicodec.native import Record

MAX_CANDIDATES = 5
REFERENCE, X, Y = range(3)  # the fields of a listed match


class Candidates(NamedTuple):
    listed: NDArray[np.int64]  # [candidate, list, (REFERENCE, X, Y)]
    collocated: Collocated


def new_candidates(collocated: Collocated) -> Candidates:
    return Candidates(np.zeros((MAX_CANDIDATES, 2, 3), np.int64), collocated)


@kernel
def list_candidates(candidates: Candidates, picture: CodedPicture, block: Block) -> int:
    """Build the merge list, most likely first and without duplicates, and return its length."""
    return _list_up_to(candidates, picture, block, MAX_CANDIDATES - 1)


@kernel
def _list_up_to(candidates: Candidates, picture: CodedPicture, block: Block, last: int) -> int:
    """Build the list. It may stop early, once it has the candidate whose index is `last`."""
    count = 0
    if picture.tools.merge:
        x, y, size = block
        left, top, right, bottom = x - 1, y - 1, x + size, y + size
        for near_x, near_y in ((left, bottom - 1), (right - 1, top), (right, top), (left, bottom)):
            if is_available(picture, block, near_x, near_y):
                count = _add(candidates, count, motion_at(picture, near_x, near_y))
            if count > last:
                return count
        count = _add(candidates, count, _temporal_candidate(candidates.collocated, picture, block))
        if is_available(picture, block, left, top):
            count = _add(candidates, count, motion_at(picture, left, top))
        if count >= 2:
            one, other = candidate(candidates, 0), candidate(candidates, 1)
            l0 = _mean(picture, one.l0, other.l0)
            l1 = _mean(picture, one.l1, other.l1)
            count = _add(candidates, count, Motion(l0, l1))
        if picture.tools.more_candidates and count <= last:
            count = _add_non_adjacent(candidates, count, picture, block)
    zero = Match(0, ZERO)
    return _add(candidates, count, Motion(zero, zero if picture.refs[L1] else NO_MATCH))


@kernel
def _add_non_adjacent(
    candidates: Candidates, count: int, picture: CodedPicture, block: Block
) -> int:
    """Neighbours often agree, and so leave the list short. Fill it from further away."""
    (x, y, size), half, step = block, block.size // 2, max(block.size, MACROBLOCK)
    for away in range(step, 4 * step, step):
        left, top, right, bottom = x - 1 - away, y - 1 - away, x + size + away, y + size + away
        for near_x, near_y in ((left, y + half), (x + half, top), (right, top), (left, bottom)):
            if count < MAX_CANDIDATES - 1 and is_available(picture, block, near_x, near_y):
                count = _add(candidates, count, motion_at(picture, near_x, near_y))
    return count


@kernel
def candidate(candidates: Candidates, index: int) -> Motion:
    return Motion(_listed(candidates, index, L0), _listed(candidates, index, L1))


@kernel
def chosen_candidate(
    candidates: Candidates, picture: CodedPicture, block: Block, index: int
) -> Motion:
    """Return the candidate with this index. Past the end of the list, the last one repeats."""
    return candidate(candidates, min(index, _list_up_to(candidates, picture, block, index) - 1))


@kernel
def _listed(candidates: Candidates, index: int, ref_list: int) -> Match:
    entry = candidates.listed[index, ref_list]
    return Match(int(entry[REFERENCE]), Vector(int(entry[X]), int(entry[Y])))


@kernel
def _add(candidates: Candidates, count: int, motion: Motion) -> int:
    if count == MAX_CANDIDATES or motion == NO_MOTION:
        return count
    for index in range(count):
        if candidate(candidates, index) == motion:
            return count
    for ref_list in (L0, L1):
        entry = candidates.listed[count, ref_list]
        entry[REFERENCE], (entry[X], entry[Y]) = motion[ref_list]
    return count + 1


@kernel
def temporal_match(collocated: Collocated, picture: CodedPicture, x: int, y: int) -> Record:
    """Return the motion at a pixel of a collocated picture. Its distance is 0 if there is none.

    Of two pictures, take the one whose vector crosses this picture in fewer frames.
    """
    first, second = collocated[0], collocated[1]
    at = y >> picture.grid_shift, x >> picture.grid_shift
    match = first[at][L0] if first[at][L0].distance else first[at][L1]
    if len(second) and second[at][L1].distance:
        other = second[at][L1]
        return other if match.distance <= 0 or -other.distance < match.distance else match
    return match


@kernel
def _temporal_candidate(collocated: Collocated, picture: CodedPicture, block: Block) -> Motion:
    """Return the collocated block's motion, scaled to the nearest reference in each list."""
    if len(collocated[0]) == 0:
        return NO_MOTION
    half = block.size >> 1
    match = temporal_match(collocated, picture, block.x + half, block.y + half)
    if match.distance == 0:
        return NO_MOTION
    l0 = Match(0, scaled(picture, match, int(picture.distances[L0, 0])))
    if picture.refs[L1] == 0:
        return Motion(l0, NO_MATCH)
    return Motion(l0, Match(0, scaled(picture, match, int(picture.distances[L1, 0]))))


@kernel
def _mean(picture: CodedPicture, one: Match, other: Match) -> Match:
    if one.reference != other.reference:
        return other if one.reference == UNUSED else one
    unit = PIXEL // picture.tools.subpel
    x, y = one.vector.x + other.vector.x, one.vector.y + other.vector.y
    return Match(one.reference, Vector(x // (2 * unit) * unit, y // (2 * unit) * unit))
