"""The encoder. The format says what a stream means; all that is here is free to choose well.

Read `loop.py`, `decide.py`, `choosing/leaves.py`, `options/modes.py` and `residual.py`, in that
order: each calls the next. `ahead/` studies frames before they are coded; `textbook` does without.
"""

from minicodec.engine.encoder.loop import encode_pictures

__all__ = ["encode_pictures"]
