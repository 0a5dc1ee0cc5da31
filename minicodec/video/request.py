"""The options that say how to read an input. Every verb and lab takes them from here."""

import difflib
import functools
import inspect
import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple, ParamSpec, TypedDict, TypeVar, Unpack, cast

from minicodec.core.errors import SettingsError
from minicodec.video.array_conventions import read_axes
from minicodec.video.layouts import read_layout
from minicodec.video.notation import Scale, read_rate, read_scale, read_size

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Reading(TypedDict, total=False):
    """The reading options as the user gives them. `Request` has their defaults."""

    start: int  # the first frame, counted from 0
    frames: int | None  # the maximum number of frames
    size: str | tuple[int, int] | None  # of a raw file
    fps: str | float | Fraction | None  # overrides the input's frame rate
    pixel_format: str | None  # of a raw file
    scale: str | int | Scale | None  # resize to "640x360", or to a width
    axes: str | None  # of an array, such as "hwt"
    white: float | None  # the sample value of white in an array or a high-bit-depth picture
    lists: bool  # allow a playlist, which makes us read the other files that it names
    stages: Any  # the custom stages that a .mcv file was encoded with


class Request(NamedTuple):
    """The reading options, validated."""

    start: int = 0
    frames: int | None = None
    size: tuple[int, int] | None = None
    fps: Fraction | None = None
    pixel_format: str | None = None
    scale: Scale | None = None
    axes: str | None = None
    white: float | None = None
    lists: bool = False
    stages: Any = None

    @property
    def stop(self) -> int | None:
        return None if self.frames is None else self.start + self.frames


def make_request(**reading: Unpack[Reading]) -> Request:
    """Validate and parse the reading options."""
    given = Request(**cast(Any, reading))  # the same, with the defaults
    start, frames, white = given.start, given.frames, given.white
    if operator.index(start) < 0:
        raise SettingsError(f"--start: frames count from 0, so {start} is not a frame number")
    if frames is not None and operator.index(frames) < 1:
        raise SettingsError(f"--frames: {frames} is fewer than one")
    if white is not None and not (isinstance(white, Real) and 0 < float(white) < math.inf):
        raise SettingsError(f"--white: {white!r} is not a number above 0, such as 1 or 4095")
    if given.pixel_format is not None:
        read_layout(given.pixel_format)
    return given._replace(
        start=min(start, sys.maxsize // 2),
        frames=frames and min(frames, sys.maxsize // 2),
        size=None if given.size is None else read_size(given.size),
        fps=None if given.fps is None else read_rate(given.fps),
        scale=None if given.scale is None else read_scale(given.scale),
        axes=None if given.axes is None else read_axes(given.axes),
    )


def pop_request(keywords: dict[str, Any]) -> Request:
    """Remove the reading options from `keywords`, and return them validated."""
    return make_request(**{key: keywords.pop(key) for key in Request._fields if key in keywords})


def reads_video(verb: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a verb that takes `**reading`, so that `help()` lists each reading option.

    Any other keyword is refused. A verb that takes `**switches` instead receives both kinds of
    keyword there: it separates them with `pop_request`, and validates the rest itself.
    """
    signature = inspect.signature(verb)
    *declared, rest = signature.parameters.values()
    added = [
        option.replace(kind=option.KEYWORD_ONLY, annotation=Reading.__annotations__[option.name])
        for option in inspect.signature(Request).parameters.values()
        if option.name not in signature.parameters
    ]
    is_open = rest.name == "switches"
    signature = signature.replace(parameters=declared + added + ([rest] if is_open else []))

    @functools.wraps(verb)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        for name in keywords:
            if not is_open and name not in signature.parameters:
                similar = difflib.get_close_matches(name, signature.parameters, 1)
                hint = f". Did you mean {similar[0]!r}?" if similar else ""
                raise TypeError(
                    f"{verb.__name__}() got an unexpected keyword argument {name!r}{hint}"
                )
        return verb(*arguments, **keywords)

    vars(checked)["__signature__"] = signature
    return checked
