"""From what was asked for to the encodes that must be run: a recipe for each curve.

A list of `qp`, `step` or `bitrate` gives the points along a curve. A list of anything else gives a
curve for each value.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from minicodec.engine.motion.own import own_function
from minicodec.errors import SettingsError
from minicodec.measure.choices import combinations, listed
from minicodec.measure.peers import PEERS, PeerSettings
from minicodec.settings import PRESETS, SWITCHES, Settings, flag, values

QPS = (20, 25, 30, 35, 40)
SCALES = ("qp", "step", "bitrate")


class Recipe(NamedTuple):
    label: str
    scale: str  # what sets the quality: one of SCALES, or a peer's own
    points: Mapping[float, Settings | PeerSettings]  # by their values on that scale


def our_recipes(
    switches: Mapping[str, Any], curves: Mapping[str, Mapping[str, Any]]
) -> tuple[list[Recipe], list[str]]:
    """Every combination of `switches`, for each of the named `curves`; and notes.

    A curve's own switches take the place of those that all share.
    """
    recipes, notes = [], []
    for name, own in (curves or {"": {}}).items():
        outranked = SCALES if any(own.get(scale) is not None for scale in SCALES) else ()
        shared = {key: value for key, value in switches.items() if key not in outranked}
        try:
            found, refusals = _combined(str(name), shared | dict(own))
        except SettingsError as problem:
            raise SettingsError(f"curve {name!r}: {problem}" if name else str(problem)) from None
        recipes += found
        notes += refusals
    return recipes, notes


def peer_recipes(vs: Any, gop: int) -> list[Recipe]:
    """The standard codecs that `vs` lists, with an I picture every `gop` frames at most."""
    names = listed("vs", vs or "none", values.one_of(*PEERS, "none"))
    return [
        Recipe(name, peer.scale, {each: PeerSettings(name, each, gop) for each in peer.qualities})
        for name in names
        if (peer := PEERS.get(name))
    ]


def _combined(name: str, switches: dict[str, Any]) -> tuple[list[Recipe], list[str]]:
    if unknown := sorted(switches.keys() - {"preset", *SWITCHES}):
        raise SettingsError(f"there is no switch called {unknown[0]!r}")
    scale, qualities = _qualities({key: switches.pop(key, None) for key in SCALES})
    lists = {"preset": listed("preset", switches.pop("preset", "default"), values.one_of(*PRESETS))}
    lists |= {key: listed(key, given) for key, given in switches.items()}
    for choice in (*lists.get("search", ()), *lists.get("criterion", ())):
        own_function(choice)  # a file that is missing should not wait for its turn to say so
    varied = [key for key in lists if len(lists[key]) > 1]

    def recipe(chosen: dict[str, Any]) -> Recipe:
        words = [_worded(key, lists[key][chosen[key]]) for key in varied]
        preset = chosen.pop("preset")
        points = {each: Settings.preset(preset, **chosen, **{scale: each}) for each in qualities}
        return Recipe(", ".join(filter(None, [name, *words])) or preset, scale, points)

    return combinations(lists, recipe)


def _qualities(given: dict[str, Any]) -> tuple[str, list[float]]:
    """The one scale that was given, and its values in rising order."""
    scales = [scale for scale in SCALES if given[scale] is not None]
    if len(scales) > 1:
        raise SettingsError(f"--{scales[0]} and --{scales[1]} both set the quality: give one")
    if not scales:
        return "qp", list(QPS)
    qualities = listed(scales[0], given[scales[0]])
    if None in qualities:
        raise SettingsError(f"{flag(scales[0])}: each point of a curve needs a number")
    return scales[0], sorted(qualities)


def _worded(key: str, value: str) -> str:
    return value if key == "preset" else f"{flag(key)[2:]} {value}"
