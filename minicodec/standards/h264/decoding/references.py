"""8.2.4 and 8.2.5: which pictures are kept for reference, and in what order a slice lists them.

A reference is *short-term*, and known by its frame_num, until newer ones push it out. Or it is made
*long-term*, and stays under an index of its own. A block names one by its place in a list, and
early places cost fewer bits.
"""

from dataclasses import dataclass, field

from minicodec.standards.h264.headers.slice_header import (
    ADD,
    B_SLICE,
    FORGET_ALL,
    FORGET_LONG,
    FORGET_SHORT,
    KEEP_AS_LONG,
    LIMIT_LONG,
    LONG_TERM,
    MAKE_LONG,
    SliceHeader,
)
from minicodec.standards.h264.headers.sps import MOST_REFERENCES, Sps

NO_SLOT = -1


@dataclass(eq=False)
class Reference:
    """The defaults describe a picture that is not there."""

    frame_num: int = 0
    order: int = 0  # its picture order count
    number: int = -1  # of its row in the stream's index
    slot: int = NO_SLOT  # where its pixels are, in the store
    long_term: int | None = None  # its LongTermFrameIdx
    leans_on: dict[int, int] = field(default_factory=dict)  # the number for each slot in its motion


class References:
    """The pictures that are marked as used for reference."""

    def __init__(self) -> None:
        self.kept: list[Reference] = []  # oldest first

    def lists(self, header: SliceHeader, order: int) -> list[list[Reference]]:
        """8.2.4: none for an I slice, one for P and two for B."""
        first = self._initial_lists(header, order)
        return [
            self._modified(header, (initial + [Reference()] * length)[:length], commands)
            for initial, length, commands in zip(
                first, header.list_lengths, header.modifications, strict=False
            )
        ]

    def _initial_lists(self, header: SliceHeader, order: int) -> list[list[Reference]]:
        """8.2.4.2: the nearest first. For P that is in decoding order, and for B in time."""
        short = [each for each in self.kept if each.long_term is None]
        long = [each for each in self.kept if each.long_term is not None]
        long.sort(key=lambda each: each.long_term or 0)
        if header.start.type != B_SLICE:
            return [short[::-1] + long]
        if header.start.pps.sps.pic_order_cnt_type == 0:  # a gap's frames have no place in time
            short = [each for each in short if each.slot != NO_SLOT]
        short.sort(key=lambda each: (abs(each.order - order), each.slot == NO_SLOT))
        past = [each for each in short if each.order <= order]
        future = [each for each in short if each.order > order]
        first, second = past + future + long, future + past + long
        if first == second:
            second[:2] = second[1::-1]
        return [first, second]

    def _modified(
        self, header: SliceHeader, entries: list[Reference], commands: list[tuple[int, int]]
    ) -> list[Reference]:
        """8.2.4.3: each command names the picture for the next place. One may be named twice."""
        frame_num, length = header.start.identity.frame_num, len(entries)
        for place, (kind, number) in enumerate(commands):
            if kind == LONG_TERM:
                chosen = self._long_term(number)
            else:
                frame_num += number + 1 if kind == ADD else -number - 1
                chosen = self._short_term(frame_num, header.start.pps.sps)
            rest = [each for each in entries[place:] if each is not chosen]
            entries = [*entries[:place], chosen or Reference(), *rest]
        return entries[:length]

    def fill_gap(self, missing: int, frame_num: int, order: int, sps: Sps) -> None:
        """8.2.5.2: frames that a stream leaves out on purpose still push others out."""
        period = 1 << sps.frame_num_bits
        for back in range(min(missing, MOST_REFERENCES), 0, -1):
            self.add(Reference((frame_num - back) % period, order - 1), sps)

    def mark(self, current: Reference, operations: list[tuple[int, ...]], sps: Sps) -> None:
        """8.2.5.4: do what a reference picture's header says, once it is decoded, and keep it."""
        for operation, *operands in operations:
            if operation in (FORGET_SHORT, MAKE_LONG):
                chosen = self._short_term(current.frame_num - operands[0] - 1, sps)
                if operation == FORGET_SHORT:
                    self._forget(chosen)
                elif chosen:
                    self._make_long_term(chosen, operands[1])
            elif operation == FORGET_LONG:
                self._forget(self._long_term(operands[0]))
            elif operation == LIMIT_LONG:
                for index in range(operands[0], MOST_REFERENCES):
                    self._forget(self._long_term(index))
            elif operation == FORGET_ALL:
                self.kept, current.frame_num, current.order = [], 0, 0
            elif operation == KEEP_AS_LONG:
                self._make_long_term(current, operands[0])
        self.add(current, sps)

    def add(self, new: Reference, sps: Sps) -> None:
        """8.2.5.3, the sliding window: the oldest short-term reference makes room."""
        while len(self.kept) >= max(sps.max_num_ref_frames, 1):
            self._forget(min(self.kept, key=lambda each: each.long_term is not None))
        self.kept.append(new)

    def _make_long_term(self, reference: Reference, index: int) -> None:
        self._forget(self._long_term(index))
        reference.long_term = index

    def _forget(self, reference: Reference | None) -> None:
        self.kept = [each for each in self.kept if each is not reference]

    def _short_term(self, frame_num: int, sps: Sps) -> Reference | None:
        wanted = None, frame_num % (1 << sps.frame_num_bits)
        return next((r for r in self.kept[::-1] if (r.long_term, r.frame_num) == wanted), None)

    def _long_term(self, index: int) -> Reference | None:
        return next((each for each in self.kept if each.long_term == index), None)
