"""PSNR and bits by frame, coloured by picture type."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from minicodec import plots
from minicodec.measure.stats import PictureStats, Stats


@plots.styled
def draw_stats(stats: Stats) -> Figure:
    pictures = sorted(stats.pictures)
    figure, panels = plots.panels(2 if stats.bytes else 1, 1, size=(8, 2.8), sharex=True)
    _draw_psnr(panels[0], pictures)
    if stats.bytes:
        _draw_bits(panels[1], pictures, stats.width * stats.height)
        figure.legend(*panels[1].get_legend_handles_labels(), loc="outside right upper")
    panels[0].set_title(stats.name)
    panels[-1].set_xlabel("Frame (display order, from 0)")
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _draw_psnr(axes: Axes, pictures: list[PictureStats]) -> None:
    axes.set_ylabel("Luma PSNR (dB)")
    known = [each for each in pictures if each.psnr_y is not None and math.isfinite(each.psnr_y)]
    if len(known) < len(pictures):
        remark = f"{len(pictures) - len(known)} not shown: identical, or not known"
        axes.set_title(remark, loc="right", fontsize=8)
    line = [(each.frame, each.psnr_y) for each in known]
    axes.plot(*zip(*line, strict=True), color=plots.GREY, linewidth=0.7)
    for type in None, *"BPI":
        points = [(each.frame, each.psnr_y) for each in known if each.type == type]
        colour = plots.TYPE_COLOURS.get(type or "", plots.BLACK)
        marker = plots.TYPE_MARKERS.get(type or "", ".")
        axes.plot(*zip(*points, strict=True), linestyle="", marker=marker, color=colour)


def _draw_bits(axes: Axes, pictures: list[PictureStats], pixels: int) -> None:
    unit, bits_in_unit = ("bits a pixel", pixels) if len(pictures) == 1 else ("kbit", 1000)
    axes.set_ylabel(f"Size ({unit})")
    width = max(min(350 / len(pictures), 20), 0.5)  # in points: lines are quicker than bars to draw
    for type in "IPB":
        if chosen := [each for each in pictures if each.type == type]:
            frames = [each.frame for each in chosen]
            bits = [8 * (each.bytes or 0) / bits_in_unit for each in chosen]
            axes.vlines(frames, 0, bits, plots.TYPE_COLOURS[type], linewidth=width, label=type)
    axes.set_ylim(bottom=0)
