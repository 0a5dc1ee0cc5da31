"""The figure of `minicodec lab wavelet`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from minicodec.lab.shared.drawing import psnr_text
from minicodec.lab.wavelet.lifting import WAVELETS, basis_function, filters
from minicodec.lab.wavelet.sums import CROP, Result
from minicodec.plots import BLUE, ORANGE, bands, series, show_picture, show_signed, styled

LABELS = {"dct": "8x8 DCT", "haar": "Haar", "5/3": "5/3", "9/7": "9/7"}
SMALLEST_NAMED = 1 / 9  # of the picture's side


@styled
def draw(result: Result) -> Figure:
    figure, (pictures, charts, crops) = bands(14, 4.7, 3.2, 3.3)
    wavelet, rate = LABELS[result.wavelet], f"{result.rate:g} bits a pixel"
    pictures.suptitle(f"The luma of {result.source.name}, and its bands by the {wavelet} wavelet")
    original, pyramid, kept = pictures.subplots(1, 3)
    show_picture(original, result.source.luma, "Original")
    show_signed(pyramid, _stretched(result), "Each band at its own contrast", 1)
    levels = next(row.levels for row in result.rows if row.transform == result.wavelet)
    show_picture(kept, levels == 0, f"Levels that are not zero, at {rate}", (0, 1))
    for axes in pyramid, kept:
        _name_bands(axes, result)

    drawers = _responses, _functions, _shares, _curves
    for draw_chart, axes in zip(drawers, charts.subplots(1, 4), strict=True):
        draw_chart(axes, result)

    x, y = result.at
    crop, (first, *others) = np.s_[y : y + CROP, x : x + CROP], crops.subplots(1, 5)
    crops.suptitle(f"The part at {x},{y}, with the whole picture in {rate}")
    show_picture(first, result.source.luma[crop], "Original")
    for axes, row in zip(others, result.rows, strict=True):
        show_picture(axes, row.decoded[crop], f"{LABELS[row.transform]}: {psnr_text(row.psnr, 2)}")
    return figure


def _stretched(result: Result) -> np.ndarray:
    """At one contrast, only the lowest band would be seen."""
    stretched = result.coefficients.copy()
    for band in result.bands:
        deviations = 2 if band.band.startswith("LL") else 4
        stretched[band.place] /= deviations * max(np.sqrt(band.variance), 1)
    return stretched


def _name_bands(axes: Axes, result: Result) -> None:
    for band in result.bands:
        (height, width), (y, x) = result.coefficients[band.place].shape, band.place
        corner = (x.start or 0) - 0.5, (y.start or 0) - 0.5
        axes.add_patch(Rectangle(corner, width, height, fill=False, color=ORANGE, linewidth=0.7))
        if min(height, width) >= SMALLEST_NAMED * max(result.coefficients.shape):
            plate = {"color": ORANGE, "pad": 1}
            axes.annotate(
                band.band, corner, (2, -2), textcoords="offset points", va="top", bbox=plate
            )


def _responses(axes: Axes, _: Result) -> None:
    for index, (name, wavelet) in enumerate(WAVELETS.items(), 1):
        for taps, label in zip(filters(wavelet), (LABELS[name], None), strict=True):
            gains = np.abs(np.fft.rfft(taps, 256))
            axes.plot(np.fft.rfftfreq(256), gains, label=label, **series(index, markers=False))
    axes.set(title="The low-pass and high-pass filters", xlabel="Cycles a pixel", ylabel="Gain")
    axes.legend(loc="lower center")


def _functions(axes: Axes, _: Result) -> None:
    for index, (name, wavelet) in enumerate(WAVELETS.items(), 1):
        function = basis_function(wavelet, "H", 4)
        style = series(index, markers=False, label=LABELS[name])
        axes.plot(np.arange(len(function)) - 72, function / np.linalg.norm(function), **style)
    axes.set(title="One coefficient of the fourth level", xlabel="Pixels", xlim=(-40, 40))
    axes.legend()


def _shares(axes: Axes, result: Result) -> None:
    """The three bands of a level are taken together."""
    lowest, *others = result.bands
    groups = {lowest.band: [lowest]}
    for band in others:
        groups.setdefault(band.band[2:], []).append(band)
    for shift, share, colour in (-0.2, "energy", BLUE), (0.2, "bits", ORANGE):
        heights = [100 * sum(getattr(band, share) for band in group) for group in groups.values()]
        places = np.arange(len(groups)) + shift
        axes.bar(places, np.nan_to_num(heights), 0.4, color=colour, label=share)
    axes.set_xticks(range(len(groups)), groups)
    axes.set(
        title="Energy and bits",
        xlabel="Level, from coarse to fine",
        ylabel="Share (%)",
    )
    axes.legend()


def _curves(axes: Axes, result: Result) -> None:
    for index, (name, label) in enumerate(LABELS.items()):
        curve = [
            (each.bits_per_pixel, each.psnr) for each in result.curves if each.transform == name
        ]
        axes.plot(*zip(*curve, strict=True), label=label, **series(index))
    axes.set(title="Rate and quality", xlabel="Entropy (bits a pixel)", ylabel="PSNR (dB)")
    axes.legend()
