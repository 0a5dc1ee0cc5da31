"""The labs that run the whole encoder: entropy, hybrid and artefacts."""

import numpy as np
import pytest

from minicodec.engine.encoder import encode_pictures
from minicodec.lab import artefacts, entropy, hybrid
from minicodec.lab.artefacts import flaws
from minicodec.lab.shared.source import load_picture
from minicodec.settings import Settings


@pytest.fixture(scope="module")
def pan():
    """The photograph, sliding by two pixels a frame."""
    luma = load_picture(None).luma
    return [luma[40:136, 100 + 2 * time : 228 + 2 * time] for time in range(4)]


def test_the_codes_stand_in_the_order_that_theory_gives(pan):
    result = entropy.run(pan)
    for row in result.rows:
        assert row.entropy <= row.huffman < row.entropy + 1
        assert row.huffman <= row.exp_golomb
    assert 0.7 * result.chosen.entropy < result.chosen.arithmetic < result.chosen.exp_golomb
    frame, difference, residual = (signal.entropy for signal in result.signals)
    assert frame > difference > residual + 3


def test_the_symbols_are_those_of_the_real_encode(pan):
    result = entropy.run(pan, qp=20)
    pairs, runs, levels, vectors = result.rows
    settings = Settings.preset("textbook", qp=20)
    pictures = encode_pictures(result.source.frames, result.source.format, settings)
    written = sum(8 * len(picture.packet.payload) for picture in pictures)
    counted = pairs.count * pairs.exp_golomb + vectors.count * vectors.exp_golomb
    assert 0.9 * written < counted < written  # the rest says which blocks have what
    assert pairs.count == runs.count
    for word in levels.words:
        assert word.exp_golomb_bits == 2 * abs(int(word.symbol)).bit_length()


def test_motion_and_the_dct_together_beat_either_alone():
    rows = hybrid.run(frames=3).rows

    def rate_at_38_db(coder):
        curve = sorted((row.psnr, row.bits_per_pixel) for row in rows if row.coder == coder)
        return np.interp(38, *np.transpose(curve))

    assert rate_at_38_db("both") < 0.8 * min(rate_at_38_db("dct"), rate_at_38_db("motion"))


def test_the_gaussian_rate():
    assert [hybrid.gaussian_rate(64, error) for error in (1, 16, 64, 100)] == [3, 1, 0, 0]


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
