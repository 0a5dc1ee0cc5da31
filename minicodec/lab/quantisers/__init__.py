"""Mid-tread, mid-rise, dead zone and Lloyd-Max; 8 bits down to 1."""

from minicodec.lab import from_sums

PLACE = 20
__getattr__ = from_sums(__name__)
