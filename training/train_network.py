"""Train the CNN in-loop filter, and write cnn_filter_3.txt. It needs PyTorch.

    python training/train_network.py STEPS CLIP ...

The examples come from encodes with the current network in the loop, and training starts from its
weights, so a second run improves on the first. With no such file, it starts at random.
"""

import itertools
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

import minicodec
from minicodec.core.settings.tools import STEP_UNIT
from minicodec.engine.common import cnn_filter
from minicodec.engine.common.blocks import Block, Lines
from minicodec.engine.common.cnn_filter import BORDER, INPUTS, ONE, SAMPLES, SHAPES
from minicodec.engine.common.convolution import CHANNELS, WEIGHT_BITS, Area
from minicodec.engine.common.deblock import deblock
from minicodec.engine.common.picture import FilterInput
from minicodec.engine.common.reconstruct import new_reconstruction, reconstruct_blocks
from minicodec.registry import open_mcv
from minicodec.video import open_video

WEIGHTS = cnn_filter.FILE
KEPT = (1.0, 1.0, 0.6, 0.25, 0.1, 0.0)  # [temporal layer]: the share of CTUs that become examples
BATCH = 16
PLANES = (slice(0, 4), slice(4, 5), slice(5, 6))  # of a unit's samples
LOSS_WEIGHTS = torch.tensor([1, 1, 1, 1, 2.5, 2.5])[:, None, None]  # as in the encoder


def examples(clip, seed):
    """Encode a clip, and return the network's inputs and target corrections for some CTUs."""
    random, found = np.random.default_rng(seed), []
    with tempfile.TemporaryDirectory() as folder, open_video(clip) as video:
        path, frames = Path(folder, "clip.mcv"), augmented(video, random)
        minicodec.encode(frames, path, preset="best", qp=int(random.integers(19, 43)), threads=1)
        with open_mcv(path) as file:
            for plan, _, (picture,), references, *_ in file.decoded(threads=1):
                recon = new_reconstruction(picture, references)
                reconstruct_blocks(recon)
                steps = recon.quantiser.steps
                seen = FilterInput(picture, recon.prediction, recon.pixels, steps)
                deblock(seen, Lines(0, picture.height))
                for ctu in np.ndindex(picture.height // 64, picture.width // 64):
                    if random.random() < KEPT[plan.layer] * plan.is_reference:
                        found.append(example(seen, frames[plan.frame], *ctu))
    return found


def augmented(video, random):
    """Return a clip's frames, mirrored, transposed and reversed at random."""
    down, across, onward, turn = random.choice([-1, 1], 4)
    frames = ([plane[::down, ::across] for plane in frame] for frame in list(video)[::onward])
    return [
        tuple(np.array(each.T if turn > 0 else each, order="C") for each in frame)
        for frame in frames
    ]


def example(seen, frame, row, column):
    ctu = Block(64 * column, 64 * row, 64)
    inputs = np.zeros((cnn_filter.UNITS + 2 * BORDER,) * 2 + (INPUTS,), np.int16)
    cnn_filter.gather_inputs(seen, ctu, Area(32, 32), inputs.reshape(len(inputs), -1))
    squares = [np.s_[row * n : row * n + n, column * n : column * n + n] for n in (64, 32, 32)]
    luma, cb, cr = (
        frame[plane][square].astype(float) - seen.pixels[plane][square]
        for plane, square in enumerate(squares)
    )
    errors = np.stack([luma[::2, ::2], luma[::2, 1::2], luma[1::2, ::2], luma[1::2, 1::2], cb, cr])
    return inputs, (errors * STEP_UNIT / cnn_filter.step_of(seen, ctu)).astype(np.float16)


def starting_weights():
    """Return, for each layer, weights as [output, (y, x, input)] and biases."""
    if WEIGHTS.exists():
        lines = torch.tensor(np.loadtxt(WEIGHTS, np.float32))
        parts = lines.split([n for size, inputs in SHAPES for n in (size * size * inputs, 1)])
        weights = [part.T.contiguous() / (1 << WEIGHT_BITS) for part in parts[::2]]
        return weights, [part[0] / ONE for part in parts[1::2]]
    weights = [torch.randn(CHANNELS, size * size * n) / size * (2 / n) ** 0.5 for size, n in SHAPES]
    weights[-1] *= 0.01
    return weights, [torch.zeros(CHANNELS) for _ in SHAPES]


def zero_mean(first):
    """Make the first layer's weights on each plane sum to zero, so that offsets have no effect."""
    taps = first.view(CHANNELS, 9, INPUTS)
    parts = [taps[..., plane] - taps[..., plane].mean((1, 2), keepdim=True) for plane in PLANES]
    return torch.cat([*parts, taps[..., 6:]], dim=2).flatten(1)


def forward(weights, biases, values):
    for index, (size, inputs) in enumerate(SHAPES):
        taps = weights[index] if index else zero_mean(weights[0])
        taps = taps.view(CHANNELS, size, size, inputs).permute(0, 3, 1, 2)
        # The first layer subtracts large values, so it needs full precision.
        with torch.autocast("cpu", enabled=index > 0):
            values = functional.conv2d(values, taps, biases[index])
        values = values.relu_() if size > 1 else values
    return values[:, :SAMPLES].float()


def train(found, steps):
    weights, biases = ([each.requires_grad_() for each in group] for group in starting_weights())
    rate = 0.7 if WEIGHTS.exists() else 1.0
    optimisers = [
        torch.optim.Muon(weights[:-1], 0.01 * rate, weight_decay=0.01),
        torch.optim.Adam([weights[-1], *biases], 0.001 * rate),
    ]
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 1, 0, steps) for each in optimisers]
    random, before, after = np.random.default_rng(0), 0.0, 0.0
    for step in range(1, steps + 1):
        batch = [found[index] for index in random.integers(len(found), size=BATCH)]
        inputs, wanted = (torch.tensor(np.stack(part)).float() for part in zip(*batch, strict=True))
        inputs = inputs.permute(0, 3, 1, 2) / ONE
        loss = (LOSS_WEIGHTS * (forward(weights, biases, inputs) - wanted) ** 2).mean()
        loss.backward()
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        before, after = before + (LOSS_WEIGHTS * wanted**2).mean().item(), after + loss.item()
        if step % 500 == 0:
            print(f"step {step}: {10 * np.log10(before / after):.3f} dB better", flush=True)
            before = after = 0.0
    return [zero_mean(weights[0]), *weights[1:]], biases


def save(weights, biases):
    whole = [np.rint(each.detach().numpy() * (1 << WEIGHT_BITS)) for each in weights]
    taps = whole[0].reshape(CHANNELS, 9, INPUTS)
    for plane in PLANES:  # rounding must not spoil the sums of zero
        taps[:, 4, plane.start] -= taps[..., plane].sum(axis=(1, 2))
    whole[-1][SAMPLES:] = 0
    parts = zip(whole, biases, strict=True)
    lines = np.vstack([np.vstack([w.T, np.rint(b.detach().numpy() * ONE)]) for w, b in parts])
    header = (
        "See cnn_filter.py. Made by training/train_network.py, partly from CID22 (CC BY-SA 4.0)."
    )
    np.savetxt(WEIGHTS, lines.clip(-32767, 32767), "%d", header=header)


def main(steps, *clips):
    torch.manual_seed(0)
    with ProcessPoolExecutor() as pool:
        found = list(itertools.chain(*pool.map(examples, clips, itertools.count())))
    print(len(found), "examples", flush=True)
    save(*train(found, int(steps)))


if __name__ == "__main__":
    main(*sys.argv[1:])
