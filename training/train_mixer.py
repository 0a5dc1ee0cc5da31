"""Train the embeddings, gains and weights of context mixing, and write mixing_3.txt.

    python training/train_mixer.py FOLDER [CLIP ...]

It encodes the clips into the folder, and trains on every .mcv file there. Those files are coded
without mixing, so they can be reused after a change to the features.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numba
import numpy as np

import minicodec
from minicodec.core.parallel import available_cores
from minicodec.engine.common.entropy import mixing, trace
from minicodec.engine.common.entropy.mixing import (
    BIN_CLASS,
    CLASS_COUNT,
    CLASS_ROW,
    FEATURE_COUNT,
    FIRST_FEATURE,
    HIDDEN,
    HISTORY_ROW,
    ONE,
    PARENT_STAGE,
    POSITION,
    ROOT,
    STAGE,
    VALUES,
)
from minicodec.engine.common.entropy.picture_syntax import code_payload, new_writer
from minicodec.registry import open_mcv

QPS = (22, 26, 30, 34, 38)
RARER = (
    {"bframes": 0},
    {"lossless": True, "frames": 2},
    {"qp": 14, "frames": 5},
    {"qp": 46},
)
LEVEL_BITS = 60_000  # about the most that one file gives of level bins, which would swamp the rest
PASSES, RATE = 6, np.float32(0.03)
RARE = 3000  # a row that occurs more often than this has a lower learning rate
ROWS = CLASS_ROW + CLASS_COUNT


def encode(folder, number, clip):
    rarer = [("default", RARER[number // 3 % len(RARER)])] if number % 3 == 0 else []
    for index, (preset, switches) in enumerate([*[("default", {}), ("best", {})] * 2, *rarer]):
        path = Path(folder, f"{Path(clip).stem}-{index}.mcv")
        quality = (
            {"convert": True}
            if "lossless" in switches
            else {"qp": QPS[(number + 2 * index) % len(QPS)]}
        )
        if not path.exists():
            minicodec.encode(
                clip, path, preset=preset, threads=1, mixing=False, **quality | switches
            )


def features_of(stage):
    """Return a stage's features, and those of its parents."""
    if stage == ROOT:
        return []
    return [
        *features_of(PARENT_STAGE[stage]),
        *range(FIRST_FEATURE[stage], FIRST_FEATURE[stage + 1]),
    ]


def untrained(retrained):
    shapes = (ROWS, HIDDEN), CLASS_COUNT, (CLASS_COUNT, HIDDEN)
    return tuple(np.zeros(shape, np.int16) for shape in shapes)


def logged(picture, scratch):
    """Return a line for each context-coded bin of a picture: see `trace.tally`."""
    picture = picture._replace(tools=picture.tools._replace(mixing=True))
    coder = new_writer(picture, trace_length=1)
    code_payload(coder._replace(trace=coder.trace._replace(log=scratch)), picture)
    return scratch[: coder.trace.location.logged]


@numba.njit
def histories(classes, bits):
    last, found = np.zeros(CLASS_COUNT, np.int16), np.empty_like(classes)
    for index, bin_class in enumerate(classes):
        found[index] = last[bin_class]
        last[bin_class] = (2 * last[bin_class] + bits[index]) % VALUES
    return found


def examples(path, random):
    """Return [example, (bin, log-odds, count of rows, the class's row, the other rows ...)]."""
    scratch, pieces = np.empty((4_000_000, trace.FEATURES + FEATURE_COUNT), np.int16), []
    share = LEVEL_BITS / (8 * path.stat().st_size)
    widest = max(len(features_of(stage)) for stage in range(ROOT))
    with open_mcv(path) as file:
        for coded in (each for picture in file.decoded(threads=1) for each in picture.coded):
            log = logged(coded, scratch)
            classes = BIN_CLASS[log[:, trace.CONTEXT]]
            history = histories(classes, log[:, trace.BIN].copy())
            sampled = random.random(len(log)) < share
            for stage in range(ROOT):
                kept = np.flatnonzero((STAGE[classes] == stage) & (sampled | (stage < POSITION)))
                lines, features = log[kept], np.array(features_of(stage), np.int16)
                piece = np.zeros((len(kept), 5 + widest), np.int16)
                piece[:, 0], piece[:, 2] = lines[:, trace.BIN], 2 + len(features)
                piece[:, 1] = mixing.TO_LOG_ODDS[lines[:, trace.PROBABILITY] >> 4]
                piece[:, 3], piece[:, 4] = (
                    CLASS_ROW + classes[kept],
                    HISTORY_ROW + history[kept],
                )
                piece[:, 5 : 5 + len(features)] = (
                    VALUES * features + lines[:, trace.FEATURES + features]
                )
                pieces.append(piece)
    return np.vstack(pieces)


@numba.njit(fastmath=True, error_model="numpy")
def descend(lines, embeddings, gains, weights, steps, first_rate, last_rate):
    """Run one epoch of stochastic gradient descent, and return the loss in bits."""
    zero, one, total = np.float32(0), np.float32(1), 0.0
    activations, gradient = np.empty(HIDDEN, np.float32), np.empty(HIDDEN, np.float32)
    for number in range(len(lines)):
        bit, own = np.float32(lines[number, 0]), np.float32(lines[number, 1] / 256)
        bin_class, end = np.uint16(lines[number, 3] - CLASS_ROW), 3 + lines[number, 2]
        for lane in range(HIDDEN):
            activations[lane] = zero
        for column in range(3, end):
            row = np.uint16(lines[number, column])
            for lane in range(HIDDEN):
                activations[lane] += embeddings[row, lane]
        log_odds = gains[bin_class] * own
        for lane in range(HIDDEN):
            activations[lane] = max(activations[lane], zero)
            log_odds += activations[lane] * weights[bin_class, lane]
        error = bit - one / (one + np.exp(-log_odds))
        total -= np.log2(max(one - abs(error), np.float32(1e-4)))

        error *= np.float32(first_rate + (last_rate - first_rate) * number / len(lines))
        step = error * steps[CLASS_ROW + bin_class]
        gains[bin_class] += step * own
        for lane in range(HIDDEN):
            gradient[lane] = (
                (error + error) * weights[bin_class, lane] * np.float32(activations[lane] > 0)
            )
            weights[bin_class, lane] += step * activations[lane]
        for column in range(3, end):
            row = np.uint16(lines[number, column])
            step = steps[row]
            for lane in range(HIDDEN):
                embeddings[row, lane] += step * gradient[lane]
    return total


def train(lines, random):
    seen = 10 * np.bincount(lines[::10, 3:].ravel(), minlength=ROWS)
    steps = np.float32((RARE / (seen + RARE)) ** 0.25)
    embeddings = np.float32(random.normal(0, 0.05, (ROWS, HIDDEN)) * (seen > 50)[:, None])
    weights = np.float32(random.normal(0, 0.1, (CLASS_COUNT, HIDDEN)))
    weights[seen[CLASS_ROW:] < RARE] = 0
    gains = np.ones(CLASS_COUNT, np.float32)
    rates = np.linspace(RATE, 0, PASSES + 1)
    for index in range(PASSES):
        bits = descend(lines, embeddings, gains, weights, steps, *rates[index : index + 2])
        print(f"pass {index + 1}: {bits / len(lines):.4f} bits per bin")
    return embeddings, gains, weights


def save(embeddings, gains, weights):
    padded = np.pad(gains[:, None], ((0, 0), (0, HIDDEN - 1)))
    classes = np.hstack([embeddings[CLASS_ROW:], weights, padded]).reshape(-1, HIDDEN)
    table = np.rint(ONE * np.vstack([embeddings[:CLASS_ROW], classes])).clip(-4 * ONE, 4 * ONE)
    header = "See mixing.py. Made by training/train_mixer.py, partly from CID22 (CC BY-SA 4.0)."
    np.savetxt(mixing.FILE, table, "%d", header=header)


def main(folder, *clips):
    Path(folder).mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(available_cores()) as pool:
        list(pool.map(encode, [folder] * len(clips), range(len(clips)), clips))
    mixing.trained = untrained  # the current file may be for other features
    random = np.random.default_rng(0)
    lines = np.vstack([examples(path, random) for path in sorted(Path(folder).glob("*.mcv"))])
    save(*train(lines[random.permutation(len(lines))], random))


if __name__ == "__main__":
    main(*sys.argv[1:])
