"""How a command ends: one line that names the cause, and an exit status."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

import click

from minicodec.cli import report
from minicodec.errors import Fault, MinicodecError, SettingsError

FAILED, BAD_USAGE = 1, 2  # and report.DAMAGED is 3
BY_SIGNAL = 128  # plus the signal's number, as shells have it


@contextmanager
def plain_endings() -> Iterator[None]:
    """Run a command so that whatever the user can cause ends without a traceback."""
    with ExitStack() as undo:
        _prepare_process(undo)
        try:
            yield
        except click.exceptions.NoArgsIsHelpError as problem:
            problem.show()
            sys.exit(BAD_USAGE)
        except click.UsageError as problem:
            hint = f" See '{problem.ctx.command_path} --help'." if problem.ctx else ""
            _fail(" ".join(problem.format_message().split()) + hint, BAD_USAGE)
        except click.ClickException as problem:
            _fail(problem.format_message(), problem.exit_code)
        except (click.Abort, KeyboardInterrupt):
            _fail("interrupted", BY_SIGNAL + signal.SIGINT)
        except _Terminated as problem:
            _fail("terminated", BY_SIGNAL + problem.args[0])
        except SettingsError as problem:
            _fail(str(problem), BAD_USAGE)
        except (MinicodecError, Fault) as problem:
            _fail(str(problem), FAILED)
        except MemoryError:
            _fail("there is not enough memory for pictures of this size", FAILED)
        except OSError as problem:
            where = f"{problem.filename}: " if problem.filename else ""
            _fail(f"{where}{problem.strerror or problem}", FAILED)


@contextmanager
def interruptions() -> Iterator[None]:
    """Catch the two endings that click would otherwise word in its own way."""
    try:
        yield
        sys.stdout.flush()
    except KeyboardInterrupt:
        raise click.Abort from None
    except BrokenPipeError:
        raise MinicodecError("the program that was reading the output closed its pipe") from None


class _Terminated(BaseException):
    """A request to stop, raised like Ctrl-C so that outputs and ffmpeg are cleared away."""


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        report.say(getattr(record, "kind", "note"), record.getMessage())


def _prepare_process(undo: ExitStack) -> None:
    # No command multiplies large matrices, and starting BLAS's threads slows `import numpy`.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in sys.stdout, sys.stderr:  # a console may lack the letters of a file's name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("minicodec"), _Notes()
    undo.callback(logger.setLevel, logger.level)
    undo.callback(logger.removeHandler, handler)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    if threading.current_thread() is threading.main_thread():
        for name in "SIGTERM", "SIGHUP", "SIGBREAK":  # not every system has them all
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) == signal.SIG_DFL:  # so that nohup holds
                undo.callback(signal.signal, number, signal.signal(number, _terminate))


def _terminate(number: int, _frame: object) -> None:
    raise _Terminated(number)


def _fail(message: str, status: int) -> NoReturn:
    with suppress(OSError):
        report.say("error", message)
    try:
        sys.stdout.flush()
    except OSError:  # Python would try again on its way out, and complain
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
