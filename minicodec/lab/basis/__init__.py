"""Each transform's basis pictures, and a block built from them."""

from minicodec.lab import from_sums

PLACE = 40
__getattr__ = from_sums(__name__)
