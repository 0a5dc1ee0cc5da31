"""One 8x8 block through every stage, down to the bits, and back."""

from minicodec.lab import from_sums

PLACE = 70
__getattr__ = from_sums(__name__)
