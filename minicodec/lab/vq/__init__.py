"""Vector quantisation: a codebook of blocks, learnt from a picture."""

from minicodec.lab import from_sums

PLACE = 66
__getattr__ = from_sums(__name__)
