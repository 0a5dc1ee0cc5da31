"""The arrays of `minicodec.pictures`, against the decoder and against SciPy's DCT."""

import numpy as np
import pytest
from scipy.fft import dct

import minicodec
from minicodec.core.errors import MinicodecError
from minicodec.engine.common.transform import sine_basis
from tests.inspector.clips import CASES, FRAMES, lose, make, packets, within
from tests.media import make_y4m, read

PLAIN_CODES = "textbook", "block 4", "33x17"


@pytest.fixture(params=CASES, scope="module")
def clip(request, tmp_path_factory):
    coded, source = make(tmp_path_factory.mktemp("clip"), request.param)
    return request.param, coded, source, list(minicodec.pictures(coded, source))


def test_the_stages_add_up_to_the_decoders_pictures(clip):
    case, coded, source, pictures = clip
    assert [picture.frame for picture in pictures] == list(range(FRAMES))
    frames = zip(pictures, minicodec.decode(coded), read(source)[0], strict=True)
    for picture, decoded, original in frames:
        for plane in range(1 if case == "grey" else 3):
            prediction, unfiltered = picture.prediction[plane], picture.unfiltered[plane]
            assert np.array_equal((prediction + picture.residual[plane]).clip(0, 255), unfiltered)
            assert np.array_equal(prediction + picture.true_residual[plane], original[plane])
            assert np.array_equal(picture.decoded[plane], decoded[plane])
    is_filtered = any(not np.array_equal(each.unfiltered[0], each.decoded[0]) for each in pictures)
    assert is_filtered == (case not in PLAIN_CODES) or case == "one pixel"


def test_coefficients_are_the_transform_of_the_residual(clip):
    case, *_, pictures = clip
    for picture in pictures[0], pictures[-1]:
        for transform in picture.transforms:
            stages = "levels", "steps", "coefficients", "residual", "true_coefficients"
            levels, steps, sent, residual, true = (
                within(getattr(picture, stage)[transform["plane"]], transform) for stage in stages
            )
            assert np.count_nonzero(levels) == transform["pairs"]
            # Dependent quantisation's second quantiser lies half a step nearer to zero.
            halves = (0, 1 / 2) if case == "best" else (0,)
            values = [(levels - np.sign(levels) * half) * steps for half in halves]
            assert np.abs(values - sent).min(axis=0).max() <= 1 / 16
            if residual.shape == sent.shape:  # it lies wholly inside the frame
                identity = np.eye(transform["size"])
                matrix = identity if case == "no transform" else dct(identity, axis=0, norm="ortho")
                matrix = sine_basis(transform["size"]) if transform["sines"] else matrix
                if "label" in transform.dtype.names and transform["label"] == "transform skip":
                    matrix = identity
                assert np.abs(matrix.T @ sent @ matrix - residual).max() < 1
                true_residual = within(picture.true_residual[transform["plane"]], transform)
                assert np.abs(matrix @ true_residual @ matrix.T - true).max() < 1


def test_blocks_and_transforms_each_cover_the_picture_once(clip):
    for picture in clip[-1]:
        transforms = picture.transforms
        tilings = [(picture.blocks, 0)]
        tilings += [
            (transforms[transforms["plane"] == plane], plane)
            for plane in range(len(picture.levels))
        ]
        for rows, plane in tilings:
            covered = np.zeros(picture.levels[plane].shape, int)
            for row in rows:
                within(covered, row)[:] += 1
            assert (covered == 1).all()


def test_every_bit_is_accounted_for(clip):
    case, coded, _, pictures = clip
    for picture in pictures:
        stored, elements = packets(coded)[picture.frame], picture.elements
        assert sum(picture.bits.values()) == 8 * picture.bytes == 8 * stored.size
        assert picture.bits["headers"] >= 8 * (stored.size - len(stored.packet.payload))
        placed = elements["bits"][elements["size"] > 0].sum()
        assert picture.blocks["bits"].sum() == pytest.approx(placed)
        for kind in "modes", "vectors", "levels":
            traced = elements["bits"][elements["kind"] == kind].sum()
            if case in PLAIN_CODES:
                assert picture.bits[kind] == traced
            else:
                assert picture.bits[kind] == pytest.approx(traced, abs=16, rel=0.02)


@pytest.mark.parametrize("case", ["textbook", "block 4"])
def test_a_whole_pixel_vector_points_to_the_prediction(tmp_path, case):
    pictures, checked = list(minicodec.pictures(make(tmp_path, case)[0])), set()
    for picture in pictures:
        places = picture.vectors[["x", "y"]].tolist()
        for vector in picture.vectors:
            x, y, size, side, reference, dx, dy, *_ = vector.tolist()
            assert (reference < picture.frame) == (side == "forward")
            if places.count((x, y)) == 1 and dx % 1 == dy % 1 == 0 and dx:
                padded = np.pad(pictures[reference].decoded[0], 32, mode="edge")
                match = within(
                    padded,
                    {"x": int(32 + x + dx), "y": int(32 + y + dy), "width": size, "height": size},
                )
                assert np.array_equal(match, within(picture.prediction[0], vector))
                checked.add(size)
    assert checked == {4 if case == "block 4" else 16}


def test_a_frame_range_and_a_source_that_starts_earlier(tmp_path, caplog):
    coded, source = make(tmp_path, "textbook")
    minicodec.encode(source, coded, start=2, preset="textbook")
    caplog.clear()
    pictures = list(minicodec.pictures(coded, source, start=1, frames=2, source_start=2))
    assert [picture.frame for picture in pictures] == [1, 2] and not caplog.text
    assert np.array_equal(pictures[0].source[0], read(source)[0][3][0])
    list(minicodec.pictures(coded, source))
    assert "--source-start" in caplog.text


def test_a_source_that_cannot_be_the_one_is_refused(tmp_path):
    coded, source = make(tmp_path, "textbook")
    wrong = {
        "size": (7, 48, 32, False),
        "ends before": (3, 96, 64, False),
        "grey": (7, 96, 64, True),
    }
    for cause, (*shape, grey) in wrong.items():
        make_y4m(source, *shape, grey=grey)
        with pytest.raises(MinicodecError, match=cause):
            list(minicodec.pictures(coded, source))


def test_a_lost_picture_is_a_prediction_with_nothing_added(tmp_path, caplog):
    coded, _ = make(tmp_path, "textbook")
    lose(coded, 3)
    pictures = list(minicodec.pictures(coded))
    assert [picture.frame for picture in pictures if picture.concealed] == [3]
    assert [picture.psnr_y is None for picture in pictures] == [False] + [True] * 6
    lost = pictures[3]
    assert np.array_equal(lost.prediction[0], pictures[0].decoded[0]) and not lost.residual[0].any()
    assert (len(lost.blocks), lost.bytes, lost.source) == (0, 0, None) and "frame 3" in caplog.text


def test_changing_an_array_does_not_disturb_later_pictures(tmp_path):
    coded, _ = make(tmp_path, "textbook")
    for picture, frame in zip(minicodec.pictures(coded), minicodec.decode(coded), strict=True):
        assert np.array_equal(picture.unfiltered[0], frame[0])
        picture.decoded[0][:] = 0


def test_an_elements_position_is_that_of_its_bits(tmp_path):
    coded, _ = make(tmp_path, "textbook")
    picture = list(minicodec.pictures(coded))[3]
    bits = "".join(f"{byte:08b}" for byte in picture.data)
    modes = picture.elements[picture.elements["name"] == "mode"]
    codes = [
        bits[int(at) : int(at + length)] for at, length in modes[["position", "bits"]].tolist()
    ]
    assert codes == [{"intra": "01", "inter": "00", "copy": "1"}[m] for m in picture.blocks["mode"]]
    assert picture.elements["exact"].all()


def test_the_first_vector_is_predicted_as_zero_and_the_next_from_it(tmp_path):
    vectors = list(minicodec.pictures(make(tmp_path, "textbook")[0]))[3].vectors
    first, second = vectors[:2]
    assert first["differential"] and second["differential"] and first["dx"]
    assert first[["predicted_dx", "predicted_dy"]].tolist() == (0, 0)
    assert second[["predicted_dx", "predicted_dy"]].tolist() == first[["dx", "dy"]].tolist()


def test_only_a_page_that_minicodec_made_is_replaced_unasked(tmp_path):
    coded, _ = make(tmp_path, "one pixel")
    page = tmp_path / "out.html"
    essay = "<!doctype html><title>On the · minicodec inspector</title><p>My essay"
    page.write_text(essay, encoding="utf-8")
    with pytest.raises(minicodec.MinicodecError, match="exists: give --force"):
        minicodec.inspect(coded)
    assert page.read_text(encoding="utf-8") == essay
    minicodec.inspect(coded, force=True)
    assert minicodec.inspect(coded, frames=1).bytes == page.stat().st_size
