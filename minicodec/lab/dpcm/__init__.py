"""Predicting a pixel from its neighbours, and why the loop is closed."""

from minicodec.lab import from_sums

PLACE = 30
__getattr__ = from_sums(__name__)
