"""`minicodec inspect`"""

from typing import Any

import click

import minicodec
from minicodec.cli import options, report

source_start_option = click.option(
    "--source-start",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="The source's frame that was coded as frame 0: the --start that encode was given.",
)


@click.command(
    "inspect",
    epilog=options.example(
        "minicodec inspect clip.mp4",
        "minicodec inspect out.mcv in.mp4 -o page.html --start 60",
        "minicodec inspect out.mcv --beside other.mp4",
    ),
)
@click.argument("file", metavar="FILE", type=options.FILE)
@click.argument("source", type=options.FILE, required=False)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    metavar="PAGE.html",
    help="Where to write the page.  [default: NAME.html, beside the input]",
)
@click.option(
    "--beside",
    type=options.FILE,
    metavar="OTHER",
    help="Another coded file of the same clip, shown with its view, frame and block in step.",
)
@click.option(
    "--region",
    metavar="X,Y,W,H",
    help="Lay open only this part of each picture.  [default: all, or the middle of a huge one]",
)
@options.stages_option
@options.input_options
@source_start_option
@options.json_option
def command(file: str, reading: dict[str, Any], as_json: bool, **choices: Any) -> None:
    """Write one page that shows where every bit went. It works offline.

    FILE is .mcv, JPEG, MPEG-1, MPEG-2 or H.264. Given the SOURCE that was coded, the page also
    shows the true residual, and what was lost. It takes as many pictures as fit in 25 MB.
    """
    with report.progress("Inspecting") as progress:
        page = minicodec.inspect(file, progress=progress, **choices, **reading)
    if as_json:
        keys = "output", "bytes", "start", "frames"
        report.print_json({key: getattr(page, key) for key in keys})
    else:
        pictures = f"{page.frames:,}, from frame {page.start}"
        size = f"{page.bytes / 1e6:,.1f} MB"
        report.print_facts({"Page": page.output, "Pictures": pictures, "Size": size})
    report.finish([], page.damaged)
