"""From a recipe to machine code. Only a run that misses the cache imports this, and with it Numba.

Numba translates each kernel (`translate.py`), and LLVM optimises them together (`entry.py`).
"""

from minicodec.native.compiler.entry import compile_entry

__all__ = ["compile_entry"]
