"""What the commands share: their help pages and their common options.

Nothing here imports NumPy, so that `--help` answers at once.
"""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import click

from minicodec.cli.report import Reports
from minicodec.core.output import VIDEO_SUFFIXES
from minicodec.core.settings import SWITCHES

Function: TypeAlias = Callable[..., Any]
Decorator: TypeAlias = Callable[[Function], Function]

PLOT_SUFFIXES = (".png", ".svg", ".pdf")
SHOW_ALL = "minicodec.show_all"  # a key of `Context.meta`: the help lists every option


def _show_all(context: click.Context, _option: click.Parameter, given: bool) -> None:
    if given and not context.resilient_parsing:
        context.meta[SHOW_ALL] = True
        click.echo(context.get_help())
        context.exit()


HELP_ALL = click.Option(
    ["--help-all"],
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_all,
    help="Show every option and exit.",
)


class Command(click.Command):
    """A command with `--help-all`. If `basic` names some options, `--help` lists only those."""

    def __init__(self, *args: Any, basic: str = "", **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.basic = basic.split()

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *([HELP_ALL] if self.add_help_option else [])]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if not self.basic:
            super().format_options(ctx, formatter)
            return
        options = {
            each.name or "": record
            for each in self.get_params(ctx)
            if isinstance(each, click.Option) and (record := each.get_help_record(ctx))
        }
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        if ctx.meta.get(SHOW_ALL):
            for name, record in options.items():
                title = SWITCHES[name].group if name in SWITCHES else "Options"
                sections.setdefault(title, []).append(record)
        else:
            more = "--help-all", f"Show all {len(options)} options, with a switch for each tool."
            sections["Options"] = [*(options[name] for name in self.basic), more]
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


class Group(Command, click.Group):
    """A group of commands, which takes `--help-all` too."""

    command_class = Command


def example(*lines: str) -> str:
    """Return the `epilog` that ends a command's help."""
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


def command(
    *examples: str, name: str | None = None, cls: type[Command] = Command, **attributes: Any
) -> Callable[[Function], Command]:
    """Make a function a command, whose help ends with these example lines."""
    return click.command(name, cls, epilog=example(*examples), **attributes)


def stacked(decorators: Iterable[Decorator], function: Function) -> Function:
    """Apply decorators as if they were written above the function in this order."""
    for decorator in reversed(list(decorators)):
        function = decorator(function)
    return function


class _FileName(click.Path):
    """A file name with shell completion. The code that opens the file reports any errors."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if value == "":  # an unset variable in a script, which would mean the current folder
            self.fail("the name is empty.", param, ctx)
        return value


FILE = _FileName()


def file_option(names: str, text: str, metavar: str = "FILE", **attributes: Any) -> Decorator:
    """Add an option that names a file or a folder. `names` are click's, with spaces between."""
    return click.option(*names.split(), type=FILE, metavar=metavar, help=text, **attributes)


def named_files(arguments: object) -> Iterator[str]:
    """Yield all text in a command's arguments that may name an input, such as FILE.py:FUNCTION."""
    if isinstance(arguments, str):
        for word in arguments, *map(str.strip, arguments.split(",")):
            yield from (word, word.rpartition(":")[0] or word)
    elif isinstance(arguments, Mapping | tuple):
        for each in arguments.values() if isinstance(arguments, Mapping) else arguments:
            yield from named_files(each)


# Outputs

json_option: Decorator = click.option(
    "--json", "as_json", is_flag=True, help="Print the results as JSON."
)
force_option: Decorator = click.option(
    "--force", is_flag=True, help="Replace existing files without asking."
)


def _report_file_option(name: str, text: str) -> Decorator:
    def check(_context: click.Context, _option: click.Parameter, path: str | None) -> str | None:
        suffix = Path(path or "").suffix.lower()
        if suffix in (".mcv", *VIDEO_SUFFIXES):
            raise click.BadParameter(f"{path} is a video's name.")
        if path and name == "--plot" and suffix not in PLOT_SUFFIXES:
            raise click.BadParameter(f"{path} ends in none of {', '.join(PLOT_SUFFIXES)}.")
        return path

    return file_option(name, text, callback=check)


def report_options(function: Function) -> Function:
    """Add --json, --csv, --plot and --force. The command receives them as `reports`."""

    @functools.wraps(function)
    def gathered(as_json: bool, csv: str | None, plot: str | None, force: bool, **rest: Any) -> Any:
        return function(reports=Reports(as_json, csv, plot, force), **rest)

    csv_option = _report_file_option("--csv", "Save the rows as CSV.")
    plot_option = _report_file_option("--plot", "Save a figure: .png, .svg or .pdf.")
    return stacked([json_option, csv_option, plot_option, force_option], gathered)


# Encoding and measuring

metric_option: Decorator = click.option(
    "--metric",
    multiple=True,
    metavar="NAME,...",
    help="Quality metrics besides PSNR: any of luma, ssim, vmaf.",
)
threads_option: Decorator = click.option(
    "--threads",
    type=click.IntRange(1, 256),
    metavar="N",
    help="Number of threads. It does not change the result.  [default: one per core]",
)
stages_option: Decorator = click.option(
    "--with",
    "stages",
    type=FILE,
    multiple=True,
    metavar="FILE.py",
    help="Custom stages or modes, for plain or blockwise: a file, or a folder of them.",
)
convert_option: Decorator = click.option(
    "--convert",
    is_flag=True,
    help="With --lossless: convert RGB, 10-bit or other such input to 8-bit 4:2:0 first. The "
    "result is then exact only to the converted frames.",
)

# Reading the input

start_option: Decorator = click.option(
    "--start", type=click.IntRange(0), default=0, metavar="N", help="First frame, counting from 0."
)
frames_option: Decorator = click.option(
    "--frames", type=click.IntRange(1), metavar="N", help="Read at most this many frames."
)
scale_option: Decorator = click.option(
    "--scale", metavar="WxH", help="Resize the frames: to 640x360, or to a width, 640."
)
_READING = {
    "start": start_option,
    "frames": frames_option,
    "size": click.option("--size", metavar="WxH", help="Size of a raw file: 352x288, or cif."),
    "fps": click.option(
        "--fps", metavar="RATE", help="Frame rate, in place of the file's: 25, or 30000/1001."
    ),
    "pixel_format": click.option(
        "--pixel-format",
        metavar="NAME",
        help="Layout of a raw file: yuv420p, yuv422p, yuv444p, gray, rgb24, nv12, ...",
    ),
    "scale": scale_option,
    "axes": click.option(
        "--axes", metavar="ORDER", help="Axes of a .npy array: thwc, or hwt as in MATLAB."
    ),
    "white": click.option(
        "--white",
        type=float,
        metavar="N",
        help="The value of white in an array or a high-bit-depth picture: 1, 255, 4095, ...",
    ),
    "lists": click.option(
        "--lists/--no-lists",
        help="Allow a playlist as input, and read the other files that it names.  [default: no]",
    ),
}


def input_options(function: Function) -> Function:
    """Add --start, --frames, --size and the other options that say how to read a video.

    The command receives them as one argument, `reading`, for `open_clip(source, **reading)`.
    """

    @functools.wraps(function)
    def gathered(**arguments: Any) -> Any:
        reading = {name: arguments.pop(name) for name in _READING}
        return function(reading=reading, **arguments)

    return stacked(_READING.values(), gathered)
