"""A switch that turns others off says so."""

import numpy as np
import pytest

import minicodec
from minicodec.core.errors import SettingsError
from minicodec.core.settings import Settings, implied_notes


@pytest.mark.parametrize(
    ("preset", "changes", "lost"),
    [
        ("default", {"step": 32}, "--layer-qp, --lookahead, --temporal-filter, --chroma-qp;"),
        (
            "best",
            {"step": 32, "lookahead": True},
            "--dependent-quantisation, --layer-qp, --temporal-filter, --chroma-qp;",
        ),
        (
            "default",
            {"matrix": np.full((8, 8), 9)},
            "--layer-qp, --lookahead, --temporal-filter, --chroma-qp;",
        ),
        ("default", {"pattern": "IBBP"}, "--scene-cuts;"),
    ],
)
def test_the_note_names_what_is_turned_off(preset, changes, lost):
    (note,) = implied_notes(preset, changes)
    assert f"turns off {lost}" in note


def test_there_is_no_note_when_nothing_is_lost():
    assert implied_notes("textbook", {"step": 32, "pattern": "IP"}) == []
    assert implied_notes("default", {"matrix": "jpeg", "qp": 30, "step": None}) == []


def test_a_switch_that_is_named_is_kept():
    settings = Settings.preset(step=32, lookahead=True)
    assert (settings.lookahead, settings.layer_qp, settings.chroma_qp) == (True, False, 0)


def test_encode_gives_the_note():
    notes = minicodec.encode(np.zeros((16, 16), np.uint8), step=32).notes
    assert any(note.startswith("--step") for note in notes)


def test_lossless_is_exact_or_refused_with_the_switches_that_trade_quality():
    frames = np.random.default_rng(0).integers(0, 256, (2, 32, 32), np.uint8)
    frames[:, :16] //= 16  # a flat half and a busy half, which AQ would treat differently
    with pytest.raises(minicodec.MinicodecError, match="cannot go with --tune"):
        Settings.preset("textbook", lossless=True, tune="eye")
    tried = {
        "tune": "eye", "lambda_": 100, "chroma_qp": 3, "dead_zone": 0, "matrix": "mpeg",
        "layer_qp": True, "lookahead": True, "rdo": True, "rdoq": True, "good_enough": 255,
        "motion_threshold": 255, "intra_threshold": 0, "transform_skip": True,
    }  # fmt: skip
    for name, value in tried.items():
        try:
            coded = minicodec.encode(frames, preset="textbook", lossless=True, **{name: value})
        except SettingsError:
            continue
        assert np.array_equal(minicodec.decode(coded.data).luma, frames), name
