"""The colours that the page, the drawings and YUView's file share. They suit the colour-blind."""

import numpy as np
from numpy.typing import NDArray
from PIL import ImageColor

MODE_COLOURS = {
    "intra": "#E8590C",
    "inter": "#2F8FE0",
    "merge": "#00B386",
    "copy": "#8A8F98",
    "lost": "#9C36B5",
}
SIDE_COLOURS = {"forward": "#FFE14D", "backward": "#FF7AD9"}
HEAT = ("#0B0724", "#57106E", "#BC3754", "#F98E09", "#FCFFA4")  # its lightness rises evenly
HOTTEST = 4  # bits a pixel: the top of the heat map, the same for all pictures so that they compare
LEVEL_SHARES = {0: 0, 1: 0.5, 2: 0.7, 4: 0.85, 8: 1}  # of heat: a lone 1 must stand out from zeros
RESIDUAL_GAIN = 4  # a residual is drawn as mid-grey plus this many times its value


def rgb(colour: str) -> tuple[int, ...]:
    return ImageColor.getrgb(colour)


def heat(share: NDArray[np.float64]) -> NDArray[np.uint8]:
    """[..., colour] for shares from 0 to 1."""
    stops, channels = np.linspace(0, 1, len(HEAT)), zip(*map(rgb, HEAT), strict=True)
    return np.stack([np.interp(share, stops, each) for each in channels], -1).astype(np.uint8)


def level_colours() -> NDArray[np.uint8]:
    """[magnitude, colour]. Larger levels take the last."""
    magnitudes, shares = list(LEVEL_SHARES), list(LEVEL_SHARES.values())
    return heat(np.interp(np.arange(magnitudes[-1] + 1), magnitudes, shares))
