from click.testing import CliRunner

from minicodec.cli import main


def run(words):
    words = words.split() if isinstance(words, str) else words
    return CliRunner().invoke(main, words, catch_exceptions=False)
