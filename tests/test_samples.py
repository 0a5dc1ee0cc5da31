"""The samples move as samples/README.md says."""

import numpy as np
import pytest

from tests.media import ROOT, read


@pytest.mark.parametrize(
    ("name", "frame", "distance", "corner", "vector"),
    [
        ("pan", 8, 4, (100, 100), (5, 2)),
        ("crossing", 2, 1, (64, 128), (-4, 0)),
        ("crossing", 2, 1, (246, 84), (5, -2)),
        ("crossing", 2, 1, (160, 230), (0, 0)),
        ("cut", 15, 1, (100, 100), (2, 0)),
        ("cut", 17, 1, (100, 100), (0, -1)),
    ],
)
def test_the_documented_vector_finds_the_block(name, frame, distance, corner, vector):
    clip, _ = read(ROOT / "samples" / f"{name}.mp4", frames=frame + 1)

    def block(number, x, y):
        return clip[number][0][y : y + 32, x : x + 32].astype(int)

    match = block(frame - distance, *np.add(corner, vector))
    assert np.abs(block(frame, *corner) - match).mean() < 1.5
