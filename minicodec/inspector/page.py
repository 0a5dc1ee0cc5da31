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

from minicodec.container.plans import planned_packets
from minicodec.engine.decoder import DamageReport, DecodedPicture
from minicodec.engine.syntax import KINDS, bits_by_kind, elements_of, vocabulary
from minicodec.errors import MinicodecError
from minicodec.frame import VideoFormat
from minicodec.inspector import palette
from minicodec.inspector.packing import pack_picture, pack_reference
from minicodec.inspector.study import Study
from minicodec.protocol.picture import Picture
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

    def add(self, decoded: DecodedPicture, picture: Picture, packet: bytes) -> None:
        self.pictures[picture.frame] = packed = pack_picture(picture, packet)
        self.size += len(packed)
        self._leaning[picture.frame] = set(picture.vectors["reference"].tolist())
        for frame in self._leaning[picture.frame]:
            if frame not in self.pictures and frame not in self._references:
                self._references[frame] = pack_reference(decoded.references[frame].frame)

    def shed(self, excess: int) -> None:
        """Drop the last pictures, but never the first, until so many bytes have gone."""
        goal = self.size - excess
        while self.size > goal and len(self.pictures) > 1:
            self.size -= len(self.pictures.popitem()[1])

    def with_references(self) -> dict[int, str]:
        needed = {frame for own in self.pictures for frame in self._leaning[own]}
        outside = sorted(needed - self.pictures.keys())
        return self.pictures | {frame: self._references[frame] for frame in outside}


def make_page(study: Study, whole_file: Iterable[DecodedPicture]) -> Page:
    """The timeline has every picture; of those that are chosen, the page takes what fits."""
    start, stop = study.request.start, study.request.stop or math.inf
    hold, timeline, chosen = Hold(), [], 0
    for decoded in whole_file:
        frame, stored = decoded.plan.frame, decoded.stored
        chosen += start <= frame < stop
        if start <= frame < stop and hold.size <= MOST_BYTES:
            picture = study.lay_open(decoded)
            packet = study.reader.read(stored.offset, stored.size) if stored else b""
            hold.add(decoded, picture, packet)
            bits, psnr_y = picture.bits, picture.psnr_y
        else:
            bits = bits_by_kind(decoded, elements_of(decoded.coded))
            psnr_y = study.remembered_psnr(frame)
        timeline.append(_timeline_entry(decoded, bits, psnr_y))
    if not chosen:
        raise MinicodecError(f"{study.name} has no picture from frame {start} on (--start)")

    facts = _facts(study, timeline)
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


def _timeline_entry(
    decoded: DecodedPicture, bits: dict[str, int], psnr_y: float | None
) -> dict[str, Any]:
    plan, stored = decoded.plan, decoded.stored
    entry = {
        "frame": plan.frame,
        "type": plan.type,
        "references": plan.references,
        "bits": list(bits.values()),
        "psnr": "exact" if psnr_y == math.inf else psnr_y and round(psnr_y, 2),
    }
    if stored is None or decoded.concealed:
        return entry | {"lost": True}
    payload = stored.payload_offset - stored.offset, len(stored.packet.payload)
    return entry | {"qp": stored.packet.qp, "offset": stored.offset, "payload": payload}


def _facts(study: Study, timeline: list[dict[str, Any]]) -> dict[str, Any]:
    reader, format = study.reader, study.format
    bits = dict(zip(KINDS, np.sum([each["bits"] for each in timeline], 0).tolist(), strict=True))
    bits["headers"] += 8 * (reader.header_size + reader.trailer_size)
    if unaccounted := 8 * reader.size - sum(bits.values()):
        bits["damaged"] = unaccounted
    sent = planned_packets(reader, DamageReport())
    return {
        "name": Path(study.name).name,  # a page is handed in: the user's folders stay at home
        "hasSource": study.source is not None,
        "width": format.width,
        "height": format.height,
        "planes": len(format.plane_shapes),
        "fps": float(format.fps),
        "bytes": reader.size,
        "bits": bits,
        "pictures": timeline,
        "bitstreamOrder": [plan.frame for plan, _ in sent],
        "toRgb": _colour_equations(format),
        "codec": vocabulary(reader.tools),
        "palette": {
            "modes": palette.MODE_COLOURS,
            "sides": palette.SIDE_COLOURS,
            "heat": [palette.rgb(colour) for colour in palette.HEAT],
            "hottest": palette.HOTTEST,
            "gain": palette.RESIDUAL_GAIN,
        },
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
