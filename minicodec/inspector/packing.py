"""Arrays, made small enough to travel inside a page. `web/unpack.js` undoes it.

Nothing is lost but the fractions that the page does not show. Each array becomes its difference
from something like it, the signs are folded in (0, -1, 1, -2 become 0, 1, 2, 3), the low bytes go
before the high ones, and the whole is deflated:

    length of the head, 4 bytes | the head, as JSON: facts, and a list of the arrays | their bytes
"""

import base64
import json
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

FRACTION = 1024  # steps, vectors and blocks' bits are kept to 1/1024
LARGEST = 1 << 28  # leaves room in 32 bits for differences and a sign
SAMPLE = 20_000  # values that are enough to tell how an array is best packed


class Array(NamedTuple):
    """One plane of a stage, or one column of a table."""

    group: str
    key: int | str
    values: NDArray[Any]
    base: str | None = None  # the group of an earlier array that it is much like
    unit: int = 1  # the values are stored times this, and rounded
    corner: tuple[int, int] = (0, 0)  # (x, y) of a plane's first sample
    repeats: bool = False  # it has long patterns, which are worth the time to look for


def pack(facts: dict[str, Any], arrays: Iterable[Array]) -> str:
    listed, chunks = [], []
    wholes: dict[tuple[str, int | str], NDArray[np.int32]] = {}
    for group, key, values, base, unit, corner, repeats in arrays:
        entry = {"group": group, "key": key, "shape": values.shape, "corner": corner}
        if values.dtype.kind == "U":
            words, values = np.unique(values, return_inverse=True)
            entry["words"] = words.tolist()
        whole = wholes[group, key] = _whole(values, unit)
        if base:
            whole = whole - wholes[base, key]
        order = 0 if repeats and whole.ndim > 1 else _best_order(whole)
        whole = _differences(whole, order).ravel()
        folded = ((whole << 1) ^ (whole >> 31)).astype("<u4")
        width = (int(folded.max(initial=0)).bit_length() + 7) // 8
        for place in folded.view(np.uint8).reshape(-1, 4).T[:width]:
            chunks.append(_deflated(place.tobytes(), repeats))
        listed.append(entry | {"base": base, "unit": unit, "order": order, "width": width})
    head = json.dumps({"facts": facts, "arrays": listed}, separators=(",", ":")).encode()
    end = zlib.compressobj(wbits=-zlib.MAX_WBITS).flush()
    data = b"".join([_deflated(len(head).to_bytes(4) + head, True), *chunks, end])
    return base64.b64encode(data).decode()


def _whole(values: NDArray[Any], unit: int) -> NDArray[np.int32]:
    if values.dtype.kind == "f":
        values = np.rint(np.nan_to_num(values) * unit)
    return (values.clip(-LARGEST, LARGEST) if values.itemsize > 2 else values).astype(np.int32)


def _differences(values: NDArray[np.int32], order: int) -> NDArray[np.int32]:
    """Of order 1, from the value before; of order 2, those again from the row above."""
    for axis in (-1, 0)[:order]:
        values = np.diff(values, axis=axis, prepend=np.int32(0))
    return values


def _best_order(values: NDArray[np.int32]) -> int:
    middle, rows = len(values) // 2, SAMPLE // (values.shape[1] if values.ndim > 1 else 1) + 1
    sample = values[max(middle - rows // 2, 0) :][: rows + 1]
    tried = (_differences(sample, order)[1:] for order in range(values.ndim + 1))
    return int(np.argmin([np.log1p(np.abs(each)).sum() for each in tried]))


def _deflated(data: bytes, repeats: bool) -> bytes:
    """A piece of a stream that goes on. In noise, looking for more than runs only costs time."""
    strategy = zlib.Z_DEFAULT_STRATEGY if repeats else zlib.Z_RLE
    deflater = zlib.compressobj(6, wbits=-zlib.MAX_WBITS, strategy=strategy)
    return deflater.compress(data) + deflater.flush(zlib.Z_SYNC_FLUSH)
