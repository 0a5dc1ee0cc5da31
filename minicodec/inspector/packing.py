"""A picture's arrays, made small enough to travel inside a page. `web/unpack.js` undoes it.

Nothing is lost but the fractions that the page does not show. Each array becomes its difference
from something like it, the signs are folded in (0, -1, 1, -2 become 0, 1, 2, 3), the low bytes go
before the high ones, and the whole is deflated:

    length of the list, 4 bytes | the list of arrays, as JSON | their bytes
"""

import base64
import json
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.frame import Frame
from minicodec.protocol.picture import TABLES, Picture

PREVIOUS = "previous"  # as a base: the value before, in raster order
FRACTION = 1024  # bits, steps and vectors are kept to 1/1024

# Each stage, and the one that it is most like. The page subtracts for the true residual itself.
BASES = {
    "prediction": PREVIOUS,
    "unfiltered": "prediction",
    "decoded": "unfiltered",
    "source": "decoded",
    "residual": None,
    "levels": None,
    "steps": PREVIOUS,
    "coefficients": None,
    "true_coefficients": "coefficients",
}


class Entry(NamedTuple):
    """One plane of a stage, or one column of a table."""

    group: str
    key: int | str
    values: NDArray[Any]
    base: str | None = None
    unit: int = 1  # the values are stored times this, and rounded


def pack_picture(picture: Picture, packet: bytes) -> str:
    return _pack([*_entries(picture), Entry("packet", 0, np.frombuffer(packet, np.uint8))])


def pack_reference(frame: Frame) -> str:
    """A picture that the page holds only because others lean on it."""
    return _pack([Entry("decoded", key, plane, PREVIOUS) for key, plane in enumerate(frame)])


def _entries(picture: Picture) -> Iterator[Entry]:
    for stage, base in BASES.items():
        for key, plane in enumerate(getattr(picture, stage) or ()):
            yield Entry(stage, key, plane, base, FRACTION if stage == "steps" else 1)
    for name in TABLES:
        rows = getattr(picture, name)
        for key in rows.dtype.names:
            base = PREVIOUS if key in ("x", "y") else None
            yield Entry(name, key, rows[key], base, FRACTION if rows[key].dtype.kind == "f" else 1)


def _pack(entries: list[Entry]) -> str:
    listed, chunks, wholes = [], [], {}
    for group, key, values, base, unit in entries:
        entry = {"group": group, "key": key, "shape": values.shape, "base": base, "unit": unit}
        if values.dtype.kind == "U":
            words, values = np.unique(values, return_inverse=True)
            entry["words"] = words.tolist()
        whole = wholes[group, key] = np.rint(values.ravel() * float(unit)).astype(np.int32)
        if base:
            whole = np.diff(whole, prepend=0) if base == PREVIOUS else whole - wholes[base, key]
        folded = (2 * np.abs(whole) - (whole < 0)).astype("<u4")
        width = (int(folded.max(initial=0)).bit_length() + 7) // 8
        chunks.append(folded.view(np.uint8).reshape(-1, 4).T[:width].tobytes())
        listed.append(entry | {"width": width})
    head = json.dumps(listed, separators=(",", ":")).encode()
    # Differences are noise with runs of zeros: looking for longer repeats only costs time.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    data = deflater.compress(len(head).to_bytes(4) + head + b"".join(chunks)) + deflater.flush()
    return base64.b64encode(data).decode()
