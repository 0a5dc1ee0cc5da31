"""Train the context models' initial probabilities, and write contexts_3.txt.

    python training/train_probabilities.py CLIP ...

The encoder's decisions depend on the probabilities, so a second run improves on the first.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import minicodec
from minicodec.core.parallel import available_cores
from minicodec.engine.common.entropy import contexts
from minicodec.engine.common.entropy.picture_syntax import picture_class, trace_picture
from minicodec.registry import open_mcv

QPS = (20, 25, 30, 35, 40)
PRESETS = ("default", "best")
MEMORY = 40  # bins of one context: after so many, it has adapted to its picture
PRIOR = 6  # in bins: the weight of a context's mean over all QPs, and over all pictures
SHAPE = contexts.CONTEXT_COUNT, len(contexts.PICTURE_CLASSES), len(contexts.TRAINED_QPS), 2


def tally(clip, preset, qp):
    """Count the bins of one encode, as [context, picture class, trained QP, bin value]."""
    counts = np.zeros(SHAPE)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "clip.mcv")
        minicodec.encode(clip, path, preset=preset, qp=qp, threads=1)
        with open_mcv(path) as file:
            for picture in file.decoded(threads=1):
                (coded,) = picture.coded  # its one slice
                seen = trace_picture(coded).tally
                seen = seen * MEMORY / (MEMORY + seen.sum(axis=1, keepdims=True))
                for index, shares in enumerate(np.eye(len(contexts.TRAINED_QPS))):
                    share = np.interp(coded.qp, contexts.TRAINED_QPS, shares)
                    counts[:, picture_class(coded), index] += share * seen
    return counts


def probabilities(counts):
    """Estimate probabilities. A rare context falls back on its mean over QPs or pictures."""
    estimate = (counts.sum(axis=(1, 2))[:, 1] + 1) / (counts.sum(axis=(1, 2, 3)) + 2)
    for seen in counts.sum(axis=2), counts:
        estimate = (seen[..., 1] + PRIOR * estimate[..., None]) / (seen.sum(axis=-1) + PRIOR)
    return np.rint(1024 * estimate).clip(8, 1016).astype(int)


def main(*clips):
    runs = [
        (clip, preset, QPS[(number + 2 * index) % len(QPS)])
        for number, clip in enumerate(clips)
        for index, preset in enumerate(PRESETS)
    ]
    with ProcessPoolExecutor(available_cores()) as pool:
        counts = sum(pool.map(tally, *zip(*runs, strict=True)))
    table = probabilities(counts).reshape(contexts.CONTEXT_COUNT, -1)
    header = "A line for each context: see contexts.py. Made by training/train_probabilities.py."
    np.savetxt(contexts.FILE, table, "%d", header=header)


if __name__ == "__main__":
    main(*sys.argv[1:])
