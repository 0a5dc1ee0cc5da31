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
        "minicodec inspect out.mcv", "minicodec inspect out.mcv in.mp4 -o page.html --start 60"
    ),
)
@click.argument("file", metavar="IN.mcv", type=options.FILE)
@click.argument("source", type=options.FILE, required=False)
@click.option(
    "-o",
    "--output",
    type=options.FILE,
    metavar="PAGE.html",
    help="Where to write the page.  [default: NAME.html, beside the input]",
)
@options.stages_option
@options.input_options
@source_start_option
@options.json_option
def command(
    file: str,
    source: str | None,
    output: str | None,
    stages: tuple[str, ...],
    reading: dict[str, Any],
    source_start: int,
    as_json: bool,
) -> None:
    """Write one page that shows where every bit went. It works offline.

    Given the SOURCE that was coded, it also shows the true residual, and what was lost. A page
    takes as many pictures as fit in 25 MB; its timeline covers the whole file.
    """
    with report.progress("Inspecting") as progress:
        page = minicodec.inspect(
            file,
            source,
            output=output,
            source_start=source_start,
            stages=stages,
            progress=progress,
            **reading,
        )
    if as_json:
        keys = "output", "bytes", "start", "frames"
        report.print_json({key: getattr(page, key) for key in keys})
    else:
        pictures = f"{page.frames:,}, from frame {page.start}"
        size = f"{page.bytes / 1e6:,.1f} MB"
        report.print_facts({"Page": page.output, "Pictures": pictures, "Size": size})
    report.finish([], page.damaged)
