"""DCT, DFT, sine, Hadamard, Haar, slant and KLT side by side."""

from minicodec.lab import from_sums

PLACE = 50
__getattr__ = from_sums(__name__)
