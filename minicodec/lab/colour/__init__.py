"""RGB to Y'CbCr, and why it is chroma that is subsampled."""

from minicodec.lab import from_sums

PLACE = 10
__getattr__ = from_sums(__name__)
