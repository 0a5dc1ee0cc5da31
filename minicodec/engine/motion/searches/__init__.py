"""The searches. Each finds the probe with the centre of its window tried, and leaves it at the
best point that it could find. In the drawings, o is the centre.

`minicodec lab surface` draws their steps on a block's cost surface.
"""

from collections.abc import Callable

from minicodec.engine.motion.searches import descent, elimination, exhaustive, guided, shrinking

SEARCHES: dict[str, Callable[..., None]] = {
    "zero": exhaustive.zero,
    "full": exhaustive.full,
    "sea": elimination.successive_elimination,
    "tss": shrinking.three_step,
    "ntss": shrinking.new_three_step,
    "ses": shrinking.simple_and_efficient,
    "4ss": shrinking.four_step,
    "diamond": descent.diamond,
    "arps": guided.adaptive_rood,
    "log2d": shrinking.logarithmic,
    "ots": descent.one_at_a_time,
    "cross": shrinking.cross,
    "1dfs": exhaustive.one_dimensional_full,
    "region": exhaustive.region,
    "hierarchical": guided.hierarchical,
    "predictive": guided.predictive,
}
