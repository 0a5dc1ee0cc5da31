"""`minicodec lab colour`."""

from typing import Any

from minicodec.lab.shared.options import lab_command, source_argument
from minicodec.lab.shared.presenting import Outputs, Table

PLANES = {
    "plane": "Plane",
    "mean": "Mean:.1f",
    "deviation": "Standard deviation:.1f",
    "entropy": "Entropy (bits)",
}
PAIRS = {"planes": "Planes", "correlation": "Correlation:.3f"}
COSTS = {
    "subsampled": "Subsampled",
    "factor": "By",
    "samples_per_pixel": "Samples a pixel",
    "psnr": "PSNR of RGB (dB)",
}


@lab_command("minicodec lab colour photo.png --plot colour.png")
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs) -> None:
    """Take RGB to Y'CbCr, and compare subsampling chroma with subsampling luma.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph.
    """
    from minicodec.lab.colour import sums

    result = sums.run(source, **reading)
    outputs.present(
        result,
        [
            Table("The planes", result.planes, PLANES, key="planes"),
            Table("How far one plane repeats another", result.pairs, PAIRS, key="correlations"),
            Table("Subsampling, across and down (chroma by 2 is 4:2:0)", result.rows, COSTS),
        ],
        notice="Red, green and blue each carry all the detail. In Y'CbCr luma has it, and the "
        "chroma planes are faint and smooth. Halving chroma each way drops half of all the samples "
        "and is hard to see; doing the same to luma drops only a quarter, and is plain at once.",
        read="minicodec/video/colour.py",
    )
