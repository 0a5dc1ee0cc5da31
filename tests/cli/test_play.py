import tempfile
import webbrowser

import pytest

from tests.cli.running import run
from tests.media import read


@pytest.fixture
def temporary(folder, monkeypatch):
    (folder / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "temporary"))
    return folder / "temporary"


def test_the_player_is_given_the_frames(temporary, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    assert run("play out.mcv --frames 4").exit_code == 0
    (video,) = temporary.glob("*/out.mp4")
    assert opened == [video.as_uri()] and len(read(video)[0]) == 4


@pytest.mark.parametrize(("name", "cause"), [("out.mcv", "minicodec decode"), ("no.mcv", "no.mcv")])
def test_a_failure_leaves_nothing_behind(temporary, monkeypatch, name, cause):
    monkeypatch.setattr(webbrowser, "open", lambda address: False)
    result = run(["play", name])
    assert result.exit_code == 1 and cause in result.stderr
    assert not any(temporary.iterdir())
