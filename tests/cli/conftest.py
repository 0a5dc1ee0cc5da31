import pytest

from tests.cli.running import run
from tests.media import make_y4m


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with in.y4m coded as out.mcv."""
    monkeypatch.chdir(tmp_path)
    make_y4m(tmp_path / "in.y4m")
    assert run("encode in.y4m out.mcv --preset textbook").exit_code == 0
    return tmp_path
