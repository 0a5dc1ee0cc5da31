"""What a slice's inter prediction draws on: its lists of references, laid out for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.native import Records, record_type
from minicodec.standards.h264.decoding.canvas import no_motion
from minicodec.standards.h264.decoding.references import NO_SLOT, Reference
from minicodec.standards.h264.decoding.store import SLOTS, Store
from minicodec.standards.h264.headers.pps import IMPLICIT_WEIGHTS
from minicodec.standards.h264.headers.slice_header import B_SLICE, SliceHeader
from minicodec.standards.h264.headers.sps import MOST_REFERENCES

ENTRY_RECORD = record_type(
    slot=np.int16,
    is_missing=np.bool_,
    long_term=np.bool_,
    weights=(np.int16, 3),
    offsets=(np.int16, 3),
)


class Sources(NamedTuple):
    store: Store
    lists: Records  # [list, index]
    log2_weight_denoms: tuple[int, ...]  # [plane]
    implicit_weights: NDArray[np.int16]  # [index, index]: list 1's, in 64ths; or empty
    # For direct prediction
    colocated: Records  # the motion of the first picture of list 1
    colocated_indices: NDArray[np.int16]  # [a slot in that motion]: its picture's index in list 0
    distance_scales: NDArray[np.int16]  # [index in list 0]


def sources_for(
    header: SliceHeader,
    lists: Sequence[Sequence[Reference]],
    order: int,
    store: Store,
    stand_in: int,
) -> Sources:
    """All but the co-located motion, which has yet to be decoded.

    `order` is the picture order count, and `stand_in` the slot for any reference that is missing.
    """
    entries = np.zeros((2, MOST_REFERENCES), ENTRY_RECORD)
    for side, references in enumerate(lists):
        entries["slot"][side, : len(references)] = [each.slot for each in references]
        entries["long_term"][side, 0] = references[0].long_term is not None
    entries["is_missing"] = entries["slot"] == NO_SLOT
    entries["slot"][entries["is_missing"]] = stand_in
    entries["weights"] = [1 << denom for denom in header.log2_weight_denoms]
    for place, (weight, offset) in header.weights.items():
        entries["weights"][place], entries["offsets"][place] = weight, offset

    implicit, indices, scales = np.zeros((0, 0), np.int16), [0] * SLOTS, []
    if header.start.type == B_SLICE:
        past, future = lists
        if header.start.pps.weighted_bipred == IMPLICIT_WEIGHTS:
            implicit = np.array([[implicit_weight(order, a, b) for b in future] for a in past])
        numbers = [each.number for each in past]
        for slot, number in future[0].leans_on.items():
            indices[slot] = numbers.index(number) if number in numbers else 0
        scales = [distance_scale(order, each, future[0]) for each in past]
    return Sources(
        *(
            store,
            entries,
            header.log2_weight_denoms,
            implicit.astype(np.int16),
            no_motion((0, 0, 0)),
        ),
        *(np.array(indices, np.int16), np.array(scales, np.int16)),
    )


def distance_scale(order: int, first: Reference, second: Reference) -> int:
    """8.4.1.2.3, DistScaleFactor: how far this picture is from one to the other, in 256ths."""
    if first.long_term is not None or first.order == second.order:
        return 256
    part, whole = (min(max(each - first.order, -128), 127) for each in (order, second.order))
    inverse = int((16384 + abs(whole) // 2) / whole)
    return min(max((part * inverse + 32) >> 6, -1024), 1023)


def implicit_weight(order: int, first: Reference, second: Reference) -> int:
    """8.4.3: the nearer picture weighs more, which suits a fade, and nothing has to be sent."""
    weight = distance_scale(order, first, second) >> 2
    is_timeless = first.long_term is not None or second.long_term is not None
    return 32 if is_timeless or first.order == second.order or not -64 <= weight <= 128 else weight
