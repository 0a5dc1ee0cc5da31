"""`minicodec lab klt`."""

from typing import Any

import click

from minicodec.lab.shared.options import lab_command, source_argument
from minicodec.lab.shared.presenting import Facts, Outputs, Part, Table

DISTANCES = {
    "distance": "Distance d",
    "horizontal": "Horizontal:.3f",
    "horizontal_model": "ρ^d across:.3f",
    "vertical": "Vertical:.3f",
    "vertical_model": "ρ^d down:.3f",
}
CLOUDS = {
    "name": "Of",
    "centre": "Centre x, y:.1f",
    "angle": "Angle (degrees):.1f",
    "variances": "Variances:.1f",
}
GAINS = {"transform": "Transform", "coding_gain_db": "Coding gain (dB)"}
TRUNCATIONS = {"k": "k", "variance_kept": "Variance kept:.1%", "psnr": "PSNR (dB)"}


@lab_command("minicodec lab klt photo.png --plot klt.png", "minicodec lab klt faces/ --keep 10")
@click.option("--keep", type=int, metavar="K", help="Eigenpictures to rebuild from.  [default: 8]")
@click.option(
    "--threshold",
    type=int,
    metavar="LEVEL",
    help="The grey level between object and background.  [default: by Otsu's method]",
)
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Find the principal axes of pixel pairs, of a shape, of blocks and of whole pictures.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph. A folder of
    pictures of one size, or a clip with --frames, gives eigenpictures too.
    """
    from minicodec.lab.klt import sums

    result = sums.run(source, **choices, **reading)
    clouds = [result.pairs, result.shape]
    gains = [{"transform": name, "coding_gain_db": result.gains[name]} for name in ("klt", "dct")]
    parts: list[Part] = [
        Table("Correlation of pixels, beside the exponential model", result.rows, DISTANCES),
        Table("Principal axes (the angle runs from x towards y)", clouds, CLOUDS, key="axes"),
        Table("The transform learnt from 8x8 blocks, beside the DCT", gains, GAINS, key="gains"),
    ]
    if found := result.eigenpictures:
        title = f"All {len(found.weights)} pictures, from their mean and k eigenpictures"
        parts.append(Facts(found, {"keep": "Eigenpictures kept"}))
        parts.append(Table(title, found.rows, TRUNCATIONS, "eigenpictures", found.keep + 1))
    outputs.present(
        result,
        parts,
        notice="Pairs of neighbours lie along the diagonal, so turning the axes by 45 degrees "
        "leaves one large variance and one small: that is all that a transform does. Because "
        "correlation falls off roughly as ρ^d, the basis learnt from a photograph's rows looks "
        "like the DCT's, and even one learnt from whole blocks gains little over it.",
        read="minicodec/lab/klt/sums.py, and principal_axes in minicodec/lab/shared/bases.py",
    )
