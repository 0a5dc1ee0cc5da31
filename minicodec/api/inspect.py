"""A `.mcv` file in, and out comes one page that shows where every bit went."""

import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from minicodec.api.common import Progress, counted, log_notes
from minicodec.api.pictures import log_study
from minicodec.errors import SettingsError
from minicodec.inspector.page import make_page
from minicodec.inspector.study import open_study
from minicodec.notebook import markup
from minicodec.notebook.progress import shows_progress
from minicodec.output import PIPE, PathLike, check_output, whole_file
from minicodec.registry import Coded
from minicodec.video import Source
from minicodec.video.request import make_request


@dataclass(frozen=True)
class Inspected:
    """What `inspect` wrote."""

    output: Path
    bytes: int
    start: int  # the first picture that the page holds in full
    frames: int  # how many it holds
    notes: list[str]
    damaged: bool

    def _repr_html_(self) -> str:
        return markup.page(self.output.read_bytes()) + markup.remarks(self.notes)


@shows_progress("Inspecting")
def inspect(
    file: Coded,
    source: Source | None = None,
    *,
    output: PathLike | None = None,
    start: int = 0,
    frames: int | None = None,
    source_start: int = 0,
    size: str | tuple[int, int] | None = None,
    fps: str | float | Fraction | None = None,
    pixel_format: str | None = None,
    scale: str | int | tuple[int, int] | None = None,
    axes: str | None = None,
    white: float | None = None,
    lists: bool = True,
    stages: Any = None,
    progress: Progress | None = None,
) -> Inspected:
    """Write a page that works offline: to `output`, or to NAME.html beside the file.

    Of the pictures that `start` and `frames` choose, it takes as many as fit in 25 MB. The other
    arguments are those of `pictures`.
    """
    request = make_request(
        start, frames, size, fps, pixel_format, scale, axes, white, lists, stages
    )
    inputs = [file, source]
    if output is None and (file == PIPE or not isinstance(file, str | os.PathLike)):
        raise SettingsError("name the page with -o: the input has no name to make one from")
    with open_study(file, source, request, source_start) as study:
        output = Path(study.name).with_suffix(".html") if output is None else output
        check_output(output, inputs)
        if Path(output).suffix.lower() not in (".html", ".htm"):
            raise SettingsError(f"cannot write {output}: a page's name ends in .html")
        page = make_page(study, counted(study.timeline(), study.file.count, progress))
    with whole_file(output, inputs) as temporary:
        temporary.write_bytes(page.data)
    notes = log_study(study) + page.notes
    log_notes(page.notes, damaged=False)
    held = page.frames
    return Inspected(Path(output), len(page.data), held[0], len(held), notes, study.damaged)
