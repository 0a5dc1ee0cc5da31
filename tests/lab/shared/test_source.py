import numpy as np

from minicodec.lab.shared.source import load_clip


def test_the_clip_made_from_a_large_photograph_is_reduced():
    footage = load_clip(np.zeros((101, 2001, 3), np.uint8), 3)
    assert (footage.format.width, footage.format.height) == (667, 34)
    assert tuple(plane.shape for plane in footage.frames[2]) == footage.format.plane_shapes
    assert "reduced to 667x34" in footage.notes[-1]
