"""A picture's vectors, modes, bits or residual, drawn with a legend for a report or a talk."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from minicodec.frame import VideoFormat
from minicodec.inspector import palette
from minicodec.protocol.picture import Picture, Planes
from minicodec.protocol.tables import Table
from minicodec.video.colour import NEUTRAL, Rgb, to_bytes, to_rgb

NARROWEST = 640  # pixels: a smaller picture is enlarged, so that arrows and words have room
TALLEST = 2048  # and never enlarged past this
SMOOTHING = 2  # arrows are drawn this many times too large, and shrunk
PAPER, INK = "#14171C", "#F2F4F7"

Legend = Sequence[tuple[str | tuple[int, ...], str]]  # colours, and what each means


class Drawing(NamedTuple):
    image: Image.Image
    title: str
    legend: Legend = ()


def draw(subject: str, picture: Picture, format: VideoFormat) -> Rgb:
    """One of `SUBJECTS`, at `drawn_size`."""
    image, title, legend = SUBJECTS[subject](picture, format)
    (width, height), strip = drawn_size(format), _strip_height(format)
    sheet = Image.new("RGB", (width, height), PAPER)
    sheet.paste(image, ((width - image.width) // 2, 0))

    pen, font = ImageDraw.Draw(sheet), ImageFont.load_default(strip // 2)
    middle, gap = height - strip // 2, strip // 4
    kind = "lost" if picture.concealed else picture.type
    pen.text((gap, middle), f"Frame {picture.frame} ({kind}): {title}", INK, font, "lm")
    right = float(width - gap)
    for colour, meaning in reversed(legend):
        pen.text((right, middle), meaning, INK, font, "rm")
        right -= pen.textlength(meaning, font) + gap / 2
        pen.rectangle((right - 2 * gap, middle - gap, right, middle + gap), colour, INK)
        right -= 3.5 * gap
    return np.asarray(sheet)


def drawn_size(format: VideoFormat) -> tuple[int, int]:
    """Width and height. Both are even, as players need."""
    scale = _scale(format)
    width, height = max(format.width * scale, NARROWEST), format.height * scale
    height += _strip_height(format)
    return width + width % 2, height + height % 2


def _scale(format: VideoFormat) -> int:
    return max(min(math.ceil(NARROWEST / format.width), TALLEST // format.height), 1)


def _strip_height(format: VideoFormat) -> int:
    return max(format.width * _scale(format), NARROWEST) // 22


def _enlarged(pixels: NDArray[Any], format: VideoFormat) -> Image.Image:
    size = format.width * _scale(format), format.height * _scale(format)
    image = Image.fromarray(to_bytes(pixels[: format.height, : format.width]))
    return image.resize(size, Image.Resampling.NEAREST).convert("RGB")


def _tinted(picture: Picture, format: VideoFormat, colours: Rgb, strength: float) -> Image.Image:
    """The picture in grey, with each block outlined and in its own colour."""
    pixels = to_rgb(picture.decoded[:1], format).astype(np.float32)
    squares = picture.blocks[["x", "y", "size"]].tolist()
    for (x, y, size), colour in zip(squares, colours, strict=True):
        block = pixels[y : y + size, x : x + size]
        block += strength * (colour - block)
    image = _enlarged(pixels, format)
    pen, scale = ImageDraw.Draw(image, "RGBA"), _scale(format)
    for x, y, size in squares:
        left, top, right, bottom = (scale * edge for edge in (x, y, x + size, y + size))
        pen.line([(left, bottom), (left, top), (right, top)], (0, 0, 0, 130))
    return image


def _modes(picture: Picture, format: VideoFormat) -> Drawing:
    colours = np.array([palette.rgb(palette.MODE_COLOURS[mode]) for mode in picture.blocks["mode"]])
    legend = [(colour, mode) for mode, colour in list(palette.MODE_COLOURS.items())[:-1]]
    return Drawing(_tinted(picture, format, colours, 0.55), "modes", legend)


def _bits(picture: Picture, format: VideoFormat) -> Drawing:
    def colours(density: NDArray[np.float64]) -> Rgb:
        return palette.heat(np.sqrt(density / palette.HOTTEST))  # the root shows cheap blocks too

    marks = palette.HOTTEST * np.linspace(0, 1, len(palette.HEAT)) ** 2
    legend = [(tuple(colours(mark).tolist()), f"{mark:g}") for mark in marks]
    density = picture.blocks["bits"] / picture.blocks["size"] ** 2
    return Drawing(_tinted(picture, format, colours(density), 0.8), "bits a pixel", legend)


def _vectors(picture: Picture, format: VideoFormat) -> Drawing:
    image = _enlarged(0.7 * to_rgb(picture.decoded, format), format)
    arrows = _arrows(picture.vectors, image.size, _scale(format))
    image.paste(arrows, mask=arrows)
    legend = [(colour, side) for side, colour in palette.SIDE_COLOURS.items()]
    return Drawing(image, "vectors, block to match", legend)


def _arrows(vectors: Table, size: tuple[int, int], scale: int) -> Image.Image:
    """From each block's centre to its match's, at true length. A dot marks where one starts."""
    layer = Image.new("RGBA", (size[0] * SMOOTHING, size[1] * SMOOTHING))
    pen, scale = ImageDraw.Draw(layer), scale * SMOOTHING
    for x, y, side, name, _, dx, dy, *_ in vectors[::-1].tolist():
        colour, thickness = palette.SIDE_COLOURS[name], min(3, max(side * scale // 10, 1))
        tail, arrow = scale * complex(x + side / 2, y + side / 2), scale * complex(dx, dy)
        corners = tail - thickness * (1 + 1j), tail + thickness * (1 + 1j)
        pen.ellipse([(corner.real, corner.imag) for corner in corners], colour)
        if arrow:
            tip, barb = tail + arrow, arrow / abs(arrow) * min(abs(arrow) / 2, 4 * thickness)
            points = tail, tip, tip - barb * (1 + 0.5j), tip, tip - barb * (1 - 0.5j)
            pen.line([(point.real, point.imag) for point in points], colour, thickness)
    return layer.reduce(SMOOTHING)


def _signed(planes: Planes | None, format: VideoFormat, title: str) -> Drawing:
    assert planes is not None
    gain = palette.RESIDUAL_GAIN
    reach = NEUTRAL // gain
    legend = [("#000000", f"-{reach}"), ("#808080", "0"), ("#FFFFFF", f"+{reach}")]
    return Drawing(_enlarged(NEUTRAL + gain * planes[0].astype(int), format), title, legend)


def _levels(picture: Picture, format: VideoFormat) -> Drawing:
    magnitudes = np.array([0, 1, 2, 4, 8])
    shares = np.array([0, 0.5, 0.7, 0.85, 1])  # a lone 1 must stand out from the zeros
    colours = palette.heat(np.interp(np.abs(picture.levels[0]), magnitudes, shares))
    marks = zip(palette.heat(shares).tolist(), magnitudes, strict=True)
    legend = [(tuple(colour), str(magnitude)) for colour, magnitude in marks]
    return Drawing(_enlarged(colours, format), "size of luma levels", legend)


def _prediction(picture: Picture, format: VideoFormat) -> Drawing:
    return Drawing(_enlarged(to_rgb(picture.prediction, format), format), "prediction")


SUBJECTS: dict[str, Callable[[Picture, VideoFormat], Drawing]] = {
    "vectors": _vectors,
    "modes": _modes,
    "bits": _bits,
    "levels": _levels,
    "prediction": _prediction,
    "residual": lambda picture, format: _signed(picture.residual, format, "luma residual"),
    "true_residual": lambda picture, format: _signed(
        picture.true_residual, format, "true luma residual"
    ),
}
