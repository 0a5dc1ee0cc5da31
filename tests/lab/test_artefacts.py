import numpy as np
import pytest

from minicodec.lab import artefacts
from minicodec.lab.artefacts import flaws
from minicodec.lab.shared.source import load_picture


def test_artefacts_grow_with_the_step_and_the_remedies_are_compared_fairly():
    result = artefacts.run()
    for flaw in result.crops:
        assert np.all(np.diff([getattr(row, flaw) for row in result.rows]) > 0)
    flat, weighted = result.matrices
    assert weighted.bytes == pytest.approx(flat.bytes, rel=0.02)
    assert not np.array_equal(flat.decoded[0], weighted.decoded[0])
    off, on = result.deblocking
    assert on.bytes == off.bytes
    assert on.blocking < 0.7 * off.blocking


def test_a_perfect_copy_has_no_flaws_and_a_fault_is_found_where_it_is():
    original = load_picture(None).frames[0]
    assert not any(flaw.any() for flaw in flaws.maps(original, original).values())
    stained = tuple(plane.copy() for plane in original)
    stained[1][40:48, 100:108] += 9
    assert flaws.worst_square(flaws.maps(original, stained)["bleeding"], 16) == (200, 80)
