"""Finding custom stages and modes in files, modules or dictionaries, and checking them."""

import difflib
import functools
import inspect
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, TypeAlias

from minicodec import blockwise, plain
from minicodec.blockwise import Mode
from minicodec.blockwise.modes import STOCK as STOCK_MODES
from minicodec.core.errors import MinicodecError, SettingsError
from minicodec.core.settings.relations import BLOCKWISE, PLAIN
from minicodec.usercode.calling import Function, UserCodeError, brief, mistake, source_of, warn
from minicodec.usercode.catalogue import (
    BLOCKWISE_NAMES,
    COUNTERPARTS,
    DECISIONS,
    EVERY_NAME,
    FORWARD_OF,
    INVERSE_OF,
    PICTURE_PAIR,
    PLAIN_NAMES,
    STAGES,
    WHOLE_PICTURE,
    parameters_of,
)
from minicodec.usercode.loading import files_at, is_stub, run_files

LONGEST_NAMES = 700  # characters in all, so that they fit in the header
TYPO_SIMILARITY = 0.8  # by difflib: a name this close to a stage's name is taken as a misspelling


class Definition(NamedTuple):
    """A mode, or a function with a stage's name."""

    name: str
    function: Function
    is_called: bool = False  # by other code in its file, so it may be only a helper


Source: TypeAlias = Path | tuple[Definition, ...]


@dataclass(frozen=True)
class Stages:
    """A checked set of custom stages. It keeps files as paths, so that it can be pickled."""

    sources: tuple[Source, ...]
    codec: str
    names: tuple[str, ...] = field(compare=False)  # of the custom stages and modes
    _warned: set[tuple[Path, int]] = field(default_factory=set, compare=False)

    def warn(self, function: Function, message: str) -> None:
        """Warn once for each function, however many encodes a sweep runs."""
        if _location(function) not in self._warned:
            self._warned.add(_location(function))
            warn(function, message)

    @property
    def label(self) -> str:
        """The name of their RD curve."""
        paths = [source for source in self.sources if isinstance(source, Path)]
        if len(paths) < len(self.sources):
            return ", ".join(name for name in self.names if FORWARD_OF.get(name) not in self.names)
        return " + ".join(map(str, paths))

    @property
    def files(self) -> list[Path]:
        return [file for each in self.sources if isinstance(each, Path) for file in files_at(each)]

    @property
    def suits_blockwise(self) -> bool:
        return not COUNTERPARTS.keys() & set(self.names)

    def for_codec(self, codec: str) -> "Stages":
        """Return the same sources, as stages of this codec."""
        if codec == self.codec:
            return self
        return replace(self, codec=codec, names=tuple(_checked(_definitions(self.sources), codec)))

    def functions(self) -> dict[str, Function]:
        """Return the functions by name. Files run again, so no two calls share global variables."""
        return _checked(_definitions(self.sources), self.codec)


def load_stages(given: Any) -> Stages:
    """Load stages from a path, a module, a dictionary, a function, a mode, or a list of these."""
    if isinstance(given, Stages):
        return given
    sources = tuple(map(_source, given if isinstance(given, list | tuple) else [given]))
    found = _definitions(sources)
    codec = BLOCKWISE if any(map(_needs_blockwise, found)) else PLAIN
    return Stages(sources, codec, tuple(_checked(found, codec)))


def _source(given: Any) -> Source:
    if isinstance(given, str | os.PathLike):
        return Path(given).expanduser()
    if isinstance(given, ModuleType):
        return tuple(_found_in([given], given.__name__))
    if callable(given) and hasattr(given, "__name__"):
        given = {given.__name__: given}
    if not isinstance(given, Mapping):
        raise SettingsError(f"stages: {brief(given)} is not a path, module or dictionary")
    for name, function in given.items():
        if not callable(function):
            raise SettingsError(f"stages: {name!r} is {brief(function)}, which is not a function")
        if name not in EVERY_NAME and not is_mode(function):
            raise mistake(function, _no_such_stage(str(name)))
    return tuple(Definition(f.__name__ if is_mode(f) else name, f) for name, f in given.items())


def _definitions(sources: Iterable[Source]) -> list[Definition]:
    groups = (
        _found_in(run_files(files_at(each)), str(each)) if isinstance(each, Path) else each
        for each in sources
    )
    return [definition for group in groups for definition in group]


def is_mode(value: object) -> bool:
    """Return whether a value is a subclass of `Mode`."""
    return isinstance(value, type) and issubclass(value, Mode)


def _needs_blockwise(found: Definition) -> bool:
    name, function, is_called = found
    if is_mode(function):
        return True
    if _is_stock(name, function):
        return function is getattr(blockwise, name, None) and function is not getattr(
            plain, name, None
        )
    if name not in PLAIN_NAMES:
        return not is_called
    return name in BLOCKWISE_NAMES and "block" in STAGES[BLOCKWISE][name].declared(function)


def _is_helper(found: Definition, codec: str) -> bool:
    """Return whether a function has a stage's name only by chance."""
    name, function, is_called = found
    if not is_called or name in PICTURE_PAIR:
        return False
    if codec == PLAIN:
        return name not in PLAIN_NAMES or name in (*WHOLE_PICTURE, "post_filter")
    return name not in STAGES[codec] or not STAGES[codec][name].fits(function)


def _checked(definitions: Sequence[Definition], codec: str) -> dict[str, Function]:
    """Return the custom stages and modes. A stock function can complete a pair, but is left out."""
    found = _merged(each for each in definitions if not _is_helper(each, codec))
    custom = {name: each for name, each in found.items() if not _is_stock(name, each)}
    for name, function in custom.items():
        if is_mode(function):
            _check_mode(function, codec)
        else:
            _check_stage(name, function, codec)
        other = INVERSE_OF.get(name) or FORWARD_OF.get(name)
        if other and other not in found:
            keep = f"to keep the stock one, add `from minicodec.{codec} import {other}`"
            if codec == PLAIN and other in BLOCKWISE_NAMES:  # --preset may yet choose blockwise
                keep += " (for blockwise, from minicodec.blockwise)"
            raise mistake(function, f"{name} is half of a pair: write {other} too or, {keep}")
    if len(",".join(custom)) > LONGEST_NAMES:
        raise UserCodeError(f"the modes' names take more than {LONGEST_NAMES} characters in all")
    return {name: custom[name] for name in STAGES[codec] if name in custom} | custom


def _check_stage(name: str, function: Function, codec: str) -> None:
    if name in COUNTERPARTS and codec == BLOCKWISE:
        message = f"{name} is a stage of plain only: in blockwise, use {COUNTERPARTS[name]}"
        raise mistake(function, message)
    if name not in STAGES[codec]:
        raise mistake(function, f"{name} is a stage of blockwise only: give --preset blockwise")
    if not (stage := STAGES[codec][name]).fits(function):
        added = " or ".join(f"`{each}`" for each in stage.optional)
        optional = f", and may add {added} last" * bool(added)
        raise mistake(function, f"{name} must take ({', '.join(stage.required)}){optional}")


def _check_mode(mode: Any, codec: str) -> None:
    name, stock = mode.__name__, [each.__name__ for each in STOCK_MODES]

    def is_names(value: object) -> bool:
        return isinstance(value, tuple | list) and all(isinstance(each, str) for each in value)

    unset = [key for key, value in vars(Mode).items() if getattr(mode, key, None) is value]
    for key in vars(mode).keys() - vars(Mode).keys():
        meant = difflib.get_close_matches(key, unset, 1, TYPO_SIMILARITY)
        if meant and not key.startswith("_"):
            raise mistake(mode, f"a Mode has no {key}: did you mean {meant[0]}?")
    rules = {
        "is a Mode, which only --preset blockwise has": codec == BLOCKWISE,
        "needs a name in ASCII that no stage has": name.isascii() and name not in EVERY_NAME,
        "has no predict method": mode.predict is not Mode.predict,
        'must have a tuple of names as its syntax, such as ("offset",)': is_names(mode.syntax),
        f"may replace only these, in a tuple: {', '.join(stock)}": is_names(mode.replaces)
        and set(mode.replaces) <= set(stock),
        "has a syntax, so it needs a candidates method": not mode.syntax
        or mode.candidates is not Mode.candidates,
        'must have letters of "IPB" as its picture_types': isinstance(mode.picture_types, str)
        and set(mode.picture_types) <= set("IPB"),
    }
    for rule, holds in rules.items():
        if not holds:
            raise mistake(mode, f"{name} {rule}")


def _merged(definitions: Iterable[Definition]) -> dict[str, Function]:
    found: dict[str, Function] = {}
    for name, function, _ in definitions:
        if _is_stock(name, found.get(name)):
            found[name] = function
        elif not _is_stock(name, function) and _location(function) != _location(found[name]):
            file, line = source_of(found[name])
            raise mistake(function, f"{name} is defined twice: also in {file}, line {line}")
    return found


def _location(function: Function) -> tuple[Path, int]:
    """Identify a function by its file and line, which stay the same if the file runs twice."""
    file, line = source_of(function)
    return Path(file).absolute(), line


def _is_stock(name: str, function: Function | None) -> bool:
    """Return whether the stock stage will run. It also replaces a missing function or a stub."""
    is_imported = any(function is getattr(codec, name, None) for codec in (plain, blockwise))
    return function is None or is_imported or is_stub(function)


def _found_in(modules: list[ModuleType], where: str) -> list[Definition]:
    """Find the stages and modes in modules. Report functions that look like misspelt stages."""
    callables = [(n, f) for module in modules for n, f in vars(module).items() if callable(f)]
    own = [
        (name, each)
        for module in modules
        for name, each in vars(module).items()
        if callable(each) and getattr(each, "__module__", None) == module.__name__
    ]
    defined = [(name, each) for name, each in own if inspect.isfunction(each)]
    mentioned = {used for name, each in own for used in _names_in(each) if used != name}
    found = [Definition(n, f, n in mentioned) for n, f in callables if n in EVERY_NAME]
    found += [Definition(f.__name__, f) for _, f in callables if _is_custom_mode(f)]
    names = {name for name, function, _ in found if not _is_stock(name, function)}
    for name, function in defined:
        meant = _closest_stage(name)
        is_unused = name not in EVERY_NAME and name not in mentioned and not name.startswith("_")
        if is_unused and meant and meant not in names:
            raise mistake(function, _no_such_stage(name))
        if is_unused and found and any(each in name for each in EVERY_NAME - names):
            _warn_unused(*source_of(function), name)
    for name, each in own:
        method = vars(each).get("predict") if isinstance(each, type) else None
        is_like_mode = inspect.isfunction(method) and "block" in parameters_of(method)
        if is_like_mode and not is_mode(each) and not each.__subclasses__():
            raise mistake(each, f"{name} must be a subclass of Mode: write class {name}(Mode)")
    if all(each.is_called for each in found) and {"encode", "decode"} <= dict(callables).keys():
        raise UserCodeError(f"{where} is a whole codec, not stages: `rd --vs {where}` measures it")
    if not found and defined:
        raise mistake(defined[-1][1], _no_such_stage(defined[-1][0]))
    if not found:
        raise UserCodeError(f"{where} defines no stage and no Mode: {_list_of_stages()}")
    return found


def _is_custom_mode(value: Any) -> bool:
    """Return whether a value is a mode to use: not a stock one, and not only a base class."""
    if not is_mode(value) or _is_stock(value.__name__, value) or value.__name__.startswith("_"):
        return False
    return value.predict is not Mode.predict or not value.__subclasses__()


@functools.cache  # a file is run many times
def _warn_unused(file: str, line: int, name: str) -> None:
    warn((file, line), f"{name} is not the name of a stage, and nothing calls it")


def _names_in(value: object) -> Iterator[str]:
    """Yield the names that a function, a class's methods or a code object mention."""
    if isinstance(value, CodeType):
        yield from value.co_names
    parts = vars(value).values() if isinstance(value, type) else getattr(value, "co_consts", ())
    code = getattr(inspect.unwrap(value), "__code__", None) if callable(value) else None
    for part in (*parts, code):
        if isinstance(part, CodeType | FunctionType | staticmethod):
            yield from _names_in(part)


def _closest_stage(name: str) -> str | None:
    name = re.sub("^choose_(row|ctu|mb|macroblock)_", "choose_block_", name)
    return next(iter(difflib.get_close_matches(name.lower(), EVERY_NAME, 1, TYPO_SIMILARITY)), None)


def _no_such_stage(name: str) -> str:
    meant = _closest_stage(name)
    hint = f"did you mean {meant}?" if meant else _list_of_stages()
    return f"there is no stage called {name}: {hint}"


def _list_of_stages() -> str:
    others = ", ".join(name for name in BLOCKWISE_NAMES if name not in PLAIN_NAMES)
    return f"the stages are {', '.join(PLAIN_NAMES)} and, in blockwise, {others}"


def functions_for(names: Sequence[str], stages: Stages | None, codec: str) -> dict[str, Function]:
    """Return the functions for a file whose header names these custom stages and modes."""
    functions = _checked(_definitions(stages.sources), codec) if stages else {}
    names = [name for name in names if name in functions or name not in DECISIONS]
    if missing := [name for name in names if name not in functions]:
        given = f"{stages.label} has no {', '.join(missing)}" if stages else "pass them with --with"
        raise MinicodecError(f"it was made with custom stages ({', '.join(names)}): {given}")
    return {name: functions[name] for name in names}
