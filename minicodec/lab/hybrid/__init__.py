"""Why both: the DCT alone, motion alone, and the two together."""

from minicodec.lab import from_sums

PLACE = 130
__getattr__ = from_sums(__name__)
