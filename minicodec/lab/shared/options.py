"""The options that the motion labs share: the encoder's switches, with the lecture's defaults."""

import click

from minicodec.cli import options
from minicodec.settings import SWITCHES, flag

HELP = {"block": "Side of a block."}  # where the encoder's help speaks of a switch that labs lack

second_argument: options.Decorator = click.argument("second", type=options.FILE, required=False)


def setting_option(
    name: str, default: str | None = None, *, several: bool = False
) -> options.Decorator:
    """A switch of the encoder, as unchecked text. `several` says that it takes a comma list."""
    switch = SWITCHES[name]
    accepts, text = switch.read.accepts, HELP.get(name, switch.help)
    if accepts == "on|off":
        return click.option(flag(name), name, is_flag=True, help=text)
    if len(accepts) > 24:
        accepts, text = "NAME", f"{text} Of: {accepts.replace('|', ', ')}."
    metavar = accepts + ",..." * several
    return click.option(
        flag(name), name, default=default, show_default=True, metavar=metavar, help=text
    )


def distance_option(metavar: str) -> options.Decorator:
    text = "How many frames back the reference is."
    return click.option("--distance", default="1", show_default=True, metavar=metavar, help=text)
