"""`minicodec lab`, and each lab's command: its options, its tables and what to notice.

Each function receives the result of `minicodec.lab.NAME.run`, and yields the parts of its report.
The first line of its docstring is its line in the list of labs.
"""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from minicodec.cli import Entry, LazyGroup, options, report
from minicodec.cli.lab_common import (
    TEXT_WIDTH,
    Part,
    at_option,
    columns,
    facts,
    lab_command,
    notice,
    option,
    paragraph,
    pick,
    setting,
    steps_option,
    table,
)
from minicodec.core.errors import SettingsError
from minicodec.core.output import PIPE, check_folder, require_consent
from minicodec.core.plot_mark import is_own_plot
from minicodec.core.settings import EVERY_PRESET, values

Parts = Iterator[Part]

CLIP = (
    "SOURCE is a clip, of which the lab reads {} frames unless --frames is given. From a still, or "
    "by default from the built-in photograph, it synthesises a pan and zoom."
)
PAIR = " With SECOND, SOURCE is the reference picture and SECOND is the picture to predict."
SIGNALS = columns("signal variance", entropy="Entropy (bits per pixel)")
DISTANCE = "Distance to the reference picture, in frames."
BLOCK_AT = at_option("The block's top left pixel.  [default: the block of highest variance]")


@lab_command("photo.png --plot colour.png")
def colour(result: Any) -> Parts:
    """Convert RGB to Y'CbCr, and see why chroma is subsampled."""
    planes = columns("plane", mean="Mean:.1f", deviation="Standard deviation:.1f")
    yield table("Colour planes", result.planes, planes | columns("entropy"), "planes")
    pairs = columns("planes", correlation="Correlation:.3f")
    yield table("Correlation between planes", result.pairs, pairs, "correlations")
    costs = columns("subsampled factor", samples_per_pixel="Samples/pixel", psnr="RGB PSNR (dB)")
    yield table("Subsampling in each direction (chroma by 2 is 4:2:0)", result.rows, costs)
    yield notice(
        "Red, green and blue each carry all the detail. In Y'CbCr, luma carries it, and the chroma "
        "planes are smooth. Subsampling chroma by 2 removes half of all samples and is hard to "
        "see. Subsampling luma by 2 removes only a quarter, and is obvious.",
        read="video/colour.py",
    )


@lab_command("--design laplacian --levels 4 --plot q.png")
@click.option(
    "--design",
    metavar="gaussian|laplacian|picture",
    help="The source to design for.  [default: picture if one is given, else gaussian]",
)
@option("--levels", 8, "Maximum number of levels, 2 to 256.")
def quantisers(result: Any) -> Parts:
    """Design mid-tread, mid-rise, dead-zone and Lloyd-Max quantisers.

    The models have mean 0 and variance 1. Each uniform quantiser is centred on the mean, and has
    the step of highest SNR. Mid-tread and dead-zone quantisers have an odd number of levels and
    mid-rise an even number, so each takes the largest such number up to --levels.
    """
    yield facts(result, design="Designed for")
    designs = columns(
        "quantiser levels", step="Step:.4f", snr_db="SNR (dB):.3f", entropy="Entropy (bits):.3f"
    )
    yield table("The optimal quantiser of each kind", result.rows, designs)
    lloyd_max = result.rows[-1]
    yield facts(lloyd_max, thresholds="Lloyd-Max thresholds:.4f", outputs="Lloyd-Max outputs:.4f")
    depths = columns("bits step mse", predicted_mse="Δ²/12") | columns("psnr entropy")
    yield table("The picture at each bit depth", result.depths, depths, "depths")
    yield notice(
        "Lloyd-Max puts more outputs where values are probable, and has the highest SNR for its "
        "number of levels. A dead zone lowers the SNR but gives more zeros, and so a lower "
        "entropy. At small steps the MSE is about Δ²/12, and each bit adds 6 dB. At 4 bits or "
        "fewer, banding (false contours) appears in smooth areas.",
        read="lab/quantisers.py plain/quantiser.py",
    )


@lab_command("photo.png --step 16 --plot dpcm.png")
@option("--step", 8, "Quantiser step size, 1 to 255.")
@option("--predictor", "left", "To draw: none, left, above, average, plane or median.", "NAME")
def dpcm(result: Any) -> Parts:
    """Predict each pixel from its neighbours, in a closed or open loop."""
    yield facts(result, step="Quantiser step")
    headings = columns(
        "predictor",
        error_variance="Error\nvariance:,.1f",
        prediction_gain_db="Gain\n(dB)",
        error_entropy="Lossless\n(bits)",
        level_entropy="Quantised\n(bits)",
        closed_loop_psnr="Closed loop\nPSNR (dB)",
        open_loop_psnr="Open loop\nPSNR (dB)",
    )
    yield table("Entropy per pixel and quality, for each predictor", result.rows, headings)
    yield notice(
        "Neighbouring pixels are correlated, so the prediction error needs fewer bits than the "
        "pixels. In the closed loop, no error exceeds half a step, with any predictor. In the open "
        "loop, the encoder predicts from pixels that the decoder does not have, and the errors "
        "accumulate as drift. This is why a video encoder contains a decoder.",
        read="lab/dpcm.py",
    )


@lab_command("photo.png --transform haar --plot basis.png")
@option("--transform", "dct", "One of dct, dft, sine, hadamard, haar, slant and klt.", "NAME")
@BLOCK_AT
def basis(result: Any) -> Parts:
    """Draw basis functions, and build up an 8x8 block from them."""
    yield facts(result, "transform at")
    terms = columns("count row column", count="Terms", coefficient="Coefficient:.1f")
    terms |= columns("energy_share psnr", energy_share="Cumulative energy:.2%")
    yield table("The block's coefficients, largest first", result.rows, terms, shown=16)
    yield notice(
        "With all 64 terms, every transform reconstructs the block exactly. They differ in energy "
        "compaction: a few low-frequency basis functions carry nearly all the energy, and the rest "
        "are hard to see. Try --transform sine, which has no constant basis function.",
        read="lab/shared/transforms.py plain/dct.py",
    )


@lab_command("photo.png --keep 6 --plot transforms.png", "--markov 0.95")
@click.option("--markov", type=float, metavar="RHO", help="Use a Markov source, not a picture.")
@option("--block", 8, "Block size: 2, 4, 8, 16 or 32.")
@click.option("--keep", type=int, metavar="K", help="Coefficients to keep.  [default: one in 8]")
def transforms(result: Any) -> Parts:
    """Compare the DCT, DFT, DST, Hadamard, Haar, slant and KLT.

    RHO is the correlation of neighbours in a 1-D first-order model. A dash marks what cannot be
    measured: a flat picture has no coding gain, and the KLT needs six blocks per coefficient.
    """
    yield facts(result, block="Block size", keep="Coefficients kept")
    kept = {"energy_kept": f"Energy in {result.keep}:.2%", "psnr": f"PSNR from {result.keep} (dB)"}
    gains = columns("transform", coding_gain_db="Coding gain (dB):.4f", **kept)
    yield table("Energy compaction", result.rows, gains)
    sizes = [{"block": size} | gains for size, gains in result.gains_by_size.items()]
    by_size = columns("block") | {row.transform: row.transform for row in result.rows}
    yield table("Coding gain by block size (dB)", sizes, by_size, "sizes")
    work = columns("block", direct="Direct, N⁴", row_column="Separable, 2N³")
    yield table("Multiplications per block", result.operations, work, "operations")
    yield notice(
        "For correlated pixels, the DCT comes close to the KLT. The KLT is optimal, but must be "
        "trained and sent, and here it is tested on its own training data. The DFT and the DST "
        "lose because of how they extend the block beyond its boundaries. Above 8x8, the gain "
        "grows slowly and the computation grows quickly.",
        read="lab/shared/transforms.py lab/transforms.py",
    )


@lab_command("photo.png --plot klt.png", "faces/ --keep 10")
@click.option("--keep", type=int, metavar="K", help="Eigenpictures to keep.  [default: 8]")
@click.option("--threshold", type=int, metavar="LEVEL", help="Object threshold.  [default: Otsu's]")
def klt(result: Any) -> Parts:
    """Find the principal axes of pixel pairs, shapes and blocks.

    The shape is the largest object that the grey level --threshold separates from the background.
    A folder of pictures of one size, or a clip with --frames, also gives eigenpictures.
    """
    distances = columns(distance="Distance d")
    for name in "horizontal", "vertical":
        distances |= {name: f"{name.title()}:.3f", f"{name}_model": f"ρ^d {name}:.3f"}
    yield table("Correlation of pixels, measured and by the Markov model", result.rows, distances)
    axes = columns(
        name="Data", centre="Centre x, y:.1f", angle="Angle (°):.1f", variances="Variances:.1f"
    )
    yield table("Principal axes (angle from x to y)", [result.pairs, result.shape], axes, "axes")
    gains = [{"transform": name, "coding_gain_db": result.gains[name]} for name in ("klt", "dct")]
    yield table("In 8x8 blocks", gains, columns("transform coding_gain_db"), "gains")
    if eigen := result.eigenpictures:
        yield facts(eigen, keep="Eigenpictures kept")
        title = f"All {len(eigen.weights)} pictures, from their mean and k eigenpictures"
        kept = columns("k variance_kept psnr", k="k", variance_kept="Variance kept:.1%")
        yield table(title, eigen.rows, kept, "eigenpictures", shown=eigen.keep + 1)
    yield notice(
        "Pairs of neighbouring pixels lie along the diagonal, so rotating the axes by 45 degrees "
        "gives one large variance and one small. Every orthonormal transform is such a change of "
        "axes. Correlation decays roughly as ρ^d, so the KLT of a photograph's rows resembles the "
        "DCT, and even the KLT of whole blocks gains little over it.",
        read="lab/klt.py lab/shared/transforms.py",
    )


@lab_command("--plot wavelet.png", "photo.png --wavelet haar --levels 2 --rate 1")
@option("--wavelet", "9/7", "The wavelet whose subbands to show.", "haar|5/3|9/7")
@click.option("--levels", type=int, metavar="N", help="Decomposition levels, 1 to 8.  [default: 4]")
@option("--rate", 0.25, "Rate of the comparison in bits per pixel, 0.01 to 8.")
@steps_option("8,16,32,64,128")
@at_option("The top left pixel of the crop to draw.  [default: the middle]")
def wavelet(result: Any) -> Parts:
    """Compare the Haar, 5/3 and 9/7 wavelets with the 8x8 DCT.

    Rates are estimated from the entropies of the subbands: no bits are written.
    """
    taps = {"low_pass": "Low-pass taps:.3f", "high_pass": "High-pass taps:.3f"}
    yield facts(result, "wavelet levels", **taps, round_trip_error="Unquantised error:.6f")
    at_rate = f"at no more than {result.rate:g} bits per pixel"
    bands = columns("band size variance energy zeros entropy bits", energy="Energy:.2%")
    bands |= {"zeros": "Zero levels:.1%", "bits": "Bits:.1%"}
    yield table(f"Subbands {at_rate}", result.bands, bands, "bands")
    point = columns("transform step bits_per_pixel psnr", step="Step:.1f")
    yield table("Each transform at each step", result.curves, point, "curves")
    compared = point | columns("ssim coding_gain_db", ssim="SSIM:.4f")
    yield table(f"Each transform {at_rate}", result.rows, compared)
    yield notice(
        "The transform is lossless, and gives as many coefficients as pixels. The small "
        "low-frequency subbands hold nearly all the energy. The others are zero except at edges, "
        "which appear at every level. At a low rate, the DCT and Haar cause blocking, and the "
        "longer wavelets cause blur and ringing. Video codecs use the DCT because they predict "
        "block by block, and wavelet basis functions would cross the block boundaries.",
        read="lab/wavelet.py lab/shared/transforms.py",
    )


@lab_command("--plot vq.png", "a.png --train b.png --block 2 --codewords 64")
@option("--block", 4, "Block size: 1, 2, 4 or 8.")
@option("--codewords", 256, "Codebook size: a power of two, from 2 to 1024.")
@options.file_option(
    "--train", "The training set: a picture, or a folder of them.  [default: SOURCE]"
)
def vq(result: Any) -> Parts:
    """Train a vector quantiser, and code each block as an index.

    A codebook does best on its own training picture. Give --train another one, and compare.
    """
    yield facts(result, learnt_from="Trained on")
    headings = columns(
        "shape codewords rounds bits_per_pixel entropy with_codebook psnr",
        rounds="Iterations",
        bits_per_pixel="Indices:.3f",
        entropy="Index\nentropy:.3f",
        with_codebook="Indices and\ncodebook:.3f",
    )
    yield table("By codebook size (rates in bits per pixel)", result.rows, headings)
    yield table("By block shape, at 1 bit per pixel", result.shapes, headings, "shapes")
    yield Part({"codebook": result.rows[-1].codebook})
    yield notice(
        "At equal rate, larger blocks give a higher PSNR, because the codewords exploit the "
        "correlation between pixels. Decoding is only a table lookup. But each extra bit doubles "
        "the codebook, the search and the training set, so blocks stay small and edges become "
        "jagged. Transform coding exploits the same correlation in larger blocks, untrained.",
        read="lab/vq.py",
    )


@lab_command(
    "--step 100",
    "photo.png --at 64,32 --matrix jpeg --plot block.png",
    "table.txt",
    source="SOURCE is a picture, a clip, or a table of 64 integers from -255 to 255, in a text "
    "file or in quotes. The default is the lecture's block, or with --at the built-in photograph.",
)
@BLOCK_AT
@option("--step", None, "Quantiser step size.  [default: 25; with --matrix, 16]", "0.5..1024")
@option("--matrix", None, "Quantisation matrix: step = entry x --step / 16.", values.MATRIX.accepts)
@click.option("--dead-zone", is_flag=True, help="Round with the encoder's dead zone.")
def block(result: Any) -> Parts:
    """Take one 8x8 block through every stage to bits, and back."""

    def grid(key: str, title: str, form: str = "z.0f") -> Part:
        rows = [[format(value, form) for value in row] for row in getattr(result, key)]
        width = max(4, *(len(cell) for row in rows for cell in row))
        lines = (" ".join(cell.rjust(width) for cell in row) for row in rows)
        return paragraph(pick(result, [key]), title, *lines)

    def sequence(key: str, title: str, items: list[Any]) -> Part:
        text = textwrap.fill(" ".join(map(str, items)), TEXT_WIDTH)
        return paragraph(pick(result, [key]), title, text)

    if result.at:
        yield facts(result, "at")
    yield grid("pixels", "Pixels")
    yield grid("dct", "DCT coefficients, rounded")
    yield grid("steps", "Step sizes", "g")
    yield grid("levels", "Levels: coefficient / step, rounded")
    yield sequence("zigzag", "Zig-zag scan", result.zigzag)
    pairs = columns("run level", run_bits="Run code", level_bits="Level code and sign")
    yield table("Run-level pairs; the last line is the end of block (EOB)", result.rows, pairs)
    yield sequence("bits", "Bitstream", [pair.run_bits + pair.level_bits for pair in result.rows])
    yield facts(result, bit_count="Bits (uncompressed: 512)", ratio="Compression ratio")
    yield grid("dequantised", "Dequantised coefficients: level x step")
    yield grid("decoded", "Inverse DCT: the decoded pixels")
    yield grid("error", "Error: decoded minus original")
    yield facts(result, "mse psnr")
    yield notice(
        "The DCT is lossless: it compacts the energy into the top left corner. Only quantisation "
        "loses information, and it makes most other coefficients zero. The zig-zag scan puts those "
        "zeros last, where one EOB code replaces them. The DC level costs many bits here; in a "
        "picture, the encoder predicts the block's mean from its neighbours.",
        read="lab/block.py plain/dct.py plain/quantiser.py plain/zigzag.py",
    )


@lab_command("clip.mp4 --symbols runs --plot entropy.png", source=CLIP.format(7))
@option("--qp", 28, "Quantisation parameter, 0 to 51.")
@option("--symbols", "pairs", "The Huffman table to show.", "pairs|runs|levels|vectors")
def entropy(result: Any) -> Parts:
    """Compare Huffman, Exp-Golomb and arithmetic codes on real symbols.

    The symbols called vectors are the x and y of each motion vector difference (MVD).
    """
    yield facts(result, frames="Frames, textbook preset", qp="QP")
    codes = columns("symbol", occurrences="Count", share="Probability:.2%", ideal_bits="log₂(1/p)")
    codes |= columns("huffman", exp_golomb_bits="Exp-Golomb (bits)")
    title = f"A Huffman code for the {result.chosen.symbols}"
    yield table(title, result.chosen.codewords, codes, "table", shown=16)
    means = columns("symbols count", entropy="Entropy:.3f", huffman="Huffman:.3f")
    means |= columns(exp_golomb="Exp-Golomb:.3f", arithmetic="Arithmetic:.3f")
    yield table("Mean code length (bits per symbol)", result.rows, means)
    title = "Luma, its frame difference, and its motion-compensated residual"
    yield table(title, result.signals, SIGNALS, "signals")
    yield notice(
        "A Huffman code is within one bit of the entropy, but its table must also be sent. "
        "Exp-Golomb needs no table, but loses where the probabilities differ from those it "
        "assumes. The arithmetic coder can go below this first-order entropy, because its "
        "probabilities depend on context. Before any of them, prediction lowers the entropy.",
        read="core/huffman.py engine/common/entropy/arithmetic.py",
    )


@lab_command("photo.png --steps 20,50,120 --plot crops.png")
@steps_option("25,100,200")
@option("--matrix", "jpeg", "Quantisation matrix to compare with the flat one.", "mpeg|jpeg|FILE")
@at_option("The top left pixel of the crops.  [default: where each artefact is strongest]")
def artefacts(result: Any) -> Parts:
    """Show blocking, ringing, blur and colour bleeding, and remedies.

    The matrix and the deblocking filter are tried at the middle step. PSNR and SSIM are of luma.
    """
    measures = "step bytes psnr ssim blocking ringing blur bleeding"
    headings = columns(measures, step="Step:g", ssim="SSIM:.3f")
    yield table("By step size (artefacts in RMS grey levels)", result.rows, headings)
    named = {"name": ""} | headings
    yield table("A flat and a weighted matrix at equal size", result.matrices, named, "matrices")
    yield table("Deblocking off and on", result.deblocking, named, "deblocking")
    crops = [{"artefact": name, "x": x, "y": y} for name, (x, y) in result.crops.items()]
    yield table("The crops that --plot enlarges", crops, columns("artefact", x="x", y="y"), "crops")
    yield notice(
        "Smooth areas show blocking, sharp edges show ringing, texture is blurred, and colour "
        "bleeds across edges. A weighted matrix moves bits from high to low frequencies: it may "
        "look better although its PSNR is lower. Deblocking costs no bits.",
        read="engine/common/quantise.py engine/common/deblock.py",
    )


def _run_motion(reports: report.Reports, save: str | None = None, **arguments: Any) -> Any:
    from minicodec.lab.motion import run

    inputs = [arguments.get("source"), arguments.get("second")]
    if save:
        check_folder(save, inputs)
        patterns = "difference*.png", "*-prediction.png", "*-residual.png", "*-vectors.png"
        existing = (file for pattern in patterns for file in Path(save).glob(pattern))
        if foreign := [file.name for file in existing if not is_own_plot(file)]:
            require_consent(f"{save} already has {min(foreign)}", reports.force)
    with report.progress("Searching") as progress:
        result = run(progress=progress, **arguments)
    if save:
        from minicodec.lab.drawing.motion import save_pictures

        save_pictures(result, save, inputs)
    return result


@lab_command(
    "clip.y4m --plot searches.png",
    "clip.y4m --search full,tss --block 8 --range 8,16,32",
    "a.png b.png --search diamond,my.py:my_search --save pictures",
    source=CLIP.format(50) + PAIR,
    pair=True,
    run=_run_motion,
)
@setting("search", "full,tss,ntss,ses,4ss,diamond,arps", several=True)
@setting("criterion", "sad", several=True)
@setting("predictor", "none", several=True)
@setting("block", "16", several=True)
@setting("range", "7", several=True)
@setting("subpel", "1", several=True)
@setting("subpel_method", "interpolate", several=True)
@option("--distance", "1", DISTANCE, "N,...")
@setting("abandon")
@setting("good_enough", several=True)
@setting("motion_threshold", several=True)
@setting("pdc_threshold", "4", several=True)
@setting("log2d_step", "4", several=True)
@setting("vector_cost")
@option("--qp", "28", "Sets λ, for --vector-cost and --criterion rd.", "0..51,...")
@options.file_option(
    "--save", "Save the first pair's difference, prediction, residual and vectors.", "DIR"
)
def motion(result: Any) -> Parts:
    """Compare motion searches, matching criteria and predictors.

    The lab runs every combination of the values in the lists.
    """
    measures = columns(
        psnr="PSNR\n(dB)",
        points_per_block="Points\nper block:,.1f",
        saving="Speed-up\n(points):,.1f",
        seconds="Seconds:.4f",
        entropy="Entropy\n(bits):.3f",
        vector_bits_per_block="Bits per\nvector",
        found="Same as\nfull:.1%",
    )
    rows = [row.trial.described() | pick(row, measures) for row in result.rows]
    headings = {name: name.capitalize().replace("_", "\n") for name in ("search", *result.varied)}
    same = [name for name in ("criterion", "block", "range", "distance") if name not in headings]
    clip = f"{result.source.name}, {len(result.source.frames)} frames"
    title = ", ".join([clip, *(f"{name} {rows[0][name]}" for name in same)])
    yield table(title, rows, headings | measures)
    curves = [{"psnr": r.psnr_by_frame, "points_per_block": r.points_by_frame} for r in result.rows]
    yield Part({"rows": rows, "curves": curves})  # these rows have every setting
    yield notice(
        "Full search finds the best match, but evaluates every point. Fast searches evaluate far "
        "fewer, but can stop in a local minimum: see `lab surface`. Those that start from a "
        "neighbour's motion vector lose least for their work. PSNR and entropy (per pixel) are of "
        "the luma residual. A smooth motion field needs fewer bits.",
        read="engine/encoder/motion/searches.py engine/encoder/motion/probe.py",
    )


@lab_command(
    "clip.y4m --plot surface.png",
    "clip.y4m --pick edge --search tss,my.py:my_search --plot valley.png",
    source="SOURCE is a clip, whose frame --start is the reference picture. The default is a "
    "synthetic pan over the built-in photograph." + PAIR,
    pair=True,
)
@at_option("Any pixel of the block to analyse.")
@click.option(
    "--pick",
    type=click.Choice(["trap", "edge"]),
    default="trap",
    show_default=True,
    help="Without --at: the first search's worst local minimum, or the strongest edge.",
)
@setting("search", "tss,ntss,4ss,diamond,arps,log2d", several=True)
@setting("criterion", "sad")
@setting("block", "16")
@setting("range", "7")
@option("--subpel-method", "least-squares", "The fit: parabola, six-points, least-squares.", "NAME")
@option("--distance", "1", DISTANCE, "N")
def surface(result: Any) -> Parts:
    """Draw one block's cost surface, and each search's path on it."""
    minimum = vars(result) | {"fitted_vector": result.fit.vector}
    best = {"vector": "Full search's motion vector", "cost": "Its cost:g"}
    yield facts(minimum, "at", **best, fitted_vector="Minimum of the sub-pel fit")
    ends = columns("search points", vector="Vector\n(x y)", cost="Cost:g", found="Global\nminimum")
    yield table("The result of each search", result.rows, ends)
    paths = [pick(row, ["steps", "winners"]) for row in result.rows]
    yield Part({"surface": result.surface, "ways": paths})
    yield notice(
        "A fast search assumes that the surface has one minimum, and stops in the first local "
        "minimum that it finds. A large first step can lead to the wrong one. With --pick edge the "
        "surface is a valley, because a shift along an edge changes nothing: the best match then "
        "says little about the true motion (the aperture problem). --plot draws the surface.",
        read="engine/encoder/motion/searches.py engine/encoder/motion/subpel.py",
    )


def _run_interpolate(reports: report.Reports, video: str | None = None, **arguments: Any) -> Any:
    from minicodec.lab.interpolate import run
    from minicodec.video.write import check_video_output, write_video

    inputs = [arguments["source"]] if "source" in arguments else []
    if video == PIPE:
        raise SettingsError("--video: the results are printed, so name a file")
    if video:
        check_video_output(video, inputs, reports.force)
    result = run(**arguments)
    if video:
        report.finish(write_video(video, result.source.format, result.video, inputs=inputs))
    return result


@lab_command(
    "clip.y4m --video smooth.mp4 --plot psnr.png", source=CLIP.format(31), run=_run_interpolate
)
@setting("search", "hierarchical")
@setting("block", "16")
@setting("range", "32")
@options.file_option("--video", "Save the motion-interpolated clip: .mp4, .y4m, .yuv or a folder.")
def interpolate(result: Any) -> Parts:
    """Interpolate dropped frames by repeating, blending and motion."""
    title = f"{result.source.name}, frames interpolated: {len(result.rows[0].interpolated)}"
    yield table(title, result.rows, columns("method", psnr="Luma PSNR (dB)"))
    yield Part({"curves": [{"psnr": row.psnr_by_frame} for row in result.rows]})
    yield notice(
        "Blending shows each moving edge twice; motion compensation puts it half-way. A codec can "
        "correct a wrong motion vector with a residual. Here there is none, so the vector must be "
        "the true motion. The remaining errors are at occlusions and changes of speed.",
        read="lab/interpolate.py",
    )


@lab_command("clip.mp4 --frames 20 --plot hybrid.png", source=CLIP.format(7))
@steps_option("4,8,16,32,64")
def hybrid(result: Any) -> Parts:
    """Compare the DCT alone, motion compensation alone, and both.

    In the formula, σ² is the frame's variance for the DCT alone, and otherwise the residual's.
    """
    yield facts(result, frames="Frames, textbook preset")
    formula = {"formula_bits_per_pixel": "½ log₂(σ²/D):.3f"}
    headings = columns("coder step bits_per_pixel psnr", step="Step:g", **formula)
    yield table("Luma, from the second frame on", result.rows, headings)
    yield table("The signals to be coded", result.signals, SIGNALS, "signals")
    yield notice(
        "Motion compensation lowers the variance, and each factor of 4 saves one bit per pixel. "
        "The residual is still correlated, so the DCT saves more. The formula is for independent "
        "Gaussian samples, the hardest source to code: a coder that beats it exploits structure. "
        "At large steps the inter coders fall short of it, because their reference pictures "
        "contain quantisation error.",
        read="lab/hybrid.py engine/encoder/residual.py",
    )


@lab_command("--pattern IBBPBBPBB --plot gop.png", "--gop 16 --bframes 7 --pyramid", source=None)
@setting("pattern")
@setting("gop")
@setting("bframes")
@setting("refs")
@setting("pyramid")
@option("--frames", None, "Frames to plan.  [default: one GOP and the next I picture]", "1..100")
def gop(result: Any) -> Parts:
    """Show I, P and B pictures in display order and in coding order.

    The defaults are the textbook preset's: IBBPBBPBBPBB, one reference picture in each direction.
    """
    orders, labels = {}, {}
    for prefix, each in ("", result.open), ("closed_", result.closed):
        for key, name in ("display_order", "display"), ("bitstream_order", "coding"):
            orders[prefix + key] = getattr(each, key)
            labels[prefix + key] = f"{each.gop.title()} GOP, {name} order"
    yield facts(orders, **labels)
    pictures = columns("frame type layer", past="Past\nreferences", future="Future\nreferences")
    pictures |= {"held": "In the DPB\nafterwards"}
    yield table("The open GOP in coding order", result.open.plans, pictures)
    costs = columns(
        "gop",
        encoder_delay="Encoder delay\n(frames)",
        decoder_delay="Decoder delay\n(frames)",
        references_held="DPB size\n(pictures)",
        leaning_across="Leading pictures,\nlost at random access",
    )
    yield table("Delay and memory", [result.open, result.closed], costs, "gops")
    yield notice(
        "A B picture is coded after the anchor picture that follows it, so each consecutive B "
        "picture adds one frame of delay. Video calls avoid them. In an open GOP, the B pictures "
        "just before an I picture are coded after it but refer to the previous GOP, so a player "
        "that starts there must drop them. A closed GOP ends with a P picture, which costs bits.",
        read="core/gop.py",
    )


@lab_command(
    "clip.mp4 --plot errors.png", "clip.mp4 --flips 1 --seed 3 --gops 12", source=CLIP.format(30)
)
@option("--gops", "6,12,24", "GOP lengths to compare.", "N,N")
@option("--slices", None, "Numbers of slices to compare.  [default: 1,2,4,8]", "N,N")
@option("--flips", 0, "Flip N bits of the picture; 0 drops it.", "N")
@option("--seed", 0, "Random seed, which chooses the bits to flip.", "N")
@click.option(
    "--preset",
    type=click.Choice(EVERY_PRESET),
    help="The coding tools. There are always two B pictures between anchors.  [default: textbook]",
)
@options.stages_option
def errors(result: Any) -> Parts:
    """Damage one picture, and follow the error propagation."""
    headings = columns(
        "gop bytes type frame concealed",
        frames_wrong="Frames\naffected",
        last_wrong="Last\naffected",
        worst_psnr="Worst\nPSNR (dB)",
    )
    yield table("One damaged picture", result.rows, headings)
    if result.slice_rows:
        headings = columns(
            "slices bytes",
            extra_percent="Overhead\n(%)",
            clean_psnr="Undamaged\nPSNR (dB)",
            damaged_psnr="Damaged\nPSNR (dB)",
            hit_psnr="That picture's\nPSNR (dB)",
        )
        title = "One bit error in a P picture, detected by a checksum"
        yield table(title, result.slice_rows, headings, "slices")
    curves = [
        {"gop": row.gop, "type": row.type, "psnr_y": row.psnr, "clean_psnr_y": row.clean_psnr}
        for row in result.rows
    ]
    yield Part({"curves": curves})
    yield notice(
        "An error in a non-reference B picture affects no other picture. An error in a P picture "
        "propagates along the motion vectors to later P pictures, and to the B pictures on both "
        "sides, until the next I picture. A shorter GOP recovers sooner but costs bits. A bit "
        "error can desynchronise the entropy decoder, or change the picture undetected, so each "
        "packet has a checksum. Slices cost bits because they are coded independently, but a "
        "failed checksum then discards only one slice.",
        read="lab/errors.py container/codec.py",
    )


# The commands above are in course order.
COURSE = [each for each in globals().values() if isinstance(each, click.Command)]
LABS = {str(each.name): str(each.help).partition("\n")[0] for each in COURSE}


@click.group(
    "lab",
    cls=LazyGroup,
    table={name: Entry(f"{__name__}:{name}", summary) for name, summary in LABS.items()},
    invoke_without_command=True,
    subcommand_metavar="[COMMAND] [ARGS]...",  # an older click leaves out the first brackets
    epilog=options.example("minicodec lab block", "minicodec lab klt photo.png --plot klt.png"),
)
@click.pass_context
def lab(context: click.Context) -> None:
    """Run one lesson on a picture or clip. With no name, list the labs in course order."""
    if context.invoked_subcommand is None:
        report.print_facts(LABS)
