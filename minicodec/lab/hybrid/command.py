"""`minicodec lab hybrid`."""

from typing import Any

from minicodec.lab.shared.options import lab_command, source_argument, steps_option
from minicodec.lab.shared.presenting import SIGNALS, Facts, Outputs, Table

COLUMNS = {
    "coder": "Coder",
    "step": "Step:g",
    "bits_per_pixel": "Bits a pixel:.3f",
    "psnr": "PSNR (dB)",
    "formula_bits_per_pixel": "½ log₂(σ²/D):.3f",
}


@lab_command("minicodec lab hybrid clip.mp4 --frames 20 --plot hybrid.png")
@steps_option("4,8,16,32,64")
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, steps: str) -> None:
    """Compare the DCT alone, motion compensation alone, and the two together.

    SOURCE is a clip, of which 7 frames are taken unless --frames says otherwise. Given a still, or
    nothing, the lab makes a clip by moving a camera over it, or over its own photograph. In the
    formula, σ² is the frame's variance for the DCT alone, and otherwise the residual's.
    """
    from minicodec.lab.hybrid import sums

    result = sums.run(source, steps=steps, **reading)
    outputs.present(
        result,
        [
            Facts(result, {"frames": "Frames, textbook preset"}),
            Table("Luma, from the second frame on", result.rows, COLUMNS),
            Table("What there is to code", result.signals, SIGNALS, key="signals"),
        ],
        notice="Motion compensation shrinks the variance, and each factor of 4 saves a bit a "
        "pixel. But what it leaves is still correlated, so the DCT saves again. The formula is for "
        "independent Gaussian samples, the hardest kind to code: a curve that passes it has found "
        "structure. At coarse steps the coders with motion fall short of it, because their "
        "reference is damaged too.",
        read="minicodec/lab/hybrid/sums.py, then minicodec/engine/encoder/residual.py",
    )
