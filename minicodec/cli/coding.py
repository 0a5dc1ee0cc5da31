"""The commands `encode`, `decode` and `play`, and `demo`, which runs them on a sample."""

import filecmp
import shutil
import tempfile
import time
import webbrowser
from pathlib import Path
from typing import Any

import click

import minicodec
from minicodec.cli import options, report, switches
from minicodec.core import words
from minicodec.core.errors import MinicodecError
from minicodec.core.output import PIPE, is_device, protect, refuse_input, whole_file
from minicodec.core.settings import Settings

PACKAGE = Path(__file__).parents[1]
DATA_ROOTS = PACKAGE, PACKAGE.parent  # the parent of samples/: in a wheel, and in the source tree
SHIPPED = {"samples": ("*.mp4", "README.md"), "examples": ("*.py", "*.txt")}
DEMO_CLIP, DEMO_CODED, DEMO_DECODED = "samples/bunny.mp4", "out/bunny.mcv", "out/bunny.decoded.mp4"

show_option = click.option(
    "--show",
    type=click.Choice(("vectors", "modes", "residual")),
    help="Draw the motion vectors, block modes or residual into the video, with a legend.",
)


@options.command(
    "minicodec encode in.mp4 out.mcv",
    "minicodec encode foreman_cif.yuv out.mcv --preset textbook --qp 30 --pattern IBBPBB",
    "minicodec encode in.mp4 out.mpg --qp 26",
    basic="preset qp bitrate gop bframes stages start frames size scale force as_json",
)
@click.argument("source", metavar="IN", type=options.FILE)
@click.argument("output", metavar="[OUT.mcv]", type=options.FILE, required=False)
@switches.preset_option
@options.stages_option
@options.file_option("--recon", "Save the encoder's reconstruction.", "FILE.y4m")
@click.option(
    "--quality", type=int, metavar="1-100", help="JPEG quality, on libjpeg's scale.  [default: 75]"
)
@options.input_options
@options.convert_option
@options.threads_option
@options.force_option
@options.json_option
@switches.switch_options
def encode(
    source: str,
    output: str | None,
    preset: str | None,
    stages: tuple[str, ...],
    recon: str | None,
    force: bool,
    as_json: bool,
    reading: dict[str, Any],
    switches: dict[str, Any],
    **choices: Any,
) -> None:
    """Encode a video as a .mcv file, or as MPEG-1 or JPEG.

    IN is any video that ffmpeg reads, a .y4m or raw .yuv file, a picture, a folder of numbered
    pictures, or - for y4m on a pipe. OUT defaults to NAME.mcv, beside the input. An OUT named .mpg
    or .m1v gets MPEG-1, and one named .jpg gets JPEG, both from the plain codec.
    """
    from minicodec.registry import load_stages

    custom = load_stages(stages)
    Settings.preset(preset, custom, **switches)  # refuse a bad switch before asking any question
    if output is None:  # unlike a name that the user typed, this one must not replace a .mcv file
        output = _named_after(source, ".mcv")
        refuse_input(output, [source])
        protect(output, force)
    choices |= {"preset": preset, "stages": custom, "recon": recon, "force": force}
    began = time.perf_counter()
    with report.progress("Encoding") as progress:
        stats = minicodec.encode(
            source, output, progress=progress, **choices, **reading, **switches
        )
    seconds = time.perf_counter() - began
    piped = any(map(report.takes_stdout, (output, recon)))
    if as_json:
        report.print_json(stats.as_dict() | {"seconds": seconds}, err=piped)
    else:
        facts = stats.facts()
        if custom:
            facts["Stages"] = f"custom {', '.join(custom.names)}" if custom.names else "stock"
        report.print_facts(facts | {"Speed": _speed(stats.frames, seconds)}, err=piped)
        if stats.modes and not piped:
            click.echo()
            report.print_table(stats.MODE_HEADINGS, stats.mode_table())
    report.finish(damaged=stats.damaged)


@options.command(
    "minicodec decode out.mcv", "minicodec decode out.mcv exact.y4m --start 30 --frames 10"
)
@click.argument("source", metavar="IN.mcv", type=options.FILE)
@click.argument("output", metavar="[OUT]", type=options.FILE, required=False)
@options.start_option
@options.frames_option
@options.scale_option
@options.stages_option
@show_option
@click.option("--strict", is_flag=True, help="Stop at the first damage instead of concealing it.")
@options.threads_option
@options.force_option
@options.json_option
def decode(source: str, output: str | None, as_json: bool, **choices: Any) -> None:
    """Decode a .mcv file, or JPEG, Motion JPEG, MPEG-1, MPEG-2 or H.264.

    OUT is a .mp4 or .gif to play, an exact .y4m or .yuv, a folder or a name such as f%03d.png for
    pictures, or - for y4m on a pipe. It defaults to NAME.decoded.mp4, beside the input; with
    --show vectors, to NAME.vectors.mp4.
    """
    output = output or _named_after(source, f".{choices['show'] or 'decoded'}.mp4")
    began = time.perf_counter()
    with report.progress("Decoding") as progress:
        decoded = minicodec.decode(source, output, progress=progress, **choices)
    seconds, format = time.perf_counter() - began, decoded.format
    if as_json:
        size = {"frames": decoded.count, "width": format.width, "height": format.height}
        facts = {"output": output, **size, "fps": format.fps, "seconds": seconds}
        report.print_json(facts, err=report.takes_stdout(output))
    elif not report.takes_stdout(output):
        video, speed = words.video(format, decoded.count), _speed(decoded.count, seconds)
        report.print_facts({"File": output, "Video": video, "Speed": speed})
    report.finish(damaged=decoded.damaged)


@options.command("minicodec play out.mcv --show vectors")
@click.argument("source", metavar="IN.mcv", type=options.FILE)
@options.start_option
@options.frames_option
@options.scale_option
@options.stages_option
@show_option
def play(source: str, **choices: Any) -> None:
    """Decode a file, and open it in the system's player or browser.

    The player receives an .mp4 in the system's temporary folder. Set the environment variable
    BROWSER to use another program.
    """
    folder = Path(tempfile.mkdtemp(prefix="minicodec-"))  # kept, as the player runs after we exit
    video = folder / f"{Path(source).stem}.mp4"
    try:
        with report.progress("Decoding") as progress:
            decoded = minicodec.decode(source, video, progress=progress, **choices)
        if not webbrowser.open(video.as_uri()):
            raise MinicodecError(
                f"found no player or browser: 'minicodec decode {source}' writes an .mp4 to keep"
            )
    except BaseException:
        shutil.rmtree(folder)
        raise
    report.print_facts({"Playing": video})
    report.finish(damaged=decoded.damaged)


@options.command("minicodec demo")
@options.force_option
@click.pass_context
def demo(context: click.Context, force: bool) -> None:
    """Copy samples/ and examples/ here, then encode, decode and measure one clip in out/."""
    for name, patterns in SHIPPED.items():
        _copy_shipped(Path(name), patterns)
    for output in DEMO_CODED, DEMO_DECODED:
        protect(output, force, unless=_is_demo_output)
    Path("out").mkdir(exist_ok=True)
    root = context.find_root()
    for step, writes in (
        (f"encode {DEMO_CLIP} {DEMO_CODED}", DEMO_CODED),
        (f"decode {DEMO_CODED}", DEMO_DECODED),
        (f"stats {DEMO_CODED}", None),
    ):
        typed = f"{step} --force" if writes and Path(writes).exists() else step
        click.secho(f"$ minicodec {typed}", bold=True)
        with root.command.make_context(root.info_name, typed.split()) as step_context:
            root.command.invoke(step_context)
        click.echo()
    click.echo(
        f"Now try: minicodec play {DEMO_CODED}, minicodec inspect {DEMO_CODED}, minicodec lab"
    )


def _is_demo_output(path: Path) -> bool:
    """Return whether the demo would write these same bytes again, so that nothing is lost."""
    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder, path.name)
        try:
            if path.suffix == ".mcv":
                minicodec.encode(DEMO_CLIP, fresh)
            else:
                minicodec.decode(DEMO_CODED, fresh)
        except MinicodecError:
            return False
        return filecmp.cmp(fresh, path, shallow=False)


def _copy_shipped(folder: Path, patterns: tuple[str, ...]) -> None:
    origin = next(filter(Path.is_dir, (root / folder for root in DATA_ROOTS)))
    folder.mkdir(exist_ok=True)
    for sample in (file for pattern in patterns for file in origin.glob(pattern)):
        copy = folder / sample.name
        if not copy.exists():
            with whole_file(copy) as temporary:
                temporary.write_bytes(sample.read_bytes())
        elif copy.read_bytes() != sample.read_bytes():
            report.note(f"{copy} is not the sample of that name, and is left as it is")


def _named_after(source: str, ending: str) -> str:
    """Return the default output: the input's name with another ending."""
    if source == PIPE or is_device(source):
        raise click.UsageError("Name an output: a pipe has no name to make one from.")
    path = Path(source)
    if path.is_dir():  # its name may be "." or contain a dot
        return f"{path.resolve() if path.name in ('', '..') else path}{ending}"
    return str(path.with_name(path.stem + ending))


def _speed(frames: int, seconds: float) -> str:
    return f"{frames / seconds:,.1f} fps, {seconds:.2f} s in total"
