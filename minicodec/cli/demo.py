"""`minicodec demo`"""

from pathlib import Path

import click

from minicodec.cli import options, report
from minicodec.output import whole_file

PACKAGE = Path(__file__).parents[1]
HOMES = PACKAGE / "samples", PACKAGE.parent / "samples"  # in a wheel, and in the source
STEPS = (
    "encode samples/bunny.mp4 out/bunny.mcv",
    "decode out/bunny.mcv --force",
    "stats out/bunny.mcv",
)


@click.command("demo", epilog=options.example("minicodec demo"))
@click.pass_context
def command(context: click.Context) -> None:
    """Put the sample clips in samples/, here, and encode, decode and measure one into out/."""
    _copy_samples(Path("samples"))
    Path("out").mkdir(exist_ok=True)
    root = context.find_root()
    for step in STEPS:
        click.secho(f"$ minicodec {step}", bold=True)
        with root.command.make_context(root.info_name, step.split()) as typed:
            root.command.invoke(typed)
        click.echo()
    click.echo(
        "Now try: minicodec play out/bunny.mcv, minicodec inspect out/bunny.mcv, minicodec lab"
    )


def _copy_samples(folder: Path) -> None:
    home = next(filter(Path.is_dir, HOMES))
    folder.mkdir(exist_ok=True)
    for sample in *home.glob("*.mp4"), home / "README.md":  # which holds their credits
        copy = folder / sample.name
        if not copy.exists():
            with whole_file(copy) as temporary:
                temporary.write_bytes(sample.read_bytes())
        elif copy.read_bytes() != sample.read_bytes():
            report.note(f"{copy} is not the sample of that name, and is left as it is")
