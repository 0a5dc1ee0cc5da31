"""`minicodec lab wavelet`."""

from typing import Any

import click

from minicodec.lab.shared.options import at_option, lab_command, source_argument, steps_option
from minicodec.lab.shared.presenting import Facts, Outputs, Table

FILTERS = {
    "wavelet": "Wavelet",
    "levels": "Levels",
    "low_pass": "Low-pass taps:.3f",
    "high_pass": "High-pass taps:.3f",
    "round_trip_error": "Error unquantised:.6f",
}
BANDS = {
    "band": "Band",
    "size": "Size",
    "variance": "Variance:,.1f",
    "energy": "Share of\nenergy:.2%",
    "zeros": "Levels that\nare zero:.1%",
    "entropy": "Entropy\n(bits)",
    "bits": "Share of\nbits:.1%",
}
POINT = {
    "transform": "Transform",
    "step": "Step:.1f",
    "bits_per_pixel": "Bits a pixel:.3f",
    "psnr": "PSNR (dB)",
}
COMPARED = POINT | {"ssim": "SSIM:.4f", "coding_gain_db": "Coding gain (dB)"}


@lab_command(
    "minicodec lab wavelet --plot wavelet.png",
    "minicodec lab wavelet photo.png --wavelet haar --levels 2 --rate 1",
)
@click.option(
    "--wavelet",
    default="9/7",
    show_default=True,
    metavar="haar|5/3|9/7",
    help="The one whose bands to show.",
)
@click.option("--levels", type=int, metavar="N", help="Times to split, 1 to 8.  [default: 4]")
@click.option(
    "--rate", default=0.25, show_default=True, help="Bits a pixel at which to compare, 0.01 to 8."
)
@steps_option("8,16,32,64,128")
@at_option("The top left pixel of the crop to draw.  [default: the middle]")
@source_argument
def command(source: str | None, reading: dict[str, Any], outputs: Outputs, **choices: Any) -> None:
    """Split a picture into subbands, and code it with three wavelets and the 8x8 DCT.

    SOURCE is a picture or a clip; without one, the lab uses its own photograph. Rates are the
    bands' entropies: no bits are written.
    """
    from minicodec.lab.wavelet import sums

    result = sums.run(source, **choices, **reading)
    at_rate = f"at no more than {result.rate:g} bits a pixel"
    outputs.present(
        result,
        [
            Facts(result, FILTERS),
            Table(f"Its bands, {at_rate}", result.bands, BANDS, key="bands"),
            Table("Each transform at each step", result.curves, POINT, key="curves"),
            Table(f"Each transform {at_rate}", result.rows, COMPARED),
        ],
        notice="The filters lose nothing, and leave as many coefficients as there were pixels. The "
        "small low bands hold nearly all the energy; the large high ones are zero but at edges, "
        "which show in the same place at every level. At a low rate the DCT and Haar break into "
        "blocks, while the longer wavelets blur and ring. Video codecs keep the DCT because "
        "their prediction goes block by block, and a wavelet would straddle the blocks' edges.",
        read="minicodec/lab/wavelet/lifting.py, then minicodec/lab/shared/subbands.py",
    )
