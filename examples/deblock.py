"""A deblocking filter in the loop, after H.263's.

A small jump at a block's edge is likely the quantiser's doing, and is smoothed. A large one is
likely in the scene, and is left alone. So the step tells the two apart.
"""

import numpy as np


def loop_filter(plane: np.ndarray, step: float) -> np.ndarray:
    plane, limit = plane.astype(float), step / 6
    for rows in plane, plane.T:
        a, b, c, d = rows[6:-2:8], rows[7:-1:8], rows[8::8], rows[9::8]  # a b | c d, as views
        jump = (a - 3 * b + 3 * c - d) / 8  # zero on an even slope
        change = np.sign(jump) * np.maximum(limit - np.abs(np.abs(jump) - limit), 0)
        b += change
        c -= change
    return plane
