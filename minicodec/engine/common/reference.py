"""Reference pictures: the entries of the decoded picture buffer (DPB), and the lists for kernels.

A picture lives in one padded buffer. It is reconstructed and filtered there, and later pictures are
predicted from it. The standards signal which pictures to keep. Here both sides derive that from
`core/gop.py`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from minicodec.core.buffers import pooled
from minicodec.core.frame import Frame, Plane
from minicodec.core.parallel import Progress
from minicodec.engine import kernel
from minicodec.engine.common.blocks import MARGIN, Lines, extend_lines, with_margin
from minicodec.engine.common.picture import L0, L1, MATCH_RECORD, MAX_REFS, CodedPicture
from minicodec.native import Records, bundle

NO_PLANE = np.zeros((0, 0), np.uint8)


@bundle
class Planes(NamedTuple):
    """The planes of a picture, in the fixed shape for kernels. A grey one has empty chroma."""

    luma: Plane = NO_PLANE
    cb: Plane = NO_PLANE
    cr: Plane = NO_PLANE


# For kernels: [list * MAX_REFS + reference index][plane], each plane with its margin.
ReferencePlanes: TypeAlias = tuple[Planes, ...]

# Intra refresh has only one reference picture, so this slot can hold its refreshed area.
REFRESHED_SLOT = MAX_REFS - 1
NO_PLANES = Planes()
NO_MOTION_GRID = np.zeros((0, 0, 2), MATCH_RECORD)
Collocated: TypeAlias = tuple[Records, Records]  # the motion fields for temporal candidates
NO_COLLOCATED = NO_MOTION_GRID, NO_MOTION_GRID
ALL_LINES = math.inf
FINISHED = Progress(ALL_LINES)


@dataclass(frozen=True)
class Reference:
    number: int  # in display order
    planes: Planes  # with a margin on every side
    motion: Records  # as in `CodedPicture`, for the temporal merge candidate
    progress: Progress = FINISHED  # the luma lines that are final, while another thread decodes it

    @classmethod
    def from_frame(
        cls, number: int, frame: Sequence[Plane], motion: Records = NO_MOTION_GRID
    ) -> Self:
        return cls(number, Planes(*map(with_margin, frame)), motion)

    @property
    def frame(self) -> Frame:
        """The samples that are displayed, once they are all final."""
        self.progress.wait_for(ALL_LINES)
        return tuple(plane[MARGIN:-MARGIN, MARGIN:-MARGIN] for plane in self.planes if len(plane))


def new_padded_planes(picture: CodedPicture) -> Planes:
    width, height = picture.visible
    sizes = [(height, width), *[((height + 1) // 2, (width + 1) // 2)] * 2][: picture.planes]
    return Planes(*(pooled((rows + 2 * MARGIN, columns + 2 * MARGIN)) for rows, columns in sizes))


def from_corner(padded: Plane, rows: int) -> Plane:
    """Return a view whose (0, 0) is the picture's corner, like a pointer and a stride in C.

    Each of its rows ends with the right margin, and then the left margin of the next row.
    """
    stride = padded.shape[1]
    start = MARGIN * stride + MARGIN
    return padded.reshape(-1)[start : start + rows * stride].reshape(rows, stride)


@kernel
def fill_margins(padded: Planes, planes: int, lines: Lines) -> None:
    for plane in range(planes):
        (rows, columns), shift = padded[plane].shape, min(plane, 1)
        own = Lines(lines.top >> shift, lines.bottom >> shift)
        extend_lines(padded[plane], MARGIN, rows - MARGIN, columns - MARGIN, own)


def reference_planes(picture: CodedPicture, references: Mapping[int, Reference]) -> ReferencePlanes:
    """Return the planes of a picture's two reference lists, in the fixed shape for kernels."""
    slots = [NO_PLANES] * (2 * MAX_REFS)
    for ref_list, distances in enumerate(picture.distances.tolist()):
        for index, distance in enumerate(distances[: picture.refs[ref_list]]):
            slots[ref_list * MAX_REFS + index] = references[picture.number - distance].planes
    if start := picture.band.start:
        frame = references[picture.number - picture.distances[L0, 0]].frame
        clean = (with_margin(plane[:, : start >> (index > 0)]) for index, plane in enumerate(frame))
        slots[REFRESHED_SLOT] = Planes(*clean)
    return tuple(slots)


def collocated_motion(picture: CodedPicture, references: Mapping[int, Reference]) -> Collocated:
    """Return the motion fields of the first pictures of list 1 and list 0, or of the only one."""
    if picture.tools.expects_loss:
        return NO_COLLOCATED
    nearest = [
        picture.number - picture.distances[each, 0] for each in (L1, L0) if picture.refs[each]
    ]
    first, second = [*(references[number].motion for number in nearest), *NO_COLLOCATED][:2]
    return first, second if picture.tools.more_candidates else NO_MOTION_GRID
