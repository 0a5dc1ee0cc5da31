"""`minicodec lab transforms`."""

from typing import Any

import click

from minicodec.lab.shared.options import lab_command, source_argument
from minicodec.lab.shared.presenting import Facts, Outputs, Table

OPERATIONS = {"block": "Block", "direct": "Direct, N⁴", "row_column": "Row-column, 2N³"}


@lab_command(
    "minicodec lab transforms photo.png --keep 6 --plot transforms.png",
    "minicodec lab transforms --markov 0.95",
)
@click.option(
    "--markov",
    type=float,
    metavar="RHO",
    help="In place of a picture, a one-dimensional source whose neighbours correlate so.",
)
@click.option("--block", default=8, show_default=True, help="Size of a block: 2, 4, 8, 16 or 32.")
@click.option("--keep", type=int, metavar="K", help="Coefficients to keep.  [default: one in 8]")
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Compare the DCT, DFT, sine, Hadamard, Haar and slant transforms and the KLT.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph. A dash stands for
    what cannot be measured: a flat picture has no coding gain, and the KLT needs six blocks for
    each of its coefficients to learn from.
    """
    from minicodec.lab.shared import bases
    from minicodec.lab.transforms import sums

    result = sums.run(source, **choices, **reading)
    columns = {
        "transform": "Transform",
        "coding_gain_db": "Coding gain (dB):.4f",
        "energy_kept": f"Energy in {result.keep}:.2%",
        "psnr": f"PSNR from {result.keep} (dB)",
    }
    sizes = [{"block": size} | gains for size, gains in result.gains_by_size.items()]
    by_size = {"block": "Block"} | {name: name for name in bases.NAMES}
    outputs.present(
        result,
        [
            Facts(result, {"block": "Size of a block", "keep": "Coefficients kept"}),
            Table("Energy compaction", result.rows, columns),
            Table("Coding gain by block size (dB)", sizes, by_size, key="sizes"),
            Table("Multiplications a block", result.operations, OPERATIONS, key="operations"),
        ],
        notice="Where neighbours are alike, the DCT comes close to the KLT, which is the best "
        "there can be but must be learnt and sent (and is flattered here, by a test on the "
        "very blocks that it learnt from). The DFT and the sine transform pay for what "
        "they assume beyond a block's ends. Past 8x8 the gain grows slowly and the work quickly.",
        read="minicodec/lab/shared/gains.py and minicodec/lab/shared/bases.py",
    )
