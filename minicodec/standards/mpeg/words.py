"""What the stream's numbers mean, for the inspector's page."""

from minicodec.standards.mpeg import headers
from minicodec.standards.mpeg.codes import BACKWARD, FORWARD, INTRA, PATTERN, QUANT

MODES = {
    "intra": "No other picture is used, and no pixel of this one: the prediction is a flat 128.",
    "inter": "A vector is sent, to the half pixel, as its difference from the last one.",
    "merge": "No vector is sent: it is predicted from the same place in the reference.",
    "copy": "It is skipped, and has no residual. In a P picture it stands still; in a B picture "
    "it moves as the macroblock before it does.",
    "lost": "Damage has taken it. It is copied from the last I or P picture, if there is one.",
}
LEVELS = (
    "An intra block's DC level is sent apart, as its difference from the last one's. In any other "
    "block a level stands for half a step more than its size, which widens the dead zone. "
)
MPEG1_MISMATCH = "Each coefficient but an intra DC is then rounded towards zero, to an odd number."
MPEG2_MISMATCH = (
    "If the coefficients of a coded block add up to an even number, the last moves by 1."
)

START_CODES = {
    headers.PICTURE: "picture header",
    **dict.fromkeys(range(headers.FIRST_SLICE, headers.LAST_SLICE + 1), "slices"),
    headers.USER_DATA: "user data",
    headers.SEQUENCE_HEADER: "sequence header",
    headers.EXTENSION: "extension",
    headers.SEQUENCE_END: "sequence end",
    headers.GROUP: "GOP header",
}
_FLAGS = {
    QUANT: "quant",
    FORWARD: "motion_forward",
    BACKWARD: "motion_backward",
    PATTERN: "pattern",
    INTRA: "intra",
}


def type_name(flags: int, picture_type: str) -> str:
    """As Tables B-2 to B-4 describe a macroblock_type."""
    sides = {0: "No MC", FORWARD: "MC" if picture_type == "P" else "Fwd", BACKWARD: "Bwd"}
    motion = sides.get(flags & (FORWARD | BACKWARD), "Interp")
    name = "Intra" if flags & INTRA else f"{motion}, {'Coded' if flags & PATTERN else 'Not Coded'}"
    return name + ", Quant" * bool(flags & QUANT)


def meanings(mpeg2: bool) -> dict[str, dict[int, str]]:
    blocks = ("Y0", "Y1", "Y2", "Y3", "Cb", "Cr")
    displays = {1: "square pixels", 2: "a 4:3 display", 3: "a 16:9 display", 4: "a 2.21:1 display"}
    pels = {
        n: f"pixels {float(1 / aspect):g} as high as wide"
        for n, aspect in headers.PEL_ASPECTS.items()
    }
    return {
        "aspect_ratio_information": displays if mpeg2 else pels,
        "frame_rate_code": {n: f"{float(fps):.5g} fps" for n, fps in headers.FRAME_RATES.items()},
        "chroma_format": headers.CHROMA_FORMATS,
        "picture_coding_type": {1: "I", 2: "P", 3: "B"},
        "picture_structure": {headers.FRAME_PICTURE: "frame picture"},
        "macroblock_type": {
            flags: ", ".join(name for flag, name in _FLAGS.items() if flags & flag)
            for flags in range(1, 32)
        },
        "frame_motion_type": {1: "field-based", 2: "frame-based", 3: "dual prime"},
        "dct_type": {0: "frame DCT", 1: "field DCT"},
        "motion_vertical_field_select": {0: "top field", 1: "bottom field"},
        "coded_block_pattern": {
            pattern: " ".join(name for i, name in enumerate(blocks) if pattern & 32 >> i)
            for pattern in range(1, 64)
        },
    }
