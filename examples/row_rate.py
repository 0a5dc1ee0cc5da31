"""A step for each row of macroblocks that holds a rate, as in the test model of H.261.

Bits go into a buffer, which a channel drains at a steady rate. The fuller it is, the coarser the
next row's step. Each row's change of QP is sent. Here `--qp` chooses the channel's rate.
"""

import numpy as np

from minicodec import plain
from minicodec.plain import PictureInfo

BITS_A_PIXEL = 0.25  # at QP 28; 6 more halves it
BITS_A_LEVEL = 6  # a guess, within a picture; after it, the true count is known
BUFFER = 0.2  # seconds of bits that double the step


def quantise(coefficients: np.ndarray, step: float, picture: PictureInfo) -> np.ndarray:
    budget = BITS_A_PIXEL * 16 / step * picture.source[0].size  # bits a picture
    fullness = picture.bits - picture.sent * budget
    rows, changes = np.split(coefficients, len(picture.modes)), []
    for index, row in enumerate(rows):
        changes.append(round(np.clip(6 * fullness / (BUFFER * picture.fps * budget), -24, 24)))
        rows[index] = plain.quantise(row, step * 2 ** (changes[-1] / 6))
        if picture.plane == 0:  # chroma takes few bits, and keeps one step
            fullness += BITS_A_LEVEL * np.count_nonzero(rows[index]) - budget / len(rows)
    picture.extra = np.array(changes[:1] if picture.plane else changes, np.int8).tobytes()
    return np.vstack(rows)


def dequantise(levels: np.ndarray, step: float, picture: PictureInfo) -> np.ndarray:
    changes = np.frombuffer(picture.extra, np.int8)
    scales = np.repeat(2 ** (changes / 6), len(levels) // len(changes))
    return plain.dequantise(levels, step) * scales[:, None]
