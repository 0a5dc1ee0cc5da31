import os

import pytest
from click.testing import CliRunner

from minicodec.cli import main


def run(words):
    words = words.split() if isinstance(words, str) else words
    return CliRunner().invoke(main, words, catch_exceptions=False)


def posix_name(name):
    """A test's parameter: a file name that Windows forbids."""
    return pytest.param(name, marks=pytest.mark.skipif(os.name != "posix", reason="a POSIX name"))
