"""One picture's luma at each stage, from what was predicted to what is shown."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from minicodec.plots import panels, show_picture, show_signed, styled

if TYPE_CHECKING:
    from minicodec.protocol.picture import Picture

REACH = 32  # the residual that is drawn black or white
TITLES = {
    "source": "Source",
    "prediction": "Prediction",
    "true_residual": f"Source less prediction (±{REACH})",
    "levels": "Levels that are not zero",
    "residual": f"Decoded residual (±{REACH})",
    "unfiltered": "Prediction plus residual",
    "decoded": "Decoded",
}


@styled
def draw_stages(picture: "Picture") -> Figure:
    stages = ["decoded"] if picture.concealed or picture.guessed else TITLES
    lumas = {stage: planes[0] for stage in stages if (planes := getattr(picture, stage))}
    if np.array_equal(lumas.get("unfiltered", ()), lumas["decoded"]):
        del lumas["unfiltered"]
    height, width = lumas["decoded"].shape
    rows = math.ceil(len(lumas) / 4)
    size = 3, 0.5 + min(3 * height / width, 4)
    figure, axes = panels(rows, math.ceil(len(lumas) / rows), size)
    for panel, (stage, luma) in zip(axes, lumas.items(), strict=False):
        if stage == "levels":
            show_picture(panel, luma == 0, TITLES[stage], (0, 1))
        elif stage.endswith("residual"):
            show_signed(panel, luma, TITLES[stage], REACH)
        else:
            show_picture(panel, luma, TITLES[stage])
    for spare in axes[len(lumas) :]:
        spare.remove()
    facts = "lost, and guessed" if picture.concealed else f"{picture.type}, {picture.bytes:,} bytes"
    quality = "" if picture.psnr_y is None else f", {picture.psnr_y:.2f} dB"
    damage = ", and harmed by damage" * (picture.tainted and not picture.concealed)
    figure.suptitle(f"Frame {picture.frame}: {facts}{quality}{damage}")
    return figure
