import json

from click.testing import CliRunner

from minicodec.cli import main


def lab(*words):
    return CliRunner().invoke(main, ["lab", *map(str, words)], catch_exceptions=False)


def answer(*words):
    result = lab(*words, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)
