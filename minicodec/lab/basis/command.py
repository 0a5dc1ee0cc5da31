"""`minicodec lab basis`."""

from typing import Any

import click

from minicodec.lab.shared.options import at_option, lab_command, source_argument
from minicodec.lab.shared.presenting import Facts, Outputs, Table

COLUMNS = {
    "count": "Terms",
    "row": "Row",
    "column": "Column",
    "coefficient": "Coefficient:.1f",
    "energy_share": "Energy so far:.2%",
    "psnr": "PSNR (dB)",
}


@lab_command("minicodec lab basis photo.png --transform haar --plot basis.png")
@click.option(
    "--transform",
    default="dct",
    show_default=True,
    metavar="NAME",
    help="The one to build with: dct, dft, sine, hadamard, haar, slant or klt.",
)
@at_option("The block's top left pixel.  [default: the busiest block]")
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Draw each transform's basis pictures, and build an 8x8 block from them one at a time.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph.
    """
    from minicodec.lab.basis import sums

    result = sums.run(source, **choices, **reading)
    outputs.present(
        result,
        [
            Facts(result, {"transform": "Transform", "at": "Block at x, y"}),
            Table("The block's terms, heaviest first", result.rows, COLUMNS, shown=16),
        ],
        notice="Every transform gives the block back exactly from all 64 terms. They differ in how "
        "soon they come close: a few smooth basis pictures carry nearly all the energy, and the "
        "rest could be dropped unseen. Try --transform sine, which has no flat basis picture.",
        read="minicodec/lab/shared/bases.py, then the codec's own minicodec/plain/dct.py",
    )
