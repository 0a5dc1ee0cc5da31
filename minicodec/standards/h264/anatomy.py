"""A decoded picture laid open for the instruments: its tables, its stages and its syntax."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from minicodec.errors import DamageError
from minicodec.frame import Frame, VideoFormat
from minicodec.native import Records
from minicodec.protocol.build import build_picture, by_tiles
from minicodec.protocol.picture import Picture, Planes
from minicodec.protocol.syntax import Syntax
from minicodec.protocol.tables import (
    Places,
    Table,
    block_table,
    places_of,
    transform_table,
    vector_table,
)
from minicodec.standards.bits import Field
from minicodec.standards.h264 import mb_types, words
from minicodec.standards.h264.coded import CodedPicture
from minicodec.standards.h264.decoder import Decoded, scaling_of
from minicodec.standards.h264.decoding.canvas import Canvas
from minicodec.standards.h264.elements import LEGEND
from minicodec.standards.h264.headers import nal
from minicodec.standards.h264.headers.nal import NalUnit
from minicodec.standards.h264.headers.parameter_sets import ParameterSets
from minicodec.standards.h264.headers.pps import read_pps, read_pps_ids
from minicodec.standards.h264.headers.reader import Reader
from minicodec.standards.h264.headers.sei import read_sei
from minicodec.standards.h264.headers.sps import Sps, read_sps
from minicodec.standards.h264.index import Index
from minicodec.standards.h264.parsing import Parsed, ReadSlice

# The basis functions that the inverse transforms add up, a row to each, and their lengths
_EVEN = np.array([(8, 8, 8, 8), (8, 4, -4, -8), (8, -8, -8, 8), (4, -8, 8, -4)]) / 8
_ODD = np.array([(12, 10, 6, 3), (10, -3, -12, -6), (6, -12, 3, 10), (3, -6, 10, -12)]) / 8
_EIGHT = np.hstack([_EVEN, _EVEN[:, ::-1], _ODD, -_ODD[:, ::-1]]).reshape(8, 8)
LENGTHS = {len(basis): np.linalg.norm(basis, axis=1) for basis in (_EVEN, _EIGHT)}
BASES = {len(basis): basis / LENGTHS[len(basis)][:, None] for basis in (_EVEN, _EIGHT)}
HADAMARDS = {4: np.sign(_EVEN) / 2, 2: np.array([(1, 1), (1, -1)]) / 2**0.5}


class Headers(NamedTuple):
    setup: list[NalUnit]  # from the container's header, for the first picture to show
    units: list[NalUnit]
    sets: ParameterSets


def visible(planes: Frame, sps: Sps) -> Frame:
    """7.4.2.1.1: the cropping rectangle."""
    left, right, top, bottom = sps.crop
    return tuple(
        plane[top // n : sps.height // n - bottom // n, left // n : sps.width // n - right // n]
        for plane, n in zip(planes, (1, 2, 2), strict=False)
    )


def dissect(
    decoded: Decoded, index: Index, headers: Headers, format: VideoFormat, source: Frame | None
) -> Picture:
    parsed, canvas, used, sps = decoded.parsed, decoded.canvas, decoded.used, decoded.sps
    assert parsed and canvas and used is not None
    coded, row = parsed.coded, index.row(decoded.number)
    mbs = coded.macroblocks[:-1, :-1]
    levels = coded.levels[: coded.planes]
    if not parsed.is_whole:
        levels = tuple(plane * _enlarged(mbs["slice"] > 0, plane.shape) for plane in levels)
    steps = _steps(parsed)
    transforms = _transforms(parsed)
    frames = {slot: index.name_of(each.row) for slot, each in used.items()}
    is_filtered = any(each.slice.deblocking != 1 for each in parsed.slices)
    return build_picture(
        *(row.frame, row.type, format),
        data=b"".join(unit.data for unit in headers.units),
        syntax=_syntax(headers, parsed),
        blocks=_blocks(coded),
        vectors=_vectors(canvas, frames),
        transforms=transforms,
        prediction=canvas.stages.prediction[: coded.planes],
        levels=levels,
        steps=steps,
        residual=canvas.stages.residual[: coded.planes],
        decoded=decoded.planes,
        references={
            frames[slot]: tuple(plane.copy() for plane in visible(each.planes or (), sps))
            for slot, each in used.items()
        },
        filters={"deblocking": decoded.planes} if is_filtered else {},
        source=source,
        transform=partial(_forward, transforms, mbs),
        origin=(sps.crop[0], sps.crop[2]),
    )


def _enlarged(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """From a value for each macroblock to one for each sample of a plane."""
    side = shape[0] // len(values)
    return values.repeat(side, 0).repeat(side, 1)


def _blocks(coded: CodedPicture) -> Table:
    """The partitions. A lost macroblock is one."""
    mbs, partitions = coded.macroblocks[:-1, :-1], coded.partitions
    counts = np.where(mbs["slice"] > 0, mbs["partitions"], 1)
    row, column, number = np.nonzero(np.arange(16) < counts[..., None])
    found, mb = partitions[row, column, number], mbs[row, column]
    is_lost = mb["slice"] == 0
    found["x"][is_lost], found["y"][is_lost] = 16 * column[is_lost], 16 * row[is_lost]
    found["width"][is_lost] = found["height"][is_lost] = 16
    kind = np.where(is_lost, words.LOST, found["type"])
    kind[(kind == mb_types.I_NXN) & mb["transform_8x8"]] = words.I_8X8
    direction = np.where((found["type"] < mb_types.I_PCM) & ~is_lost, found["mode"], -1)
    return block_table(
        places_of(found), words.MODES[kind], mb["qp"], direction, label=words.LABELS[kind]
    )


def _vectors(canvas: Canvas, frames: dict[int, int]) -> Table:
    side, row, column = np.nonzero(canvas.stages.matches["width"])
    within = (row & 2) * 4 + (column & 2) * 2 + (row & 1) * 2 + (column & 1)
    order = np.lexsort((side, within, column >> 2, row >> 2))
    cells = side[order], row[order], column[order]
    matches, sent = canvas.stages.matches[cells], canvas.coded.sent[cells]
    references = np.array([frames.get(slot, 0) for slot in range(len(canvas.used))])
    x, y = (np.where(matches["sent"], matches[axis] - sent[axis], np.nan) for axis in ("dx", "dy"))
    return vector_table(
        places_of(matches),
        matches["side"],
        references[matches["slot"]],
        dx=matches["dx"] / 4,
        dy=matches["dy"] / 4,
        predicted_dx=x / 4,
        predicted_dy=y / 4,
        weight=matches["weight"].astype(float),
        offset=matches["offset"],
    )


def _is_16x16(mbs: Records) -> NDArray[np.bool_]:
    return np.asarray((mbs["type"] > mb_types.I_NXN) & (mbs["type"] < mb_types.I_PCM))


def _transforms(parsed: Parsed) -> Table:
    """Every transform block, with levels or not: 16 or 4 of luma, and 8 of chroma."""
    mbs = parsed.coded.macroblocks[:-1, :-1].ravel()
    planes = np.repeat([0, 1, 2], [16, 4, 4])[: 24 if parsed.coded.planes > 1 else 16]
    cells = np.r_[:16, :4, :4][: len(planes)]
    is_large = mbs["transform_8x8"][:, None] & (planes == 0)
    address, number = np.nonzero((mbs["slice"] > 0)[:, None] & ~(is_large & (cells % 4 > 0)))
    mb, plane, cell, size = (
        mbs[address],
        planes[number],
        cells[number],
        4 << is_large[address, number],
    )
    x = (mb["x"] >> (plane > 0)) + 4 * (cell & 1) + 2 * (cell & 4)
    y = (mb["y"] >> (plane > 0)) + 2 * (cell & 2) + (cell & 8)
    qps = np.array([scaling_of(each).qps for each in parsed.slices])
    dc_apart = ((plane > 0) | _is_16x16(mb)) & (mb["type"] != mb_types.I_PCM)
    kind = np.select([mb["type"] == mb_types.I_PCM, mb["bypass"], dc_apart], [1, 2, 3])
    return transform_table(
        *(plane, Places(x, y, size, size), qps[mb["slice"] - 1, plane, mb["qp"]]),
        dc_apart=dc_apart,
        label=words.TRANSFORM_LABELS[kind],
    )


def _steps(parsed: Parsed) -> Planes:
    """What a level of 1 is worth on an orthonormal scale, where QP 4 is close to a step of 1."""
    coded, steps = parsed.coded, []
    mbs = coded.macroblocks[:-1, :-1]
    scalings = [scaling_of(each) for each in parsed.slices]
    distinct = list({id(each): each for each in scalings}.values())
    numbers = np.array([0] + [[*map(id, distinct)].index(id(each)) for each in scalings])
    which, inter = numbers[mbs["slice"]], mbs["type"] > mb_types.I_PCM
    scales = np.array([each.level_scales.reshape(8, 6, 8, 8) for each in distinct], np.float32)
    small = scales[:, :6, :, :4, :4] * np.outer(LENGTHS[4], LENGTHS[4]) / 1024
    scales[:, :6] = np.tile(small, (2, 2))
    scales[:, 6:] *= np.outer(LENGTHS[8], LENGTHS[8]) / 4096
    for plane in range(coded.planes):
        qp = np.array([each.qps[plane] for each in distinct])[which, mbs["qp"]]
        lists = np.where(mbs["transform_8x8"] & (plane == 0), 6 + inter, 3 * inter + plane)
        tiles = scales[which, lists, qp % 6] * np.exp2(qp // 6, dtype=np.float32)[..., None, None]
        tiles[mbs["bypass"]], tiles[mbs["slice"] == 0] = 1, 0
        tiles = tiles if plane else np.tile(tiles, (2, 2))
        steps.append(tiles.transpose(0, 2, 1, 3).reshape(coded.levels[plane].shape))
    return tuple(steps)


def _forward(
    transforms: Table, mbs: Records, plane: int, residual: NDArray[np.float64]
) -> NDArray[np.float64]:
    """What an encoder would have quantised: the transforms, and then that of the DCs."""
    coefficients = by_tiles(transforms, plane, residual, BASES)
    count = 2 if plane else 4
    hadamard, chosen = HADAMARDS[count], _is_16x16(mbs) | (plane > 0)
    dcs = coefficients[::4, ::4].reshape(len(mbs), count, -1, count).transpose(0, 2, 1, 3).copy()
    dcs[chosen] = hadamard @ dcs[chosen] @ hadamard.T
    coefficients[::4, ::4] = dcs.transpose(0, 2, 1, 3).reshape(count * len(mbs), -1)
    return np.where(_enlarged(mbs["bypass"], residual.shape), residual, coefficients)


def _syntax(headers: Headers, parsed: Parsed) -> Syntax:
    """Every bit of the access unit, under the standard's name for it."""
    slices = {each.opened.unit.offset: each for each in parsed.slices}
    parts, sets, start, escapes = [], headers.sets, 0, []
    for unit in headers.setup:  # these cost the picture nothing
        fields = _fields(unit, sets)
        parts.append(Syntax.of_fields(each._replace(position=0, bits=0) for each in fields))
    for unit in headers.units:
        is_code = unit.data[: unit.start].lstrip(b"\0") == b"\1" and unit.start > 2
        name = "start_code_prefix_one_3bytes" if is_code else "NALUnitLength"
        lead = Field(
            name, int.from_bytes(unit.data[: unit.start][-4:]) % (1 << 31), 0, 8 * unit.start
        )
        parts.append(Syntax.of_fields([lead], start))
        read = slices.get(unit.offset)
        start += unit.start
        parts += (
            _slice_syntax(read, start) if read else [Syntax.of_fields(_fields(unit, sets), start)]
        )
        start += len(unit.unescaped())
        escapes += [unit.offset - headers.units[0].offset + each for each in unit.escapes()]
        if unit.type in (nal.SPS, nal.PPS):
            with suppress(DamageError):
                sets = sets.after(unit)
    return Syntax.joined(parts).escaped(escapes, "emulation_prevention_three_byte", 3)


def _slice_syntax(read: ReadSlice, start: int) -> Iterator[Syntax]:
    reader, state = read.opened.reader, read.bits.state
    trace, length = read.bits.trace[: state.count], 8 * len(reader.data)
    trace = trace[trace["position"] + trace["bits"] <= length + 1e-6]  # or damage has led it astray
    end = round(trace["position"][-1] + trace["bits"][-1], 6) if len(trace) else reader.position
    yield Syntax.of_fields(reader.fields, start)
    yield Syntax.traced(trace, LEGEND, start, exact=not read.slice.cabac)
    name = "rbsp_trailing_bits" if end + 64 >= reader.stop_bit else "unreadable"
    rest = {"element": [0], "position": [end], "bits": [length - end]}
    if end < length:
        yield Syntax.traced(rest, [(name, "headers")], start)


def _fields(unit: NalUnit, sets: ParameterSets) -> list[Field]:
    """Of a unit that is no slice, or a slice that is not used."""
    data, fields, rest = unit.unescaped(), [], "unreadable"
    with suppress(DamageError):
        reader = Reader(data)
        fields = reader.fields
        if unit.type == nal.SPS:
            read_sps(reader)
        elif unit.type == nal.PPS and (sps := sets.sequence.get(read_pps_ids(reader)[1])):
            read_pps(reader, sps)
        elif unit.type == nal.SEI:
            read_sei(reader)
        elif unit.type == nal.DELIMITER:
            reader.read("primary_pic_type", 3)
        rest = "rbsp_byte" if reader.more_rbsp_data() else "rbsp_trailing_bits"
    end = sum(each.bits for each in fields)
    return fields + [Field(rest, 0, end, 8 * len(data) - end)] * (end < 8 * len(data))
