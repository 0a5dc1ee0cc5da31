"""The syntax of a slice, in the order that it nests: picture, CTU, quadtree, coding unit.

The flags and parameters of the in-loop filters come last. docs/format.md and docs/format-tools.md
specify the same syntax.
"""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from minicodec.core.errors import DamageError
from minicodec.core.settings.tools import HIGHEST_QP
from minicodec.engine import kernel
from minicodec.engine.common import partition
from minicodec.engine.common.affine import affine_candidate, set_cu_motion
from minicodec.engine.common.alf import MAX_COEFFICIENT
from minicodec.engine.common.blocks import (
    CELL,
    CTU,
    LOG2,
    MACROBLOCK,
    Block,
    chroma_block,
    part,
    part_count,
    quarter,
)
from minicodec.engine.common.cclm import may_use_cclm
from minicodec.engine.common.entropy import contexts, mixing, trace
from minicodec.engine.common.entropy.arithmetic import (
    COUNT,
    READ,
    WRITE,
    checked,
    finish_arithmetic,
)
from minicodec.engine.common.entropy.coder import (
    Coder,
    code_bin,
    code_bypass,
    code_fixed,
    code_signed,
    code_truncated_unary,
    is_reading,
    new_coder,
    trace_element,
)
from minicodec.engine.common.entropy.contexts import initial_probabilities
from minicodec.engine.common.entropy.mode_syntax import (
    code_affine_candidate,
    code_affine_flag,
    code_bdof_choice,
    code_block_vector,
    code_candidate,
    code_cclm_flag,
    code_direction,
    code_ibc_flag,
    code_mode,
    code_models,
    code_motion,
    code_tb_size,
    code_wedge,
)
from minicodec.engine.common.entropy.residual_syntax import WHOLE, code_residual
from minicodec.engine.common.entropy.trace import Trace, trace_block
from minicodec.engine.common.ibc import IBC
from minicodec.engine.common.intra_refresh import has_refresh_band, with_refresh_band
from minicodec.engine.common.merge import Candidates, chosen_candidate, new_candidates
from minicodec.engine.common.picture import (
    INTER,
    INTRA,
    L0,
    L1,
    NO_MATCH,
    NO_WEDGE,
    SKIP,
    UNUSED,
    CodedPicture,
    CodingUnit,
    Match,
    Motion,
    block_vector_at,
    cu_at,
    cu_size_at,
    has_any_levels,
    motion_at,
    qp_of,
    set_cu,
    set_motion,
    set_qp,
    with_bdof,
)
from minicodec.engine.common.reference import (
    NO_COLLOCATED,
    Collocated,
    Reference,
    collocated_motion,
)
from minicodec.native import sparse_bytes

MAX_BYTES_PER_PIXEL = 16  # far more than noise needs at the finest step

STRENGTHS = 7


def write_picture(picture: CodedPicture, wait: Callable[[], object] = lambda: None) -> bytes:
    """Return a slice's payload. The filters' parameters are not read until `wait` returns."""
    coder = new_writer(picture)
    code_payload(coder, picture, wait=wait)
    if coder.arithmetic:
        return finish_arithmetic(coder.stream)
    return coder.stream.data[: (coder.stream.state.position + 7) // 8].tobytes()


def read_picture(
    payload: bytes, picture: CodedPicture, references: Mapping[int, Reference]
) -> CodedPicture:
    """Parse a payload into a blank picture."""
    coder = new_coder(READ, np.frombuffer(payload, np.uint8), _probabilities(picture))
    picture = code_payload(coder, picture, collocated_motion(picture, references))
    state = coder.stream.state
    if coder.arithmetic:
        fits = state.position >= len(payload)
    else:
        fits = (state.position + 7) // 8 == len(payload)
    if state.damaged or not fits:
        raise DamageError(f"the bits of frame {picture.number} do not make a picture")
    return picture


def trace_picture(picture: CodedPicture) -> Trace:
    """Return every syntax element of a picture's payload, in order, with its bits.

    Variable-length codes add up to the payload, except for the padding of its last byte. With
    arithmetic coding an element has no bits of its own: each figure is its self-information.
    """
    length = 4 * picture.cells.size  # a guess
    while True:
        coder = new_writer(picture, length)
        code_payload(coder, picture)
        needed = int(coder.trace.location.count)
        if needed <= length:
            return coder.trace._replace(elements=coder.trace.elements[:needed])
        length = needed


def code_payload(
    coder: Coder,
    picture: CodedPicture,
    collocated: Collocated = NO_COLLOCATED,
    wait: Callable[[], object] = lambda: None,
) -> CodedPicture:
    """Code a whole slice. The picture that is returned has its BDOF flag and refresh band set."""
    if picture.tools.mixing and coder.arithmetic:
        coder = coder._replace(mixer=mixing.new_mixer(True, picture.tools.retrained))
    if picture.tools.flow_flag and picture.refs[L1]:
        picture = with_bdof(picture, code_bdof_flag(coder, picture.tools.flow))
    if has_refresh_band(picture):
        picture = with_refresh_band(picture, code_phase(coder, picture))
    code_picture(coder, picture, new_candidates(collocated))
    if picture.tools.restore or picture.tools.wiener:
        wait()
        code_filters(coder, picture)
    return picture


def new_writer(picture: CodedPicture, trace_length: int = 0) -> Coder:
    buffer = sparse_bytes(picture.width * picture.height * MAX_BYTES_PER_PIXEL)
    return new_coder(WRITE, buffer, _probabilities(picture), trace_length)


def new_counter(picture: CodedPicture) -> Coder:
    return new_coder(COUNT, None, _probabilities(picture))


def picture_class(picture: CodedPicture) -> int:
    """Return a picture's index in `contexts.PICTURE_CLASSES`."""
    if picture.refs[L1]:
        return 2 if picture.is_reference else 3
    return 1 if picture.refs[L0] else 0


def _probabilities(picture: CodedPicture) -> NDArray[np.int32] | None:
    if not picture.tools.arithmetic:
        return None
    return initial_probabilities(picture_class(picture), picture.qp, picture.tools.retrained)


@kernel
def code_picture(coder: Coder, picture: CodedPicture, candidates: Candidates) -> None:
    qp = picture.qp
    if coder.mixer.on:
        mixing.set_picture_features(coder.mixer, picture)
    for y in range(0, picture.height, CTU):
        for x in range(0, picture.width, CTU):
            if coder.stream.state.damaged:
                return
            ctu = Block(x, y, CTU)
            code_quadtree(coder, picture, candidates, ctu)
            if picture.tools.varied_qp:
                qp = code_qps(coder, picture, ctu, qp)


@kernel
def code_filters(coder: Coder, picture: CodedPicture) -> None:
    if coder.stream.state.damaged:
        return
    if picture.tools.restore:
        code_cnn_flags(coder, picture)
    if picture.tools.wiener:
        code_alf(coder, picture)


@kernel
def code_quadtree(
    coder: Coder, picture: CodedPicture, candidates: Candidates, block: Block
) -> None:
    """Code a node of the quadtree: one CU, or four smaller nodes."""
    if partition.is_outside(picture, block):
        return
    trace_block(coder.trace, 0, block)
    if coder.mixer.on:
        mixing.set_block_features(coder.mixer, picture, block)
    split = cu_size_at(picture, block.x, block.y) < block.size
    split = code_split(coder, picture, block, split)
    if split:
        for which in range(4):
            code_quadtree(coder, picture, candidates, quarter(block, which))
    else:
        code_cu(coder, picture, candidates, block)
    if partition.has_chroma(block, not split):
        code_chroma(coder, picture, block)


@kernel
def code_split(coder: Coder, picture: CodedPicture, block: Block, split: bool) -> bool:
    if partition.must_split(picture, block) or not partition.may_split(picture, block):
        return partition.must_split(picture, block)
    cells, row, column = picture.cells, block.y // CELL, block.x // CELL
    smaller = int(column > 0 and cells[row, column - 1].cu_size < block.size)
    smaller += int(row > 0 and cells[row - 1, column].cu_size < block.size)
    split = code_bin(coder, contexts.SPLIT[LOG2[block.size] - 4, smaller], split)
    trace_element(coder, trace.SPLIT_FLAG, int(split))
    return split


@kernel
def code_cu(coder: Coder, picture: CodedPicture, candidates: Candidates, block: Block) -> None:
    """Code a CU's prediction, then its luma residual."""
    # When reading, these are all blank, and are ignored.
    mode, choice, tb_size, motion, wedge, affine, omits_bdof = cu = cu_at(picture, block)
    mode = code_mode(coder, picture, block, mode)
    is_affine = mode != INTRA and code_affine_flag(coder, picture, block, mode, affine.is_on)
    if is_affine and mode == INTER:
        motion, affine = code_models(coder, picture, block, cu)
    elif is_affine:
        choice = code_affine_candidate(coder, picture, block, choice)
        if is_reading(coder):
            motion, affine = affine_candidate(candidates.collocated, picture, block, choice)
    elif mode == INTER:
        _code_vectors(coder, picture, block)
        motion = motion_at(picture, block.x, block.y)
    elif mode != INTRA:
        choice = code_candidate(coder, picture, mode, choice)
        if is_reading(coder):
            motion = chosen_candidate(candidates, picture, block, choice)
    elif code_ibc_flag(coder, picture, block, choice == IBC):
        shift = code_block_vector(coder, picture, block, block_vector_at(picture, block.x, block.y))
        choice, motion = IBC, Motion(Match(UNUSED, shift), NO_MATCH)
    else:
        choice = code_direction(coder, picture, block, choice)
    if mode != INTRA:
        cu = CodingUnit(mode, choice, tb_size, motion, wedge, affine, omits_bdof)
        omits_bdof = code_bdof_choice(coder, picture, block, cu)
    wedge = NO_WEDGE if mode == INTRA else code_wedge(coder, picture, block, mode, wedge)
    tb_size = block.size if mode == SKIP else code_tb_size(coder, picture, block, mode, tb_size)

    if is_reading(coder):
        cu = CodingUnit(mode, choice, tb_size, motion, wedge, affine, omits_bdof)
        set_cu(picture, block, cu)
        if mode != INTER or is_affine:
            set_cu_motion(picture, block, cu)
    if mode != SKIP:
        code_residual(coder, picture, 0, block, tb_size, WHOLE)


@kernel
def _code_vectors(coder: Coder, picture: CodedPicture, block: Block) -> None:
    """Code a CU's motion; with `--block 4`, that of each quarter."""
    size = min(block.size, picture.tools.block)
    for which in range(part_count(block, size)):
        piece = part(block, size, which)
        trace_block(coder.trace, 0, piece)
        motion = code_motion(coder, picture, piece, motion_at(picture, piece.x, piece.y))
        if is_reading(coder):
            set_motion(picture, piece, motion)
    trace_block(coder.trace, 0, block)


@kernel
def code_chroma(coder: Coder, picture: CodedPicture, block: Block) -> None:
    if may_use_cclm(picture, block):
        trace_block(coder.trace, 0, block)
        code_cclm_flag(coder, picture, block)
    if not partition.is_all_skipped(picture, block):
        tb_size = partition.chroma_tb_size(cu_at(picture, block))
        for plane in range(1, picture.planes):
            code_residual(coder, picture, plane, chroma_block(block), tb_size, WHOLE)


@kernel
def code_bdof_flag(coder: Coder, uses_bdof: bool) -> bool:
    """Code whether a B picture uses BDOF."""
    trace_block(coder.trace, 0, Block(0, 0, 0))
    uses_bdof = code_bypass(coder, uses_bdof)
    trace_element(coder, trace.BDOF_FLAG, int(uses_bdof))
    return uses_bdof


@kernel
def code_phase(coder: Coder, picture: CodedPicture) -> int:
    """Code the intra refresh phase. It is sent because a long loss can hide the frame number."""
    trace_block(coder.trace, 0, Block(0, 0, 0))
    last, length = picture.tools.refresh - 1, 0
    while last >> length:
        length += 1
    phase = checked(coder.stream, code_fixed(coder, picture.band.phase, length), 0, last)
    trace_element(coder, trace.PHASE, phase)
    return phase


@kernel
def code_qps(coder: Coder, picture: CodedPicture, ctu: Block, last_qp: int) -> int:
    """Code the delta QP of a CTU or, with `block_qp`, of each CU. Four 8x8 CUs share one.

    Each is relative to the last QP sent. A block without levels sends none, and has the picture's.
    """
    for which in range(part_count(ctu, MACROBLOCK)):
        x, y, _ = macroblock = part(ctu, MACROBLOCK, which)
        if partition.is_outside(picture, macroblock):
            continue
        size = max(cu_size_at(picture, x, y), MACROBLOCK) if picture.tools.block_qp else CTU
        if x % size == 0 and y % size == 0:
            block, qp = Block(x, y, size), picture.qp
            if has_any_levels(picture, block):
                trace_block(coder.trace, 0, block)
                delta = code_signed(coder, contexts.QP_DELTA, qp_of(picture, x, y) - last_qp)
                qp = last_qp = checked(coder.stream, last_qp + delta, 0, HIGHEST_QP)
                trace_element(coder, trace.QP, qp)
            set_qp(picture, block, qp)
    return last_qp


@kernel
def code_cnn_flags(coder: Coder, picture: CodedPicture) -> None:
    """Code the CNN filter's strength for each plane and, unless all are 0, a flag for each CTU."""
    cnn_flags, strengths, total = picture.cnn_flags, picture.cnn_strengths, 0
    trace_block(coder.trace, 0, Block(0, 0, 0))
    for plane in range(picture.planes):
        models = contexts.STRENGTH[min(plane, 1)]
        strengths[plane] = code_truncated_unary(coder, models, strengths[plane], STRENGTHS)
        trace_element(coder, trace.FILTER, strengths[plane])
        total += int(strengths[plane])
    for row in range(cnn_flags.shape[0] if total else 0):
        for column in range(cnn_flags.shape[1]):
            ctu = Block(column * CTU, row * CTU, CTU)
            trace_block(coder.trace, 0, ctu)
            left = int(column > 0 and cnn_flags[row, column - 1])
            upper = int(row > 0 and cnn_flags[row - 1, column])
            context = contexts.USES_CNN[int(has_any_levels(picture, ctu)), left + upper]
            cnn_flags[row, column] = code_bin(coder, context, bool(cnn_flags[row, column]))
            trace_element(coder, trace.FILTER, int(cnn_flags[row, column]))


@kernel
def code_alf(coder: Coder, picture: CodedPicture) -> None:
    """Code each plane's ALF flag, and then its coefficients."""
    trace_block(coder.trace, 0, Block(0, 0, 0))
    for plane in range(picture.planes):
        coefficients, has_any = picture.alf[plane], False
        for which in range(len(coefficients)):
            has_any = has_any or coefficients[which] != 0
        has_any = code_bin(coder, contexts.USES_ALF[min(plane, 1)], has_any)
        trace_element(coder, trace.ALF_FLAG, int(has_any))
        for which in range(len(coefficients) if has_any else 0):
            models = contexts.ALF_COEFFICIENT[min(plane, 1), which // 2]
            value = code_signed(coder, models, int(coefficients[which]))
            coefficients[which] = checked(coder.stream, value, -MAX_COEFFICIENT, MAX_COEFFICIENT)
            trace_element(coder, trace.FILTER_WEIGHT, value)
