"""Which files of a folder are the frames of a clip, and in what order."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from minicodec.errors import MinicodecError
from minicodec.output import STILL_SUFFIXES


def choose_series(folder: str, is_still: Callable[[Path], bool]) -> tuple[list[Path], list[str]]:
    """The longest series of pictures whose names differ only in their numbers; and notes on it."""
    files = sorted((path for path in Path(folder).iterdir() if path.name[0] != "."), key=_by_number)
    pictures = [path for path in files if path.suffix.lower() in STILL_SUFFIXES and path.is_file()]
    # Old test sequences come as tennis.001, tennis.002, ..., and only their contents tell.
    pictures = pictures or [path for path in files if path.is_file() and is_still(path)]
    if not pictures:
        inner = next((f"; did you mean {path}?" for path in files if path.is_dir()), "")
        raise MinicodecError(f"{folder} holds no pictures, such as PNG, JPEG or PGM files{inner}")
    chosen, notes = _longest_series(pictures), []
    if strays := sorted(set(files) - set(chosen), key=_by_number):
        more = f" and {len(strays) - 1} more" if len(strays) > 1 else ""
        taken = f"{chosen[0].name} to {chosen[-1].name}"
        notes.append(f"the frames are {taken}; left out: {strays[0].name}{more}")
    if gap := _first_gap(chosen):
        notes.append(f"the numbers jump between {gap[0].name} and {gap[1].name}")
    return chosen, notes


def _longest_series(pictures: list[Path]) -> list[Path]:
    series: dict[str, list[Path]] = defaultdict(list)
    for path in pictures:
        series[re.sub(r"[0-9]+", "#", _stem(path))].append(path)
    longest = max(series.values(), key=len)
    loners = sum(len(paths) == 1 for paths in series.values())
    if len(longest) < 2 or loners > 1.5 * len(longest):
        return pictures  # named rather than numbered
    if len(set(map(_stem, longest))) < len(longest):  # the same frames in two file formats
        suffixes = [path.suffix for path in longest]
        commonest = max(dict.fromkeys(suffixes), key=suffixes.count)
        return [path for path in longest if path.suffix == commonest]
    return longest


def _stem(path: Path) -> str:
    """The name without its suffix, unless that is the frame's number."""
    return (path.name if path.suffix[1:].isdigit() else path.stem).lower()


def _by_number(path: Path) -> list[str | int]:
    """frame2 comes before frame10."""
    parts = re.split("([0-9]+)", path.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _first_gap(paths: list[Path]) -> tuple[Path, Path] | None:
    numbers = [re.findall("[0-9]+", _stem(path)) for path in paths]
    if not all(numbers):
        return None
    steps = [int(later[-1]) - int(earlier[-1]) for earlier, later in pairwise(numbers)]
    usual = min(steps, default=0)
    return next(
        (pair for pair, step in zip(pairwise(paths), steps, strict=True) if step != usual), None
    )
