"""The mixer against docs/format-tools.md, worked in NumPy."""

import numpy as np
import pytest

import minicodec
from minicodec.core.settings import Settings
from minicodec.core.transforms import zigzag
from minicodec.engine.common.entropy import contexts, mixing, trace
from minicodec.engine.common.entropy.coder import BIN_RATES, BIT
from minicodec.engine.common.entropy.picture_syntax import (
    code_payload,
    new_writer,
    read_picture,
    trace_picture,
    write_picture,
)
from minicodec.engine.common.picture import blank_picture
from minicodec.engine.common.reference import Reference
from minicodec.registry import open_mcv
from tests import streams
from tests.media import ROOT, read

CHAINS = [
    (0,),
    (0, 1),
    (0, 1, 2),
    (0, 3),
    (0, 3, 4),
    (0, 3, 4, 5),
]  # each stage, and its parents


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    clip, _ = read(ROOT / "samples" / "walk.mp4", frames=5)
    crop = [(y[64:160, 96:224], cb[32:80, 48:112], cr[32:80, 48:112]) for y, cb, cr in clip]
    path = tmp_path_factory.mktemp("mixing") / "walk.mcv"
    minicodec.encode(crop, path, preset="best", qp=28, restore=False, flow=False)
    with open_mcv(path) as file:
        return [picture.coded[0] for picture in file.decoded(threads=1)]


def log_of(picture):
    coder, scratch = new_writer(picture, 1), np.zeros((10**5, 3 + mixing.FEATURE_COUNT), np.int16)
    code_payload(coder._replace(trace=coder.trace._replace(log=scratch)), picture)
    return scratch[: coder.trace.location.logged].astype(int)


def mixed_probabilities(log):
    lines = np.loadtxt(mixing.FILE, int)
    feature_rows, history_rows, asked = np.split(
        lines, [16 * mixing.FEATURE_COUNT, mixing.CLASS_ROW]
    )
    own_rows, weights, gains = asked[0::3], asked[1::3] * 512, asked[2::3, 0]
    squashed = np.rint(32768 / (1 + np.exp(-np.arange(-2047, 2048) / 256))).astype(int)
    histories, first = np.zeros(len(gains), int), mixing.FIRST_FEATURE
    for context, probability, bit, *values in log:
        bin_class = mixing.BIN_CLASS[context]
        chain = CHAINS[mixing.STAGE[bin_class]]
        rows = [
            16 * i + values[i] for stage in chain for i in range(first[stage], first[stage + 1])
        ]
        total = feature_rows[rows].sum(0) + history_rows[histories[bin_class]] + own_rows[bin_class]
        activations = total.clip(0, 1023)
        stretched = (squashed < probability // 16 * 16 + 8).sum() - 2047
        odds = (
            (weights[bin_class] >> 4) @ activations + 16 * gains[bin_class] * stretched + 1024
        ) >> 11
        mixed = squashed[np.clip(odds, -2047, 2047) + 2047]
        yield mixed
        change = (activations * (32768 * bit - mixed) + 4096) >> 13
        weights[bin_class] = (weights[bin_class] + change).clip(-(2**18), 2**18)
        histories[bin_class] = (2 * histories[bin_class] + bit) % 16


def test_each_bin_costs_what_the_formulas_say(pictures):
    picture = pictures[1]
    log = log_of(picture)
    assert set(mixing.STAGE[mixing.BIN_CLASS[log[:, trace.CONTEXT]]]) == set(range(6))
    ones = np.array(list(mixed_probabilities(log)))
    rates = BIN_RATES[(np.where(log[:, trace.BIN], ones, 32768 - ones) + 16) >> 5]
    elements = trace_picture(picture).elements
    runs = np.append([contexts.RUN_ENDS, contexts.Q1_RUN_ENDS], contexts.SAMPLE_RUN_ENDS)
    for element, table in (trace.SPLIT_FLAG, contexts.SPLIT), (trace.RUN, runs):
        expected = rates[np.isin(log[:, trace.CONTEXT], table)].sum()
        assert elements["bits"][elements["element"] == element].sum() * BIT == expected > 0
    rest = elements["bits"].sum() - rates.sum() / BIT  # the bypass bins that end a `number`
    assert rest == int(rest) and 0 < rest < len(log) / 10


def test_the_features_of_a_level_are_those_of_the_format(pictures):
    picture, first = pictures[0], trace.FEATURES + mixing.FIRST_FEATURE
    log, elements = log_of(picture), trace_picture(picture).elements
    signs = log[mixing.STAGE[mixing.BIN_CLASS[log[:, trace.CONTEXT]]] == mixing.SIGN]
    levels = elements[elements["element"] == trace.LEVEL]
    tbs = dict.fromkeys(levels[["plane", "x", "y", "block_size"]].tolist())
    ladder, expected = [*range(1, 8), 9, 12, 16, 22, 32, 48, 80, 160], []
    for plane, left, top, size in tbs:
        block = np.pad(
            picture.levels[plane][top : top + size, left : left + size].astype(int), (2, 0)
        )
        seen = np.zeros((size, size), int)
        for y, x in zigzag(size):
            if block[y + 2, x + 2]:
                count = np.count_nonzero(seen)
                sizes = y, x, count, seen[y].sum(), seen[:, x].sum(), seen.sum() - count
                a, b = block[y + 2, x + 1], block[y + 1, x + 2]
                near = a, b, a * b * block[y + 1, x + 1], block[y + 2, x], block[y, x + 2]
                expected.append([*np.digitize(sizes, ladder), *np.clip(near, -3, 3) + 3])
                seen[y, x] = min(abs(block[y + 2, x + 2]), 15)
    columns = np.r_[first[mixing.POSITION] + [0, 1, 3, 5, 6, 7], first[mixing.SIGN] + range(3, 8)]
    assert len(expected) > 500
    np.testing.assert_array_equal(signs[:, columns], expected)


def test_it_saves_bits_and_the_trace_accounts_for_the_rest(pictures):
    unmixed = [each._replace(tools=each.tools._replace(mixing=False)) for each in pictures]
    sizes = [len(write_picture(each)) for each in pictures]
    assert sum(sizes) < 0.98 * sum(len(write_picture(each)) for each in unmixed)
    traced = [trace_picture(each).elements["bits"].sum() / 8 for each in pictures]
    np.testing.assert_allclose(traced, sizes, rtol=0.002, atol=2)


def test_a_p_picture_is_parsed_correctly_when_its_references_motion_is_lost():
    settings = Settings.preset("default", bframes=0, mixing=True)
    with open_mcv(streams.encode(settings, 4, 96, 64).data) as file:
        *earlier, last = file.decoded(threads=1)
        blank = blank_picture(last.plan, last.coded[0].qp, file.format, settings.tools)
    guesses = {each.plan.frame: Reference.from_frame(0, each.frame) for each in earlier}
    found = read_picture(last.stored.packet.payload, blank, guesses)
    np.testing.assert_array_equal(found.cells["mode"], last.coded[0].cells["mode"])
    np.testing.assert_array_equal(found.nnz, last.coded[0].nnz)
    coded = np.kron(found.nnz[0], np.ones((4, 4))).nonzero()  # elsewhere, levels are not valid
    assert len(coded[0])
    np.testing.assert_array_equal(found.levels[0][coded], last.coded[0].levels[0][coded])


def test_no_probability_depends_on_how_a_machine_rounds():
    exact = 32768 / (1 + np.exp(-np.arange(-2047, 2048) / 256))
    assert abs(exact - mixing.TO_PROBABILITY).max() < 0.5 - 1e-6
    assert 0 < mixing.TO_PROBABILITY.min() < mixing.TO_PROBABILITY.max() < 32768


def test_the_trained_numbers_cannot_overflow_their_lanes():
    embeddings, _, weights = mixing.trained(True)
    widest = max(sum(np.diff(mixing.FIRST_FEATURE)[list(chain)]) for chain in CHAINS)
    assert (widest + 2) * int(abs(embeddings).max()) < 2**15
    assert abs(weights).max() <= mixing.MAX_WEIGHT
