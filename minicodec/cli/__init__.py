"""The `minicodec` command. Each verb is one thin file here, which defines `command`."""

import importlib
import sys
from collections.abc import Mapping
from typing import Any

import click

from minicodec import __version__
from minicodec.cli import habits
from minicodec.cli.exits import open_pipe, plain_endings
from minicodec.cli.options import example

# name: what `minicodec --help` says of it. The module of that name loads only when it is run.
COMMANDS: dict[str, str] = {
    "demo": "Put the sample clips here, and code one.",
    "encode": "Code a video as a .mcv file.",
    "decode": "Turn a .mcv file back into a video.",
    "play": "Show a .mcv file in the system's player.",
    "stats": "Report bitrate and PSNR, or compare two videos.",
    "rd": "Measure rate-PSNR curves over any switch, beside standard codecs.",
    "ladder": "Show what each tool buys on your clip.",
    "inspect": "Write a page that shows where every bit went.",
    "export": "Write vectors, modes, levels and residuals as files.",
    "lab": "Run one lesson on your own picture or clip.",
    "homework": "Write a codec with holes to fill, check it, or mark a class.",
}


class LazyGroup(click.Group):
    """A group whose commands `table` names and describes. Each is in `module.format(name)`."""

    def __init__(self, *args: Any, module: str, table: Mapping[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.module, self.table = module, table

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.table)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.table:
            return None
        module = importlib.import_module(self.module.format(cmd_name))
        command: click.Command = module.command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        return super().parse_args(ctx, args if ctx.resilient_parsing else habits.verb_first(args))

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, *words = args
        command = self.get_command(ctx, name)
        if not ctx.resilient_parsing:  # as it is when Tab is pressed
            if command is None:
                raise habits.no_such_command(name, self.table, ctx)
            if not isinstance(command, click.Group):
                words = habits.translated(words, click.Context(command, ctx, name))
        return name, command, words

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(self.table.items()))

    def main(self, *args: Any, **kwargs: Any) -> Any:
        kwargs["standalone_mode"] = False  # errors are worded in exits.py, not by click
        kwargs["windows_expand_args"] = False  # click would take clip[1].mp4 for clip1.mp4
        with plain_endings():
            sys.exit(super().main(*args, **kwargs))

    def invoke(self, ctx: click.Context) -> None:
        with open_pipe():
            super().invoke(ctx)


@click.group(
    "minicodec",
    cls=LazyGroup,
    module="minicodec.cli.{}",
    table=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=example(
        "minicodec encode in.mp4 out.mcv", "minicodec decode out.mcv", "minicodec stats out.mcv"
    ),
)
@click.version_option(__version__, prog_name="minicodec", message="%(prog)s %(version)s")
def main() -> None:
    """A video codec for teaching.

    Exit status: 0 done, 1 bad input or a failure, 2 bad usage, 3 done but the input was damaged.
    """
