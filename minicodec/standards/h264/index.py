"""A row for each picture of a stream: where it lies, and which frame it is.

A player finds the order of display as it goes, by holding pictures back (C.4.5.3). Finding it all
beforehand, from the headers alone, tells the number of frames and where to start for any of them.
"""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.errors import DamageError
from minicodec.protocol.tables import Table
from minicodec.standards.h264.access_units import AccessUnit, Survey
from minicodec.standards.h264.decoding.order import OrderCounter
from minicodec.standards.h264.headers.parameter_sets import ParameterSets
from minicodec.standards.h264.headers.reader import Reader
from minicodec.standards.h264.headers.slice_header import (
    B_SLICE,
    I_SLICE,
    P_SLICE,
    read_slice_header,
    read_slice_start,
)
from minicodec.standards.h264.headers.sps import MOST_REFERENCES
from minicodec.standards.h264.stream import Stream

LONGEST_DELAY = MOST_REFERENCES  # no more pictures than this may wait for one that comes later
MOST_LOST = 32  # pictures in a row that are made up for
LOST = "?"


class Row(NamedTuple):
    offset: int
    size: int
    type: str  # "I", "P", "B" or `LOST`
    is_reference: bool
    is_idr: bool
    sequence: int  # pictures are shown by sequence, and within one by `rank`
    rank: int
    order: int = 0  # its picture order count, while it is being decoded
    is_shown: bool = True
    frame: int = 0  # how many are shown before it


ROW = np.dtype([(name, {str: "U1"}.get(kind, kind)) for name, kind in Row.__annotations__.items()])


class Index:
    def __init__(self, stream: Stream) -> None:
        self.survey = Survey(stream)
        self.keys: dict[int, ParameterSets] = {}  # the rows at which decoding can start
        self.first: AccessUnit | None = None
        self.left_out = 0  # pictures at the start, which lean on some that the stream lacks
        self.rows: Table = np.fromiter(self._rows(), ROW)
        _place_lost(self.rows)
        in_order = np.fromiter(_display_order(self.rows), int)
        is_shown = self.rows["is_shown"][in_order]
        self.rows["frame"][in_order] = is_shown.cumsum() - is_shown
        self.count = int(is_shown.sum())
        self.first_shown = int(in_order[is_shown.argmax()]) if self.count else None

    def row(self, number: int) -> Row:
        return Row(*self.rows[number].item())

    def name_of(self, number: int) -> int:
        """A reference's frame number; or a negative one of its own, if it is never shown."""
        return (
            int(self.rows["frame"][number])
            if self.rows["is_shown"][number] and number >= 0
            else -2 - number
        )

    def shown(self, start: int, stop: int | None) -> NDArray[np.intp]:
        """The rows of some frames."""
        frames = self.rows["frame"]
        return np.flatnonzero(
            self.rows["is_shown"] & (frames >= start) & (frames < (stop or np.inf))
        )

    def key_before(self, row: int, frame: int) -> int:
        """The last key picture that is neither after a row, nor shown after a frame."""
        frames = self.rows["frame"]
        return max(key for key in self.keys if key == 0 or (key <= row and frames[key] <= frame))

    def _rows(self) -> Iterator[Row]:
        counter, count, sequence, previous = OrderCounter(), 0, 0, 0
        opening = None  # the rank of the first picture, while others may be shown before it
        for unit, following in pairwise(chain(self._from_first_key(), [None])):
            assert unit is not None
            picture, sps = unit.first.identity, unit.first.pps.sps
            is_idr = picture.idr_pic_id is not None
            is_key = is_idr or (unit.recovery == 0 and unit.types == {I_SLICE})
            if not count:
                self.first, self.keys[0] = unit, unit.sets
                previous = picture.frame_num - (
                    1 if not unit.lost_before else picture.frame_num + 1
                )
            lost = _lost_before(unit, following, previous, is_key)
            for is_reference, was_idr in lost:
                if was_idr:
                    counter, sequence = OrderCounter(), sequence + 1
                yield Row(unit.offset, 0, LOST, is_reference, was_idr, sequence, 0)
            count += len(lost)

            rank = order = counter.count(sps, picture)
            if picture.is_reference:
                previous = picture.frame_num
            if restarts := picture.is_reference and not is_idr and _forgets_all(unit, following):
                counter.restart()
                rank = previous = 0
            sequence += is_key or restarts
            if is_key:
                self.keys[count] = unit.sets
            if count == 0 or is_key or restarts:
                opening = rank if count == 0 and not is_idr else None
            is_early = opening is not None and rank < opening
            is_hidden = self.survey.stream.hides(unit.packet)
            self.left_out += is_early and not is_hidden
            type = "B" if B_SLICE in unit.types else "P" if P_SLICE in unit.types else "I"
            yield Row(
                *(unit.offset, unit.end - unit.offset, type, picture.is_reference, is_idr),
                *(sequence, rank, order, not (is_early or is_hidden)),
            )
            count += 1

    def _from_first_key(self) -> Iterator[AccessUnit]:
        """A broadcast is joined midway. But where damage has taken the first picture, go on."""
        units = self.survey.access_units()
        for unit in units:
            if unit.types == {I_SLICE} or unit.recovery is not None or self.survey.unreadable:
                return chain([unit], units)
            self.left_out += 1
        return iter(())


def _forgets_all(unit: AccessUnit, following: AccessUnit | None) -> bool:
    """Operation 5 hides at the header's end. It is worth looking only if frame_num starts again."""
    sps = unit.first.pps.sps
    if following and following.first.identity.frame_num > 1 and not sps.gaps_allowed:
        return False
    with suppress(DamageError):
        reader = Reader(unit.unit.unescaped())
        return read_slice_header(reader, read_slice_start(reader, unit.sets)).forgets_all
    return False


def _lost_before(
    unit: AccessUnit, following: AccessUnit | None, previous: int, is_key: bool
) -> list[tuple[bool, bool]]:
    """For each lost picture, whether it was a reference, and whether an IDR picture.

    frame_num goes up by one after each reference (7.4.3), and `previous` is the last one's.
    """
    frame_num, sps = unit.first.identity.frame_num, unit.first.pps.sps
    period = 1 << sps.frame_num_bits
    missing = (frame_num - previous - 1) % period
    if is_key or sps.gaps_allowed or frame_num == previous:
        missing = 0
    lost = [(True, False)] * min(missing, MOST_LOST)
    if missing and frame_num == 1:
        lost = [(True, True)]
    return lost + [(False, False)] * (unit.lost_before - len(lost))


def _place_lost(rows: Table) -> None:
    """A lost picture is shown where the order counts round about leave a hole."""
    is_placed = (rows["type"] != LOST) | rows["is_idr"]
    for number in map(int, np.flatnonzero(~is_placed)):
        near = slice(max(number - LONGEST_DELAY, 0), number + LONGEST_DELAY)
        ranks, sequence = rows["rank"][near], rows["sequence"][number]
        taken = np.unique(ranks[is_placed[near] & (rows["sequence"][near] == sequence)])
        if len(taken):
            step = np.diff(taken).min() if len(taken) > 1 else 2
            holes = np.setdiff1d(taken + step, taken)
            rank = holes[abs(holes - rows["rank"][max(number - 1, 0)]).argmin()]
            rows["rank"][number] = rows["order"][number] = rank
        is_placed[number] = True


def _display_order(rows: Table) -> Iterator[int]:
    """C.4.5.3: when too many pictures are waiting, the earliest is shown."""
    waiting: list[tuple[int, int, int]] = []
    for number, place in enumerate(zip(rows["sequence"], rows["rank"], strict=True)):
        heapq.heappush(waiting, (int(place[0]), int(place[1]), number))
        if len(waiting) > LONGEST_DELAY:
            yield heapq.heappop(waiting)[2]
    yield from (number for _, _, number in sorted(waiting))
