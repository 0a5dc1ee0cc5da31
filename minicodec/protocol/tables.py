"""The tables of a picture's blocks, vectors and transform blocks: their columns, stated once.

Each row is a rectangle, given by its top left corner: in luma pixels or, where there is a `plane`,
in that plane's own. `size` is its longer side. A column may be given as one value for all rows,
and one that is left as None is not in the table: a codec states only what it has.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table: TypeAlias = NDArray[np.void]  # a structured array, in the bitstream's order

# inter: a vector is sent. merge: the motion is inferred. copy: and there is no residual either.
MODES = ("intra", "inter", "merge", "copy", "lost")
SIDE_NAMES = ("forward", "backward")
BOTH_FIELDS, TOP_FIELD, BOTTOM_FIELD = range(3)


class Places(NamedTuple):
    """Rectangles. `x` has one value for each; the others may have one for all."""

    x: ArrayLike
    y: ArrayLike
    width: ArrayLike
    height: ArrayLike


NOWHERE = Places((), (), (), ())


def places_of(rows: Any) -> Places:
    """Of any table or records that have those four columns."""
    return Places(*(rows[name] for name in Places._fields))


def grid(shape: tuple[int, ...], side: int) -> Places:
    """The squares that cover a plane, in raster order."""
    y, x = np.mgrid[: shape[0] : side, : shape[1] : side]
    return Places(x.ravel(), y.ravel(), side, side)


def block_table(
    places: Places,
    mode: ArrayLike,  # of `MODES`, by name. A block is "lost" if damage has left it to a guess
    qp: ArrayLike,  # on the codec's own scale, which `Vocabulary.quantiser` names
    direction: ArrayLike = -1,  # an index into `Vocabulary.directions`, or -1
    *,
    label: ArrayLike | None = None,  # the standard's own name for the mode, such as "P_Skip"
) -> Table:
    """Blocks cover the coded picture once. Their `bits` are filled in by `build_picture`."""
    columns = {"mode": np.asarray(mode, "U5"), "direction": _whole(direction), "qp": _whole(qp)}
    return _table(places, columns | {"bits": np.zeros(())}, label=label)


def vector_table(
    places: Places,
    side: ArrayLike,  # 0 forward, 1 backward. In H.264, the list
    reference: ArrayLike,  # a key of `Picture.references`: a frame number, if it has one
    dx: ArrayLike,  # in luma pixels of the frame, from the block to its match
    dy: ArrayLike,
    *,
    predicted_dx: ArrayLike | None = None,  # what the difference is sent from; NaN if none is sent
    predicted_dy: ArrayLike | None = None,
    field: ArrayLike | None = None,  # which lines of the rectangle it predicts: `TOP_FIELD` …
    reference_field: ArrayLike | None = None,  # and which lines of the reference it takes
    weight: ArrayLike | None = None,  # luma = the sum of weight * match + offset, over its vectors
    offset: ArrayLike | None = None,
) -> Table:
    """Without weights, the prediction is the match, or the mean of all that cover a pixel."""
    columns = {
        "side": np.array(SIDE_NAMES)[np.asarray(side, int)].astype("U8"),
        "reference": _whole(reference),
        "dx": np.asarray(dx, float),
        "dy": np.asarray(dy, float),
    }
    return _table(
        places,
        columns,
        predicted_dx=predicted_dx,
        predicted_dy=predicted_dy,
        field=field,
        reference_field=reference_field,
        weight=weight,
        offset=offset,
    )


def transform_table(
    plane: ArrayLike,
    places: Places,
    qp: ArrayLike,
    *,
    sines: ArrayLike = 0,  # 1 where the DST-VII stands in for the DCT
    field: ArrayLike | None = None,  # its pixels are every other line of its macroblock
    dc_apart: ArrayLike | None = None,  # 1 if its DC is not sent in its scan, with the others
    scan: ArrayLike | None = None,  # a key of `Vocabulary.scans`; "" for the zig-zag
    label: ArrayLike | None = None,  # a key of `Vocabulary.labels`, if there is more to say
) -> Table:
    """Each is placed where its levels lie. Their `pairs` are counted by `build_picture`."""
    columns = {"qp": _whole(qp), "pairs": _whole(0), "sines": _whole(sines)}
    return _table(places, columns, plane, field=field, dc_apart=dc_apart, scan=scan, label=label)


def table(**columns: NDArray[Any]) -> Table:
    """Columns joined into a structured array. `x` sets the length."""
    rows = np.empty(len(columns["x"]), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        rows[name] = column
    return rows


def _table(
    places: Places,
    columns: dict[str, NDArray[Any]],
    plane: ArrayLike | None = None,
    **optional: ArrayLike | None,
) -> Table:
    x, y, width, height = map(_whole, places)
    first = {} if plane is None else {"plane": _whole(plane)}
    first |= {"x": x, "y": y, "size": np.maximum(width, height)}
    given = {name: np.asarray(values) for name, values in optional.items() if values is not None}
    given |= {name: _whole(values) for name, values in given.items() if values.dtype.kind in "biu"}
    return table(**first, **columns, width=width, height=height, **given)


def _whole(values: ArrayLike) -> NDArray[np.int32]:
    return np.asarray(values, np.int32)


NO_BLOCKS = block_table(NOWHERE, (), ())
NO_VECTORS = vector_table(NOWHERE, (), (), (), ())
NO_TRANSFORMS = transform_table((), NOWHERE, ())
