"""A kernel's arguments, laid out as a list of 64-bit words. Its machine code gets their address."""

import ctypes
import functools
import struct
import sys
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

MOST_REMEMBERED = 256  # arguments


class Callback:
    """Something that a kernel can call with no arguments: see `binding.py`."""

    def address(self) -> int:
        """Where its machine code's address is kept, followed by its arguments' words."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Layout:
    """An argument's type: all that its machine code depends on.

    `layout_of` makes each only once, so even the largest are compared at a glance.
    """

    kind: type  # bool, int, float, np.ndarray, np.void (a record), Callback, or a class of tuples
    dtype: np.dtype[Any] | None = None
    dimensions: int = 0
    members: tuple["Layout", ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return layout_of, (self.kind, self.dtype, self.dimensions, self.members)


@functools.cache
def layout_of(*fields: Any) -> Layout:
    return _layouts.setdefault(fields, Layout(*fields))  # two threads may be here at once


_layouts: dict[tuple[Any, ...], Layout] = {}
BOOL, INT, FLOAT, CALLBACK = (layout_of(kind, None, 0, ()) for kind in (bool, int, float, Callback))


def lay_out(value: Any, words: list[int]) -> Layout:
    """Add a value to `words`. An array is its address and shape; a tuple, its members in turn."""
    if type(value) is int:  # much the commonest
        words.append(value)
        return INT
    if isinstance(value, np.ndarray):
        if not value.flags.c_contiguous:
            raise TypeError("a kernel takes only contiguous arrays: hand it a copy")
        words.append(_address_of(value))
        words += value.shape
        return layout_of(np.ndarray, value.dtype, value.ndim, ())
    if isinstance(value, tuple):
        if known := _remembered.get(id(value)):
            words += known.words
            return known.layout
        return layout_of(type(value), None, 0, tuple([lay_out(member, words) for member in value]))
    if isinstance(value, (int, np.integer, np.bool_)):
        words.append(int(value))
        return BOOL if isinstance(value, (bool, np.bool_)) else INT
    if isinstance(value, (float, np.floating)):
        words += struct.unpack("q", struct.pack("d", value))
        return FLOAT
    if isinstance(value, np.void):
        words.append(_address_of(np.frombuffer(value.data, np.uint8)))
        return layout_of(np.void, value.dtype, 0, ())
    if isinstance(value, Callback):
        words.append(value.address())
        return CALLBACK
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def _address_of(array: Any) -> int:
    """`array.ctypes.data`, but five times as quick: it is the first field of NumPy's C struct."""
    return _pointer_at(id(array) + object.__basicsize__).value


_pointer_at = ctypes.c_ssize_t.from_address


class _Known(NamedTuple):
    bundle: tuple[Any, ...]  # while it is held here, no other can have its id
    layout: Layout
    words: list[int]
    packed: bytes


_remembered: dict[int, _Known] = {}  # by id


def pack(arguments: tuple[Any, ...]) -> tuple[Layout, bytes]:
    """The layout and words of a call's arguments.

    A bundle has hundreds of members and cannot change, so one that is handed over again, as for
    each row of a picture, is laid out only the first time.
    """
    layouts, parts = [], []
    for value in arguments:
        if known := _remembered.get(id(value)):
            layout, packed = known.layout, known.packed
        else:
            words: list[int] = []
            layout = lay_out(value, words)
            packed = struct.pack(f"{len(words)}q", *words)
            if _is_worth_remembering(layout):
                _forget_unused()
                _remembered[id(value)] = _Known(value, layout, words, packed)
        layouts.append(layout)
        parts.append(packed)
    return layout_of(tuple, None, 0, tuple(layouts)), b"".join(parts)


@functools.cache
def _is_worth_remembering(layout: Layout) -> bool:
    """A callback must be asked for its address at every call, as it may have gone stale."""
    kinds = set(_kinds_in(layout))
    return bool(layout.members) and np.ndarray in kinds and Callback not in kinds


def _kinds_in(layout: Layout) -> list[type]:
    return [layout.kind, *(kind for member in layout.members for kind in _kinds_in(member))]


def _forget_unused() -> None:
    """Let go of the bundles that nobody else holds. Tuples have no weak references."""
    if len(_remembered) >= MOST_REMEMBERED:
        _remembered.clear()
    for key in reversed(list(_remembered)):  # a later bundle may hold an earlier
        known = _remembered.get(key)
        if known and sys.getrefcount(known.bundle) <= 2:  # `known`, and this very question
            _remembered.pop(key, None)
