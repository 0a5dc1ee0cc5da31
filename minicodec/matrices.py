"""Quantiser matrices: the standards' own, and those that a student types."""

from typing import Any

from minicodec.tools import FLAT_MATRIX


def read_matrix(value: Any) -> tuple[int, ...]:
    """64 weights in raster order."""
    return FLAT_MATRIX if isinstance(value, str) else tuple(value)
