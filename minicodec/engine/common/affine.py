"""Affine motion (VVC; warped motion in AV1): a CU's vector changes linearly across it.

One vector describes a shift. When the camera zooms, rolls or moves forward, every block has another
vector, and a translational codec must split and send them all. An affine CU has a vector at its
centre, and a *gradient*: how that vector changes with x and with y.

    ↖ ↑ ↗      ↗ → ↘
    ← · →      ↑ · ↓       the vectors of a zoom, and of a rotation
    ↙ ↓ ↘      ↖ ← ↙

These are the six parameters that VVC sends as three control point vectors. As there, each subblock
is then predicted by translation. Ours are as large as the gradient allows, and at least 4x4.
"""

from typing import NamedTuple

from minicodec.engine import kernel
from minicodec.engine.common.blocks import (
    CELL,
    MACROBLOCK,
    PIXEL,
    Block,
    Vector,
    centre_cell,
)
from minicodec.engine.common.merge import temporal_match
from minicodec.engine.common.mv_prediction import predict_vector
from minicodec.engine.common.picture import (
    INTRA,
    L0,
    L1,
    MAX_VECTOR,
    NO_GRADIENT,
    NO_MATCH,
    NO_MOTION,
    UNUSED,
    ZERO,
    Affine,
    CodedPicture,
    CodingUnit,
    Gradient,
    Match,
    Motion,
    gradient_at,
    motion_at,
    set_motion,
)
from minicodec.engine.common.reference import Collocated

GRADIENT_BITS = 7  # a gradient of 1 changes a vector by 1/128 of its unit for each pixel
MAX_GRADIENT = 512  # half a pixel for each pixel
MAX_CHANGE = 3 << GRADIENT_BITS  # of the vector, across one subblock
MIN_SUBBLOCK = 4


class Model(NamedTuple):
    """A CU's affine motion in one list. The match is that of its centre cell."""

    match: Match
    gradient: Gradient


NO_MODEL = Model(NO_MATCH, NO_GRADIENT)


@kernel
def may_be_affine(picture: CodedPicture, block: Block) -> bool:
    return picture.tools.affine and block.size >= MACROBLOCK


@kernel
def model_of(cu: CodingUnit, ref_list: int) -> Model:
    return Model(cu.motion[ref_list], cu.affine.gradients[ref_list])


@kernel
def from_models(l0: Model, l1: Model) -> tuple[Motion, Affine]:
    return Motion(l0.match, l1.match), Affine(True, (l0.gradient, l1.gradient))


@kernel
def match_at(model: Model, origin: Block, block: Block) -> Match:
    """Return the match at the centre of a block, given the model at the centre of `origin`."""
    (reference, (x, y)), (across, down) = model
    right = block.x - origin.x + ((block.size - origin.size) >> 1)
    below = block.y - origin.y + ((block.size - origin.size) >> 1)
    x += (across.x * right + down.x * below + (1 << (GRADIENT_BITS - 1))) >> GRADIENT_BITS
    y += (across.y * right + down.y * below + (1 << (GRADIENT_BITS - 1))) >> GRADIENT_BITS
    return Match(reference, _clipped(x, y, MAX_VECTOR))


@kernel
def subblock_motion(cu: CodingUnit, block: Block, subblock: Block) -> Motion:
    origin = centre_cell(block)
    l0, l1 = model_of(cu, L0), model_of(cu, L1)
    return Motion(match_at(l0, origin, subblock), match_at(l1, origin, subblock))


@kernel
def steepness(gradient: Gradient) -> int:
    across, down = gradient
    return max(abs(across.x), abs(across.y), abs(down.x), abs(down.y))


@kernel
def subblock_size(cu: CodingUnit, plane: int, size: int) -> int:
    """Return the luma size of a CU's subblocks. Those of chroma cover twice as much."""
    l0, l1 = cu.affine.gradients
    steepest, largest = max(steepness(l0), steepness(l1)), size
    while size > MIN_SUBBLOCK and steepest * size > MAX_CHANGE:
        size >>= 1
    return min(size << min(plane, 1), largest)


@kernel
def set_cu_motion(picture: CodedPicture, block: Block, cu: CodingUnit) -> None:
    """Store a CU's motion. An affine one gives each cell its own, for later predictions."""
    if not cu.affine.is_on:
        set_motion(picture, block, NO_MOTION if cu.mode == INTRA else cu.motion)
        return
    for y in range(block.y, block.y + block.size, CELL):
        for x in range(block.x, block.x + block.size, CELL):
            set_motion(picture, Block(x, y, CELL), subblock_motion(cu, block, Block(x, y, CELL)))


# Affine merge: a model is inherited from a neighbour, or is constructed from three vectors.


@kernel
def affine_neighbours(picture: CodedPicture, block: Block) -> tuple[int, Block, Block]:
    """Count the affine CUs to the left and above. Return a cell of the first, and of the last."""
    x, y, size = block
    left = _first_affine(picture, block, Vector(x - 1, y + size - 1), Vector(x - 1, y))
    upper = _first_affine(picture, block, Vector(x + size - 1, y - 1), Vector(x, y - 1))
    return int(left.size > 0) + int(upper.size > 0), left if left.size else upper, upper


@kernel
def _first_affine(picture: CodedPicture, block: Block, one: Vector, other: Vector) -> Block:
    for x, y in (one, other):
        if min(x, y) >= 0 and picture.cells[y // CELL, x // CELL].is_affine:
            return Block(x & -CELL, y & -CELL, CELL)
    return Block(0, 0, 0)


@kernel
def affine_candidate(
    collocated: Collocated, picture: CodedPicture, block: Block, index: int
) -> tuple[Motion, Affine]:
    """Return an inherited model or, after those, the spatial and then the temporal one."""
    count, first, last = affine_neighbours(picture, block)
    if index < count:
        cell = last if index else first
        return from_models(
            _inherited(picture, block, cell, L0), _inherited(picture, block, cell, L1)
        )
    # The corners are cells around the block, or those inside the collocated one.
    outside = CELL if index == count else 0
    square = Block(block.x - outside, block.y - outside, block.size - CELL + outside)
    l0 = _constructed(collocated, picture, block, square, L0)
    l1 = _constructed(collocated, picture, block, square, L1)
    if l0 == NO_MODEL and l1 == NO_MODEL:
        l0 = Model(Match(0, ZERO), NO_GRADIENT)
    return from_models(l0, l1)


@kernel
def _inherited(picture: CodedPicture, block: Block, cell: Block, ref_list: int) -> Model:
    gradient = gradient_at(picture, cell.x, cell.y, ref_list)
    model = Model(motion_at(picture, cell.x, cell.y)[ref_list], gradient)
    return Model(match_at(model, cell, centre_cell(block)), gradient)


@kernel
def _constructed(
    collocated: Collocated, picture: CodedPicture, block: Block, square: Block, ref_list: int
) -> Model:
    """Fit a model to the top left, top right and bottom left corners of a square of cells."""
    (x, y, size), is_temporal = square, square.x == block.x
    if min(x, y) < 0 or picture.refs[ref_list] == 0 or (is_temporal and len(collocated[0]) == 0):
        return NO_MODEL
    has_a, a = _corner(collocated, picture, Vector(x, y), ref_list, is_temporal)
    has_b, b = _corner(collocated, picture, Vector(x + size, y), ref_list, is_temporal)
    has_c, c = _corner(collocated, picture, Vector(x, y + size), ref_list, is_temporal)
    if not (has_a and has_b and has_c):
        return NO_MODEL
    across = _scaled(Vector(b.x - a.x, b.y - a.y), 1, size, MAX_GRADIENT)
    down = _scaled(Vector(c.x - a.x, c.y - a.y), 1, size, MAX_GRADIENT)
    right, below = centre_cell(block).x - x, centre_cell(block).y - y
    centre = Vector(
        a.x + across.x * right + down.x * below, a.y + across.y * right + down.y * below
    )
    return Model(
        Match(0, _scaled(centre, 1, 1 << GRADIENT_BITS, MAX_VECTOR)), Gradient(across, down)
    )


@kernel
def _corner(
    collocated: Collocated, picture: CodedPicture, at: Vector, ref_list: int, is_temporal: bool
) -> tuple[bool, Vector]:
    """Return whether a cell has motion, and its vector to a list's first picture, times 128."""
    matches = picture.motion[at.y // CELL, at.x // CELL]
    match = matches[ref_list] if matches[ref_list].distance else matches[1 - ref_list]
    if is_temporal:
        match = temporal_match(collocated, picture, at.x, at.y)
    if match.distance == 0:
        return False, ZERO
    vector, wanted = Vector(int(match.x), int(match.y)), int(picture.distances[ref_list, 0])
    return True, _scaled(
        vector, wanted << GRADIENT_BITS, int(match.distance), MAX_VECTOR << GRADIENT_BITS
    )


@kernel
def predict_model(
    picture: CodedPicture, block: Block, ref_list: int, reference: int, l0: Model
) -> Model:
    """Return the model that a sent one differs from: a neighbour's, or else a translation.

    A zoom is usually steady, so the gradient of list 1 follows that of `l0`, if the CU uses it.
    """
    count, cell, _ = affine_neighbours(picture, block)
    if count:
        is_unused = motion_at(picture, cell.x, cell.y)[ref_list].reference == UNUSED
        used = 1 - ref_list if is_unused else ref_list
        model = _inherited(picture, block, cell, used)
        match, gradient = _rescaled(picture, model, used, ref_list, reference)
    else:
        match = Match(reference, predict_vector(picture, block, ref_list, reference))
        gradient = NO_GRADIENT
    if ref_list == L1 and l0.match.reference != UNUSED:
        gradient = _rescaled(picture, l0, L0, L1, reference).gradient
    return Model(match, gradient)


@kernel
def _rescaled(
    picture: CodedPicture, model: Model, own_list: int, ref_list: int, reference: int
) -> Model:
    """Scale a model to the distance of another reference picture."""
    (own, vector), (across, down) = model
    wanted = int(picture.distances[ref_list, reference])
    given = int(picture.distances[own_list, own])
    gradient = Gradient(
        _scaled(across, wanted, given, MAX_GRADIENT), _scaled(down, wanted, given, MAX_GRADIENT)
    )
    return Model(Match(reference, _scaled(vector, wanted, given, MAX_VECTOR)), gradient)


@kernel
def gradient_unit(picture: CodedPicture, block: Block) -> int:
    """Return the unit of a sent gradient: one step of the vector, from one edge to the other."""
    return (PIXEL << GRADIENT_BITS) // (picture.tools.subpel * block.size)


@kernel
def _scaled(vector: Vector, numerator: int, denominator: int, limit: int) -> Vector:
    x = (2 * vector.x * numerator + denominator) // (2 * denominator)
    y = (2 * vector.y * numerator + denominator) // (2 * denominator)
    return _clipped(x, y, limit)


@kernel
def _clipped(x: int, y: int, limit: int) -> Vector:
    return Vector(min(max(x, -limit), limit), min(max(y, -limit), limit))
