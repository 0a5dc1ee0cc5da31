"""`minicodec.lab.drawing.NAME` is the public name of `minicodec.lab.NAME.drawing`."""

import importlib
import sys

from minicodec.cli.lab import LABS

for name in LABS:
    module = importlib.import_module(f"minicodec.lab.{name}.drawing")
    globals()[name] = sys.modules[f"{__name__}.{name}"] = module
