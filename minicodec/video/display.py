"""Colour management: from a source's own R'G'B' to that of an ordinary (sRGB, BT.709) display.

The same three numbers stand for different colours in different sources.

| The source has                      | Conversion                  | Library                  |
|-------------------------------------|-----------------------------|--------------------------|
| An ICC profile                      | The profile's, to sRGB      | Little CMS, in Pillow    |
| BT.2020 or P3 primaries             | To BT.709, clipped to gamut | ffmpeg's zscale (zimg)   |
| An HDR transfer function: PQ or HLG | The same, and tone mapping  | ffmpeg's zscale, tonemap |

Neither library is loaded for a source that needs no conversion.
"""

import io
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from minicodec.core.errors import MinicodecError
from minicodec.core.frame import VideoFormat
from minicodec.video import ffmpeg

if TYPE_CHECKING:
    from PIL.ImageCms import ImageCmsTransform

Pixels: TypeAlias = NDArray[np.uint8]  # [row, column, channel]

# Colour tags, by their numbers in ITU-T H.273.
WIDE_PRIMARIES = {9: "BT.2020", 11: "DCI-P3", 12: "Display P3"}
HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
BT709, SRGB_TRANSFER = 1, 13

# In cd/m². Diffuse white in HDR video is that of ITU-R BT.2408, and the peak is HLG's nominal one.
REFERENCE_WHITE, PEAK = 203, 1000
KNEE = 0.5  # of reference white. Darker light is kept; from here to PEAK it is compressed.
CELL = 16  # the side of the cubes of colours in which a `_ColourTable` is filled
SRGB_TOLERANCE = 2  # in 8-bit codes: how far the many versions of the sRGB profile differ
PROFILE_NOTE = "colours are converted from the ICC profile to sRGB"


def is_srgb(format: VideoFormat) -> bool:
    """Return whether an ordinary display can show this format's R'G'B' without conversion."""
    return not conversion_note(format)


def conversion_note(format: VideoFormat) -> str:
    """Say what `to_srgb` does to this format, or return "" if it changes nothing."""
    if format.profile:
        is_applied = changes_colours(format.profile, 1 if format.grey else 3)
        return PROFILE_NOTE if is_applied else ""
    if format.transfer in HDR_TRANSFERS:
        return f"HDR ({HDR_TRANSFERS[format.transfer]}) is converted to SDR by tone mapping"
    if format.primaries in WIDE_PRIMARIES and not format.grey:
        return f"{WIDE_PRIMARIES[format.primaries]} primaries are converted to those of sRGB"
    return ""


def to_srgb(rgb: Pixels, format: VideoFormat) -> Pixels:
    """Convert R'G'B' in the format's colour space to sRGB, tone-mapping it if it is HDR."""
    if is_srgb(format):
        return rgb
    if format.profile and format.grey:
        return apply_profile(rgb[..., :1], format.profile).repeat(3, axis=-1)
    if format.profile:
        return apply_profile(rgb, format.profile)
    return _table_for(format.primaries, format.transfer).look_up(rgb)


def lookup_table(format: VideoFormat, size: int = 33) -> NDArray[np.uint8] | None:
    """Return `to_srgb` as a table [red, green, blue, channel], or None if it changes nothing."""
    if is_srgb(format):
        return None
    if format.profile:
        return to_srgb(_grid(size), format).reshape(size, size, size, 3)
    return _by_ffmpeg(_grid(size), format.primaries, format.transfer).reshape(size, size, size, 3)


@lru_cache(maxsize=8)
def changes_colours(profile: bytes | None, channels: int) -> bool:
    """Return whether an ICC profile is usable and differs from sRGB, whatever its name says."""
    if not profile or not is_usable(profile, channels):
        return False
    if channels == 4:
        return True
    probe = np.arange(256).reshape(1, -1, 1) if channels == 1 else _grid(18)
    error = apply_profile(probe.astype(np.uint8), profile) - probe.astype(int)
    # Near black, the primaries' rounding in the profile is magnified, so a few colours may stray.
    return bool(np.percentile(np.abs(error), 98) > SRGB_TOLERANCE)


def is_usable(profile: bytes, channels: int) -> bool:
    """Return whether an ICC profile is intact, and is meant for pixels with so many channels."""
    return _transform(profile, channels) is not None


@lru_cache(maxsize=8)
def _transform(profile: bytes, channels: int) -> "ImageCmsTransform | None":
    from PIL import ImageCms

    # A grey picture may carry the RGB profile of the colour picture that it was made from.
    for mode in {1: ("L", "RGB"), 3: ("RGB",), 4: ("CMYK",)}[channels]:
        # Little CMS's shortcut for grey is too coarse in the shadows.
        flags = ImageCms.Flags.NOOPTIMIZE if channels == 1 else ImageCms.Flags.NONE
        try:
            source, srgb = io.BytesIO(profile), ImageCms.createProfile("sRGB")
            return ImageCms.buildTransform(source, srgb, mode, "RGB", flags=flags)
        except ImageCms.PyCMSError:
            continue
    return None


def apply_profile(pixels: Pixels, profile: bytes) -> Pixels:
    """Convert grey, RGB or CMYK pixels from a usable ICC profile to sRGB. Grey stays grey."""
    from PIL import Image

    rows, columns, channels = pixels.shape
    transform = _transform(profile, channels)
    assert transform is not None
    if channels == 1:
        greys = Image.frombytes("L", (256, 1), bytes(range(256))).convert(transform.input_mode)
        table: Pixels = np.asarray(transform.apply(greys))[0, :, 1]
        return table[pixels]
    image = Image.frombytes(transform.input_mode, (columns, rows), pixels.tobytes())
    return np.array(transform.apply(image))


def _grid(size: int) -> Pixels:
    """Return `size` cubed colours, evenly spread, as a picture. Blue changes fastest."""
    indices = np.moveaxis(np.indices((size,) * 3), 0, -1).reshape(size, size * size, 3)
    return np.asarray(np.rint(indices * (255 / (size - 1))), np.uint8)


class _ColourTable:
    """ffmpeg's result for every 8-bit colour, so that it need not run for each frame.

    It is filled as colours are met. A smaller table with interpolation would be inaccurate for PQ.
    """

    def __init__(self, primaries: int, transfer: int) -> None:
        self._tags = primaries, transfer
        self._table = np.zeros((256, 256, 256, 3), np.uint8)
        self._filled = np.zeros((256 // CELL,) * 3, bool)

    def look_up(self, rgb: Pixels) -> Pixels:
        needed = np.zeros_like(self._filled)
        needed[*np.moveaxis(rgb // CELL, -1, 0)] = True
        if len(cells := np.argwhere(needed & ~self._filled).astype(np.uint8)):
            within_cell = np.indices((CELL,) * 3, np.uint8).reshape(3, -1).T
            colours = CELL * cells[:, None] + within_cell
            self._table[*np.moveaxis(colours, -1, 0)] = _by_ffmpeg(colours, *self._tags)
            self._filled |= needed
        return np.asarray(self._table[*np.moveaxis(rgb, -1, 0)])


_table_for = lru_cache(maxsize=2)(_ColourTable)


def _by_ffmpeg(rgb: Pixels, primaries: int, transfer: int) -> Pixels:
    """Convert colours with ffmpeg. Each row is sent as a frame, which keeps its memory small."""
    ffmpeg.require("filters", "zscale", "converting HDR or wide-gamut colour")
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24"]
    with tempfile.TemporaryDirectory(prefix="minicodec-") as folder:
        (file := Path(folder, "colours")).write_bytes(rgb.tobytes())
        words = [*raw, "-s", f"{rgb.shape[1]}x1", "-i", f"file:{file}", "-filter_threads", "1"]
        words += ["-vf", _filters(primaries, transfer), *raw, "-"]
        with ffmpeg.running(words, "cannot convert colours", feed=False) as process:
            converted = process.pipe.read()
    if len(converted) != rgb.size:
        raise MinicodecError(f"cannot convert colours: {process.cause}")
    return np.frombuffer(converted, np.uint8).reshape(rgb.shape)


def _filters(primaries: int, transfer: int) -> str:
    """Return the filter chain: to linear light in BT.709 primaries, tone mapping, and gamma."""
    is_hdr = transfer in HDR_TRANSFERS
    if primaries not in (BT709, *WIDE_PRIMARIES):
        primaries = 9  # BT.2100 defines HDR with BT.2020's
    gamma = SRGB_TRANSFER if transfer == SRGB_TRANSFER else BT709
    exact = f"npl={REFERENCE_WHITE}:agamma=0"
    to_linear = (
        f"zscale=min=gbr:m=gbr:rin=full:pin={primaries}:tin={transfer if is_hdr else gamma}"
        f":p=bt709:t=linear:{exact}"
    )
    tone_map = [f"tonemap=mobius:param={KNEE}:peak={PEAK / REFERENCE_WHITE}:desat=0"] * is_hdr
    to_gamma = f"zscale=t={gamma}:r=full:{exact},format=gbrp"
    return ",".join(["format=gbrp", to_linear, "format=gbrpf32le", *tone_map, to_gamma])
