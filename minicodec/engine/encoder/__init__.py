"""The encoder. The format says what a stream means; all that is here is free to choose well.

Read `loop.py`, `decide.py`, `leaves.py`, `options.py` and `residual.py`, in that order. The
textbook codec uses no tool from the two folders: `ahead/` studies frames before they are coded, and
`choosing/` takes pains.
"""

from minicodec.engine.encoder.loop import encode_pictures

__all__ = ["encode_pictures"]
