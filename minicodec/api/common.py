"""Shared by the verbs: progress reports, logging, and the check of a lossless encode's input."""

import logging
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, TypeVar

from minicodec.core.errors import MinicodecError
from minicodec.core.settings import Settings
from minicodec.video import Video

Item = TypeVar("Item")
Progress: TypeAlias = Callable[[int, int | None], object]  # frames done, and frames expected


def counted(items: Iterable[Item], total: int | None, progress: Progress | None) -> Iterator[Item]:
    """Yield the items, and report progress after each."""
    for done, item in enumerate(items, 1):
        yield item
        if progress:
            progress(done, total)


def log_notes(notes: Iterable[str], damaged: bool) -> None:
    """Log damage as a warning, which Python prints by default, and other notes as information."""
    level, kind = (logging.WARNING, "warning") if damaged else (logging.INFO, "note")
    for note in dict.fromkeys(notes):
        logging.getLogger("minicodec").log(level, note, extra={"kind": kind})


def check_lossless(video: Video, settings: Settings, convert: bool) -> list[str]:
    """Refuse a lossless encode of input that reading has changed, unless the user asked for that.

    Return a note if the input was converted on request.
    """
    if not settings.lossless:
        return []
    losses = video.luma_losses if settings.grey else video.losses
    is_scaled = video.format.plane_shapes[0] != video.stored.plane_shapes[0]
    if losses and not (convert or is_scaled):
        raise MinicodecError(
            f"--lossless cannot keep {video.name} exactly ({', '.join(losses)}): the codec takes "
            "8-bit 4:2:0 or grey. Give --convert (in Python, convert=True) to convert it first"
        )
    if video.losses or is_scaled or (settings.grey and not video.format.grey):
        return ["the input was converted, so --lossless is exact only to the converted frames"]
    return []
