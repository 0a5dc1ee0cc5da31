"""What each syntax element of a picture cost, and to which block and kind its bits belong."""

from typing import Any

import numpy as np

from minicodec.container.codec import DecodedPicture
from minicodec.engine.blocks import TREE
from minicodec.engine.coded import MODE_NAMES, CodedPicture
from minicodec.engine.entropy.motion import BACKWARD_ONLY, BOTH, FORWARD_ONLY
from minicodec.engine.entropy.picture import trace_picture
from minicodec.engine.entropy.trace import ELEMENTS
from minicodec.engine.prediction.directional import DIRECTIONS, FROM_LEFT, FROM_TOP, PLANAR
from minicodec.engine.prediction.intra import FLAT
from minicodec.engine.residual.dct import SIZES
from minicodec.engine.residual.zigzag import zigzag
from minicodec.protocol.accounts import bits_by_kind
from minicodec.protocol.picture import KINDS, Table, table
from minicodec.settings.tools import NO_TRANSFORM, Tools


def elements_of(coded: CodedPicture) -> Table:
    """Every element of the payload. One that speaks for the whole picture has a size of 0."""
    traced = trace_picture(coded).elements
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


def packet_bits(decoded: DecodedPicture, elements: Table) -> dict[str, int]:
    assert decoded.stored is not None
    return bits_by_kind(elements, len(decoded.stored.packet.payload), decoded.stored.size)


def vocabulary(tools: Tools) -> dict[str, Any]:
    """What the page must know of the codec to put its numbers into words."""
    per_direction = 90 / (FROM_TOP - FROM_LEFT)
    # Degrees anticlockwise from the right: where a direction takes its pixels from.
    angles = [90 + (FROM_TOP - direction) * per_direction for direction in range(DIRECTIONS)]
    unslanted = {FLAT: "flat", PLANAR: "planar"}
    sides = {BOTH: "both", FORWARD_ONLY: "forward", BACKWARD_ONLY: "backward"}
    return {
        "kinds": KINDS,
        "meanings": {"mode": MODE_NAMES, "sides": sides},
        "directions": [unslanted.get(direction, angle) for direction, angle in enumerate(angles)],
        "zigzags": {size: [y * size + x for y, x in zigzag(size)] for size in SIZES},
        "tree": TREE,
        "arithmetic": tools.arithmetic,
        "merge": tools.merge,
        "subpel": tools.subpel,
        "transformed": tools.transform != NO_TRANSFORM,
    }
