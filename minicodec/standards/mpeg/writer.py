"""An MPEG-1 encoder (ISO/IEC 11172-2), built from the plain codec's stages.

Read `encode_picture` beside `plain/encoder.py`. The standard needs these changes:

- A motion vector must not point outside the reference picture.
- The chroma vector is half the luma vector, rounded towards zero to a half sample.
- The step size is twice a `quantiser_scale` of 1 to 31, and a level is at most 255.

Each motion vector is coded as a difference from the one to its left, in at least two bits, and a B
macroblock can be skipped only if the two are equal. An irregular motion field therefore costs more
than in the plain codec, so the search's result is refined.

Clause numbers are those of MPEG-2 (ITU-T H.262), as in the decoder.
"""

import dataclasses
import math
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain, count, product
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from minicodec.core.errors import MinicodecError
from minicodec.core.frame import Frame, VideoFormat, cropped, padded
from minicodec.core.gop import schedule
from minicodec.core.settings import Settings, relations
from minicodec.plain import PictureInfo, choose_modes, predict, search, split, spread, transform
from minicodec.plain.blocks import BLOCK, MACROBLOCK, Array
from minicodec.plain.motion import LAMBDA, bits_for, median_nearby
from minicodec.plain.prediction import INTRA, compensate, uses_vector
from minicodec.plain.quantiser import ROUNDING, steps
from minicodec.standards.mpeg import writer_syntax
from minicodec.standards.mpeg.decoder import reconstruct
from minicodec.standards.mpeg.headers import FRAME_RATES, PEL_ASPECTS, read_headers
from minicodec.standards.mpeg.slices import parse_picture
from minicodec.standards.mpeg.writer_syntax import DC_STEP, Decisions
from minicodec.standards.writing import Fitted, Writer, Written
from minicodec.video import colour, display, ffmpeg

LONGEST_SIDE = 4095
MAX_REPEATS = 300  # of one frame, in frame rate conversion
ASPECT_TOLERANCE = 0.01  # a smaller change of pixel aspect ratio gets no note


class Mpeg1Writer(Writer):
    name = "MPEG-1"
    switches = relations.PLAIN_SWITCHES
    free_stages = ("search", "choose_modes", "transform")

    def fit(self, format: VideoFormat) -> Fitted:
        """Convert to limited-range BT.601, at a frame rate and aspect ratio that MPEG-1 lists."""
        if max(format.width, format.height) > LONGEST_SIDE:
            raise MinicodecError(
                f"MPEG-1 allows at most {LONGEST_SIDE} pixels in width and height, and this is "
                f"{format.width}x{format.height}: see --scale"
            )
        fps, wanted = nearest_rate(format.fps), format.aspect or Fraction(1)
        if fps > MAX_REPEATS * format.fps:
            raise MinicodecError(f"MPEG-1 has no rate near {float(format.fps):.5g} fps: see --fps")
        aspect = min(PEL_ASPECTS.values(), key=lambda each: abs(math.log(each / wanted)))
        notes = []
        if fps != format.fps:
            notes.append(
                f"MPEG-1 has no rate of {float(format.fps):.5g} fps, so frames are "
                f"{'repeated' if fps > format.fps else 'dropped'} to make {float(fps):.5g} fps "
                "and keep the duration"
            )
        if abs(aspect / wanted - 1) > ASPECT_TOLERANCE:
            notes.append(
                f"MPEG-1 has no pixel aspect ratio of {wanted}; the nearest is {float(aspect):.4g}"
            )
        if note := display.conversion_note(format):
            notes.append(note)
        if format.full_range:
            notes.append("full-range samples are converted to MPEG-1's limited range")
        if format.grey:
            notes.append("MPEG-1 has no grey format, so neutral chroma is added")
        elif not colour.is_bt601(format.matrix):
            notes.append("the samples are converted to MPEG-1's colour matrix, BT.601")

        def convert(frames: Iterable[Frame]) -> Iterator[Frame]:
            converted = (colour.to_bt601(frame, format, full_range=False) for frame in frames)
            return retimed(map(colour.with_chroma, converted), fps / format.fps)

        bt601 = colour.format_bt601(format, full_range=False)
        fitted = dataclasses.replace(bt601, fps=fps, aspect=aspect, grey=False)
        return Fitted(fitted, convert, notes)

    def encode(
        self, frames: Iterable[Frame], format: VideoFormat, settings: Settings
    ) -> Iterator[Written]:
        """Yield the coded pictures, with the sequence end code appended to the last."""
        pictures = self._pictures(frames, format, settings)
        if last := next(pictures, None):
            for following in pictures:
                yield last
                last = following
            yield last._replace(data=last.data + writer_syntax.SEQUENCE_END_CODE)

    def _pictures(
        self, frames: Iterable[Frame], format: VideoFormat, settings: Settings
    ) -> Iterator[Written]:
        """Code each picture, then decode its bytes to get the reference, so there is no drift."""
        # The result of a search that the user chose or wrote is not refined.
        refine = not {"search", "range"} & {*self.switches_given, *self.own}
        scales = quantiser_scales(settings.base_step, on_average=self.settings.bitrate is not None)
        held: dict[int, Frame] = {}
        sequence, first, bits = None, 0, 0
        groups = schedule(((frame, False) for frame in frames), settings)
        for sent, (plan, frame) in enumerate(chain.from_iterable(groups)):
            data = b""
            if plan.type == "I":  # a random access point, so repeat the headers
                first = plan.frame - plan.span + 1
                data += writer_syntax.sequence_header(format, tuple(settings.matrix))
                data += writer_syntax.group_of_pictures_header(first, format.fps, plan.span == 1)
            coded_frame, picture_settings = padded(frame), settings.but(step=2 * next(scales))
            info = PictureInfo(picture_settings, plan.type, plan.frame, float(format.fps))
            info.source, info.sent, info.bits = coded_frame, sent, bits
            references = [held[number] for number in (*plan.past[:1], *plan.future[:1])]
            with self.running(info) as picture:
                chosen = encode_picture(coded_frame, references, picture, refine)
            data += writer_syntax.picture(chosen, plan.type, plan.frame - first)

            parsed = parse_picture(data, read_headers(data, sequence))
            sequence, references = parsed.headers.sequence, references or [coded_frame]
            pixels = reconstruct(parsed.picture, (references[0], references[-1]))
            held = {number: held.get(number, pixels) for number in plan.held}
            bits += 8 * len(data)
            yield Written(plan, data, frame, cropped(pixels, format))


class ProgramStreamWriter(Mpeg1Writer):
    """A .mpg file: the video in time-stamped packets. ffmpeg does the multiplexing."""

    @contextmanager
    def wrapping(self, file: BinaryIO) -> Iterator[Callable[[bytes], object]]:
        """Collect the elementary stream, and multiplex it into `file` once it is complete."""
        with tempfile.TemporaryDirectory(prefix="minicodec-") as folder:
            elementary = Path(folder, "video.m1v")
            with elementary.open("wb") as stream:
                yield stream.write
            arguments = [
                *("-nostdin", "-fflags", "+genpts", "-f", "mpegvideo"),
                *("-i", f"file:{elementary}", "-c", "copy", "-f", "mpeg", "-"),
            ]
            with ffmpeg.running(arguments, "cannot write the program stream", feed=False) as muxer:
                shutil.copyfileobj(muxer.pipe, file)


def nearest_rate(fps: Fraction) -> Fraction:
    """Choose a rate that shows each frame equally often, or else the lowest that drops none."""
    rates = FRAME_RATES.values()
    evenly = [rate for rate in rates if rate % fps == 0] or [r for r in rates if fps % r == 0][-1:]
    # An average rate up to 0.5% above a listed rate is rounded down to it.
    enough = [rate for rate in rates if rate > fps * Fraction(199, 200)]
    return min(evenly or enough or [max(rates)], key=lambda rate: abs(rate - fps))


def retimed(frames: Iterable[Frame], ratio: Fraction) -> Iterator[Frame]:
    """Multiply the frame rate by `ratio`, by repeating or dropping frames."""
    for number, frame in enumerate(frames):
        yield from [frame] * (math.ceil((number + 1) * ratio) - math.ceil(number * ratio))


COARSEST_SCALE = 31
LARGEST_LEVEL = 255  # D.9.3
# B pictures get fewer bits, since no picture is predicted from them.
DEAD_ZONE = {"I": 0, "P": 0, "B": 0.25}  # in steps: how far it extends beyond one step
RD_LAMBDA = {"I": 0, "P": 0.1, "B": 0.3}  # λ: the cost of a bit, in squared steps of distortion
LEVEL_BITS, BLOCK_BITS = 6, 5  # rough rates: of one level, and of a coded block's overhead

LONGEST_VECTOR = 511.5  # pixels, with the largest f_code
# Each round of refinement tries a square of this radius, or the neighbours' vectors.
NEIGHBOURS = 0
ROUNDS = (NEIGHBOURS, 8, 2, NEIGHBOURS, 0.5, NEIGHBOURS)
ROUNDS_ALONG_ROWS = 2  # the last rounds estimate the rate from the left and right neighbours only


def encode_picture(
    frame: Frame, references: Sequence[Frame], picture: PictureInfo, refine: bool
) -> Decisions:
    """Choose the motion vectors, modes, quantiser scales and levels of a picture."""
    luma, scale = frame[0], picture.settings.base_step / 2
    vectors = np.zeros((2, luma.shape[0] // MACROBLOCK, luma.shape[1] // MACROBLOCK, 2))
    for index, reference in enumerate(references):
        vectors[index] = kept_inside(search(luma, reference[0], picture))
        if refine:
            vectors[index] = refined(luma, reference[0], vectors[index], picture)
    modes = choose_modes(luma, [reference[0] for reference in references], vectors, picture)
    vectors[~uses_vector(modes)] = 0
    picture.modes, picture.vectors = modes, vectors

    coefficients = []
    for plane in range(picture.planes):
        picture.plane = plane
        plane_vectors = np.trunc(vectors) if plane else vectors  # 7.6.3.7; `predict` halves them
        prediction = predict(
            [reference[plane] for reference in references], modes, plane_vectors, picture
        )
        coefficients.append(transform(frame[plane].astype(float) - prediction))
    scales = np.max([minimum_scales(each, modes, picture) for each in coefficients], axis=0)
    scales = scales.clip(scale, COARSEST_SCALE).astype(int)
    levels = [quantise(each, modes, scales, picture) for each in coefficients]
    return Decisions(modes, vectors, scales, levels)


def quantise(coefficients: Array, modes: Array, scales: Array, picture: PictureInfo) -> Array:
    """Invert 7.4. In a non-intra block, level n is reconstructed as n + ½ steps."""
    size = len(coefficients) // len(modes)
    intra = spread(modes == INTRA, size)
    sizes = np.abs(coefficients) / (steps(2, coefficients.shape, picture) * spread(scales, size))
    rounding = np.where(intra, ROUNDING["I"], -DEAD_ZONE[picture.type])
    levels = np.floor(sizes + rounding).clip(0, LARGEST_LEVEL)
    levels *= np.sign(coefficients) * (intra | is_worth_coding(sizes, levels, picture.type))
    dc = np.s_[::BLOCK, ::BLOCK]
    dc_levels = np.rint(coefficients[dc] / DC_STEP).clip(-128, 127)
    levels[dc] = np.where(intra[dc], dc_levels, levels[dc])
    return np.asarray(levels, int)


def is_worth_coding(sizes: Array, levels: Array, type: str) -> Array:
    """Return True for each block whose levels remove more distortion than λ times their rate."""
    gains = sizes**2 - (sizes - levels - 0.5) ** 2 - RD_LAMBDA[type] * LEVEL_BITS
    block_gains = split(gains * (levels > 0)).sum(axis=(2, 3))
    return spread(block_gains > RD_LAMBDA[type] * BLOCK_BITS, BLOCK)


def minimum_scales(coefficients: Array, modes: Array, picture: PictureInfo) -> Array:
    """Return each macroblock's smallest scale at which no level exceeds the limit."""
    size = len(coefficients) // len(modes)
    sizes = np.abs(coefficients) / steps(2, coefficients.shape, picture)
    sizes[::BLOCK, ::BLOCK] *= spread(modes != INTRA, size // BLOCK)
    return np.asarray(np.ceil(split(sizes, size).max(axis=(2, 3)) / LARGEST_LEVEL))


def quantiser_scales(step: float, on_average: bool) -> Iterator[int]:
    """Yield each picture's scale: the nearest to `step`, or a mix of two that averages to it."""
    exact = min(max(step / 2, 1), COARSEST_SCALE)
    exact = exact if on_average else int(exact + 0.5)
    return (int((n + 1) * exact + 0.5) - int(n * exact + 0.5) for n in count())


def corners_of(shape: tuple[int, ...]) -> Array:
    """Return the top left pixel of each macroblock: [row, column, (x, y)]."""
    return np.asarray(MACROBLOCK * np.indices(shape[::-1]).T)


def kept_inside(vectors: Array) -> Array:
    """Clip each motion vector so that its reference block lies inside the picture."""
    corners = corners_of(vectors.shape[-3:-1])
    inside = vectors.clip(-corners, corners[-1, -1] - corners)
    return np.asarray(inside.clip(-LONGEST_VECTOR, LONGEST_VECTOR))


def refined(current: Array, reference: Array, best: Array, picture: PictureInfo) -> Array:
    """Refine the motion field: each block tries its neighbours' vectors and nearby positions."""
    rate_weight, sads = LAMBDA * picture.settings.base_step, block_matcher(current, reference)
    for rounds_left, size in zip(range(len(ROUNDS), 0, -1), ROUNDS, strict=True):
        neighbours = [np.roll(best, shift, axis) for axis in (1, 0) for shift in (1, -1)]
        median, size = median_nearby(best), size and max(size, 1 / picture.settings.subpel)
        square = [best + offset for offset in product((0, -size, size), repeat=2)]
        candidates = kept_inside(np.array([median, *(square if size else [best, *neighbours])]))
        predictors = neighbours[:2] if rounds_left <= ROUNDS_ALONG_ROWS else [median]
        bits = np.mean([bits_for(candidates - each) for each in predictors], axis=0)
        choice = np.argmin(sads(candidates) + rate_weight * bits, axis=0)
        best = np.take_along_axis(candidates, choice[None, ..., None], axis=0)[0]
    return best


def block_matcher(current: Array, reference: Array) -> Callable[[Array], Array]:
    """Return a function from fields of motion vectors, [field, row, column, (x, y)], to their SADs.

    As in x264, the reference is interpolated once for each half-pel offset, not for each candidate.
    """
    blocks = split(current, MACROBLOCK).copy()
    corners = corners_of(blocks.shape[:2])
    shifts = [[np.full(corners.shape, (x, y)) for x in (0, 0.5)] for y in (0, 0.5)]
    planes = np.array([[compensate(reference, shift) for shift in row] for row in shifts])
    every_block = sliding_window_view(planes, (MACROBLOCK, MACROBLOCK), axis=(2, 3))

    def sads(vectors: Array) -> Array:
        x, y = np.moveaxis(2 * (corners + vectors), -1, 0).astype(int)
        matches = every_block[y % 2, x % 2, y // 2, x // 2]
        distances = np.maximum(matches, blocks) - np.minimum(matches, blocks)
        return np.asarray(distances.sum(axis=(-2, -1), dtype=np.uint16))  # at most 256 × 255

    return sads
