"""How one switch affects the others.

An *implication* changes a default: a switch that the user gives keeps its value. A *demand* is a
constraint: a switch that contradicts it is refused, with the reason.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from minicodec.core.errors import SettingsError
from minicodec.core.settings.tools import FLAT_MATRIX

Consequence: TypeAlias = tuple[str, dict[str, Any]]  # a reason, and values of other switches

MAX_GOP = 1_000_000
ONE_STEP: dict[str, Any] = {
    **dict.fromkeys(("dependent_quantisation", "layer_qp", "lookahead", "temporal_filter"), False),
    "chroma_qp": 0,
}

DEMANDS: dict[str, Consequence] = {
    "lossless": (
        "codes every sample exactly",
        ONE_STEP
        | dict.fromkeys(("step", "bitrate", "maxrate", "qp_map", "dead_zone", "chroma_matrix"))
        | dict.fromkeys(("deblock", "restore", "wiener", "rdoq"), False)
        | {"matrix": FLAT_MATRIX, "transform": "none", "tune": "psnr"},
    ),
    "live": (
        "never waits for a later frame",
        {"bframes": 0, "lookahead": False, "scene_cuts": False, "temporal_filter": False},
    ),
    "intra_refresh": (
        "needs each picture to refer only to the previous one",
        {"bframes": 0, "refs": 1, "pattern": None},
    ),
    "dead_zone": ("rounds each level by a fixed rule", {"rdoq": False}),
}


def flag(name: str) -> str:
    """Return a switch's command-line flag: --closed-gop, or --lambda for `lambda_`."""
    return "--" + name.rstrip("_").replace("_", "-")


def implications(changes: Mapping[str, Any]) -> Iterator[Consequence]:
    """Yield the defaults that follow from the switches which the user gave."""
    if changes.get("step") is not None:
        yield "--step means that step everywhere, unlike --qp", ONE_STEP
    elif all(changes.get(key) is None for key in ("qp", "bitrate")):
        matrix = changes.get("matrix", "flat")
        if not (isinstance(matrix, str) and matrix == "flat"):
            yield "--matrix without --qp means the table's own steps", ONE_STEP | {"step": 16}
    if changes.get("pattern"):
        yield "--pattern fixes every picture type", {"scene_cuts": False}
    if str(changes.get("tune")).lower() == "eye":
        yield "--tune eye spends fewer bits on chroma, where errors show least", {"chroma_qp": 2}
    if changes.get("intra_refresh"):
        yield "--intra-refresh replaces I pictures", {"gop": MAX_GOP, "scene_cuts": False}


def demands(switches: Mapping[str, Any]) -> dict[str, Consequence]:
    """Return the demands of the switches that are on."""
    is_on = {name: value is not None and value is not False for name, value in switches.items()}
    return {name: demand for name, demand in DEMANDS.items() if is_on.get(name)}


def refuse_conflicts(switches: Mapping[str, Any]) -> None:
    """Raise an error if two switches conflict. `switches` has every validated value."""
    for name, (reason, needed) in demands(switches).items():
        for other, value in needed.items():
            if switches[other] != value:
                raise SettingsError(f"{flag(name)} {reason}, so it cannot go with {flag(other)}")
    if switches["live"] and "B" in (switches["pattern"] or ""):
        raise SettingsError(f"--live {DEMANDS['live'][0]}, so its --pattern can have no B")
    if (switches["maxrate"] is None) != (switches["bufsize"] is None):
        raise SettingsError("--maxrate and --bufsize describe one buffer: give both")
    if switches["maxrate"] and (switches["bitrate"] or 0) > switches["maxrate"]:
        raise SettingsError("--bitrate is more than the --maxrate at which the buffer fills")
    if switches["step"] is not None and switches["bitrate"] is not None:
        raise SettingsError("--step and --bitrate both set the quality: give one")


class NumpyCodec(NamedTuple):
    """The switches of a NumPy codec. All others keep the `textbook` preset's values."""

    defaults: dict[str, Any]  # where they differ from `textbook`'s
    free: tuple[str, ...]  # the switches that take any value
    limited: dict[str, tuple[Any, ...]]  # and those that take only some

    def has(self, name: str, value: Any, textbook: Any) -> bool:
        """Return whether the codec supports this value of a switch."""
        return name in self.free or value in self.limited.get(name, (textbook,))


PLAIN, BLOCKWISE = "plain", "blockwise"
_SHARED = (
    *("qp", "step", "bitrate", "grey", "gop", "bframes", "pattern", "closed_gop"),
    *("range", "modes"),
)
PLAIN_SWITCHES = (*_SHARED, "matrix", "search", "subpel")
_BLOCKWISE_TOOLS = (
    *("pyramid", "split", "long_filters", "directional", "arithmetic", "deblock", "rdo"),
    "layer_qp",
)
NUMPY_CODECS = {
    PLAIN: NumpyCodec(
        {"search": "tss"}, (*_SHARED, "matrix"), {"search": ("tss", "full"), "subpel": (1, 2)}
    ),
    BLOCKWISE: NumpyCodec(
        dict.fromkeys(_BLOCKWISE_TOOLS, True)
        | {"gop": 250, "bframes": 7, "refs": 2, "block": 32, "range": (64, 64), "subpel": 4}
        | {"transform": "any"},
        (
            *_SHARED,
            *_BLOCKWISE_TOOLS,
            "refs",
            "subpel",
            "lambda_",
            "dead_zone",
            "chroma_qp",
            "effort",
            "live",
        ),
        {"search": ("diamond", "full"), "block": (4, 8, 16, 32), "transform": ("any",)},
    ),
}
