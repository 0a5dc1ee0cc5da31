"""What the kernels must know of a slice, out of its header and its parameter sets."""

from typing import NamedTuple

from minicodec.standards.h264.headers.slice_header import SliceHeader


class Slice(NamedTuple):
    number: int  # within its picture, from 1
    type: int
    first_mb: int
    stop_mb: int  # where the next slice begins; once it has been read, where it ends
    qp: int
    list_lengths: tuple[int, ...]
    cabac: bool
    transform_8x8_mode: bool
    transform_bypass: bool
    constrained_intra_pred: bool
    direct_8x8_inference: bool
    direct_spatial: bool
    deblocking: int
    filter_offsets: tuple[int, int]


def slice_of(header: SliceHeader, number: int, stop_mb: int) -> Slice:
    start, pps = header.start, header.start.pps
    return Slice(
        *(number, start.type, start.first_mb, stop_mb, header.qp),
        list_lengths=(*header.list_lengths, 0, 0)[:2],
        cabac=pps.cabac,
        transform_8x8_mode=pps.transform_8x8_mode,
        transform_bypass=pps.sps.transform_bypass,
        constrained_intra_pred=pps.constrained_intra_pred,
        direct_8x8_inference=pps.sps.direct_8x8_inference,
        direct_spatial=header.direct_spatial,
        deblocking=header.deblocking,
        filter_offsets=header.filter_offsets,
    )
