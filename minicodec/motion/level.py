"""Putting a search together from the switches, for one level of the pyramid (often the only one)."""

from typing import Any

import numpy as np

from minicodec.blocks import MARGIN, PIXEL, TREE, Vector
from minicodec.frame import Plane
from minicodec.motion import criteria, scan
from minicodec.motion.criteria import CORNERS, Pair
from minicodec.motion.field import MotionField, difference_bits, new_field
from minicodec.motion.probe import BEST, POINT, PROGRESS, WINDOW, Probe
from minicodec.motion.searches import SEARCHES
from minicodec.motion.subpel import Fractions, refine_by_interpolating
from minicodec.native import Bound, bind, new_record
from minicodec.prediction.interpolate import new_interpolator
from minicodec.settings import Settings


class Level:
    def __init__(
        self,
        planes: tuple[Plane, Plane],
        settings: Settings,
        block: int,
        bit_cost: float,
        coarser: "Level | None",
    ) -> None:
        self.settings = settings
        self.field = new_field(tuple(side - 2 * MARGIN for side in planes[0].shape), block)
        self.previous = np.zeros_like(self.field.vectors)
        self.moving = np.ones(self.field.costs.shape, np.bool_)
        pair = Pair(*planes, new_record(CORNERS, side=block), block * block)
        reach = Vector(*settings.range)
        bits = difference_bits(2 * max(reach) * PIXEL, settings.subpel)
        if settings.criterion in ("ssd", "mse"):
            bit_cost *= bit_cost
        if settings.criterion in ("mad", "mse"):
            bit_cost /= pair.area
        self.probe = probe = Probe(
            pair,
            self._criterion(pair),
            new_record(BEST),
            new_record(WINDOW),
            new_record(PROGRESS),
            self.field,
            reach,
            np.zeros((2 * reach.y + 1, 2 * reach.x + 1), POINT),
            bits * (bit_cost if settings.vector_cost else 0.0),
            -1.0 if settings.good_enough is None else settings.good_enough,
        )
        stages = scan.Stages(bind(scan.start_at_zero, probe), self._search(coarser), self._finish())
        self._run = bind(scan.search_blocks, probe, stages, self.moving)

    def search(self, previous: MotionField | None) -> MotionField:
        self.previous[:] = previous.vectors if previous else 0
        self._run()
        return self.field

    def _criterion(self, pair: Pair) -> Bound:
        if self.settings.criterion == "pdc":
            return bind(criteria.pdc_cost, pair, self.settings.pdc_threshold)
        return bind(getattr(criteria, f"{self.settings.criterion}_cost"), pair)

    def _search(self, coarser: "Level | None") -> Bound:
        name = str(self.settings.search)
        if name == "hierarchical":
            if coarser:
                return bind(SEARCHES[name], self.probe, coarser.field)
            name = "full"
        extras: dict[str, Any] = {
            "log2d": [self.settings.log2d_step],
            "predictive": [self.previous],
        }
        return bind(SEARCHES[name], self.probe, *extras.get(name, ()))

    def _finish(self) -> Bound:
        if self.settings.subpel == 1:
            return bind(scan.keep_whole, self.probe)
        pair = self.probe.pair._replace(
            reference=np.zeros((TREE, TREE), np.uint8),
            at=new_record(CORNERS, side=self.field.block),
        )
        fractions = Fractions(
            PIXEL // self.settings.subpel,
            new_interpolator(self.settings.long_filters),
            pair,
            self._criterion(pair),
        )
        return bind(refine_by_interpolating, self.probe, fractions)
