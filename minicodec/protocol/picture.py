"""One picture laid open: every stage between its bits and its pixels, as NumPy arrays."""

import builtins
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from minicodec.frame import Frame

Planes: TypeAlias = tuple[NDArray[Any], ...]  # (Y, Cb, Cr) or (Y,), each [row, column]
Table: TypeAlias = NDArray[np.void]  # a structured array, in the bitstream's order

PLANE_NAMES = ("y", "cb", "cr")
KINDS = ("headers", "modes", "vectors", "levels")  # of bits
MODES = ("intra", "inter", "merge", "copy")
SIDE_NAMES = ("forward", "backward")
STAGES = (
    *("decoded", "unfiltered", "prediction", "residual", "levels", "steps", "coefficients"),
    *("source", "true_residual", "true_coefficients"),
)
TABLES = ("blocks", "vectors", "transforms", "elements")


@dataclass(frozen=True, eq=False)
class Picture:
    """What the decoder found in one picture. `docs/inspector.md` gives each table's columns.

    Pixels have the frame's size. Levels, steps and coefficients lie where their transform block
    does, and so have the coded size, which is a whole number of macroblocks.
    """

    frame: int  # its number in display order
    type: str  # "I", "P" or "B"
    concealed: bool  # its packet is lost: the tables are empty, and `decoded` is a guess
    bytes: int  # of its whole packet
    bits: dict[str, int]  # the same by kind: headers, modes, vectors and levels
    psnr_y: float | None  # against the source if there is one, or as the file remembers it

    blocks: Table = field(repr=False)  # x, y, size, mode, direction, qp, bits
    vectors: Table = field(repr=False)  # x, y, size, side, reference, dx, dy
    transforms: Table = field(repr=False)  # plane, x, y, size, qp, pairs, sines
    elements: Table = field(repr=False)  # plane, x, y, size, name, kind, value, bits

    prediction: Frame = field(repr=False)
    levels: Planes = field(repr=False)
    steps: Planes = field(repr=False)
    coefficients: Planes = field(repr=False)  # levels times steps
    residual: Planes = field(repr=False)  # their inverse transform: signed
    unfiltered: Frame = field(repr=False)  # prediction plus residual, clipped
    decoded: Frame = field(repr=False)  # after the loop filters

    source: Frame | None = field(default=None, repr=False)
    true_residual: Planes | None = field(default=None, repr=False)  # source minus prediction
    true_coefficients: Planes | None = field(default=None, repr=False)  # its transform

    data: builtins.bytes = field(default=b"", repr=False)  # its packet
    references: Mapping[int, Frame] = field(default_factory=dict, repr=False)  # by frame number

    def arrays(self) -> dict[str, NDArray[Any]]:
        """Every array, under the key that it has in an exported `.npz` file."""
        tables = {name: getattr(self, name) for name in TABLES}
        return tables | {
            f"{stage}_{name}": plane
            for stage in STAGES
            for name, plane in zip(PLANE_NAMES, getattr(self, stage) or (), strict=False)
        }


def table(**columns: NDArray[Any]) -> Table:
    """Columns of one length, joined into a structured array."""
    length = len(next(iter(columns.values())))
    rows = np.empty(length, [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        rows[name] = column
    return rows


def guessed_picture(frame: int, type: str, guess: Frame, source: Frame | None) -> Picture:
    """A picture that is lost: no blocks, no bits and no residual."""

    def empty(*columns: str, **others: Any) -> Table:
        return np.zeros(0, [*((name, np.int32) for name in columns), *others.items()])

    def zeros(kind: Any) -> Planes:
        units = 16, 8, 8  # a macroblock, in each plane
        shapes = (
            [-(-n // unit) * unit for n in p.shape] for p, unit in zip(guess, units, strict=False)
        )
        return tuple(np.zeros(shape, kind) for shape in shapes)

    square, guess = ("x", "y", "size"), tuple(plane.copy() for plane in guess)
    return Picture(
        *(frame, type, True, 0, dict.fromkeys(KINDS, 0), None),
        blocks=empty(*square, mode="U5", direction=np.int32, qp=np.int32, bits=float),
        vectors=empty(*square, side="U8", reference=np.int32, dx=float, dy=float),
        transforms=empty("plane", *square, "qp", "pairs", "sines"),
        elements=empty("plane", *square, name="U12", kind="U7", value=np.int32, bits=float),
        prediction=guess,
        levels=zeros(np.int16),
        steps=zeros(np.float32),
        coefficients=zeros(np.float32),
        residual=tuple(np.zeros(plane.shape, np.int16) for plane in guess),
        unfiltered=guess,
        decoded=guess,
        source=source,
        true_residual=source
        and tuple(a.astype(np.int16) - b for a, b in zip(source, guess, strict=True)),
        true_coefficients=source and zeros(np.float32),
    )
