"""One block's cost surface, and each search's steps across it."""

from minicodec.lab import from_sums

PLACE = 110
__getattr__ = from_sums(__name__)
