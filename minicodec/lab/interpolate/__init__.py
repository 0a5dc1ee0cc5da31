"""Rebuilding dropped frames from the motion between their neighbours."""

from minicodec.lab import from_sums

PLACE = 120
__getattr__ = from_sums(__name__)
