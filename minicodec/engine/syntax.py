"""What each syntax element of a picture cost, and to which block and kind its bits belong."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from minicodec.engine.blocks import CELL, TREE
from minicodec.engine.coded import MODE_NAMES, CodedPicture
from minicodec.engine.decoder import DecodedPicture
from minicodec.engine.entropy.motion import BACKWARD_ONLY, BOTH, FORWARD_ONLY
from minicodec.engine.entropy.picture import trace_picture
from minicodec.engine.entropy.trace import ELEMENT_RECORD, ELEMENTS
from minicodec.engine.prediction.directional import DIRECTIONS, FROM_LEFT, FROM_TOP, PLANAR
from minicodec.engine.prediction.intra import FLAT
from minicodec.engine.residual.dct import SIZES
from minicodec.engine.residual.zigzag import zigzag
from minicodec.protocol.picture import Table, table
from minicodec.settings.tools import NO_TRANSFORM, Tools

KINDS = tuple(dict.fromkeys(["headers", *(kind for _, kind in ELEMENTS)]))
MODES = MODE_NAMES


def elements_of(coded: CodedPicture | None) -> Table:
    """Every element of the payload. One that speaks for the whole picture has a size of 0."""
    traced = np.zeros(0, ELEMENT_RECORD) if coded is None else trace_picture(coded).elements
    names, kinds = (np.array(column) for column in zip(*ELEMENTS, strict=True))
    return table(
        plane=traced["plane"].astype(np.int32),
        x=traced["x"].astype(np.int32),
        y=traced["y"].astype(np.int32),
        size=traced["side"].astype(np.int32),
        name=names[traced["element"]],
        kind=kinds[traced["element"]],
        value=traced["value"],
        bits=traced["bits"],
    )


def bits_by_kind(decoded: DecodedPicture, elements: Table) -> dict[str, int]:
    """Whole bits that add up to the packet. Headers take all that no other kind accounts for."""
    if decoded.stored is None or decoded.concealed:
        return dict.fromkeys(KINDS, 0)
    costs = np.array([elements["bits"][elements["kind"] == kind].sum() for kind in KINDS[1:]])
    # The arithmetic coder's figures are estimates, which may overshoot the payload a little.
    payload = 8 * len(decoded.stored.packet.payload)
    if costs.sum() > payload:
        costs *= payload / costs.sum()
    whole = np.diff(np.rint(costs.cumsum()), prepend=0).astype(int).tolist()
    return dict(zip(KINDS, [8 * decoded.stored.size - sum(whole), *whole], strict=True))


def bits_of_blocks(blocks: Table, elements: Table, shape: tuple[int, int]) -> NDArray[np.float64]:
    """An element that serves several blocks, such as a split, is shared among them by area."""
    y, x = np.mgrid[: shape[0] : CELL, : shape[1] : CELL]
    cells = np.zeros(y.shape)
    scale = np.where(elements["plane"] == 0, 1, 2)
    placed, sizes = elements["size"] > 0, np.maximum(elements["size"] * scale, CELL)
    for size in np.unique(sizes[placed]):
        chosen = placed & (sizes == size)
        rows, columns = ((elements[axis] * scale)[chosen] // size for axis in "yx")
        squares = y // size * cells.shape[1] + x // size  # [row, column]: the one over each cell
        bits = np.bincount(rows * cells.shape[1] + columns, elements["bits"][chosen], cells.size)
        cells += bits[squares] / np.bincount(squares.ravel())[squares]
    places = zip(*((blocks[key] // CELL).tolist() for key in ("y", "x", "size")), strict=True)
    return np.array([cells[top : top + n, left : left + n].sum() for top, left, n in places], float)


def vocabulary(tools: Tools) -> dict[str, Any]:
    """What the page must know of the codec to put its numbers into words."""
    per_direction = 90 / (FROM_TOP - FROM_LEFT)
    # Degrees anticlockwise from the right: where a direction takes its pixels from.
    angles = [90 + (FROM_TOP - direction) * per_direction for direction in range(DIRECTIONS)]
    unslanted = {FLAT: "flat", PLANAR: "planar"}
    sides = {BOTH: "both", FORWARD_ONLY: "forward", BACKWARD_ONLY: "backward"}
    return {
        "kinds": KINDS,
        "meanings": {"mode": MODES, "sides": sides},
        "directions": [unslanted.get(direction, angle) for direction, angle in enumerate(angles)],
        "zigzags": {size: [y * size + x for y, x in zigzag(size)] for size in SIZES},
        "tree": TREE,
        "arithmetic": tools.arithmetic,
        "merge": tools.merge,
        "subpel": tools.subpel,
        "transformed": tools.transform != NO_TRANSFORM,
    }
