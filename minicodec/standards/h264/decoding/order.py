"""8.2.1: the picture order count, which says where a picture is shown among the others.

It starts again at each IDR picture. Type 0 sends its last few bits. Type 1 follows a pattern that
the SPS gives. Type 2 sends nothing: pictures are shown in the order in which they come.
"""

from minicodec.standards.h264.headers.slice_header import Identity
from minicodec.standards.h264.headers.sps import Sps


class OrderCounter:
    def __init__(self) -> None:
        self._reference_count = 0  # the top field's, of the last reference picture
        self._frame_num = self._frame_num_offset = 0
        self._top_lag = 0

    def count(self, sps: Sps, picture: Identity) -> int:
        """To be called for each picture, in bitstream order."""
        if picture.idr_pic_id is not None:
            self._reference_count = self._frame_num = self._frame_num_offset = 0
        if picture.frame_num < self._frame_num:  # it has wrapped round
            self._frame_num_offset += 1 << sps.frame_num_bits
        self._frame_num = picture.frame_num
        frames = self._frame_num_offset + picture.frame_num
        if sps.pic_order_cnt_type == 2:
            return 2 * frames - (not picture.is_reference)

        top, to_bottom = picture.delta_pic_order_cnt
        if sps.pic_order_cnt_type == 0:
            top = self._nearest(picture.pic_order_cnt_lsb, 1 << sps.pic_order_cnt_lsb_bits)
        else:
            top += _expected(sps, frames, picture.is_reference)
            to_bottom += sps.offset_for_top_to_bottom_field
        if picture.is_reference:
            self._reference_count = top
        self._top_lag = max(-to_bottom, 0)
        return top - self._top_lag  # a frame counts as the earlier of its fields

    def restart(self) -> None:
        """After memory_management_control_operation 5, the last picture counts as 0."""
        self._reference_count, self._frame_num, self._frame_num_offset = self._top_lag, 0, 0

    def _nearest(self, last_bits: int, period: int) -> int:
        """8.2.1.1: of the counts that end in these bits, the nearest to the last reference's."""
        ahead = (last_bits - self._reference_count) % period
        return self._reference_count + (ahead if ahead <= period // 2 else ahead - period)


def _expected(sps: Sps, frames: int, is_reference: bool) -> int:
    """8.2.1.2"""
    steps, count = sps.offset_for_ref_frame, 0
    if steps:
        cycles, rest = divmod(max(frames - (not is_reference), 0), len(steps))
        count = cycles * sum(steps) + sum(steps[:rest])
    return count if is_reference else count + sps.offset_for_non_ref_pic
