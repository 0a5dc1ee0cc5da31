"""`minicodec decode`"""

import time

import click

import minicodec
from minicodec.cli import options, report


@click.command(
    "decode",
    epilog=options.example(
        "minicodec decode out.mcv", "minicodec decode out.mcv exact.y4m --start 30 --frames 10"
    ),
)
@click.argument("source", metavar="IN.mcv", type=options.FILE)
@click.argument("output", metavar="[OUT]", type=options.FILE, required=False)
@options.start_option
@options.frames_option
@options.scale_option
@options.stages_option
@options.show_option
@click.option("--strict", is_flag=True, help="Stop at the first damage, rather than conceal it.")
@options.threads_option
@options.force_option
@options.json_option
def command(
    source: str,
    output: str | None,
    start: int,
    frames: int | None,
    scale: str | None,
    stages: tuple[str, ...],
    show: str | None,
    strict: bool,
    threads: int | None,
    force: bool,
    as_json: bool,
) -> None:
    """Decode a .mcv file.

    OUT is a .mp4 or .gif to play, an exact .y4m or .yuv, a folder or a name such as f%03d.png for
    pictures, or - for y4m on a pipe. Left out, it is NAME.decoded.mp4, beside the input; with
    --show vectors, NAME.vectors.mp4.
    """
    output = output or options.named_after(source, f".{show or 'decoded'}.mp4")
    force = force or options.may_replace([output], [source])
    began = time.perf_counter()
    with report.progress("Decoding") as progress:
        decoded = minicodec.decode(
            source,
            output,
            start=start,
            frames=frames,
            scale=scale,
            stages=stages,
            show=show,
            strict=strict,
            threads=threads,
            force=force,
            progress=progress,
        )
    seconds, format = time.perf_counter() - began, decoded.format
    if as_json:
        size = {"frames": decoded.count, "width": format.width, "height": format.height}
        facts = {"output": output, **size, "fps": format.fps, "seconds": seconds}
        report.print_json(facts, err=report.takes_stdout(output))
    elif not report.takes_stdout(output):
        video, speed = report.video(format, decoded.count), report.speed(decoded.count, seconds)
        report.print_facts({"File": output, "Video": video, "Speed": speed})
    report.finish([], decoded.damaged)
