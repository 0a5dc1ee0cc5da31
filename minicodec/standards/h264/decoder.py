"""Clause 8 for one picture after another: lists, macroblocks, deblocking, and marking.

What damage has taken is *concealed*: copied from the same place in the nearest reference picture.
"""

from typing import NamedTuple

import numpy as np

from minicodec.frame import Frame, Plane
from minicodec.standards.h264.coded import plane_shapes
from minicodec.standards.h264.decoding.canvas import Canvas, new_canvas
from minicodec.standards.h264.decoding.deblocking import deblock_slice
from minicodec.standards.h264.decoding.edge_filters import new_edge
from minicodec.standards.h264.decoding.interpolation import MARGIN
from minicodec.standards.h264.decoding.intra import MID_GREY
from minicodec.standards.h264.decoding.macroblocks import decode_slice
from minicodec.standards.h264.decoding.references import SLOTS, STAND_IN, Reference, References
from minicodec.standards.h264.decoding.scaling import Scaling, scaling_for
from minicodec.standards.h264.decoding.sources import sources_for
from minicodec.standards.h264.headers.slice_header import FILTER_NONE
from minicodec.standards.h264.headers.sps import Sps
from minicodec.standards.h264.index import Row
from minicodec.standards.h264.parsing import Parsed, ReadSlice


class Decoded(NamedTuple):
    number: int  # of its row in the index
    sps: Sps
    planes: Frame  # at the coded size
    is_whole: bool  # nothing of it is concealed
    is_exact: bool  # nor of any picture that it leans on
    lacks_reference: bool = False
    # For the instruments
    parsed: Parsed | None = None
    canvas: Canvas | None = None
    used: dict[int, Reference] | None = None  # by slot


class Decoder:
    _sps: Sps
    _previous: int | None  # PrevRefFrameNum

    def __init__(self, sps: Sps, keep_stages: bool) -> None:
        self._keep_stages = keep_stages
        self._edge = new_edge()
        self._begin(sps)

    def decode(self, number: int, row: Row, parsed: Parsed) -> Decoded:
        header = parsed.slices[0].opened.header
        sps, frame_num = header.start.pps.sps, header.start.identity.frame_num
        if _layout(sps) != _layout(self._sps):
            self._begin(sps)
        self._sps, guess = sps, self._guess(row)
        if row.is_idr:
            self._references = References()
        elif self._previous is not None:
            self._references.fill_gap(self._previous, frame_num, row.order, sps)
        self._previous = frame_num - 1

        canvas = new_canvas(parsed.coded, sps, SLOTS, self._keep_stages)
        for each in parsed.slices:
            self._decode_slice(canvas, each, row.order, guess)
        for each in parsed.slices:
            if each.slice.deblocking != FILTER_NONE:
                deblock_slice(canvas, each.slice, scaling_of(each), self._edge)
        planes = canvas.planes[: parsed.coded.planes]
        if not parsed.is_whole:
            _conceal(canvas, guess)

        used = {each.slot: each for each in self._references.kept if canvas.used[each.slot]}
        if lacks_reference := bool(canvas.used[STAND_IN]):
            used[STAND_IN] = Reference(planes=guess)
        is_exact = parsed.is_whole and all(each.is_exact for each in used.values())
        if row.is_reference:
            current = Reference(frame_num, row.order, number, is_exact, planes, canvas.motion)
            current.leans_on = {slot: each.row for slot, each in used.items()}
            self._keep(current, header.marking or [])
        self._last = planes
        decoded = Decoded(number, sps, planes, parsed.is_whole, is_exact, lacks_reference)
        if self._keep_stages:
            return decoded._replace(parsed=parsed, canvas=canvas, used=used)
        return decoded

    def make_up(self, number: int, row: Row) -> Decoded:
        """A picture of which nothing can be read."""
        planes = tuple(plane.copy() for plane in self._guess(row))
        if row.is_idr:
            self._references, self._previous = References(), -1
        if row.is_reference and self._previous is not None:
            frame_num = (self._previous + 1) % (1 << self._sps.frame_num_bits)
            self._keep(Reference(frame_num, row.order, number, False, planes), [])
        return Decoded(number, self._sps, planes, is_whole=False, is_exact=False)

    def _begin(self, sps: Sps) -> None:
        """Pictures of one size can lean on none of another."""
        self._sps, self._references = sps, References()
        self._previous = None
        shapes = plane_shapes(sps)
        self._last = tuple(
            np.full(shape, MID_GREY, np.uint8) for shape in shapes[: _layout(sps)[2]]
        )
        self._store = tuple(
            np.empty((SLOTS, rows + 2 * MARGIN, columns + 2 * MARGIN), np.uint8)
            for rows, columns in shapes
        )

    def _decode_slice(self, canvas: Canvas, read: ReadSlice, order: int, guess: Frame) -> None:
        header = read.opened.header
        lists = self._references.lists(header, order)
        if any(each.slot == STAND_IN for references in lists for each in references):
            self._put(STAND_IN, guess)
        sources = sources_for(header, lists, order, self._store)
        decode_slice(canvas, read.slice, scaling_of(read), sources)

    def _guess(self, row: Row) -> Frame:
        """The picture that is likeliest to look like this one."""
        others = [] if row.is_idr else [each for each in self._references.kept if each.planes]
        nearest = min(others, key=lambda each: abs(each.order - row.order), default=Reference())
        return nearest.planes or self._last

    def _keep(self, current: Reference, operations: list[tuple[int, ...]]) -> None:
        self._references.mark(current, operations, self._sps)
        self._put(current.slot, current.planes or ())
        self._previous = current.frame_num

    def _put(self, slot: int, planes: Frame) -> None:
        for slots, plane in zip(self._store, planes, strict=False):
            _pad(plane, slots[slot])


def scaling_of(read: ReadSlice) -> Scaling:
    pps = read.opened.header.start.pps
    return scaling_for(pps.scaling_lists, pps.chroma_qp_offsets)


def _layout(sps: Sps) -> tuple[int, int, int]:
    return sps.width, sps.height, 3 if sps.chroma_format_idc else 1


def _pad(plane: Plane, into: Plane) -> None:
    """A vector may point outside the picture, where the pixels at its edge go on for ever."""
    middle = into[MARGIN:-MARGIN]
    middle[:, MARGIN:-MARGIN] = plane
    middle[:, :MARGIN], middle[:, -MARGIN:] = plane[:, :1], plane[:, -1:]
    into[:MARGIN], into[-MARGIN:] = middle[0], middle[-1]


def _conceal(canvas: Canvas, guess: Frame) -> None:
    is_lost = canvas.coded.macroblocks["slice"][:-1, :-1] == 0
    for plane, kept, other, side in zip(
        canvas.planes, canvas.stages.prediction, guess, (16, 8, 8), strict=False
    ):
        where = is_lost.repeat(side, 0).repeat(side, 1)
        for target in (plane, kept) if kept.size else (plane,):
            np.copyto(target, other, where=where)
