"""`minicodec lab quantisers`."""

from typing import Any

import click

from minicodec.lab.shared.options import lab_command, source_argument
from minicodec.lab.shared.presenting import Facts, Outputs, Table

DESIGNS = {
    "quantiser": "Quantiser",
    "levels": "Levels",
    "step": "Step:.4f",
    "snr_db": "SNR (dB):.3f",
    "entropy": "Entropy (bits):.3f",
}
STAIRCASE = {"thresholds": "Lloyd-Max thresholds:.4f", "outputs": "Lloyd-Max outputs:.4f"}
DEPTHS = {
    "bits": "Bits",
    "step": "Step Δ",
    "mse": "MSE",
    "predicted_mse": "Δ²/12",
    "psnr": "PSNR (dB)",
    "entropy": "Entropy (bits)",
}


@lab_command("minicodec lab quantisers --design laplacian --levels 4 --plot q.png")
@click.option(
    "--design",
    metavar="gaussian|laplacian|picture",
    help="The source to design for.  [default: picture if one is given, else gaussian]",
)
@click.option("--levels", default=8, show_default=True, help="The outputs allowed, 2 to 256.")
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Design four quantisers for one source, and take a picture from 8 bits down to 1.

    The models have mean 0 and variance 1. Each uniform quantiser is centred on the mean, with the
    step that gives it the best SNR. Mid-tread and dead zone have an odd number of levels and
    mid-rise an even one, so each takes the most that --levels allows it.
    """
    from minicodec.lab.quantisers import sums

    result = sums.run(source, **choices, **reading)
    outputs.present(
        result,
        [
            Facts(result, {"design": "Designed for"}),
            Table("Each design at its best", result.rows, DESIGNS),
            Facts(result.rows[-1], STAIRCASE),
            Table("The picture with its low bits dropped", result.depths, DEPTHS, key="depths"),
        ],
        notice="Lloyd-Max crowds its outputs where values are common, and has the best SNR for its "
        "number of levels. The dead zone gives up SNR but makes more zeros, and so has the lower "
        "entropy. While the step is fine the error is about Δ²/12, and each bit buys 6 dB; at "
        "4 bits and fewer, false contours appear in the smooth parts.",
        read="minicodec/lab/quantisers/scalar.py, "
        "then the codec's own minicodec/plain/quantiser.py",
    )
