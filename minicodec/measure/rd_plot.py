"""Rate-PSNR curves on one plot, with each curve's BD-rate and time in the legend."""

import math
import textwrap
from typing import Any

from matplotlib.figure import Figure

from minicodec import plots
from minicodec.measure.curves import Curve, Sweep
from minicodec.words import plural

LEGEND_LINE = 0.19  # inches


@plots.styled
def draw_rd(sweep: Sweep) -> Figure:
    entries = [_entry(curve, sweep.curves[0]) for curve in sweep.curves]
    lines_of_text = sum(entry.count("\n") + 1 for entry in entries)
    figure, (axes,) = plots.panels(size=(7.5, 4.8 + LEGEND_LINE * lines_of_text))
    for index, curve in enumerate(sweep.curves):
        rates, psnrs = zip(*((sweep.rate(p), p.psnr) for p in curve.points), strict=True)
        hollow: dict[str, Any] = (
            {"markerfacecolor": "white", "linewidth": 1.0} if curve.is_peer else {}
        )
        axes.plot(rates, psnrs, **plots.series(index) | hollow)
    axes.set_title(f"{sweep.name}, {plural(sweep.frames, 'frame')}", loc="left")
    axes.set(xlabel=f"Rate ({sweep.rate_unit})", ylabel=f"PSNR of {sweep.psnr_formula} (dB)")
    points = [point for curve in sweep.curves for point in curve.points]
    drawn = [point for point in points if math.isfinite(point.psnr)]
    if drawn:  # on which a given saving is the same distance everywhere
        axes.set_xscale("log")
    if lossless := len(points) - len(drawn):
        axes.set_title(f"{lossless} not shown: lossless", loc="right", fontsize=8)
    # Given like this, even a label that begins with an underscore is shown.
    figure.legend(axes.lines, entries, loc="outside lower center", frameon=False, handlelength=4)
    return figure


def _entry(curve: Curve, anchor: Curve) -> str:
    figures = [f"{curve.seconds:,.3f} s an encode"]
    if curve is not anchor and (bd_rate := curve.bd_rate(anchor)) is not None:
        figures.insert(0, f"{bd_rate:+z,.1f}% bits against the first".replace("-", "−"))
    return textwrap.fill(f"{curve.label}  ({', '.join(figures)})", 110)
