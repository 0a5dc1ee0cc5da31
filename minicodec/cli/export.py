"""`minicodec export`"""

from typing import Any

import click

import minicodec
from minicodec.cli import options, report
from minicodec.cli.inspect import source_start_option


@click.command(
    "export",
    epilog=options.example(
        "minicodec export out.mcv data",
        "minicodec export out.mcv data --source in.mp4 --forms npz,png --frames 10",
    ),
)
@click.argument("file", metavar="FILE", type=options.FILE)
@click.argument("folder", metavar="DIR", type=options.FILE)
@click.option(
    "--source", type=options.FILE, metavar="CLIP", help="What was coded, for the true residual."
)
@click.option(
    "--forms",
    default="npz,csv,png,yuview",
    metavar="LIST",
    show_default=True,
    help="What to write.",
)
@options.stages_option
@options.input_options
@source_start_option
@click.option("--force", is_flag=True, help="Replace an earlier export in DIR.")
@options.json_option
def command(file: str, folder: str, reading: dict[str, Any], as_json: bool, **choices: Any) -> None:
    """Write vectors, modes, bits, levels, prediction and the signed residual as files.

    FILE is .mcv, JPEG, MPEG-1, MPEG-2 or H.264. They come as .npz and CSV for analysis, as PNG
    for reports, and as statistics for YUView.
    """
    with report.progress("Exporting") as progress:
        done = minicodec.export(file, folder, progress=progress, **choices, **reading)
    if as_json:
        keys = "output", "files", "bytes", "frames"
        report.print_json({key: getattr(done, key) for key in keys})
    else:
        files = f"{done.files:,}, {done.bytes / 1e6:,.1f} MB in all"
        report.print_facts({"Folder": done.output, "Pictures": f"{done.frames:,}", "Files": files})
    report.finish([], done.damaged)
