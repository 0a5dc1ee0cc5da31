"""How damage spreads from picture to picture, and where it ends."""

from minicodec.lab import from_sums

PLACE = 150
__getattr__ = from_sums(__name__)
