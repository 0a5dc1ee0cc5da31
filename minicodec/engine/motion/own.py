"""A search or a criterion of your own, in plain Python. `docs/motion.md` has an example of each.

def my_search(probe): ...              returns the vector (x, y); see `SearchProbe`
def my_cost(block, candidate): ...     two arrays of integers; returns a number, lowest best
"""

import functools
import inspect
import math
import numbers
import reprlib
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from minicodec.engine.motion.criteria import Pair
from minicodec.engine.motion.probe import BEST, Probe, cost_at, neighbour, new_step, try_point
from minicodec.errors import MinicodecError
from minicodec.native import Record, bind, kernel, new_record

Function: TypeAlias = Callable[..., Any]


class SearchProbe:
    """What your search is given, once for each block. A point is (x, y), in whole pixels."""

    def __init__(self, probe: Probe) -> None:
        self._probe, self._asked = probe, new_record(BEST)
        self._ask = bind(_try_asked, probe, self._asked)
        self._find_neighbour = bind(_find_neighbour, probe, self._asked)

    def cost(self, x: int, y: int) -> float:
        """Compare the block with the candidate at this point. Out of range, the cost is infinite.

        A point counts once, however often you ask.
        """
        if x != int(x) or y != int(y):
            raise ValueError(f"a point is in whole pixels, and ({x}, {y}) is not")
        self._asked["x"], self._asked["y"] = int(x), int(y)
        return self._ask()

    @property
    def best(self) -> tuple[int, int]:
        """The cheapest point so far. At first it is the start: (0, 0), or the predicted vector."""
        return int(self._probe.best["x"]), int(self._probe.best["y"])

    @property
    def range(self) -> int:
        """How far from the start a point may lie; the larger, if it differs in x and y."""
        return int(self._probe.window["reach"])

    @property
    def neighbours(self) -> list[tuple[int, int]]:
        """The vectors of the left, upper and upper right blocks; (0, 0) outside the picture."""
        found = []
        for self._asked["x"], self._asked["y"] in ((-1, 0), (0, -1), (1, -1)):
            self._find_neighbour()
            found.append((int(self._asked["x"]), int(self._asked["y"])))
        return found


@kernel
def _try_asked(probe: Probe, asked: Record) -> float:
    new_step(probe)
    cost = cost_at(probe, asked.x, asked.y)
    try_point(probe, asked.x, asked.y)
    return cost


@kernel
def _find_neighbour(probe: Probe, asked: Record) -> None:
    asked.x, asked.y = neighbour(probe, probe.field.vectors, asked.x, asked.y)


def run_search(function: Function, offered: SearchProbe, probe: Probe) -> None:
    """Let a search choose the block's vector. If it returns nothing, its cheapest point stands."""
    answer = call(function, offered)
    if answer is None or probe.now["finished"]:
        return
    try:
        x, y = answer
        cost = offered.cost(x, y)
    except (TypeError, ValueError, OverflowError):
        raise wrong_answer(function, answer, "a point (x, y) in whole pixels") from None
    if cost == math.inf:
        raise wrong_answer(function, answer, "within the range")
    probe.best["x"], probe.best["y"], probe.best["cost"] = x, y, cost


def run_criterion(function: Function, pair: Pair) -> float:
    x, y, candidate_x, candidate_y, side = pair.at.item()
    block = pair.current[y : y + side, x : x + side]
    candidate = pair.reference[candidate_y : candidate_y + side, candidate_x : candidate_x + side]
    return cost_of(function, block, candidate)


def cost_of(function: Function, block: Any, candidate: Any) -> float:
    """The samples are widened, so that `block - candidate` does not wrap round."""
    answer = call(function, block.astype(np.int64), candidate.astype(np.int64))
    if not isinstance(answer, numbers.Real | np.bool_) or not math.isfinite(answer):
        raise wrong_answer(function, answer, "one finite number")
    return float(answer)


def call(function: Function, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except MinicodecError:  # from your criterion, under your search
        raise
    except (Exception, SystemExit) as error:
        raise explained(error, *source_of(function)) from error


def source_of(function: Function) -> tuple[str, int]:
    """The file and line where a function is written."""
    plain = inspect.unwrap(getattr(function, "func", function))  # inside a partial or a decorator
    code = getattr(plain, "__code__", None) or getattr(plain.__call__, "__code__", None)
    return (code.co_filename, code.co_firstlineno) if code else (repr(function), 1)


def explained(error: BaseException, file: str, line: int) -> MinicodecError:
    """One line, that points at the last line of `file` that ran."""
    for frame, number in traceback.walk_tb(error.__traceback__):
        if frame.f_code.co_filename == file:
            line = number
    text = str(error)
    if isinstance(error, SyntaxError):
        file, line, text = error.filename or file, error.lineno or line, error.msg
    message = f"{file}, line {line}: {type(error).__name__}: {' '.join(text.split())}"
    return MinicodecError(message.removesuffix(": "))


def wrong_answer(function: Function, answer: Any, wanted: str) -> MinicodecError:
    file, line = source_of(function)
    shown = " ".join(reprlib.repr(answer).split())
    return MinicodecError(
        f"{file}, line {line}: {name_of(function)} returned {shown}, which is not {wanted}"
    )


def name_of(choice: str | Function) -> str:
    """How a search or a criterion is shown in a table."""
    return choice if isinstance(choice, str) else getattr(choice, "__name__", type(choice).__name__)


def own_function(choice: str | Function) -> Function | None:
    """The function that FILE.py:FUNCTION names; None for the name of a built-in one."""
    if callable(choice):
        return choice
    if ":" not in choice:
        return None
    file, name = choice.rsplit(":", 1)
    try:
        source = Path(file).expanduser().read_bytes()
    except OSError as problem:
        raise MinicodecError(f"{file}: {problem.strerror}") from None
    function = getattr(_run_file(file, source), name, None)
    if not callable(function):
        raise MinicodecError(f"{file} has no function called {name!r}")
    return function  # type: ignore[no-any-return]


def _print_aside(*values: object, file: Any = None, **options: Any) -> None:
    print(*values, file=file or sys.stderr, **options)


@functools.lru_cache(maxsize=16)
def _run_file(file: str, source: bytes) -> ModuleType:
    """Run a file once for each version of its text. It may import the files that lie beside it."""
    module = ModuleType(f"minicodec_own_{Path(file).stem}")
    module.__file__ = file
    # Standard output may be carrying JSON or a video, which a debugging `print` would spoil.
    vars(module)["print"] = _print_aside
    sys.modules[module.__name__] = module  # dataclasses look for it there
    folder = str(Path(file).expanduser().absolute().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise explained(error, file, 1) from error
    return module
