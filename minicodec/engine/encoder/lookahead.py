"""The lookahead's propagation weights (MB-tree in x264, CU-tree in x265, TPL in libaom).

An error in a block that is copied into twenty pictures is seen twenty times, so that block deserves
a lower QP. Each macroblock starts with its own distortion weight, usually 1. Going through the
coming pictures in reverse coding order, each block propagates a share of its weight along its
motion vectors to its references: all of it for a perfect match, and little if the block needs a
large residual anyway. Unlike x264's, the share also depends on the quantiser step.

Nothing is predicted from a light that blinks, so it gets the lowest weight of all. Yet in a still
scene it is what a viewer sees first. So the step of such an *isolated change* has a limit.

Below `--effort 2`, the encoder's own motion search also runs here, at low resolution, and mode
decision refines its vectors. The weights always come from the default search, so a motion switch
changes the vectors and nothing else.
"""

import functools
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from minicodec.core.buffers import contiguous, pooled
from minicodec.core.frame import Plane, pad_to_blocks
from minicodec.core.gop import PicturePlan
from minicodec.core.parallel import each_picture
from minicodec.core.settings import SWITCHES, Settings
from minicodec.engine import kernel
from minicodec.engine.common.blocks import (
    CELL,
    CTU,
    MACROBLOCK,
    PIXEL,
    Patch,
    downsample,
)
from minicodec.engine.encoder.distortion import satd
from minicodec.engine.encoder.job import Job, Weights
from minicodec.engine.encoder.motion.estimate import estimate_motion, shrunk
from minicodec.engine.encoder.motion.field import (
    MotionField,
    Vectors,
    compensate,
    new_field,
    vector_at,
)

MAX_DEPTH, MIN_DEPTH = 64, 48  # of the lookahead, in pictures: fewer if they are large
MAX_BYTES = 150 << 20
MAX_LOWRES = 150_000  # pixels: a larger low-resolution picture is halved once more
NEUTRAL_WEIGHT = 6  # the propagation weight that gets exactly the requested step

# These were tuned by experiment.
TYPE_BOOST = {"I": 1.4, "P": 1.15, "B": 1.0}  # anchors serve more than the nearest pictures
INTRA_PENALTY = 0.5  # in SATD per pixel: in flat areas, skip is cheaper than intra
STRENGTH = 0.85  # a power below 1 evens out the weights, so that moving objects keep enough bits
BIPRED_BIAS = 0.9
INTER_COST_LOSS = 0.65  # the share that is lost by a match that is no better than intra
RESIDUAL_LOSS = 0.5  # a further loss, by the square of the error in steps

# A change is isolated if its error is over MIN_PEAK + PEAK_RATIO × the mean error around it.
MIN_PEAK, PEAK_RATIO = 2.0, 20.0
ISOLATED_STEP, MAX_ISOLATED_WEIGHT = 34.0, 4.0  # it gets at most this step, by at most this weight


Errors = NDArray[np.float64]  # [row, column] of 8x8 blocks: SATD per pixel


class Link(NamedTuple):
    """How a picture is predicted from one reference picture."""

    reference: int  # its frame number
    vectors: Vectors
    share: NDArray[np.float64]  # of each block's prediction: 0, 1/2 or 1


class Analysis(NamedTuple):
    plan: PicturePlan
    job: Job
    links: list[Link]
    errors: Errors  # of each block's best prediction
    intra: Errors
    isolated: NDArray[np.bool_]  # the macroblocks of CTUs with a small change in a calm area
    vectors: list[Vectors]  # for `Job.vectors`


class LowresReference(NamedTuple):
    plane: Plane
    velocity: NDArray[np.float64] | float  # its list 0 vectors, per frame of distance


def analyse(
    jobs: Iterable[tuple[PicturePlan, Job]], settings: Settings, threads: int | None
) -> Iterator[Analysis]:
    """Analyse each picture. The result is independent of the step, so two passes can share it."""
    return each_picture(partial(_analyse_picture, settings), jobs, threads, window=8)


def look_ahead(
    analyses: Iterable[Analysis], settings: Settings
) -> Iterator[tuple[PicturePlan, Job]]:
    """Yield the jobs in bitstream order, each with its propagation weights."""
    waiting: deque[Analysis] = deque()
    for analysis in analyses:
        waiting.append(analysis)
        fitting = MAX_BYTES // sum(plane.size for plane in analysis.job.frame)
        if len(waiting) >= min(max(fitting, MIN_DEPTH), MAX_DEPTH):
            yield from _release(waiting, len(waiting) // 4, settings)
    yield from _release(waiting, len(waiting), settings)


def _analyse_picture(
    settings: Settings, plan: PicturePlan, job: Job, references: Mapping[int, LowresReference]
) -> tuple[Analysis, LowresReference]:
    """Choose for each block among intra (0), list 0 (1), list 1 (2) and bi-prediction (3)."""
    luma = job.frame[0]
    halvings = 2 if luma.size > 4 * MAX_LOWRES else 1
    rows, columns = (np.arange(-(-length // MACROBLOCK)) // halvings for length in luma.shape)

    def by_macroblock(vectors: Vectors) -> Vectors:
        return np.asarray(vectors[rows].take(columns, 1) * halvings)

    picture, nearest = lowres(luma, halvings), plan.past[:1] + plan.future[:1]
    distances = [plan.frame - number for number in nearest]
    found = [
        predict_lowres(picture, references[plan.frame - each].plane, halvings, abs(each) <= NEAR)
        for each in distances
    ]
    intra, inter = intra_errors(picture), [inter_errors(picture, each.prediction) for each in found]
    if len(found) == 2:
        mean = (found[0].prediction.astype(np.uint16) + found[1].prediction + 1) >> 1
        inter.append(inter_errors(picture, mean.astype(np.uint8)) * BIPRED_BIAS)
    errors = np.array([intra + INTRA_PENALTY, *inter])[:, rows][:, :, columns]
    best = len(errors) - 1 - errors[::-1].argmin(axis=0)  # a tie goes to the last
    links = [
        Link(number, by_macroblock(each.vectors), (best == choice) + (best == 3) / 2)
        for choice, (number, each) in enumerate(zip(nearest, found, strict=True), 1)
    ]

    vectors = []
    if settings.refine and settings.effort < 2 and "inter" in settings.modes:
        vectors = [each.vectors for each in found]
        if _search_switches(settings) != DEFAULT_SEARCH:  # which has just been run
            vectors = [
                _search(picture, references[plan.frame - each], each, settings, halvings)
                for each in distances
            ]
    starts = [2 * by_macroblock(each) for each in vectors]
    velocity = vectors[0] / distances[0] if vectors else 0.0
    changes = np.max([0 * intra, *inter], axis=0)  # against either reference
    isolated = _isolated_changes(changes)[rows][:, columns]
    analysis = Analysis(plan, job, links, errors.min(axis=0), errors[0], isolated, starts)
    return analysis, LowresReference(picture, velocity)


def _isolated_changes(errors: Errors) -> NDArray[np.bool_]:
    """Return the blocks of each CTU, or larger square, whose peak error stands out around it."""
    across = CTU // MACROBLOCK
    rows, columns = (-(-length // across) for length in errors.shape)
    squares = pad_to_blocks(errors, across).reshape(rows, across, columns, across)
    around = sliding_window_view(np.pad(squares.mean(axis=(1, 3)), 1), (3, 3))
    is_isolated = squares.max(axis=(1, 3)) > MIN_PEAK + PEAK_RATIO * around.mean(axis=(2, 3))
    return np.asarray(is_isolated.repeat(across, 0).repeat(across, 1))


def _search(
    picture: Plane, reference: LowresReference, distance: int, settings: Settings, halvings: int
) -> Vectors:
    """Run a search. Its "previous frame's vectors" are the reference's, scaled to this distance."""
    previous = new_field(picture.shape, CELL)
    previous.vectors[:] = np.rint(reference.velocity * distance)
    search = _scaled_search(_search_switches(settings), halvings, abs(distance) <= NEAR)
    return search_lowres(picture, reference.plane, search, previous)


def _release(
    waiting: deque[Analysis], count: int, settings: Settings
) -> Iterator[tuple[PicturePlan, Job]]:
    by_frame = _propagate(waiting, settings.base_step)
    # A single picture is coded at exactly the requested step.
    neutral = min(NEUTRAL_WEIGHT, TYPE_BOOST["I"] * len(waiting))
    least = min((settings.base_step / ISOLATED_STEP) ** 2, MAX_ISOLATED_WEIGHT)
    for _ in range(count):
        plan, job, *_, isolated, vectors = waiting.popleft()
        weights = (by_frame[plan.frame] * TYPE_BOOST[plan.type] / neutral) ** STRENGTH
        yield plan, job._replace(weights=np.maximum(weights, isolated * least), vectors=vectors)


def _propagate(analyses: Sequence[Analysis], step: float) -> dict[int, Weights]:
    by_frame = {each.plan.frame: each.job.weights * np.ones(each.errors.shape) for each in analyses}
    for plan, _, links, errors, intra, *_ in reversed(analyses):
        own = by_frame[plan.frame]
        propagated = own * (1 - INTER_COST_LOSS * errors / intra)
        # A block with a larger weight has a finer step, so a residual replaces its error sooner.
        propagated /= 1 + RESIDUAL_LOSS * own * (errors / step) ** 2
        for reference, vectors, share in links:
            if reference in by_frame:
                _propagate_along(propagated * share, vectors, by_frame[reference])
    return by_frame


@kernel
def _propagate_along(amounts: Weights, vectors: Vectors, weights: Weights) -> None:
    """Share each block's amount among the four blocks that its match overlaps."""
    rows, columns = weights.shape
    cell = CELL * PIXEL
    for row in range(rows):
        for column in range(columns):
            x, y = vector_at(vectors, row, column)
            for down, height in ((0, cell - y % cell), (1, y % cell)):
                for across, width in ((0, cell - x % cell), (1, x % cell)):
                    to_row, to_column = row + y // cell + down, column + x // cell + across
                    if 0 <= to_row < rows and 0 <= to_column < columns:
                        overlap = height * width / (cell * cell)
                        weights[to_row, to_column] += amounts[row, column] * overlap


# Low-resolution pictures (x264's lowres), which scene cut detection uses too

# The switches that set up a search. The other motion switches act only in mode decision.
SEARCH_SWITCHES = {name for name, switch in SWITCHES.items() if switch.group == "Motion"}
SEARCH_SWITCHES -= {"block", "subpel", "subpel_method", "intra_threshold"}
BIT_COST = 2.0  # λ for SAD: enough to keep the vectors of flat blocks from wandering
NEAR, NEAR_RANGE = 2, 128  # frames, pixels: a reference this near is searched no further than this


class Prediction(NamedTuple):
    """One low-resolution picture, as predicted from another."""

    vectors: Vectors
    prediction: Plane


def lowres(luma: Plane, halvings: int) -> Plane:
    """Halve a luma plane so many times, and pad it to whole 8x8 blocks."""
    for _ in range(halvings):
        larger = contiguous(pad_to_blocks(luma, 2) if any(n % 2 for n in luma.shape) else luma)
        luma = pooled((larger.shape[0] // 2, larger.shape[1] // 2))
        downsample(larger, luma)
    return contiguous(pad_to_blocks(luma, CELL))


def predict_lowres(
    picture: Plane, reference: Plane, halvings: int = 1, is_near: bool = False
) -> Prediction:
    """Predict with the default search, so that no motion switch changes a cost estimate."""
    vectors = search_lowres(picture, reference, _default_search(halvings, is_near))
    return Prediction(vectors, compensate(reference, vectors, CELL, long_filters=True))


def search_lowres(
    picture: Plane, reference: Plane, search: Settings, previous: MotionField | None = None
) -> Vectors:
    return estimate_motion(
        picture, reference, search, block=CELL, bit_cost=BIT_COST, previous=previous
    ).vectors


def _search_switches(settings: Settings) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in SEARCH_SWITCHES}


DEFAULT_SEARCH = _search_switches(Settings.preset())


def _scaled_search(switches: dict[str, Any], halvings: int, is_near: bool) -> Settings:
    """Return the search that some switches ask for, adapted to low-resolution pictures."""
    reaches = (min(each, NEAR_RANGE) if is_near else each for each in switches["range"])
    scaled: dict[str, Any] = switches | {
        "range": tuple(shrunk(reach, halvings) for reach in reaches)
    }
    return Settings.preset(subpel=4, subpel_method="parabola", **scaled)


@functools.cache
def _default_search(halvings: int, is_near: bool) -> Settings:
    return _scaled_search(DEFAULT_SEARCH, halvings, is_near)


def inter_errors(picture: Plane, prediction: Plane) -> Errors:
    errors = np.empty((picture.shape[0] // CELL, picture.shape[1] // CELL))
    _compare(picture, prediction, errors)
    return errors


def intra_errors(picture: Plane) -> Errors:
    """Return each block's error under vertical or horizontal prediction, whichever is less."""
    above = np.roll(picture, 1, axis=0)[::CELL].repeat(CELL, axis=0)
    left = np.roll(picture, 1, axis=1)[:, ::CELL].repeat(CELL, axis=1)
    return np.minimum(inter_errors(picture, above), inter_errors(picture, left))


@kernel
def _compare(a: Plane, b: Plane, errors: Errors) -> None:
    for row in range(errors.shape[0]):
        for column in range(errors.shape[1]):
            x, y = column * CELL, row * CELL
            errors[row, column] = satd(Patch(a, x, y), Patch(b, x, y), CELL) / (CELL * CELL)
