"""Where Numba is missing, or new to us."""

import subprocess
import sys

import pytest

from minicodec import MinicodecError
from minicodec.native import cache, kernel, self_check, toolchain
from minicodec.native.compiler import translate


def double(x):
    return 2 * x


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The modules that are run in other processes, with an empty cache and an unknown Numba."""
    modules, start = [], toolchain.start
    monkeypatch.setenv("MINICODEC_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_folders", lambda: [tmp_path])
    monkeypatch.setattr(toolchain, "MET", {"0.1"})
    monkeypatch.setattr(toolchain, "start", lambda name: modules.append(name) or start(name))
    return modules


def test_a_new_numba_is_checked_once(started):
    assert kernel(double)(2) == 4
    toolchain.MET = {"0.1"}  # as in the next run
    assert kernel(double)(2.5) == 5
    assert started == [self_check.__name__]


def test_a_numba_that_fails_its_check_is_not_used(started, monkeypatch):
    crash = [sys.executable, "-c", "import os; os._exit(139)"]
    monkeypatch.setattr(toolchain, "start", lambda _: subprocess.Popen(crash))
    with pytest.raises(MinicodecError, match=r"fails the self-check.*--preset plain"):
        kernel(double)(2)


def test_the_check_notices_wrong_code(monkeypatch):
    assert self_check.passes()
    monkeypatch.setitem(translate.STAND_INS, min, translate.STAND_INS[max])
    monkeypatch.setattr(self_check, "WEIGHTS", self_check.WEIGHTS + 1)  # so it is compiled anew
    monkeypatch.setattr(cache, "_folders", list)  # and is not kept
    assert not self_check.passes()


@pytest.mark.parametrize("missing", ["numba", "llvmlite"])
def test_without_numba_one_line_points_to_plain(missing, tmp_path):
    script = f"import sys; sys.modules['{missing}'] = None; from minicodec.cli import main; main()"
    command = "encode", "samples/bunny.mp4", tmp_path / "a.mcv", "--frames", "1"
    run = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True)
    (line,) = run.stderr.splitlines()
    assert run.returncode == 1 and missing in line and "--preset plain" in line
    assert not list(tmp_path.iterdir())
