"""`minicodec lab dpcm`."""

from typing import Any

import click

from minicodec.lab.shared.options import lab_command, source_argument
from minicodec.lab.shared.presenting import Facts, Outputs, Table

COLUMNS = {
    "predictor": "Predictor",
    "error_variance": "Error\nvariance:,.1f",
    "prediction_gain_db": "Gain\n(dB)",
    "error_entropy": "Lossless\n(bits)",
    "level_entropy": "Quantised\n(bits)",
    "closed_loop_psnr": "Closed loop\nPSNR (dB)",
    "open_loop_psnr": "Open loop\nPSNR (dB)",
}


@lab_command("minicodec lab dpcm photo.png --step 16 --plot dpcm.png")
@click.option("--step", default=8, show_default=True, help="The quantiser's step, 1 to 255.")
@click.option(
    "--predictor",
    default="left",
    show_default=True,
    metavar="NAME",
    help="The one to draw: none, left, above, average, plane or median.",
)
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Predict each pixel from its neighbours, and see why the loop must be closed.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph.
    """
    from minicodec.lab.dpcm import sums

    result = sums.run(source, **choices, **reading)
    outputs.present(
        result,
        [
            Facts(result, {"step": "Quantiser step"}),
            Table("Entropy a pixel, and quality, with each predictor", result.rows, COLUMNS),
        ],
        notice="Neighbours are alike, so the error is small and needs fewer bits than the pixels. "
        "In the closed loop no pixel is wrong by more than half a step, whatever the predictor. In "
        "the open loop the encoder predicts from pixels that the decoder never sees, and the "
        "errors add up. That is why a video encoder has a decoder inside it.",
        read="minicodec/lab/dpcm/sums.py",
    )
