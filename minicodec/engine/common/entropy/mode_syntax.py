"""The syntax of a coding unit's prediction: mode, intra direction, motion, IBC and GPM.

As in HEVC, an intra direction is sent against three most probable modes (MPMs), and a motion vector
as a difference (MVD) from its prediction.
"""

from minicodec.core.settings.tools import DCT_ANY_SIZE
from minicodec.engine import kernel
from minicodec.engine.common.affine import (
    MAX_GRADIENT,
    NO_MODEL,
    Model,
    affine_neighbours,
    from_models,
    gradient_unit,
    may_be_affine,
    model_of,
    predict_model,
)
from minicodec.engine.common.bdof import may_use_bdof
from minicodec.engine.common.blocks import CELL, LOG2, MACROBLOCK, PIXEL, Block, Vector
from minicodec.engine.common.entropy import contexts, trace
from minicodec.engine.common.entropy.arithmetic import checked
from minicodec.engine.common.entropy.coder import (
    Coder,
    Contexts,
    code_bin,
    code_binary_tree,
    code_exp_golomb,
    code_mixed_or_bypass,
    code_signed,
    code_truncated_unary,
    trace_element,
)
from minicodec.engine.common.entropy.mixing import set_vector_features
from minicodec.engine.common.gpm import SHAPE_BITS
from minicodec.engine.common.ibc import is_ibc, is_valid_block_vector, predict_block_vector
from minicodec.engine.common.intra import DC, PLANAR, VERTICAL
from minicodec.engine.common.intra_refresh import allows_inter
from minicodec.engine.common.merge import MAX_CANDIDATES
from minicodec.engine.common.mv_prediction import median, predict_vector
from minicodec.engine.common.picture import (
    INTER,
    INTRA,
    L0,
    L1,
    MAX_VECTOR,
    MERGE,
    NO_MATCH,
    NO_WEDGE,
    SKIP,
    UNUSED,
    Affine,
    CodedPicture,
    CodingUnit,
    Gradient,
    Match,
    Motion,
    Wedge,
    cu_size_at,
    mode_at,
    with_match,
)
from minicodec.engine.common.transform import MAX_TB

BI, L0_ONLY, L1_ONLY = range(3)


@kernel
def code_mode(coder: Coder, picture: CodedPicture, block: Block, mode: int) -> int:
    """Code 1 for SKIP, 01 for INTRA and 00 for INTER; with merge, 001 for MERGE, 000 for INTER."""
    if not allows_inter(picture, block):
        return INTRA
    size = int(LOG2[block.size]) - 3
    if code_bin(coder, contexts.IS_SKIP[size, _neighbours_in(picture, block, SKIP)], mode == SKIP):
        mode = SKIP
    elif code_bin(
        coder, contexts.IS_INTRA[size, _neighbours_in(picture, block, INTRA)], mode == INTRA
    ):
        mode = INTRA
    else:
        context = contexts.IS_MERGE[size, _neighbours_in(picture, block, INTER)]
        mode = MERGE if picture.tools.merge and code_bin(coder, context, mode == MERGE) else INTER
    trace_element(coder, trace.MODE, mode)
    return mode


@kernel
def _neighbours_in(picture: CodedPicture, block: Block, mode: int) -> int:
    cells, row, column = picture.cells, block.y // CELL, block.x // CELL
    left = column > 0 and cells[row, column - 1].mode == mode
    return int(left) + int(row > 0 and cells[row - 1, column].mode == mode)


@kernel
def code_candidate(coder: Coder, picture: CodedPicture, mode: int, index: int) -> int:
    if not picture.tools.merge:
        return 0
    models = contexts.CANDIDATE[int(mode == SKIP)]
    index = code_truncated_unary(coder, models, index, MAX_CANDIDATES)
    trace_element(coder, trace.CANDIDATE_INDEX, index)
    return index


@kernel
def code_bdof_choice(coder: Coder, picture: CodedPicture, block: Block, cu: CodingUnit) -> bool:
    """Code whether a CU that could use BDOF omits it."""
    if not (picture.tools.block_flow and may_use_bdof(picture, block, cu)):
        return False
    cells, row, column = picture.cells, block.y // CELL, block.x // CELL
    neighbours = int(column > 0 and cells[row, column - 1].omits_bdof)
    neighbours += int(row > 0 and cells[row - 1, column].omits_bdof)
    before, after = (
        picture.distances[L0, cu.motion.l0.reference],
        picture.distances[L1, cu.motion.l1.reference],
    )
    context = contexts.USES_BDOF[cu.mode - 1, int(before == -after), neighbours]
    uses_bdof = code_bin(coder, context, not cu.omits_bdof)
    trace_element(coder, trace.BDOF_CHOICE, int(uses_bdof))
    return not uses_bdof


@kernel
def code_direction(coder: Coder, picture: CodedPicture, block: Block, direction: int) -> int:
    """Code an intra direction: one of the three MPMs, or five bins for one of the 32 others."""
    if not picture.tools.directional:
        return DC
    mpm = most_probable_modes(picture, block)
    index, rank = 3, direction  # its index among the MPMs (3 if none), and among the others
    for place in range(3):
        index = place if direction == mpm[place] else index
        rank -= int(mpm[place] < direction)
    angular = int(mpm[0] > PLANAR) + int(mpm[1] > PLANAR)
    index = code_truncated_unary(coder, contexts.MPM_INDEX[angular], index, 4)
    if index < 3:
        direction = mpm[index]
    else:
        direction = code_binary_tree(coder, contexts.MPM_REMAINDER, rank, 5, True)
        for taken in (min(*mpm), median(mpm[0], mpm[1], mpm[2]), max(*mpm)):
            direction += int(direction >= taken)
    trace_element(coder, trace.DIRECTION, direction)
    return direction


@kernel
def most_probable_modes(picture: CodedPicture, block: Block) -> tuple[int, int, int]:
    """Return the first three distinct modes of: left, above, planar, DC and vertical."""
    last = block.size - 1
    left = _direction_at(picture, block.x - 1, block.y + last)
    upper = _direction_at(picture, block.x + last, block.y - 1)
    if upper == left:
        upper = DC if left == PLANAR else PLANAR
    for third in (PLANAR, DC):
        if third != left and third != upper:
            return left, upper, third
    return left, upper, VERTICAL


@kernel
def _direction_at(picture: CodedPicture, x: int, y: int) -> int:
    if x < 0 or y < 0 or mode_at(picture, x, y) != INTRA or is_ibc(picture, x, y):
        return PLANAR
    return int(picture.cells[y // CELL, x // CELL].choice)


@kernel
def code_cclm_flag(coder: Coder, picture: CodedPicture, block: Block) -> None:
    (x, y, size), flags = block, picture.cclm
    context = contexts.USES_CCLM[int(cu_size_at(picture, x, y) == size)]
    at = y // MACROBLOCK, x // MACROBLOCK
    flags[at] = code_bin(coder, context, bool(flags[at]))
    trace_element(coder, trace.CCLM_FLAG, int(flags[at]))


@kernel
def tb_sizes(picture: CodedPicture, block: Block) -> tuple[int, int]:
    """Return a CU's largest transform size, and the number of sizes that it may choose from."""
    if picture.tools.transform != DCT_ANY_SIZE:
        return CELL, 1
    return min(block.size, MAX_TB), 2 if block.size == CELL else 3


@kernel
def code_tb_size(coder: Coder, picture: CodedPicture, block: Block, mode: int, size: int) -> int:
    largest, choices = tb_sizes(picture, block)
    if choices == 1:
        return largest
    models = contexts.TB_DEPTH[int(mode == INTRA), LOG2[block.size] - 3]
    size = largest >> code_truncated_unary(coder, models, LOG2[largest] - LOG2[size], choices)
    trace_element(coder, trace.TB_SIZE, size)
    return size


@kernel
def code_motion(coder: Coder, picture: CodedPicture, block: Block, motion: Motion) -> Motion:
    """Code the lists that a block uses, and a reference index and a vector for each."""
    lists = _code_inter_direction(coder, picture, block, motion)
    for ref_list in (L0, L1):
        match = NO_MATCH
        if lists in (BI, L0_ONLY + ref_list):
            reference, vector = motion[ref_list]
            reference = _code_reference(coder, picture, ref_list, reference)
            predicted = predict_vector(picture, block, ref_list, reference)
            vector = code_vector(coder, picture, ref_list, lists == BI, predicted, vector)
            match = Match(reference, vector)
        motion = with_match(motion, ref_list, match)
    return motion


@kernel
def _code_reference(coder: Coder, picture: CodedPicture, ref_list: int, reference: int) -> int:
    models, count = contexts.REFERENCE[ref_list], picture.refs[ref_list]
    reference = code_truncated_unary(coder, models, reference, count)
    if count > 1:
        trace_element(coder, trace.REFERENCE_INDEX, reference)
    return reference


@kernel
def _code_inter_direction(coder: Coder, picture: CodedPicture, block: Block, motion: Motion) -> int:
    if picture.refs[L1] == 0:
        return L0_ONLY
    lists = BI
    if UNUSED in (motion.l0.reference, motion.l1.reference):
        lists = L1_ONLY if motion.l0.reference == UNUSED else L0_ONLY
    neighbours = 0
    for x, y in ((block.x - 1, block.y), (block.x, block.y - 1)):
        if x >= 0 and y >= 0:
            matches = picture.motion[y >> picture.grid_shift, x >> picture.grid_shift]
            neighbours += int(matches[L0].distance != 0 and matches[L1].distance != 0)
    models = contexts.INTER_DIRECTION[LOG2[max(block.size, CELL)] - 3, neighbours]
    lists = code_truncated_unary(coder, models, lists, 3)
    trace_element(coder, trace.LISTS_USED, lists)
    return lists


@kernel
def code_vector(
    coder: Coder,
    picture: CodedPicture,
    ref_list: int,
    both: bool,
    predicted: Vector,
    vector: Vector,
) -> Vector:
    """Code a vector as its difference from the predicted vector, in 1/subpel of a pixel."""
    unit_bits = int(LOG2[PIXEL] - LOG2[picture.tools.subpel])
    models = contexts.VECTOR[int(both)]  # [0] for x; then for y, after a zero, small or large x
    dx, dy = (vector.x - predicted.x) >> unit_bits, (vector.y - predicted.y) >> unit_bits
    dx = _code_difference(coder, models[0], ref_list, both, 0, dx)
    trace_element(coder, trace.VECTOR_X, dx)
    models_y = models[1 + int(dx != 0) + int(abs(dx) > 3)]
    dy = _code_difference(coder, models_y, ref_list, both, 1, dy)
    trace_element(coder, trace.VECTOR_Y, dy)
    x = checked(coder.stream, predicted.x + (dx << unit_bits), -MAX_VECTOR, MAX_VECTOR)
    y = checked(coder.stream, predicted.y + (dy << unit_bits), -MAX_VECTOR, MAX_VECTOR)
    return Vector(x, y)


@kernel
def _code_difference(
    coder: Coder, models: Contexts, ref_list: int, both: bool, axis: int, value: int
) -> int:
    """Code one component as `code_signed` does, but let context mixing predict the sign."""
    if coder.mixer.on:
        set_vector_features(coder.mixer, ref_list, both, axis)
    sent = 0
    if not code_bin(coder, models[0], value == 0):
        sent = 1 + code_exp_golomb(coder, models[1:], abs(value) - 1)
        sent = -sent if code_mixed_or_bypass(coder, contexts.VECTOR_SIGN[0], value < 0) else sent
    if coder.mixer.on:
        coder.mixer.memory.differences[ref_list, axis] = min(max(sent, -255), 255)
    return sent


@kernel
def code_affine_flag(
    coder: Coder, picture: CodedPicture, block: Block, mode: int, flag: bool
) -> bool:
    if not may_be_affine(picture, block):
        return False
    neighbours = affine_neighbours(picture, block)[0]
    flag = code_bin(coder, contexts.IS_AFFINE[mode - 1, LOG2[block.size] - 4, neighbours], flag)
    trace_element(coder, trace.AFFINE_FLAG, int(flag))
    return flag


@kernel
def code_affine_candidate(coder: Coder, picture: CodedPicture, block: Block, index: int) -> int:
    inherited = affine_neighbours(picture, block)[0]
    index = code_truncated_unary(coder, contexts.AFFINE_CANDIDATE[inherited], index, inherited + 2)
    trace_element(coder, trace.CANDIDATE_INDEX, index)
    return index


@kernel
def code_models(
    coder: Coder, picture: CodedPicture, block: Block, cu: CodingUnit
) -> tuple[Motion, Affine]:
    """Code affine motion as `code_motion` would, with a gradient after each vector."""
    lists, l0, l1 = _code_inter_direction(coder, picture, block, cu.motion), NO_MODEL, NO_MODEL
    for ref_list in (L0, L1):
        if lists in (BI, L0_ONLY + ref_list):
            (reference, vector), gradient = model_of(cu, ref_list)
            reference = _code_reference(coder, picture, ref_list, reference)
            predicted = predict_model(picture, block, ref_list, reference, l0)
            vector = code_vector(
                coder, picture, ref_list, lists == BI, predicted.match.vector, vector
            )
            unit = gradient_unit(picture, block)
            gradient = _code_gradient(coder, unit, predicted.gradient, gradient)
            model = Model(Match(reference, vector), gradient)
            l0, l1 = (model, l1) if ref_list == L0 else (l0, model)
    return from_models(l0, l1)


@kernel
def _code_gradient(coder: Coder, unit: int, predicted: Gradient, gradient: Gradient) -> Gradient:
    (across, down), (base_across, base_down) = gradient, predicted
    a = _code_slope(coder, 0, (across.x - base_across.x) // unit)
    b = _code_slope(coder, int(a != 0), (across.y - base_across.y) // unit)
    changed = int(a != 0) + int(b != 0)
    c = _code_slope(coder, changed, (down.x - base_down.x) // unit)
    d = _code_slope(coder, changed, (down.y - base_down.y) // unit)
    return Gradient(
        _changed(coder, base_across, a * unit, b * unit),
        _changed(coder, base_down, c * unit, d * unit),
    )


@kernel
def _code_slope(coder: Coder, context: int, difference: int) -> int:
    difference = code_signed(coder, contexts.GRADIENT[context], difference)
    trace_element(coder, trace.GRADIENT, difference)
    return difference


@kernel
def _changed(coder: Coder, base: Vector, dx: int, dy: int) -> Vector:
    x = checked(coder.stream, base.x + dx, -MAX_GRADIENT, MAX_GRADIENT)
    return Vector(x, checked(coder.stream, base.y + dy, -MAX_GRADIENT, MAX_GRADIENT))


@kernel
def code_ibc_flag(coder: Coder, picture: CodedPicture, block: Block, flag: bool) -> bool:
    """Code whether an intra CU uses intra block copy."""
    if not picture.tools.block_copy:
        return False
    x, y, _ = block
    neighbours = int(is_ibc(picture, x - 1, y)) + int(is_ibc(picture, x, y - 1))
    flag = code_bin(coder, contexts.IS_IBC[neighbours], flag)
    trace_element(coder, trace.IBC_FLAG, int(flag))
    return flag


@kernel
def code_block_vector(coder: Coder, picture: CodedPicture, block: Block, bv: Vector) -> Vector:
    predicted = predict_block_vector(picture, block)
    dx = code_signed(coder, contexts.BLOCK_VECTOR[0], bv.x - predicted.x)
    trace_element(coder, trace.BV_X, dx)
    dy = code_signed(coder, contexts.BLOCK_VECTOR[1], bv.y - predicted.y)
    trace_element(coder, trace.BV_Y, dy)
    bv = Vector(predicted.x + dx, predicted.y + dy)
    checked(coder.stream, int(is_valid_block_vector(picture, block, bv)), 1, 1)
    return bv


@kernel
def has_wedges(picture: CodedPicture) -> bool:
    return picture.tools.wedges and picture.tools.block >= CELL


@kernel
def code_wedge(coder: Coder, picture: CodedPicture, block: Block, mode: int, wedge: Wedge) -> Wedge:
    """Code whether an inter-predicted CU has a wedge, and which."""
    if not has_wedges(picture):
        return NO_WEDGE
    context = contexts.HAS_WEDGE[mode - 1, LOG2[block.size] - 3]
    has_one = code_bin(coder, context, wedge.shape != UNUSED)
    trace_element(coder, trace.WEDGE_FLAG, int(has_one))
    return code_wedge_shape(coder, wedge) if has_one else NO_WEDGE


@kernel
def code_wedge_shape(coder: Coder, wedge: Wedge) -> Wedge:
    """Code a wedge's shape, then its merge candidate."""
    shape = code_binary_tree(coder, contexts.WEDGE_SHAPE, wedge.shape, SHAPE_BITS, False)
    trace_element(coder, trace.SHAPE, shape)
    index = code_truncated_unary(coder, contexts.WEDGE_CANDIDATE, wedge.candidate, MAX_CANDIDATES)
    trace_element(coder, trace.CANDIDATE_INDEX, index)
    return Wedge(shape, index)
