"""A picture's bytes, and a place in them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.native import Record, kernel, record_type

WRITE, READ, COUNT = range(3)

STATE_RECORD = record_type(
    action=np.int64,
    position=np.int64,  # in bits; for the arithmetic coder, in bytes
    price=np.int64,  # of what has been coded
    damaged=np.int64,  # set when a value that was read breaks the format's rules
    low=np.int64,  # the arithmetic coder's interval
    width=np.int64,
)


class Stream(NamedTuple):
    state: Record
    data: NDArray[np.uint8]  # a writer's is long enough for any picture


@kernel
def byte_at(stream: Stream, index: int) -> int:
    """Past its end, a stream reads as zeros."""
    return int(stream.data[index]) if index < len(stream.data) else 0


@kernel
def code_plain_bit(stream: Stream, bit: bool) -> bool:
    """Bits fill each byte from its highest place down."""
    position = int(stream.state.position)
    stream.state.position += 1
    index, mask = position >> 3, 128 >> (position & 7)
    if stream.state.action == READ:
        return (byte_at(stream, index) & mask) != 0
    earlier = int(stream.data[index]) if position & 7 else 0
    stream.data[index] = earlier | mask if bit else earlier
    return bit


@kernel
def checked(stream: Stream, value: int, low: int, high: int) -> int:
    """A value that must lie in a range. If it does not, the stream is damaged."""
    if value < low or value > high:
        stream.state.damaged = 1
        return low
    return value
