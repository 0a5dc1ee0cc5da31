"""A real encode's symbols: Huffman, Exp-Golomb, arithmetic coding."""

from minicodec.lab import from_sums

PLACE = 80
__getattr__ = from_sums(__name__)
