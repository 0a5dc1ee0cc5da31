"""In the worker: finding a student's function, calling it, and noticing calls of the stock code."""

import inspect
import sys
import threading
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import FrameType, ModuleType
from typing import Any, ClassVar, NamedTuple

from minicodec.homework.task import Wrong
from minicodec.usercode.calling import Function, call, located, source_of
from minicodec.usercode.catalogue import binds, parameters_of
from minicodec.usercode.loading import is_stub, run_files

# The other codecs and the labs have transforms and searches too, and the course has answers.
OTHER_PACKAGES = (
    "minicodec.engine",
    "minicodec.standards",
    "minicodec.lab",
    "minicodec.homework.weeks",
)


class Signature(NamedTuple):
    """All that a worker is told about a task."""

    name: str
    file: str
    arguments: list[str]
    stock: str  # the full name of the function that it replaces
    forbidden: tuple[str, ...]  # modules that it must not call


def full_name(function: Function) -> str:
    bare = inspect.unwrap(function)
    return f"{bare.__module__}.{bare.__qualname__}"


class Submission:
    """A student's folder. Each file is loaded separately, so an error affects only its week."""

    def __init__(self, tasks: Mapping[str, Signature], given: Collection[str]) -> None:
        self._tasks = tasks
        # Another task's stock function is allowed, so being stuck in one week blocks no other.
        self._allowed = {*given, *(task.stock for task in tasks.values())}
        self._modules: dict[str, ModuleType] = {}
        self._called: dict[str, Any] = {}

    def load(self, file: str) -> None:
        """Run one of the folder's files."""
        (self._modules[file],) = run_files([Path(file)])

    def select(self, name: str, as_called: bool = False) -> str | None:
        """Choose the function for `solve`. If the task is not begun, return a hint for that."""
        task = self._tasks[name]
        function = self._called[name] if as_called else self._find(task)
        if function is None:
            is_missing = task.file in self._modules and not hasattr(self._modules[task.file], name)
            return f"{task.file} has no function of this name" if is_missing else ""
        named = {"picture"} & {*parameters_of(function)}  # it may leave that one out
        if not binds(function, len({*task.arguments} - {"picture"}), named):
            raise Wrong(f"it must take ({', '.join(task.arguments)})")
        self._function, self._watch = function, Watch(task, self._tasks, self._allowed)
        if not as_called:
            self._called = self._watch.called
        return None

    def called(self) -> list[str]:
        """List the tasks whose solutions the selected one has called."""
        return [name for name, each in self._called.items() if each and not is_stub(each)]

    def solve(self, arguments: list[Any], named: dict[str, Any]) -> Any:
        """Call the selected function. It gets `picture` only if it declares that."""
        if "picture" not in parameters_of(self._function):
            named.pop("picture", None)
        with self._watch.watching():
            answer = call(self._function, *arguments, **named)
        if answer is None:
            raise Wrong("it returned None: is a `return` or a `yield` missing?")
        return self._lazily(answer) if isinstance(answer, Iterator) else answer

    def _lazily(self, answers: Iterator[Any]) -> Iterator[Any]:
        """Watch a generator too, because its code runs only when an item is requested."""
        while True:
            with self._watch.watching():
                try:
                    answer = next(answers)
                except StopIteration:
                    return
                except (Exception, SystemExit) as error:
                    raise located(error, *source_of(self._function)) from error
            yield answer

    def _find(self, task: Signature) -> Function | None:
        """Find a solution in its week's file or, as `--with` does, in a file the student added."""
        weekly = {each.file for each in self._tasks.values()}
        for file in task.file, *(file for file in self._modules if file not in weekly):
            function: Function | None = getattr(self._modules.get(file), task.name, None)
            is_stock = inspect.isfunction(function) and full_name(function) == task.stock
            if callable(function) and not is_stub(function) and (file == task.file or not is_stock):
                return function
        return None


class Watch:
    """Watches a solution's calls. A trace function sees them through any alias or wrapper."""

    current: ClassVar["Watch | None"] = None  # not per thread, to cover the student's threads

    def __init__(self, task: Signature, tasks: Mapping[str, Signature], allowed: set[str]) -> None:
        self._stock, self._tasks, self._allowed, self._caught = task.stock, tasks, allowed, ""
        self._forbidden = tuple(f"{each}." for each in (*OTHER_PACKAGES, *task.forbidden))
        self.called: dict[str, Any] = {}  # the student's functions that ran, by task

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Trace calls. On exit, even by an error, raise `Wrong` if the stock code was called."""
        Watch.current = self
        threading.settrace(_trace)
        sys.settrace(_trace)
        try:
            yield
            if sys.gettrace() is not _trace:
                raise Wrong("it switches off the tracing of its calls")
        finally:
            sys.settrace(None)
            Watch.current = None
            if self._caught:
                raise Wrong(f"it calls the stock code, {self._caught}: write that part yourself")

    def see(self, frame: FrameType) -> None:
        """Record one call."""
        name, code = _running_in(frame), frame.f_code
        task = self._tasks.get(code.co_qualname)
        if task and code.co_filename.endswith(Path(task.file).name):
            self.called[task.name] = frame.f_globals.get(task.name)
        if code.co_filename == "<string>" or ".PicturePlan." in name:  # dataclass methods
            return
        if name == self._stock or (name.startswith(self._forbidden) and not self._permits(frame)):
            self._caught = self._caught or name

    def _permits(self, frame: FrameType | None) -> bool:
        """Return whether a frame or any of its callers is an allowed function or an import."""
        while frame:
            name = _running_in(frame)
            if name in self._allowed or name.endswith("._find_and_load"):
                return True
            frame = frame.f_back
        return False


def _trace(frame: FrameType, _event: str, _argument: Any) -> None:
    if watch := Watch.current:
        watch.see(frame)


def _running_in(frame: FrameType) -> str:
    return f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}"
