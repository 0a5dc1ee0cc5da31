"""A progress bar under the running cell, which goes when the work is done."""

import functools
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from minicodec.notebook import markup

PAUSE = 0.1  # seconds between updates, each of which is a message to the browser

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def shows_progress(
    label: str,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Decorate a verb, so that in a notebook its `progress` is a bar unless one is given."""

    def decorate(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @functools.wraps(verb)
        def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            if options.get("progress") or not (place := _place_in_this_cell()):
                return verb(*arguments, **options)
            options["progress"] = _bar(label, place)
            try:
                return verb(*arguments, **options)
            finally:
                place.update(_bundle("", ""), raw=True)

        return run

    return decorate


def _bar(label: str, place: Any) -> Callable[[int, int | None], None]:
    due = 0.0

    def update(done: int, total: int | None) -> None:
        nonlocal due
        if time.monotonic() >= due or done == total:
            place.update(_bundle(markup.bar(label, done, total), f"{label} {done}"), raw=True)
            due = time.monotonic() + PAUSE

    update(0, None)
    return update


def _place_in_this_cell() -> Any:
    """None outside a notebook, and in a pool's threads and processes, which belong to no cell."""
    if "ipykernel" not in sys.modules or threading.current_thread() is not threading.main_thread():
        return None
    from multiprocessing import parent_process

    shell = sys.modules["IPython"].get_ipython()
    in_a_cell = hasattr(shell, "kernel") and parent_process() is None
    return _place(shell.execution_count) if in_a_cell else None


@functools.lru_cache(maxsize=1)
def _place(_cell: int) -> Any:
    """One for each run of a cell: a loop of encodes would otherwise leave a gap for each."""
    return sys.modules["IPython.display"].display(_bundle("", ""), raw=True, display_id=True)


def _bundle(html: str, text: str) -> dict[str, str]:
    return {"text/html": html, "text/plain": text}
