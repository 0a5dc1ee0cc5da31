"""I, P and B pictures: display order against bitstream order."""

from minicodec.lab import from_sums

PLACE = 140
__getattr__ = from_sums(__name__)
