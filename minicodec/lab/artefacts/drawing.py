"""The figure of `minicodec lab artefacts`."""

from matplotlib.figure import Figure

from minicodec.lab.artefacts.sums import CROP, Result
from minicodec.lab.shared.drawing import outline, psnr_text
from minicodec.plots import panels, show_picture, styled
from minicodec.video.colour import to_rgb

NAMES = {
    "blocking": "Blocking",
    "ringing": "Ringing",
    "blur": "Blur",
    "bleeding": "Colour bleeding",
}


@styled
def draw(result: Result) -> Figure:
    """A column for each way of coding: the whole picture, and under it the four crops."""
    source, (flat, weighted), (_, deblocked) = result.source, result.matrices, result.deblocking
    headings = [f"Step {row.step:g}" for row in result.rows]
    headings += [f"Weighted, size of step {flat.step:g}", f"Step {flat.step:g}, deblocked"]
    columns = [("Original\n", source.frames[0])] + [
        (f"{heading}\n{row.bytes:,} bytes, {psnr_text(row.psnr)}", row.decoded)
        for heading, row in zip(headings, [*result.rows, weighted, deblocked], strict=True)
    ]
    figure, axes = panels(1 + len(result.crops), len(columns), size=(2.3, 2.3))
    figure.suptitle(f"{source.name}, coded with the textbook preset")
    for column, (title, frame) in enumerate(columns):
        rgb = to_rgb(frame, source.format)
        whole, *enlarged = axes[column :: len(columns)]
        show_picture(whole, rgb, title)
        for panel, (name, (x, y)) in zip(enlarged, result.crops.items(), strict=True):
            crop = (slice(y, y + CROP), slice(x, x + CROP))
            # The first three are faults of luma, and colour would only distract from them.
            show_picture(panel, rgb[crop] if name == "bleeding" else frame[0][crop])
            if column == 0:
                panel.set_ylabel(f"{NAMES[name]}, at {x},{y}")
                outline(whole, (x, y), CROP)
    return figure
