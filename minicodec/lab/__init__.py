"""The lecture's experiments, one a folder, on your own picture or clip.

    NAME/__init__.py   its line in `minicodec lab`, and its `PLACE` in the course
    NAME/sums.py       `run`, which computes, and returns its arrays
    NAME/drawing.py    `draw`, from that result to a figure
    NAME/command.py    `command`: its options, its tables and what to notice

No lab imports another: what several need is in `shared/`. From Python:

    from minicodec.lab import transforms
    from minicodec.lab.transforms.drawing import draw

    figure = draw(transforms.run("photo.png", keep=6))
"""

import importlib
from collections.abc import Callable
from typing import Any


def from_sums(lab: str) -> Callable[[str], Any]:
    """A lab's `__getattr__`: `block.run` is `block.sums.run`, but `--help` waits for no NumPy."""
    return lambda name: getattr(importlib.import_module(f"{lab}.sums"), name)
