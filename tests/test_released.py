"""Each import that version 1's manual shows. Only `lab/drawing.py` exists for their sake."""

import inspect

import pytest

LABS = """colour quantisers dpcm basis transforms klt block entropy artefacts motion surface
interpolate hybrid gop errors"""
IMPORTS = [
    *(f"from minicodec.lab.{name} import run" for name in LABS.split()),
    *(f"from minicodec.lab.drawing.{name} import draw" for name in LABS.split()),
    "from minicodec.lab import block; run = block.run",
    "from minicodec.lab.drawing import block; draw = block.draw",
    "import minicodec.lab.drawing.block; draw = minicodec.lab.drawing.block.draw",
    "from minicodec.measure.rd_plot import draw_rd",
    "from minicodec.measure.ladder_plot import draw_ladder",
    "from minicodec.plots import save_figure",
    "from minicodec.native import kernel",
    "from minicodec import encode, decode, stats, rd, ladder, inspect, export, pictures",
    "from minicodec import MinicodecError",
    "from minicodec.cli import main",  # as version 1's installed command has it
]


@pytest.mark.parametrize("statement", IMPORTS)
def test_a_released_import_gives_something_to_call(statement):
    exec(statement, {}, found := {})
    functions = [each for each in found.values() if not inspect.ismodule(each)]
    assert functions and all(map(callable, functions))
