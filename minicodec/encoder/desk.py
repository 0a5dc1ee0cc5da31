"""What the encoder has before it while it decides one picture.

Every decision minimises one cost: distortion + λ × bits. λ is the squared error that is worth one
bit, and goes with the square of the quantiser's step.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.blocks import TREE, Block
from minicodec.coded import INTRA, NO_MOTION, Leaf
from minicodec.encoder.fields import Fields
from minicodec.entropy.coder import Coder
from minicodec.frame import Plane
from minicodec.native import kernel
from minicodec.prediction.merge import Candidates
from minicodec.reconstruct import Canvas


class Habits(NamedTuple):
    """The switches that steer decisions; see `Settings`."""

    copy: bool
    inter: bool
    refine: bool
    rdo: bool
    rdoq: bool
    effort: int


class Desk(NamedTuple):
    source: tuple[Plane, ...]  # the frame to be coded, as working planes
    canvas: Canvas  # the decisions so far, and the pixels that they give
    fields: Fields  # what the motion search found
    counter: Coder  # prices whatever the syntax is shown
    candidates: Candidates
    lambdas: NDArray[np.float64]  # [y / 64, x / 64]
    habits: Habits
    T: NDArray[np.float64]


class Option(NamedTuple):
    """One way to code a block."""

    cost: float
    leaf: Leaf


NO_OPTION = Option(math.inf, Leaf(INTRA, 0, 0, NO_MOTION))


@kernel
def cheaper(one: Option, other: Option) -> Option:
    return other if other.cost < one.cost else one


@kernel
def lambda_at(desk: Desk, block: Block) -> float:
    return float(desk.lambdas[block.y // TREE, block.x // TREE])
