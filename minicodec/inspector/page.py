"""The page: the files of `web/`, and what the decoder found, in one file of HTML."""

import html
import json
import math
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

import numpy as np

from minicodec.errors import MinicodecError
from minicodec.frame import VideoFormat
from minicodec.inspector import palette
from minicodec.inspector.packing import pack_picture, pack_reference
from minicodec.inspector.study import Study
from minicodec.protocol.file import Entry
from minicodec.protocol.picture import Picture
from minicodec.protocol.syntax import KINDS
from minicodec.protocol.tables import MODES
from minicodec.protocol.vocabulary import Vocabulary
from minicodec.video.colour import ycbcr_to_rgb

MOST_BYTES = 25_000_000
STYLES = ("page", "stage", "panel", "numbers")
SCRIPTS = (  # they share one scope, in this order
    *("dom", "unpack", "state", "lookup", "words"),
    *("views", "pen", "legend", "lines", "fills", "stage", "pointer", "timeline"),
    *("grids", "hex", "picture_panel", "block_prediction", "block_transform", "block_bits"),
    *("controls", "keys", "main"),
)


class Page(NamedTuple):
    data: bytes
    frames: list[int]  # the pictures that it holds in full
    notes: list[str]


class Hold:
    """The pictures of a page, packed, and the references that they need from outside it."""

    def __init__(self) -> None:
        self.pictures: dict[int, str] = {}  # by frame
        self.size = 0  # of those, in bytes
        self._leaning: dict[int, set[int]] = {}
        self._references: dict[int, str] = {}

    def add(self, picture: Picture) -> None:
        self.pictures[picture.frame] = packed = pack_picture(picture, picture.data)
        self.size += len(packed)
        self._leaning[picture.frame] = set(picture.vectors["reference"].tolist())
        for frame in self._leaning[picture.frame]:
            if frame not in self.pictures and frame not in self._references:
                self._references[frame] = pack_reference(picture.references[frame])

    def shed(self, excess: int) -> None:
        """Drop the last pictures, but never the first, until so many bytes have gone."""
        goal = self.size - excess
        while self.size > goal and len(self.pictures) > 1:
            self.size -= len(self.pictures.popitem()[1])

    def with_references(self) -> dict[int, str]:
        needed = {frame for own in self.pictures for frame in self._leaning[own]}
        outside = sorted(needed - self.pictures.keys())
        return self.pictures | {frame: self._references[frame] for frame in outside}


def make_page(study: Study, timeline: Iterable[Entry]) -> Page:
    """The timeline has every picture; of those that are chosen, the page takes what fits."""
    entries = {entry.frame: entry for entry in timeline}
    chosen = sum(map(study.stretch.holds, entries))
    hold = Hold()
    for picture in study.pictures():
        hold.add(picture)
        entries[picture.frame] = entries[picture.frame]._replace(
            bits=picture.bits, psnr_y=picture.psnr_y
        )
        if hold.size > MOST_BYTES:
            break
    if not hold.pictures:
        start = study.stretch.start
        raise MinicodecError(f"{study.name} has no picture from frame {start} on (--start)")

    facts = _facts(study, list(entries.values()))
    while True:
        frames = list(hold.pictures)
        notes = [] if len(frames) == chosen else [_left_out(frames)]
        shown = {"held": frames, "notes": [*study.damage, *study.doubts, *notes]}
        data = _filled_in(facts | shown, hold.with_references()).encode()
        if len(data) <= MOST_BYTES or len(frames) == 1:
            return Page(data, frames, notes)
        hold.shed(len(data) - MOST_BYTES)


def _left_out(frames: list[int]) -> str:
    held = f"frames {frames[0]} to {frames[-1]} fit" if frames[1:] else f"frame {frames[0]} fits"
    return (
        f"only {held} in a page of {MOST_BYTES / 1e6:g} MB: choose others with --start and "
        f"--frames, such as --start {frames[-1] + 1}"
    )


def _timeline_entry(entry: Entry) -> dict[str, Any]:
    bits = entry.bits or dict.fromkeys(KINDS, 0) | {"headers": 8 * (entry.bytes or 0)}
    shown = {
        "frame": entry.frame,
        "type": entry.type,
        "references": entry.references,
        "bits": list(bits.values()),
        "psnr": "exact" if entry.psnr_y == math.inf else entry.psnr_y and round(entry.psnr_y, 2),
    }
    if entry.bytes is None:
        return shown | {"lost": True}
    return shown | {"qp": entry.qp, "offset": entry.offset, "payload": entry.payload}


def _facts(study: Study, entries: list[Entry]) -> dict[str, Any]:
    file, format = study.file, study.format
    timeline = [_timeline_entry(entry) for entry in sorted(entries, key=lambda each: each.frame)]
    bits = dict(zip(KINDS, np.sum([each["bits"] for each in timeline], 0).tolist(), strict=True))
    bits["headers"] += 8 * file.overhead
    if unaccounted := 8 * file.size - sum(bits.values()):
        bits["damaged"] = unaccounted
    return {
        "name": Path(study.name).name,  # a page is handed in: the user's folders stay at home
        "hasSource": study.source is not None,
        "width": format.width,
        "height": format.height,
        "planes": len(format.plane_shapes),
        "fps": float(format.fps),
        "bytes": file.size,
        "bits": bits,
        "pictures": timeline,
        "bitstreamOrder": [entry.frame for entry in entries],
        "toRgb": _colour_equations(format),
        "codec": _codec(file.vocabulary()),
        "palette": {
            "modes": palette.MODE_COLOURS,
            "sides": palette.SIDE_COLOURS,
            "heat": [palette.rgb(colour) for colour in palette.HEAT],
            "hottest": palette.HOTTEST,
            "gain": palette.RESIDUAL_GAIN,
        },
    }


def _codec(words: Vocabulary) -> dict[str, Any]:
    def zigzag(size: int) -> list[int]:
        places = [(y, x) for y in range(size) for x in range(size)]
        places.sort(key=lambda place: (sum(place), place[1 - sum(place) % 2]))
        return [y * size + x for y, x in places]

    return {
        "kinds": KINDS,
        "meanings": {**words.meanings, "mode": list(MODES[:-1])},
        "directions": words.directions,
        "zigzags": {size: zigzag(size) for size in (4, 8, 16, 32)},
        "tree": 64,
        "arithmetic": words.coding == "arithmetic coding",
        "merge": "merge" in words.modes,
        "transformed": words.transform is not None,
    }


def _colour_equations(format: VideoFormat) -> list[list[float]]:
    """[colour, term]: each of red, green and blue as a constant plus weights of Y, Cb and Cr."""
    probes = np.vstack([np.zeros(3), 255 * np.eye(3)])
    constant, *others = ycbcr_to_rgb(probes, format.matrix, format.full_range).astype(float)
    equations: list[list[float]] = np.vstack([constant, (others - constant) / 255]).T.tolist()
    return equations


def _filled_in(facts: dict[str, Any], packed: dict[int, str]) -> str:
    web = files("minicodec.inspector") / "web"

    def joined(names: Iterable[str], suffix: str) -> str:
        return "\n".join((web / f"{name}{suffix}").read_text(encoding="utf-8") for name in names)

    return Template(joined(["page"], ".html")).substitute(
        title=html.escape(facts["name"].encode(errors="replace").decode()),
        styles=joined(STYLES, ".css"),
        scripts=joined(SCRIPTS, ".js"),
        # With no "<" in it, no name can end the element that holds it.
        facts=json.dumps(facts, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        pictures="\n".join(
            f'<script type="text/plain" id="picture-{frame}">{text}</script>'
            for frame, text in packed.items()
        ),
    )
