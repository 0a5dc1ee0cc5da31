"""What the commands in `lab.py` share: their input, options and presentation.

A command describes its results once, as a sequence of `Part`s. These become the text, the JSON and
the CSV, so the three cannot disagree. A lab is imported only when it runs: `--help` loads no NumPy.
"""

import inspect
import pkgutil
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import click

from minicodec.cli import options, report
from minicodec.cli.switches import describe
from minicodec.core.settings import SWITCHES, flag

TEXT_WIDTH = 80
PICTURE = "SOURCE is a picture or a clip. The default is the built-in photograph."
# Headings that several labs use. A heading may end in a number format, by default two decimals.
HEADINGS = {
    "at": "Block at x, y",
    "bits_per_pixel": "Bits per pixel:.3f",
    "coding_gain_db": "Coding gain (dB)",
    "entropy": "Entropy (bits)",
    "gop": "GOP",
    "mse": "MSE",
    "psnr": "PSNR (dB)",
    "variance": "Variance:,.1f",
}


class Part(NamedTuple):
    """A piece of a lab's results."""

    data: Mapping[str, Any]  # for the JSON; the key "rows" is also the CSV
    show: Callable[[], None] | None = None  # prints it; None if it is only in the JSON


def lab_command(
    *examples: str,
    source: str | None = PICTURE,
    pair: bool = False,
    run: Callable[..., Any] | None = None,
) -> Callable[[Callable[[Any], Iterable[Part]]], click.Command]:
    """Make a lab's command from a function that has its name, and turns its result into parts.

    `source` is the help for SOURCE, or None if the lab reads nothing; `pair` adds SECOND.
    `run(reports, **arguments)` replaces the lab's `run`, for a command that writes other files.
    """

    def decorate(function: Callable[[Any], Iterable[Part]]) -> click.Command:
        name, declared = function.__name__, click.command(function)

        def invoke(reports: report.Reports, reading: Any = None, **arguments: Any) -> None:
            given = {key: value for key, value in arguments.items() if value is not None}
            given |= reading or {}
            reports.check(options.named_files(given))
            run_lab = pkgutil.resolve_name(f"minicodec.lab.{name}:run")
            result = run(reports, **given) if run else run_lab(**given)
            reports.save_plot(f"minicodec.lab.drawing.{name}:draw", result)
            _present(list(function(result)), reports)
            if footage := getattr(result, "source", None):
                report.finish(footage.notes, footage.damaged)

        shared: list[options.Decorator] = [options.report_options]
        if source:
            files = ("source", "second") if pair else ("source",)
            inputs = (click.argument(each, type=options.FILE, required=False) for each in files)
            shared = [*inputs, options.input_options, *shared]
        return options.command(
            *(f"minicodec lab {name} {example}" for example in examples),
            name=name,
            params=declared.params,
            help=f"{inspect.getdoc(function)}\n\n{source or ''}",
        )(options.stacked(shared, invoke))

    return decorate


def _present(parts: list[Part], reports: report.Reports) -> None:
    data = {key: value for part in parts for key, value in part.data.items()}
    reports.save_csv(data["rows"])
    if reports.as_json:
        report.print_json(data)
    elif reports.as_text:
        for index, show in enumerate(part.show for part in parts if part.show):
            if index:
                click.echo()
            show()


# Options. Each lab's `run` validates their values.


def option(name: str, default: Any, text: str, metavar: str | None = None) -> options.Decorator:
    """Add an option whose help shows its default."""
    return click.option(name, default=default, show_default=True, metavar=metavar, help=text)


def setting(name: str, default: str | None = None, *, several: bool = False) -> options.Decorator:
    """Add a switch of the encoder, as unvalidated text. With `several`, it takes a list."""
    accepts, text = describe(SWITCHES[name])
    if accepts == "on|off":
        return click.option(flag(name), is_flag=True, help=text)
    text = "Block size." if name == "block" else text  # its help names a switch that labs lack
    return option(flag(name), default, text, accepts + ",..." * several)


def at_option(text: str) -> options.Decorator:
    """Add --at X,Y, as a pair of integers."""
    return click.option("--at", metavar="X,Y", callback=_position, help=text)


def _position(_context: click.Context, _option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    if not (match := re.fullmatch(r"\(?\s*(\d{1,9})\s*[,x ]\s*(\d{1,9})\s*\)?", text)):
        raise click.BadParameter(f"{text!r} is not X,Y in pixels from the top left, such as 64,32.")
    return int(match[1]), int(match[2])


def steps_option(default: str) -> options.Decorator:
    return option("--steps", default, "Quantiser step sizes, separated by commas.", "LIST")


# Parts


def columns(keys: str = "", /, **headings: str) -> dict[str, str]:
    """Map keys to headings. Each of `keys` has its default heading unless `headings` has one."""
    return {key: HEADINGS.get(key, key.capitalize()) for key in keys.split()} | headings


def table(
    title: str,
    rows: Sequence[Any],
    headings: Mapping[str, str],
    key: str = "rows",
    shown: int | None = None,
) -> Part:
    """Tabulate mappings or objects. Only the text is limited to `shown` rows."""
    records = [pick(row, headings) for row in rows]

    def show() -> None:
        cells = [[_cell(row[k], headings[k]) for k in headings] for row in records[:shown]]
        report.print_table([_split(heading)[0] for heading in headings.values()], cells, title)
        if len(cells) < len(rows):
            click.echo(f"... and {len(rows) - len(cells):,} more (see --json)")

    return Part({key: records}, show)


def facts(source: Any, keys: str = "", /, **labels: str) -> Part:
    """List single values of a mapping or an object. The arguments are those of `columns`."""
    labels = columns(keys, **labels)
    record = pick(source, labels)
    lines = {_split(label)[0]: _cell(record[key], label) for key, label in labels.items()}
    return Part(record, lambda: report.print_facts(lines))


def paragraph(data: Mapping[str, Any], *lines: str) -> Part:
    return Part(data, lambda: click.echo("\n".join(lines)))


def notice(text: str, read: str) -> Part:
    """End the results with what to notice. `read` lists source files, relative to the package."""
    read = ", then ".join(f"minicodec/{file}" for file in read.split())
    wrap = textwrap.TextWrapper(TEXT_WIDTH, subsequent_indent=" " * 8, break_on_hyphens=False).fill
    lines = wrap(f"Notice: {text}"), wrap(f"Read:   {read}")
    return paragraph({"notice": text, "read": read}, *lines)


def pick(row: Any, keys: Iterable[str]) -> dict[str, Any]:
    """Return these items of a mapping, or these attributes of an object."""
    return {key: row[key] if isinstance(row, Mapping) else getattr(row, key) for key in keys}


def _split(heading: str) -> tuple[str, str]:
    """Split a heading from its number format."""
    match = re.fullmatch(r"(.*):(,?\.\d[f%]|g)", heading, re.DOTALL)
    return (match[1], match[2]) if match else (heading, ",.2f")


def _cell(value: Any, heading: str) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        return " ".join(_cell(item, heading) for item in value)
    if value is None or value != value:  # NaN: not known
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return format(value, "z" + _split(heading)[1])  # z: never "-0.00"
    return f"{value:,}" if isinstance(value, int) else str(value)
