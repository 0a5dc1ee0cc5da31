"""`minicodec lab vq`."""

from typing import Any

import click

from minicodec.cli.options import FILE
from minicodec.lab.shared.options import lab_command, source_argument
from minicodec.lab.shared.presenting import Facts, OnlyInJson, Outputs, Table

COLUMNS = {
    "shape": "Block",
    "codewords": "Codewords",
    "rounds": "Rounds",
    "bits_per_pixel": "Indices:.3f",
    "entropy": "Their\nentropy:.3f",
    "with_codebook": "Indices and\ncodebook:.3f",
    "psnr": "PSNR (dB)",
}


@lab_command(
    "minicodec lab vq --plot vq.png",
    "minicodec lab vq a.png --train b.png --block 2 --codewords 64",
)
@click.option("--block", default=4, show_default=True, help="Size of a block: 1, 2, 4 or 8.")
@click.option("--codewords", default=256, show_default=True, help="A power of two, from 2 to 1024.")
@click.option(
    "--train",
    type=FILE,
    metavar="FILE",
    help="A picture, or a folder of them, to learn from.  [default: SOURCE itself]",
)
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Learn a codebook of blocks, and send each block of a picture as an index into it.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph. A codebook is
    flattered by the picture that it learnt from: give --train another, and compare.
    """
    from minicodec.lab.vq import sums

    result = sums.run(source, **choices, **reading)
    outputs.present(
        result,
        [
            Facts(result, {"learnt_from": "Learnt from"}),
            Table("As the codebook doubles; rates in bits a pixel", result.rows, COLUMNS),
            Table("As the block grows, at 1 bit a pixel", result.shapes, COLUMNS, key="shapes"),
            OnlyInJson(codebook=result.rows[-1].codebook),
        ],
        notice="At the same rate, larger blocks do better: the codewords gather where blocks are "
        "common, which a quantiser of single pixels cannot see. The decoder only looks up a table. "
        "But each further bit doubles the codebook, the search and the training that it needs, so "
        "blocks stay small and edges turn to stairs. A transform and a scalar quantiser use the "
        "same likeness of neighbours, in larger blocks, with nothing to learn.",
        read="minicodec/lab/vq/codebooks.py",
    )
