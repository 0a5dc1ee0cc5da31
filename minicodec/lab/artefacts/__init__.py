"""Blocking, ringing, blur and colour bleeding as the step grows."""

from minicodec.lab import from_sums

PLACE = 90
__getattr__ = from_sums(__name__)
