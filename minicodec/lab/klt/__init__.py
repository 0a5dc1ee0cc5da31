"""Correlation, principal axes, the learnt transform, eigenpictures."""

from minicodec.lab import from_sums

PLACE = 60
__getattr__ = from_sums(__name__)
