"""Deciding several rows of trees at once.

A tree leans on those to its left, above it and above to its right. So a row can set out as soon as
the row above is two trees ahead, and the work crosses the picture as a slanting front:

    # # # # # # > . .
    # # # # > . . . .      # decided
    # # > . . . . . .      > under way, each on a thread of its own
"""

import threading
from collections.abc import Callable

from minicodec.parallel import each_part, stop_if_cancelled

LEAD = 2  # trees
STRIDE = 3  # trees that are decided before the row below is told
LONGEST_RUN = 64  # and between two looks for Ctrl-C, by a thread that works alone


def in_wavefront(work: Callable[[int, int, int], None], rows: int, columns: int, lead: int) -> None:
    """Call `work(row, first, stop)` for every run of trees. A row's first run is of LEAD trees."""
    done, moved = [0] * rows, threading.Condition()
    crew: set[int] = set()  # the threads that have taken part

    def tell(row: int, count: int) -> None:
        with moved:
            done[row] = count
            moved.notify_all()

    def cross(row: int) -> None:
        crew.add(threading.get_ident())
        try:
            while done[row] < columns:
                stop_if_cancelled()
                stride = STRIDE if len(crew) > 1 else LONGEST_RUN
                stop = min(done[row] + stride if done[row] else LEAD, columns)
                with moved:
                    while row and done[row - 1] < min(stop - 1 + lead, columns):
                        moved.wait()
                work(row, done[row], stop)
                tell(row, stop)
        finally:
            tell(row, columns)  # after a failure, the rows below must not wait for ever

    each_part(cross, range(rows))
