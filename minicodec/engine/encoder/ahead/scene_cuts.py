"""Scene cuts: where the last frame is suddenly no help, a new GOP might as well begin."""

from collections.abc import Iterable, Iterator

from minicodec.engine.encoder.ahead.job import Job
from minicodec.engine.encoder.ahead.thumbnail import guess, inter_errors, intra_errors, thumbnail
from minicodec.frame import Plane

LONGEST = 256  # of the thumbnails that are compared, in width and in height
LEAST_NOVELTY = 0.6
LEAST_RISE = 0.25  # fast motion and noise are novel too, but frame after frame
FLAT = 0.25  # added to the intra error, so that a blank picture is never a cut


def mark_cuts(jobs: Iterable[Job]) -> Iterator[tuple[Job, bool]]:
    """Each frame, and whether it starts a new scene."""
    previous, novelty = None, 1.0
    for job in jobs:
        luma = job.frame[0]
        current = thumbnail(luma, ((max(luma.shape) - 1) // LONGEST).bit_length())
        before, novelty = novelty, 1.0 if previous is None else _novelty(current, previous)
        yield job, novelty > max(LEAST_NOVELTY, before + LEAST_RISE)
        previous = current


def _novelty(current: Plane, previous: Plane) -> float:
    """The share of a picture's intra error that motion compensation cannot take away."""
    intra = intra_errors(current)
    inter = inter_errors(current, guess(current, previous).prediction)
    return float(inter.clip(max=intra).mean() / (intra.mean() + FLAT))
