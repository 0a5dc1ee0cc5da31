"""The commands that analyse a coded file: `stats`, `inspect` and `export`."""

from typing import TYPE_CHECKING, Any

import click

import minicodec
from minicodec.cli import options, report

if TYPE_CHECKING:
    from minicodec.measure.stats import Stats

source_start_option = click.option(
    "--source-start",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="The source frame that was coded as frame 0: the --start that encode was given.",
)


@options.command(
    "minicodec stats out.mcv", "minicodec stats out.mcv in.mp4 --pictures --plot frames.png"
)
@click.argument("file", type=options.FILE)
@click.argument("other", type=options.FILE, required=False)
@click.option("--pictures", is_flag=True, help="List every picture, in bitstream order.")
@options.metric_option
@options.stages_option
@options.input_options
@options.report_options
def stats(
    file: str,
    other: str | None,
    pictures: bool,
    metric: tuple[str, ...],
    stages: tuple[str, ...],
    reading: dict[str, Any],
    reports: report.Reports,
) -> None:
    """Report bitrate and PSNR.

    Any coded video gives its bitrate, and a .mcv file stores the PSNR that the encoder measured.
    Given two videos of any kind, in either order, PSNR and SSIM are measured from the pixels,
    pairing frames by number.

    The PSNR of a clip is that of its mean squared error; "all" pools the three planes' samples.
    """
    reports.check([file, other, *stages])
    with report.progress("Comparing") as progress:
        result = minicodec.stats(
            file, other, metric=metric, stages=stages, progress=progress, **reading
        )
    reports.save_plot("minicodec.measure.stats_plot:draw_stats", result)
    reports.save_csv(picture._asdict() for picture in result.pictures)
    if reports.as_json:
        report.print_json(result.as_dict())
    elif reports.as_text:
        _print_stats(result, pictures)
    report.finish(damaged=result.damaged)


def _print_stats(result: "Stats", pictures: bool) -> None:
    report.print_facts(result.facts())
    if rows := result.type_table():
        click.echo()
        report.print_table(result.TYPE_HEADINGS, rows)
    if pictures:
        click.echo()
        report.print_table(("Frame", "Type", "Bytes", "PSNR Y (dB)"), result.pictures)


@options.command(
    "minicodec inspect clip.mp4",
    "minicodec inspect out.mcv in.mp4 -o page.html --start 60",
    "minicodec inspect out.mcv --beside other.mp4",
)
@click.argument("file", metavar="FILE", type=options.FILE)
@click.argument("source", type=options.FILE, required=False)
@options.file_option(
    "-o --output", "Where to write the page.  [default: NAME.html, beside the input]", "PAGE.html"
)
@options.file_option(
    "--beside",
    "Another coded file of the same clip, to show side by side at the same frame and block.",
    "OTHER",
)
@click.option(
    "--region",
    metavar="X,Y,W,H",
    help="Analyse only this part of each picture.  [default: all, or the centre of a huge one]",
)
@options.stages_option
@options.input_options
@source_start_option
@options.force_option
@options.json_option
def inspect(file: str, reading: dict[str, Any], as_json: bool, **choices: Any) -> None:
    """Write a bitstream analyser page that shows where every bit went. It works offline.

    FILE is .mcv, JPEG, Motion JPEG, MPEG-1, MPEG-2 or H.264. Given the SOURCE that was coded, the
    page also shows the true residual and the coding error. It holds as many pictures as fit in
    25 MB.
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
    report.finish(damaged=page.damaged)


@options.command(
    "minicodec export out.mcv data",
    "minicodec export out.mcv data --source in.mp4 --forms npz,png --frames 10",
)
@click.argument("file", metavar="FILE", type=options.FILE)
@click.argument("folder", metavar="DIR", type=options.FILE)
@options.file_option("--source", "The original, for the true residual.", "CLIP")
@click.option(
    "--forms",
    default="npz,csv,png,yuview",
    metavar="LIST",
    show_default=True,
    help="The file formats to write.",
)
@options.stages_option
@options.input_options
@source_start_option
@click.option(
    "--force", is_flag=True, help="Replace an earlier export in DIR, or write more than 10 GB."
)
@options.json_option
def export(file: str, folder: str, reading: dict[str, Any], as_json: bool, **choices: Any) -> None:
    """Write motion vectors, modes, bits, levels, prediction and the signed residual as files.

    FILE is .mcv, JPEG, Motion JPEG, MPEG-1, MPEG-2 or H.264. The files are .npz and CSV for
    analysis, PNG for reports, and statistics for YUView.
    """
    with report.progress("Exporting") as progress:
        done = minicodec.export(file, folder, progress=progress, **choices, **reading)
    if as_json:
        keys = "output", "files", "bytes", "frames"
        report.print_json({key: getattr(done, key) for key in keys})
    else:
        files = f"{done.files:,}, {done.bytes / 1e6:,.1f} MB in total"
        report.print_facts({"Folder": done.output, "Pictures": f"{done.frames:,}", "Files": files})
    report.finish(damaged=done.damaged)
