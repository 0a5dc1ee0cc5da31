"""Context mixing (as in PAQ): a small network estimates a bin's probability from many features.

No video standard has this. A context can depend on only two or three things, because each one
multiplies the number of probabilities to learn. Here up to 40 features are added instead. Each
value of each feature has a trained *embedding* of 32 numbers. Each *bin class* (a group of
contexts) has an embedding too, and 32 weights:

    activations = max(the sum of the embeddings, 0)
    log-odds    = gain × the log-odds of the context's own probability + Σ weight × activation

This is a neural network with one hidden layer. After each bin, its weights take one step of
gradient descent. `training/train_mixer.py` trained `mixing_3.txt`. Features are set in *stages*,
and each stage adds to its parent's sum:

    PICTURE ─┬─ BLOCK ───── VECTOR_COMPONENT
             └─ RESIDUAL ── POSITION ── SIGN

Only writing and reading use mixing. The encoder's rate estimates use the contexts alone.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.engine import kernel
from minicodec.engine.common.blocks import CELL, LOG2, Block, Patch
from minicodec.engine.common.entropy import contexts
from minicodec.engine.common.entropy.arithmetic import CERTAIN
from minicodec.engine.common.picture import INTER, INTRA, L0, L1, CodedPicture, nnz_at
from minicodec.engine.common.transform import MAX_TB
from minicodec.native import bundle, load, load_short, store

PICTURE, BLOCK, VECTOR_COMPONENT, RESIDUAL, POSITION, SIGN, ROOT = range(7)
PARENT_STAGE = np.array([ROOT, PICTURE, BLOCK, PICTURE, RESIDUAL, POSITION])
FIRST_FEATURE = np.cumsum([0, 5, 20, 6, 16, 11, 8])  # [stage], from each one's count
FEATURE_COUNT = int(FIRST_FEATURE[-1])
VALUES = 16  # that a feature can have

# A table of contexts, its stage, and the axes that separate its bin classes. Any other table has
# only the picture's features, and one class for each index of its last axis.
GROUPS = (
    (contexts.SPLIT, BLOCK, (0,)),
    (contexts.IS_SKIP, BLOCK, ()),
    (contexts.IS_INTRA, BLOCK, ()),
    (contexts.IS_MERGE, BLOCK, ()),
    (contexts.CANDIDATE, BLOCK, (0, 1)),
    (contexts.MPM_INDEX, BLOCK, (1,)),
    (contexts.TB_DEPTH, BLOCK, (0, 2)),
    (contexts.INTER_DIRECTION, BLOCK, (2,)),
    (contexts.REFERENCE, BLOCK, (0,)),
    (contexts.VECTOR, VECTOR_COMPONENT, (2,)),
    (contexts.CBF_LUMA, RESIDUAL, (3,)),
    (contexts.CBF_CHROMA, RESIDUAL, (3,)),
    (contexts.RUN_ENDS, POSITION, (0,)),
    (contexts.MAGNITUDE, POSITION, (0, 3)),
    (contexts.BLOCK_ENDS, POSITION, (0,)),
    (contexts.IS_IBC, BLOCK, ()),
    (contexts.HAS_WEDGE, BLOCK, (0,)),
    (contexts.WEDGE_SHAPE, PICTURE, ()),
    (contexts.WEDGE_CANDIDATE, BLOCK, (0,)),
    (contexts.IS_TRANSFORM_SKIP, RESIDUAL, ()),
    (contexts.SAMPLE_RUN_ENDS, POSITION, (0,)),
    (contexts.SAMPLE_MAGNITUDE, POSITION, (1,)),
    (contexts.SAMPLE_SIGN, SIGN, ()),
    (contexts.SAMPLE_BLOCK_ENDS, POSITION, (0,)),
    (contexts.LEVEL_SIGN, SIGN, (0, 1)),
    (contexts.VECTOR_SIGN, VECTOR_COMPONENT, ()),
    (contexts.MPM_REMAINDER, BLOCK, (0,)),
    (contexts.IS_AFFINE, BLOCK, (0,)),
    (contexts.AFFINE_CANDIDATE, BLOCK, (0, 1)),
    (contexts.GRADIENT, BLOCK, (1,)),
    (contexts.USES_CCLM, BLOCK, (0,)),
    (contexts.USES_BDOF, BLOCK, (0, 1)),
    (contexts.Q1_RUN_ENDS, POSITION, (0,)),
    (contexts.Q1_MAGNITUDE, POSITION, (0, 3)),
)


def _bin_classes() -> tuple[NDArray[np.int16], NDArray[np.uint8]]:
    """Return [context]: its bin class; and [bin class]: its stage."""
    groups = {id(table): (stage, axes) for table, stage, axes in GROUPS}
    classes, stages = np.zeros(contexts.CONTEXT_COUNT, np.int16), list[int]()
    for table in contexts.TABLES:
        stage, axes = groups.get(id(table), (PICTURE, (table.ndim - 1,)))
        numbers = np.empty([size if axis in axes else 1 for axis, size in enumerate(table.shape)])
        classes[table] = len(stages) + np.arange(numbers.size).reshape(numbers.shape)
        stages += [stage] * numbers.size
    return classes, np.array(stages, np.uint8)


BIN_CLASS, STAGE = _bin_classes()
CLASS_COUNT = len(STAGE)

HIDDEN = 32
ONE = 128  # the fixed-point unit of embeddings, gains, and the weights in the file
MAX_ACTIVATION = 8 * ONE - 1
EXTRA_BITS = 9  # of precision in the weights, so that they can learn in small steps
MAX_WEIGHT = 4 * ONE << EXTRA_BITS
LEARNING_SHIFT = 13  # a weight gains (error × activation) >> this

# Log-odds are ln(p / (1 - p)), in 256ths.
MAX_LOG_ODDS = 2047
_ODDS_AGAINST = np.exp(np.arange(MAX_LOG_ODDS, -MAX_LOG_ODDS - 1, -1) / 256)
# [log-odds + MAX_LOG_ODDS]
TO_PROBABILITY = np.rint(CERTAIN / (1 + _ODDS_AGAINST)).astype(np.int16)
TO_LOG_ODDS = (TO_PROBABILITY.searchsorted(range(8, CERTAIN, 16)) - MAX_LOG_ODDS).astype(np.int16)

# The embeddings of the features come first, then those of a class's last four bins, then its own.
HISTORY_ROW = FEATURE_COUNT * VALUES
CLASS_ROW = HISTORY_ROW + VALUES
FILE = Path(__file__).with_name("mixing_3.txt")
EARLIER_FILE = FILE.with_stem("mixing")  # of format 2
ACTIVATIONS_ROW = len(PARENT_STAGE) + 1  # of `Mixer.sums`

Shorts = NDArray[np.int16]


class FeatureState(NamedTuple):
    """What the features are computed from, besides the picture."""

    differences: Shorts  # [list, (x, y)]: the last vector differences
    # [(left, upper or Cb) * MAX_TB + y, x]: the levels of the neighbouring blocks
    beside: Shorts
    lines: Shorts  # [rows, columns or all, index]: the sum of this block's magnitudes so far
    mean_magnitude: Shorts  # [kind, y, x]: a running mean at each position


@bundle
class Mixer(NamedTuple):
    on: bool
    embeddings: Shorts  # [row, hidden unit]
    context_gain: Shorts  # [bin class]
    weights: NDArray[np.int32]  # [bin class, hidden unit]
    history: Shorts  # [bin class]: its last four bins
    sums: Shorts  # [stage, hidden unit]; then a row of zeros, and the current activations
    features: Shorts  # [feature]: its current value, for training
    memory: FeatureState


@functools.cache
def trained(retrained: bool) -> tuple[Shorts, Shorts, NDArray[np.int32]]:
    """Load the embeddings, gains and weights. A class that the file lacks follows its context.

    The file has a line for each embedding up to CLASS_ROW. Then each bin class has three: its
    embedding, its weights, and its gain followed by zeros.
    """
    lines = np.loadtxt(FILE if retrained else EARLIER_FILE, np.int16)
    known = lines[CLASS_ROW:].reshape(-1, 3, HIDDEN)
    classes = np.zeros((CLASS_COUNT, 3, HIDDEN), np.int16)
    classes[:, 2, 0], classes[: len(known)] = ONE, known
    embeddings = np.vstack([lines[:CLASS_ROW], classes[:, 0]])
    return embeddings, classes[:, 2, 0].copy(), classes[:, 1].astype(np.int32) << EXTRA_BITS


def new_mixer(on: bool, retrained: bool = True) -> Mixer:
    def zeros(*shape: int) -> Shorts:
        return np.zeros(shape, np.int16)

    embeddings, gains, weights = trained(retrained) if on else (zeros(0, 0), zeros(0), zeros(0, 0))
    beside, lines, means = zeros(3 * MAX_TB, MAX_TB), zeros(3, MAX_TB), zeros(6, MAX_TB, MAX_TB)
    memory = FeatureState(zeros(2, 2), beside, lines, means)
    history, features = zeros(CLASS_COUNT), zeros(FEATURE_COUNT)
    sums = zeros(ACTIVATIONS_ROW + 1, HIDDEN)
    return Mixer(on, embeddings, gains, weights.astype(np.int32), history, sums, features, memory)


NO_MIXER = new_mixer(False)  # it is never written to, so all coders can share it


@kernel
def set_features(mixer: Mixer, stage: int, features: tuple[int, ...]) -> None:
    """Set a stage's features, which hold until the next call for that stage."""
    total = load_short(mixer.sums, PARENT_STAGE[stage], 0, HIDDEN)
    for index in range(len(features)):
        feature, value = FIRST_FEATURE[stage] + index, min(features[index], VALUES - 1)
        mixer.features[feature] = value
        total += load_short(mixer.embeddings, feature * VALUES + value, 0, HIDDEN)
    store(mixer.sums, stage, 0, total)


@kernel
def mix(mixer: Mixer, context: int, probability: int) -> int:
    """Refine a context's probability of a 1."""
    bin_class = int(BIN_CLASS[context])
    total = load_short(mixer.sums, STAGE[bin_class], 0, HIDDEN)
    total += load_short(mixer.embeddings, CLASS_ROW + bin_class, 0, HIDDEN)
    total += load_short(mixer.embeddings, HISTORY_ROW + int(mixer.history[bin_class]), 0, HIDDEN)
    store(mixer.sums, ACTIVATIONS_ROW, 0, total.clip(0, MAX_ACTIVATION))
    activations = load(mixer.sums, ACTIVATIONS_ROW, 0, HIDDEN)
    from_hidden = int(((load(mixer.weights, bin_class, 0, HIDDEN) >> 4) * activations).sum())
    from_context = int(mixer.context_gain[bin_class]) * int(TO_LOG_ODDS[probability >> 4])
    log_odds = (from_hidden + 16 * from_context + 1024) >> 11  # both are in 2**19ths
    return int(TO_PROBABILITY[min(max(log_odds, -MAX_LOG_ODDS), MAX_LOG_ODDS) + MAX_LOG_ODDS])


@kernel
def learn(mixer: Mixer, context: int, probability: int, bit: bool) -> None:
    """Move each weight in proportion to its activation and the prediction error."""
    bin_class, error = int(BIN_CLASS[context]), CERTAIN * int(bit) - probability
    activations = load(mixer.sums, ACTIVATIONS_ROW, 0, HIDDEN)
    weights = load(mixer.weights, bin_class, 0, HIDDEN)
    weights += (activations * error + (1 << LEARNING_SHIFT - 1)) >> LEARNING_SHIFT
    store(mixer.weights, bin_class, 0, weights.clip(-MAX_WEIGHT, MAX_WEIGHT))
    mixer.history[bin_class] = (2 * int(mixer.history[bin_class]) + int(bit)) % VALUES


# The features: small numbers, computed from what has already been parsed. None comes from another
# picture, or from motion that may be inherited from one. So a loss never prevents later parsing.

LOG_CLASSES = np.searchsorted([*range(1, 8), 9, 12, 16, 22, 32, 48, 80, 160], range(161), "right")
LEFT, UPPER, CB = 0, MAX_TB, 2 * MAX_TB  # where each block starts in `FeatureState.beside`
ROWS, COLUMNS, ALL = range(3)  # of `FeatureState.lines`


@kernel
def _log_class(count: int) -> int:
    """Quantise a magnitude: small values exactly, and larger ones more and more coarsely."""
    return int(LOG_CLASSES[min(abs(count), len(LOG_CLASSES) - 1)])


@kernel
def _signed(value: int) -> int:
    return 3 + min(max(value, -3), 3)


@kernel
def _nnz_class(picture: CodedPicture, plane: int, x: int, y: int) -> int:
    return 0 if min(x, y) < 0 else _log_class(1 + nnz_at(picture, plane, x, y))


@kernel
def _cu_features(picture: CodedPicture, x: int, y: int) -> tuple[int, int, int, int]:
    """Describe the CU at a pixel: mode and tools, size, candidate or direction, and TB size."""
    if min(x, y) < 0:
        return 0, 0, 0, 0
    cell = picture.cells[y // CELL, x // CELL]
    mode, choice = int(cell.mode), int(cell.choice)
    if mode == INTRA:
        choice = 5 + min(choice, 2) + choice // 4
    else:
        choice = 0 if mode == INTER else 1 + min(choice, 3)
        mode += 3 * int(cell.wedge >= 0) + 6 * int(cell.is_affine)
    return 1 + mode, int(LOG2[cell.cu_size]), choice, int(LOG2[cell.tb_size])


@kernel
def _shape(block: Block) -> tuple[int, int]:
    """Return a block's size, and which quarter of its parent it is."""
    x, y, size = block
    return int(LOG2[size]), (x // size & 1) + 2 * (y // size & 1)


@kernel
def set_picture_features(mixer: Mixer, picture: CodedPicture) -> None:
    kind = min(picture.refs[L0], 1) + min(picture.refs[L1], 1)
    distance = _log_class(int(picture.distances[L0, 0]))
    residual = picture.tools.transform + 3 * int(picture.tools.dependent_quantisation)
    features = kind, picture.qp // 4, distance, residual, int(picture.is_reference)
    set_features(mixer, PICTURE, features)


@kernel
def set_block_features(mixer: Mixer, picture: CodedPicture, block: Block) -> None:
    """Use the CUs at both ends of the left and top edges, and their counts of levels."""
    x, y, size = block
    right, bottom = min(x + size, picture.width) - 1, min(y + size, picture.height) - 1
    near = _cu_features(picture, x - 1, y) + _cu_features(picture, x, y - 1)
    far = _cu_features(picture, x - 1, bottom) + _cu_features(picture, right, y - 1)
    nnz = _nnz_class(picture, 0, x - 1, bottom), _nnz_class(picture, 0, right, y - 1)
    set_features(mixer, BLOCK, _shape(block) + near + far + nnz)


@kernel
def set_vector_features(mixer: Mixer, ref_list: int, both: bool, axis: int) -> None:
    """Use the last vector differences. That of list 1 often mirrors that of list 0."""
    sent = mixer.memory.differences
    same, other = int(sent[ref_list, axis]), int(sent[1 - ref_list, axis])
    across = int(sent[ref_list, 1 - axis])
    which = ref_list + 2 * int(both) + 4 * axis
    signs = which, _signed(same), _signed(other) + 7 * int(both and ref_list == L1)
    sizes = _log_class(same), _log_class(other), _log_class(across)
    set_features(mixer, VECTOR_COMPONENT, signs + sizes)


@kernel
def set_residual_features(mixer: Mixer, picture: CodedPicture, plane: int, area: Block) -> None:
    """Use a residual block's CU, and the counts of levels around it and in earlier planes."""
    x, y, size = area
    shift, half = min(plane, 1), size // 2
    cu = _cu_features(picture, x << shift, y << shift)
    luma = 0
    for which in range(4 * shift):
        luma += nnz_at(picture, 0, 2 * x + size * (which & 1), 2 * y + size * (which >> 1))
    planes = plane, _log_class(luma + shift), _nnz_class(picture, 1, x if plane == 2 else -1, y)
    near = _nnz_class(picture, plane, x - 1, y + half), _nnz_class(picture, plane, x + half, y - 1)
    far = _nnz_class(picture, plane, x - size - 1, y), _nnz_class(picture, plane, x, y - size - 1)
    corner = (
        _nnz_class(picture, plane, x - 1, y - 1),
        _cu_features(picture, (x << shift) - 1, y << shift)[3],
        _cu_features(picture, x << shift, (y << shift) - 1)[3],
    )
    set_features(mixer, RESIDUAL, _shape(area) + cu + planes + near + far + corner)


@kernel
def begin_tb(mixer: Mixer, picture: CodedPicture, plane: int, tb: Block) -> None:
    """Fetch the levels of the left, upper and Cb transform blocks, if they have the same size."""
    (x, y, size), shift, memory = tb, min(plane, 1), mixer.memory
    for start, source, u, v in (
        (LEFT, plane, x - size, y),
        (UPPER, plane, x, y - size),
        (CB, shift, x if plane == 2 else -1, y),
    ):
        fits = 0  # a block of another size is read from the plane's corner, and multiplied by 0
        if min(u, v) >= 0 and nnz_at(picture, source, u, v):
            luma_tb = _cu_features(picture, u << shift, v << shift)[3]
            fits = int(max(luma_tb - shift, 3 * shift) == LOG2[size])
        for row in range(size):
            for column in range(0, size, 8):
                levels = load_short(picture.levels[source], v * fits + row, u * fits + column, 8)
                store(memory.beside, start + row, column, levels * fits)
    for line in (ROWS, COLUMNS, ALL):
        store(memory.lines, line, 0, load_short(memory.lines, line, 0, MAX_TB) * 0)


@kernel
def set_position_features(
    mixer: Mixer, kind: int, y: int, x: int, near: int, count: int, run: int
) -> None:
    """Describe a scan position. An edge concentrates its levels in one row or one column."""
    memory = mixer.memory
    beside, lines, mean = memory.beside, memory.lines, int(memory.mean_magnitude[kind, y, x])
    memory.mean_magnitude[kind, y, x] = mean - (mean >> 3)
    scan = _log_class(y), _log_class(x), _log_class(near), _log_class(count), _log_class(run)
    in_row, in_column = _log_class(lines[ROWS, y]), _log_class(lines[COLUMNS, x])
    own = in_row, in_column, _log_class(lines[ALL, 0] - count)
    around = abs(int(beside[LEFT + y, x])) + abs(int(beside[UPPER + y, x]))
    others = _log_class(around), _log_class(beside[CB + y, x]), _log_class(mean >> 3)
    set_features(mixer, POSITION, scan + own + others)


@kernel
def _level(levels: Patch, y: int, x: int) -> int:
    return 0 if min(x, y) < 0 else int(levels.plane[levels.y + y, levels.x + x])


@kernel
def set_sign_features(
    mixer: Mixer, kind: int, levels: Patch, y: int, x: int, magnitude: int
) -> None:
    """Record a magnitude, and set the features that predict its sign.

    A residual that lies on one side of its block has signs that alternate, or that all agree.
    """
    memory, weight = mixer.memory, min(magnitude, 15)
    memory.lines[ROWS, y] += weight
    memory.lines[COLUMNS, x] += weight
    memory.lines[ALL, 0] += weight
    memory.mean_magnitude[kind, y, x] += 16 * weight
    left, upper = _level(levels, y, x - 1), _level(levels, y - 1, x)
    beside = memory.beside
    others = _signed(beside[LEFT + y, x]), _signed(beside[UPPER + y, x]), _signed(beside[CB + y, x])
    near = _signed(left), _signed(upper), _signed(left * upper * _level(levels, y - 1, x - 1))
    far = _signed(_level(levels, y, x - 2)), _signed(_level(levels, y - 2, x))
    set_features(mixer, SIGN, others + near + far)
