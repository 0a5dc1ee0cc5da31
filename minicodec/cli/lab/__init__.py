"""`minicodec lab`: the lecture's experiments.

A lab called NAME is a line in `LABS` and three files. `dpcm` is a short one to copy:

    minicodec/lab/NAME.py           `run`, which computes, and returns its arrays
    minicodec/lab/drawing/NAME.py   `draw`, from that result to a figure
    minicodec/cli/lab/NAME.py       `command`: its options, its tables and what to notice
"""

import click

from minicodec.cli import LazyGroup, report
from minicodec.cli.options import example

# In the order of the course.
LABS = {
    "colour": "RGB to Y'CbCr, and why it is chroma that is subsampled",
    "quantisers": "Mid-tread, mid-rise, dead zone and Lloyd-Max; 8 bits down to 1",
    "dpcm": "Predicting a pixel from its neighbours, and why the loop is closed",
    "basis": "Each transform's basis pictures, and a block built from them",
    "transforms": "DCT, DFT, sine, Hadamard, Haar, slant and KLT side by side",
    "klt": "Correlation, principal axes, the learnt transform, eigenpictures",
    "block": "One 8x8 block through every stage, down to the bits, and back",
    "entropy": "A real encode's symbols: Huffman, Exp-Golomb, arithmetic coding",
    "artefacts": "Blocking, ringing, blur and colour bleeding as the step grows",
    "motion": "Searches, criteria and predictors side by side",
    "surface": "One block's cost surface, and each search's steps across it",
    "interpolate": "Rebuilding dropped frames from the motion between their neighbours",
    "hybrid": "Why both: the DCT alone, motion alone, and the two together",
    "gop": "I, P and B pictures: display order against bitstream order",
    "errors": "How damage spreads from picture to picture, and where it ends",
}


@click.group(
    "lab",
    cls=LazyGroup,
    package=__name__,
    table=LABS,
    invoke_without_command=True,
    epilog=example("minicodec lab block", "minicodec lab transforms photo.png --plot gains.png"),
)
@click.pass_context
def command(context: click.Context) -> None:
    """Run one lesson on your own picture or clip. With no name, list them in course order."""
    if context.invoked_subcommand is None:
        report.print_facts(LABS)
