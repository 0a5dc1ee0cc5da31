"""Pieces that several labs' figures share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.typing import NDArray

from minicodec.lab.shared.measures import Histogram
from minicodec.plain.blocks import join
from minicodec.plots import ORANGE, SKY, series, show_signed

TRANSFORM_LABELS = {
    "dct": "DCT",
    "dft": "DFT",
    "sine": "Sine",
    "hadamard": "Hadamard",
    "haar": "Haar",
    "slant": "Slant",
    "klt": "KLT",
}


def psnr_text(psnr: float, decimals: int = 1) -> str:
    return f"{psnr:.{decimals}f} dB" if np.isfinite(psnr) else "exact"


def tiled(squares: NDArray[Any], across: int) -> NDArray[Any]:
    """One sheet of them, with NaN between, which is not drawn."""
    framed = np.pad(squares.astype(float), ((0, 0), (1, 0), (1, 0)), constant_values=np.nan)
    return join(framed.reshape(-1, across, *framed.shape[1:]))[1:, 1:]


def show_basis(axes: Axes, pictures: NDArray[Any], title: str) -> None:
    """Tile N² basis pictures, each at full contrast, N to a row."""
    peaks = np.abs(pictures).max(axis=(1, 2), keepdims=True)
    scaled = pictures / np.where(peaks > 1e-9, peaks, 1)
    show_signed(axes, tiled(scaled, pictures.shape[-1]), title, 1)
    axes.set_facecolor(SKY)  # which shows between the tiles


def draw_histograms(axes: Axes, histograms: Mapping[str, Histogram], quantity: str) -> None:
    """Labelled histograms on a logarithmic scale, where a Laplacian is a triangle."""
    for index, (label, counted) in enumerate(histograms.items()):
        few = len(counted.values) < 10  # a line would suggest values between them
        style = series(index, linestyle="") if few else series(index, markers=False)
        axes.semilogy(counted.values, 100 * counted.shares, label=label, **style)
    # Rarer values are a pixel here and there, which would draw only noise.
    axes.set(xlabel=f"{quantity} (grey levels)", ylabel="Pixels (%)", ylim=(0.005, 150))


def outline(axes: Axes, at: tuple[int, int], size: int) -> None:
    """Mark a square of a picture, whose top left pixel is `at` (x, y)."""
    for colour, width in ("black", 3), (ORANGE, 1.5):
        corner = at[0] - 0.5, at[1] - 0.5
        axes.add_patch(Rectangle(corner, size, size, fill=False, color=colour, linewidth=width))


def say_instead(axes: Axes, title: str, reason: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    axes.set_title(title)
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", transform=axes.transAxes)
