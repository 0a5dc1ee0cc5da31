"""Running the ffmpeg program of imageio-ffmpeg: for writing, the peers and what PyAV lacks."""

import atexit
import re
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, cast

from minicodec.core.errors import MinicodecError

OLDEST, OLDEST_LIBRARY = "5.1", (59, 27)  # and the version of libavformat that came with it


class Ffmpeg:
    """A running ffmpeg, with a pipe for video. A thread collects its `log`, down to `level`."""

    def __init__(self, words: list[str], *, feed: bool, level: str = "error") -> None:
        self.log: list[str] = []
        self._process = subprocess.Popen(
            [executable(), "-hide_banner", "-nostats", "-loglevel", f"level+{level}", *words],
            stdin=subprocess.PIPE if feed else subprocess.DEVNULL,
            stdout=subprocess.DEVNULL if feed else subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        self.pipe = cast(IO[bytes], self._process.stdin or self._process.stdout)
        self._listener = threading.Thread(target=self._follow_log, daemon=True)
        self._listener.start()

    def wait(self) -> int:
        """Close the pipe, let ffmpeg finish, and return its exit status."""
        with suppress(OSError):
            self.pipe.close()
        status = self._process.wait()
        self._listener.join()
        return status

    def kill(self) -> None:
        self._process.kill()
        self.wait()

    @property
    def cause(self) -> str:
        """Why it failed. Read this after `wait`."""
        if (status := self._process.returncode) < 0:
            return f"ffmpeg was killed by signal {-status}"
        return first_error(self.log) or f"ffmpeg ended with {status}"

    def _follow_log(self) -> None:
        with cast(IO[bytes], self._process.stderr) as log:
            for line in log:
                self.log.append(line.decode(errors="replace").rstrip())


@contextmanager
def running(
    words: list[str], failure: str, *, feed: bool, level: str = "error"
) -> Iterator[Ffmpeg]:
    """Yield a running ffmpeg, then wait for it. If it fails, the error begins with `failure`."""
    process = Ffmpeg(words, feed=feed, level=level)
    atexit.register(process.kill)  # Ctrl-C may end the program while this thread is waiting
    try:
        yield process
        if process.wait():
            raise MinicodecError(f"{failure}: {process.cause}")
    finally:
        process.kill()
        atexit.unregister(process.kill)


def executable() -> str:
    import imageio_ffmpeg

    try:
        path = str(imageio_ffmpeg.get_ffmpeg_exe())
    except RuntimeError:
        raise MinicodecError(
            "ffmpeg was not found: reinstall imageio-ffmpeg, or set IMAGEIO_FFMPEG_EXE"
        ) from None
    if not Path(path).is_relative_to(Path(imageio_ffmpeg.__file__).parent):
        _check_version(path)
    return path


def require(kind: str, name: str, purpose: str) -> None:
    """Raise an error unless ffmpeg has this one among its "encoders" or "filters"."""
    if name not in _output_of(executable(), f"-{kind}").split():
        raise MinicodecError(
            f"{purpose} needs {name}, which this ffmpeg lacks (see IMAGEIO_FFMPEG_EXE)"
        )


@cache
def _check_version(path: str) -> None:
    """Go by libavformat's version, because a build from source may have no version number."""
    text = _output_of(path, "-version")
    name, library = (
        re.search(r"version (\S+)", text),
        re.search(r"libavformat +(\d+)\. *(\d+)", text),
    )
    if not name or not library:
        raise MinicodecError(f"{path} is not ffmpeg (see IMAGEIO_FFMPEG_EXE)")
    if (int(library[1]), int(library[2])) < OLDEST_LIBRARY:
        raise MinicodecError(
            f"ffmpeg {name[1]} at {path} is too old: {OLDEST} or later is needed; "
            "unset IMAGEIO_FFMPEG_EXE, or upgrade imageio-ffmpeg"
        )


@cache
def _output_of(path: str, option: str) -> str:
    try:
        done = subprocess.run([path, option], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as problem:
        raise MinicodecError(
            f"ffmpeg cannot be run as {path}: {problem.strerror} (see IMAGEIO_FFMPEG_EXE)"
        ) from None
    return done.stdout.decode(errors="replace").replace("\r", "")


def first_error(log: list[str]) -> str:
    """Find it in a log that shows levels. Some decoders print a greeting there, with no level."""
    line = next((line for line in log if re.search(r"\[(error|fatal)]", line)), "")
    return re.sub(r"^(\[[^]]*\] *)+", "", line.strip())[:160]  # without its bracketed prefixes
