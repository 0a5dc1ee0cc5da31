"""The package's exceptions. Each message is one line that names the cause."""

from collections.abc import Iterator
from contextlib import contextmanager


class MinicodecError(Exception):
    """Bad input, or a failure that the user can act on."""

    def _render_traceback_(self) -> list[str]:
        """Return what a notebook shows in place of a traceback."""
        from minicodec.notebook import error_line

        return [error_line(self)]


class SettingsError(MinicodecError, ValueError):
    """A switch is out of range, or two switches conflict."""


class DamageError(MinicodecError):
    """The bytes of a coded file break the format's rules."""


class UnsupportedError(MinicodecError):
    """A valid file that uses a codec, or a coding tool, which is not decoded here."""


class Fault(RuntimeError):
    """A kernel failed as it ran. It is not a `MinicodecError`: the code is wrong, not the input."""


@contextmanager
def naming_file(name: object) -> Iterator[None]:
    """Put a file's name at the start of any error's message, unless it is already there."""
    try:
        yield
    except MinicodecError as problem:
        if str(problem).startswith(f"{name} "):
            raise
        raise type(problem)(f"{name}: {problem}") from None
