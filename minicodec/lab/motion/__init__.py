"""Searches, criteria and predictors side by side."""

from minicodec.lab import from_sums

PLACE = 100
__getattr__ = from_sums(__name__)
