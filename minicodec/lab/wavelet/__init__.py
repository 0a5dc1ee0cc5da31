"""Subbands and wavelets: Haar, 5/3 and 9/7 against the DCT."""

from minicodec.lab import from_sums

PLACE = 63
__getattr__ = from_sums(__name__)
