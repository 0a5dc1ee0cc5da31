"""Choosing a CU's affine motion: by merging, or by following the picture's gradient.

Six parameters are too many to search one by one. But each cell has an error surface, as in
`gradient.py`, and its move is linear in the parameters. So the CU's error is a quadratic function
of them, and a few rounds of least squares find its minimum, as in VTM.
"""

import math

from minicodec.engine import kernel
from minicodec.engine.common.affine import (
    GRADIENT_BITS,
    MAX_GRADIENT,
    NO_MODEL,
    Model,
    affine_candidate,
    affine_neighbours,
    from_models,
    gradient_unit,
    model_of,
    predict_model,
    steepness,
)
from minicodec.engine.common.bdof import may_use_bdof
from minicodec.engine.common.blocks import (
    CELL,
    PIXEL,
    Block,
    Vector,
    centre_cell,
    part,
    part_count,
    patch_at,
)
from minicodec.engine.common.inter import is_bipredicted
from minicodec.engine.common.picture import (
    INTER,
    L0,
    L1,
    MERGE,
    NO_GRADIENT,
    NO_WEDGE,
    UNUSED,
    CodedPicture,
    CodingUnit,
    Gradient,
    Match,
)
from minicodec.engine.encoder.context import EncoderContext
from minicodec.engine.encoder.gradient import descend, error_surface, rough_bits
from minicodec.engine.encoder.lambdas import satd_lambda_at
from minicodec.engine.encoder.mode_search import (
    NO_OPTION,
    Option,
    cheaper,
    inter_option,
    omitting_bdof,
    predict_luma,
)
from minicodec.engine.encoder.vector_search import BIPRED_MARGIN, in_range

PARAMETERS = 6  # the x and y of: the vector, its gradient across, and its gradient down
CROSS, DIFFERENCES = PARAMETERS, PARAMETERS + 1  # the rows of `encoder.equations` after the matrix
MAX_DIFFERENCE = 4096
ITERATIONS = 3  # of the fit in one list, at most


@kernel
def best_affine_merge(encoder: EncoderContext, block: Block) -> Option:
    picture, best, last = encoder.recon.picture, NO_OPTION, NO_OPTION.cu
    for index in range(affine_neighbours(picture, block)[0] + 2):
        motion, affine = affine_candidate(
            encoder.recon.candidates.collocated, picture, block, index
        )
        is_new = motion != last.motion or affine != last.affine
        if is_new and affine.gradients != (NO_GRADIENT, NO_GRADIENT):
            last = CodingUnit(MERGE, index, CELL, motion, NO_WEDGE, affine, False)
            best = cheaper(best, inter_option(encoder, block, last))
    return best


@kernel
def best_affine(
    encoder: EncoderContext, block: Block, translations: tuple[Option, Option]
) -> Option:
    """Return the best motion that is sent as models, given each list's best translation."""
    l0 = _best_in_list(encoder, block, L0, translations[L0])
    l1 = _best_in_list(encoder, block, L1, translations[L1])
    one = cheaper(l0, l1)
    if one.cost == math.inf or encoder.recon.picture.refs[L1] == 0:
        return one
    first = model_of((l0 if l0.cost < math.inf else translations[L0]).cu, L0)
    second = model_of((l1 if l1.cost < math.inf else translations[L1]).cu, L1)
    both = _with_models(encoder, block, first, second)
    if both.cost >= one.cost * BIPRED_MARGIN:
        return one
    for ref_list in (L1, L0):  # list 1 first, since its gradient depends on that of list 0
        model, _ = _fit(encoder, block, both.cu, ref_list)
        refined = _try_model(encoder, block, both.cu, ref_list, model)
        if both.cost <= refined.cost < math.inf:
            break
        both = cheaper(both, refined)
    return cheaper(both, one)


@kernel
def _best_in_list(
    encoder: EncoderContext, block: Block, ref_list: int, translation: Option
) -> Option:
    """Start from a translation, or from the predicted model if that is better."""
    picture, reference = encoder.recon.picture, translation.cu.motion[ref_list].reference
    if reference == UNUSED:
        return NO_OPTION
    best, predicted = NO_OPTION, predict_model(picture, block, ref_list, reference, NO_MODEL)
    if predicted.gradient != NO_GRADIENT:
        best = _try_model(encoder, block, NO_OPTION.cu, ref_list, predicted)
    start = cheaper(best, translation).cu
    if not start.affine.is_on:
        predict_luma(encoder, block, start, encoder.trial)
    for _ in range(ITERATIONS):
        model, saved = _fit(encoder, block, start, ref_list)
        if saved < encoder.effort.affine_bits or model.gradient == NO_GRADIENT:
            break
        option = _try_model(encoder, block, start, ref_list, model)
        if option.cost >= best.cost:
            break
        best, start = option, option.cu
    return best


@kernel
def _try_model(
    encoder: EncoderContext, block: Block, cu: CodingUnit, ref_list: int, model: Model
) -> Option:
    """Return a CU with one list's model replaced, if that is a change."""
    if model == model_of(cu, ref_list):
        return NO_OPTION
    l0, l1 = (model, model_of(cu, L1)) if ref_list == L0 else (model_of(cu, L0), model)
    return _with_models(encoder, block, l0, l1)


@kernel
def _with_models(encoder: EncoderContext, block: Block, l0: Model, l1: Model) -> Option:
    """Predict the luma into `encoder.trial` without BDOF, and return its SATD cost."""
    picture = encoder.recon.picture
    l0 = _codable(picture, block, L0, l0, NO_MODEL)
    l1 = _codable(picture, block, L1, l1, l0)
    if not (_is_valid(encoder, l0) and _is_valid(encoder, l1)):
        return NO_OPTION
    motion, affine = from_models(l0, l1)
    cu = CodingUnit(INTER, 0, CELL, motion, NO_WEDGE, affine, False)
    return inter_option(encoder, block, omitting_bdof(cu, may_use_bdof(picture, block, cu)))


@kernel
def _is_valid(encoder: EncoderContext, model: Model) -> bool:
    return steepness(model.gradient) <= MAX_GRADIENT and in_range(encoder, model.match.vector)


@kernel
def _codable(picture: CodedPicture, block: Block, ref_list: int, model: Model, l0: Model) -> Model:
    """Round a model to one that differs from its prediction by whole units."""
    (reference, vector), (across, down) = model
    if reference == UNUSED:
        return NO_MODEL
    match, gradient = predict_model(picture, block, ref_list, reference, l0)
    vector = _rounded(vector, match.vector, PIXEL // picture.tools.subpel)
    unit = gradient_unit(picture, block)
    across, down = _rounded(across, gradient.across, unit), _rounded(down, gradient.down, unit)
    return Model(Match(reference, vector), Gradient(across, down))


@kernel
def _rounded(vector: Vector, origin: Vector, unit: int) -> Vector:
    dx, dy = vector.x - origin.x + unit // 2, vector.y - origin.y + unit // 2
    return Vector(origin.x + (dx & -unit), origin.y + (dy & -unit))


@kernel
def _fit(
    encoder: EncoderContext, block: Block, cu: CodingUnit, ref_list: int
) -> tuple[Model, float]:
    """Improve one list's model, which gave `encoder.trial`. Estimate the bits saved."""
    picture, equations = encoder.recon.picture, encoder.equations
    (reference, vector), (across, down) = model_of(cu, ref_list)
    (_, p), (pa, pd) = predict_model(picture, block, ref_list, reference, model_of(cu, L0))
    unit, fine = PIXEL // picture.tools.subpel, gradient_unit(picture, block)
    _sum_equations(
        encoder, block, (0.5 if is_bipredicted(cu.motion) else 1.0) * unit / PIXEL, fine / unit
    )
    # The unknowns become the differences that are sent, rather than changes to the present model.
    now = (
        (vector.x - p.x) / unit,
        (vector.y - p.y) / unit,
        (across.x - pa.x) / fine,
        (across.y - pa.y) / fine,
        (down.x - pd.x) / fine,
        (down.y - pd.y) / fine,
    )
    cross, sent, before = equations[CROSS], equations[DIFFERENCES], 0.0
    for one in range(PARAMETERS):
        change = 0.0
        for other in range(PARAMETERS):
            change += equations[one, other] * now[other]
        before += (2 * cross[one] + change) * now[one] - rough_bits(round(now[one]), 0.0)
        cross[one], sent[one] = cross[one] + change, round(now[one])
    saved = descend(equations, cross, sent, MAX_DIFFERENCE, 0.0) - before
    gradient = Gradient(
        Vector(pa.x + int(sent[2]) * fine, pa.y + int(sent[3]) * fine),
        Vector(pd.x + int(sent[4]) * fine, pd.y + int(sent[5]) * fine),
    )
    vector = Vector(p.x + int(sent[0]) * unit, p.y + int(sent[1]) * unit)
    return Model(Match(reference, vector), gradient), saved


@kernel
def _sum_equations(encoder: EncoderContext, block: Block, move: float, ratio: float) -> None:
    """Sum the normal equations, in bits. One unit of the vector moves the prediction by `move`."""
    equations, origin = encoder.equations, centre_cell(block)
    per_error = 1 / satd_lambda_at(encoder.lambdas, block) ** 2
    for row in range(CROSS + 1):
        for column in range(PARAMETERS):
            equations[row, column] = 0.0
    for which in range(part_count(block, CELL)):
        cell = part(block, CELL, which)
        source, prediction = patch_at(encoder.source[0], cell), patch_at(encoder.trial, cell)
        xx, xy, yy, xr, yr = error_surface(source, prediction, CELL)
        per_pixel = move * ratio / (1 << GRADIENT_BITS)
        moves = move, (cell.x - origin.x) * per_pixel, (cell.y - origin.y) * per_pixel
        for i in range(3):
            equations[CROSS, 2 * i] += moves[i] * per_error * xr
            equations[CROSS, 2 * i + 1] += moves[i] * per_error * yr
            for j in range(3):
                both = moves[i] * moves[j] * per_error
                equations[2 * i, 2 * j] += both * xx
                equations[2 * i, 2 * j + 1] += both * xy
                equations[2 * i + 1, 2 * j] += both * xy
                equations[2 * i + 1, 2 * j + 1] += both * yy
