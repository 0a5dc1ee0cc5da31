"""A coded picture: everything that the bitstream says about it, as plain arrays.

The encoder fills one in and the entropy coder writes it. The decoder parses one. Both pass it to
`reconstruct.py`. `partition.py` explains CTUs, coding units (CUs) and transform blocks (TBs).

A picture has two *reference picture lists*. In H.264 and HEVC, either list may hold any picture,
past or future. Here list 0 holds only earlier frames and list 1 only later ones, nearest first, so
the inspector calls their predictions forward and backward.

A *slice* is a band of a picture that is coded as if it were a whole picture, so it is a
`CodedPicture` too. Only motion compensation needs its position in the frame.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.core.buffers import pooled, pooled_zeros
from minicodec.core.frame import Plane, VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.settings.tools import Tools
from minicodec.engine import kernel
from minicodec.engine.common.blocks import (
    CELL,
    CTU,
    MACROBLOCK,
    SPARE,
    Block,
    Vector,
    centre_cell,
    chroma_block,
    part,
    part_count,
    round_up,
)
from minicodec.native import Records, bundle, record_type

INTRA = 0  # predicted from the samples above and to the left
INTER = 1  # predicted from reference pictures, by motion vectors that are sent
MERGE = 2  # predicted by motion that is inherited from a neighbour
SKIP = 3  # MERGE with no residual, called "copy" in flags and tables; zero motion without merge
MODE_NAMES = ("intra", "inter", "merge", "copy")

L0, L1 = 0, 1  # the two reference picture lists
MAX_REFS = 4  # in each list
UNUSED = -1  # the reference index of a list that a block does not use
MAX_VECTOR = 16383  # in eighths of a pixel
ALF_TERMS = 22  # coefficients per plane
MIN_TB_BITS = 2
MIN_TB = 1 << MIN_TB_BITS  # the side of the smallest transform block


class Match(NamedTuple):
    """A block's motion in one reference list: a reference index and a motion vector."""

    reference: int  # the index in the list, where 0 is the nearest picture; or UNUSED
    vector: Vector


class Motion(NamedTuple):
    l0: Match
    l1: Match


class Wedge(NamedTuple):
    """The part of a CU that takes a merge candidate's motion: see `gpm.py`."""

    shape: int  # or UNUSED
    candidate: int


class Gradient(NamedTuple):
    """How an affine CU's vector changes for each pixel: see `affine.py`."""

    across: Vector
    down: Vector


class Affine(NamedTuple):
    is_on: bool
    gradients: tuple[Gradient, Gradient]  # [list]


class CodingUnit(NamedTuple):
    """How one leaf of the quadtree is coded."""

    mode: int
    choice: int  # INTRA: the direction. MERGE and SKIP: the candidate's index
    tb_size: int  # of its luma transform blocks
    motion: Motion  # INTRA has none, but IBC keeps its block vector as the list 0 vector
    wedge: Wedge
    affine: Affine  # if it is on, `motion` is that of the centre cell
    omits_bdof: bool


ZERO = Vector(0, 0)
NO_MATCH = Match(UNUSED, ZERO)
NO_MOTION = Motion(NO_MATCH, NO_MATCH)
NO_WEDGE = Wedge(UNUSED, 0)
NO_GRADIENT = Gradient(ZERO, ZERO)
NO_AFFINE = Affine(False, (NO_GRADIENT, NO_GRADIENT))

# An 8x8 cell holds its CU's size in pixels, and the fields of its `CodingUnit`.
CELL_RECORD = record_type(
    cu_size=np.uint8,
    mode=np.uint8,
    choice=np.uint8,
    tb_size=np.uint8,
    wedge=np.int8,
    wedge_candidate=np.uint8,
    is_affine=np.uint8,
    omits_bdof=np.uint8,
    bv_x=np.int16,
    bv_y=np.int16,
)
# A stored match also has its distance in frames, which is 0 if the list is unused.
MATCH_RECORD = record_type(reference=np.int16, distance=np.int16, x=np.int16, y=np.int16)


class RefreshBand(NamedTuple):
    """The position of the intra refresh band: see `intra_refresh.py`."""

    phase: int  # frames since the band left the picture's left edge
    start: int  # the blocks from this x
    end: int  # up to this one are intra


NO_BAND = RefreshBand(0, 0, 0)


@bundle
class CodedPicture(NamedTuple):
    """Positions are in luma pixels, except that `levels` and `nnz` use their own plane's."""

    tools: Tools
    number: int  # in display order, like the standards' picture order count (POC)
    qp: int
    visible: tuple[int, int]  # the frame's width and height
    width: int  # as coded, in whole macroblocks
    height: int
    planes: int  # 3, or 1 if grey
    refs: tuple[int, int]  # the length of each reference list
    distances: NDArray[np.int64]  # [list, index]: this frame number less the reference's
    is_reference: bool
    cells: Records  # [y / 8, x / 8]: the CU that covers each cell
    motion: Records  # [y >> grid_shift, x >> grid_shift, list]
    gradients: NDArray[np.int16]  # [y / 16, x / 16, list, 4]: those of an affine CU
    grid_shift: int  # log2 of the motion grid's spacing: 3, or 2 with `--block 4`
    levels: tuple[NDArray[np.int16], ...]  # [plane][y, x]: each TB's levels, at its position
    nnz: NDArray[np.int16]  # [plane, y / 4, x / 4]: the number of non-zero levels in the TB there
    transform_skip: NDArray[np.bool_]  # indexed like `nnz`
    qps: NDArray[np.int64]  # [y / 16, x / 16]
    cclm: NDArray[np.bool_]  # indexed like `qps`: a chroma block's flag, at its top left corner
    cnn_flags: NDArray[np.bool_]  # [y / 64, x / 64]: the CTUs that the CNN filter corrects
    cnn_strengths: NDArray[np.int64]  # [plane]: the gain of its correction, in quarters
    alf: NDArray[np.int64]  # [plane, term]: the ALF coefficients
    top: int = 0  # the line of the frame at which a slice begins
    band: RefreshBand = NO_BAND
    lost: bool = False  # the slice did not arrive, and its other fields come from concealment


def blank_picture(
    plan: PicturePlan, qp: int, format: VideoFormat, tools: Tools, rows: range | None = None
) -> CodedPicture:
    """Return a picture, or the slice with these lines, with nothing decided yet."""
    rows = rows or range(round_up(format.height, MACROBLOCK))
    width, height = round_up(format.width, MACROBLOCK), len(rows)
    distances = np.zeros((2, MAX_REFS), np.int64)
    for ref_list, numbers in enumerate((plan.past, plan.future)):
        distances[ref_list, : len(numbers)] = [plan.frame - number for number in numbers]
    grid_shift = 2 if tools.block < CELL else 3
    ctus = -(-height // CTU), -(-width // CTU)
    return CodedPicture(
        tools=tools,
        number=plan.frame,
        qp=qp,
        visible=(format.width, min(format.height - rows.start, height)),
        width=width,
        height=height,
        planes=len(format.plane_shapes),
        refs=(len(plan.past), len(plan.future)),
        distances=distances,
        is_reference=plan.is_reference,
        cells=pooled_zeros((height // CELL, width // CELL), CELL_RECORD),
        motion=pooled_zeros((height >> grid_shift, width >> grid_shift, 2), MATCH_RECORD),
        gradients=pooled((height // MACROBLOCK, width // MACROBLOCK, 2, 4), np.int16),
        grid_shift=grid_shift,
        levels=tuple(pooled(shape, np.int16) for shape in buffer_shapes(width, height)),
        nnz=pooled_zeros((3, height // MIN_TB, width // MIN_TB), np.int16),
        transform_skip=pooled_zeros((3, height // MIN_TB, width // MIN_TB), np.bool_),
        qps=np.full((height // MACROBLOCK, width // MACROBLOCK), qp, np.int64),
        cclm=np.zeros((height // MACROBLOCK, width // MACROBLOCK), np.bool_),
        cnn_flags=np.zeros(ctus, np.bool_),
        cnn_strengths=np.zeros(3, np.int64),
        alf=np.zeros((3, ALF_TERMS), np.int64),
        top=rows.start,
    )


def with_bdof(picture: CodedPicture, is_on: bool) -> CodedPicture:
    return picture._replace(tools=picture.tools._replace(flow=is_on))


def slice_lines(picture: CodedPicture, shift: int) -> slice:
    """Return a slice's rows in an array that has one row per 2**shift lines of the frame."""
    return slice(picture.top >> shift, (picture.top + picture.height) >> shift)


def buffer_shapes(width: int, height: int) -> list[tuple[int, int]]:
    """Return the shapes of the three working planes. A grey picture uses only the first."""
    return [(height >> shift, (width >> shift) + SPARE) for shift in (0, 1, 1)]


@kernel
def mode_at(picture: CodedPicture, x: int, y: int) -> int:
    return int(picture.cells[y // CELL, x // CELL].mode)


@kernel
def cu_size_at(picture: CodedPicture, x: int, y: int) -> int:
    return int(picture.cells[y // CELL, x // CELL].cu_size)


@kernel
def nnz_at(picture: CodedPicture, plane: int, x: int, y: int) -> int:
    """Return the number of non-zero levels in the TB that covers a sample of this plane."""
    return int(picture.nnz[plane, y >> MIN_TB_BITS, x >> MIN_TB_BITS])


@kernel
def match_in(grid: Records, row: int, column: int, ref_list: int) -> Match:
    stored = grid[row, column, ref_list]
    return Match(int(stored.reference), Vector(int(stored.x), int(stored.y)))


@kernel
def motion_at(picture: CodedPicture, x: int, y: int) -> Motion:
    grid, row, column = picture.motion, y >> picture.grid_shift, x >> picture.grid_shift
    return Motion(match_in(grid, row, column, L0), match_in(grid, row, column, L1))


@kernel
def cu_at(picture: CodedPicture, block: Block) -> CodingUnit:
    cell = picture.cells[block.y // CELL, block.x // CELL]
    (x, y, _), affine = block, NO_AFFINE
    if cell.is_affine:
        affine = Affine(True, (gradient_at(picture, x, y, L0), gradient_at(picture, x, y, L1)))
        x, y, _ = centre_cell(block)
    motion = motion_at(picture, x, y)
    wedge = Wedge(int(cell.wedge), int(cell.wedge_candidate))
    mode, omits_bdof = int(cell.mode), bool(cell.omits_bdof)
    return CodingUnit(mode, int(cell.choice), int(cell.tb_size), motion, wedge, affine, omits_bdof)


@kernel
def with_mode(cu: CodingUnit, mode: int, tb_size: int) -> CodingUnit:
    """Return a CU with the same prediction, in another mode or with other transform blocks."""
    return CodingUnit(mode, cu.choice, tb_size, cu.motion, cu.wedge, cu.affine, cu.omits_bdof)


@kernel
def gradient_at(picture: CodedPicture, x: int, y: int, ref_list: int) -> Gradient:
    stored = picture.gradients[y // MACROBLOCK, x // MACROBLOCK, ref_list]
    return Gradient(Vector(int(stored[0]), int(stored[1])), Vector(int(stored[2]), int(stored[3])))


@kernel
def block_vector_at(picture: CodedPicture, x: int, y: int) -> Vector:
    """Return the block vector of the IBC coding unit at a pixel."""
    cell = picture.cells[y // CELL, x // CELL]
    return Vector(int(cell.bv_x), int(cell.bv_y))


@kernel
def is_transform_skip(picture: CodedPicture, plane: int, tb: Block) -> bool:
    """Return a TB's transform skip flag, which is valid only if the TB has levels."""
    return bool(picture.transform_skip[plane, tb.y >> MIN_TB_BITS, tb.x >> MIN_TB_BITS])


@kernel
def set_transform_skip(picture: CodedPicture, plane: int, tb: Block, transform_skip: bool) -> None:
    picture.transform_skip[plane, tb.y >> MIN_TB_BITS, tb.x >> MIN_TB_BITS] = transform_skip


@kernel
def with_match(motion: Motion, ref_list: int, match: Match) -> Motion:
    return Motion(match, motion.l1) if ref_list == L0 else Motion(motion.l0, match)


@kernel
def set_motion(picture: CodedPicture, block: Block, motion: Motion) -> None:
    grid_shift = picture.grid_shift
    for ref_list in range(2):
        reference, vector = motion[ref_list]
        distance = 0 if reference == UNUSED else picture.distances[ref_list, reference]
        for row in range(block.y >> grid_shift, (block.y + block.size) >> grid_shift):
            for column in range(block.x >> grid_shift, (block.x + block.size) >> grid_shift):
                stored = picture.motion[row, column, ref_list]
                stored.reference, stored.distance = reference, distance
                stored.x, stored.y = vector


@kernel
def set_cu(picture: CodedPicture, block: Block, cu: CodingUnit) -> None:
    """Store a CU in every cell that it covers. `set_motion` stores its motion."""
    for row in range(block.y // CELL, (block.y + block.size) // CELL):
        for column in range(block.x // CELL, (block.x + block.size) // CELL):
            cell = picture.cells[row, column]
            cell.cu_size, cell.mode = block.size, cu.mode
            cell.choice, cell.tb_size = cu.choice, cu.tb_size
            cell.wedge, cell.wedge_candidate = cu.wedge
            cell.bv_x, cell.bv_y = cu.motion.l0.vector
            cell.is_affine, cell.omits_bdof = cu.affine.is_on, cu.omits_bdof
    for which in range(part_count(block, MACROBLOCK) if cu.affine.is_on else 0):
        x, y, _ = part(block, MACROBLOCK, which)
        for ref_list in (L0, L1):
            stored = picture.gradients[y // MACROBLOCK, x // MACROBLOCK, ref_list]
            (stored[0], stored[1]), (stored[2], stored[3]) = cu.affine.gradients[ref_list]


@kernel
def set_nnz(picture: CodedPicture, plane: int, block: Block, count: int) -> None:
    """Store a TB's number of non-zero levels. Its levels are valid only if that is above 0."""
    for row in range(block.y >> MIN_TB_BITS, (block.y + block.size) >> MIN_TB_BITS):
        for column in range(block.x >> MIN_TB_BITS, (block.x + block.size) >> MIN_TB_BITS):
            picture.nnz[plane, row, column] = count


@kernel
def has_levels(picture: CodedPicture, plane: int, block: Block, tb_size: int) -> bool:
    for y in range(block.y, block.y + block.size, tb_size):
        for x in range(block.x, block.x + block.size, tb_size):
            if nnz_at(picture, plane, x, y):
                return True
    return False


@kernel
def has_any_levels(picture: CodedPicture, block: Block) -> bool:
    """Whether any plane has levels, in a block of whole macroblocks that may cross the edge."""
    for y in range(block.y, min(block.y + block.size, picture.height), MACROBLOCK):
        for x in range(block.x, min(block.x + block.size, picture.width), MACROBLOCK):
            if mode_at(picture, x, y) == SKIP and cu_size_at(picture, x, y) >= MACROBLOCK:
                continue
            for plane in range(picture.planes):
                area = chroma_block(Block(x, y, MACROBLOCK)) if plane else Block(x, y, MACROBLOCK)
                if has_levels(picture, plane, area, MIN_TB):
                    return True
    return False


@kernel
def qp_of(picture: CodedPicture, x: int, y: int) -> int:
    return int(picture.qps[y // MACROBLOCK, x // MACROBLOCK])


@kernel
def set_qp(picture: CodedPicture, block: Block, qp: int) -> None:
    for y in range(block.y, min(block.y + block.size, picture.height), MACROBLOCK):
        for x in range(block.x, min(block.x + block.size, picture.width), MACROBLOCK):
            picture.qps[y // MACROBLOCK, x // MACROBLOCK] = qp


@bundle
class FilterInput(NamedTuple):
    """What the CNN filter and ALF read: the picture so far, and how it was coded."""

    picture: CodedPicture
    prediction: tuple[Plane, ...]
    pixels: tuple[Plane, ...]  # the reconstruction, after the earlier in-loop filters
    steps: NDArray[np.int64]  # [QP]
