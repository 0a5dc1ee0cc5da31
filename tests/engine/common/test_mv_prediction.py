"""Vector prediction and the merge list."""

from minicodec.core.frame import VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.settings import Settings
from minicodec.engine.common.blocks import Block, Vector
from minicodec.engine.common.merge import list_candidates, new_candidates
from minicodec.engine.common.mv_prediction import predict_vector
from minicodec.engine.common.picture import (
    NO_MATCH,
    NO_MOTION,
    Match,
    Motion,
    blank_picture,
    set_motion,
)
from minicodec.engine.common.reference import NO_COLLOCATED

BLOCK = Block(64, 64, 16)


def forward(x, y, reference=0):
    return Motion(Match(reference, Vector(x, y)), NO_MATCH)


def picture_with(left, upper, upper_right):
    plan = PicturePlan(6, "P", past=(5, 3))
    picture = blank_picture(plan, 30, VideoFormat(128, 128), Settings.preset().tools)
    set_motion(picture, Block(0, 0, 128), NO_MOTION)
    for motion, x, y in (left, 48, 64), (upper, 64, 48), (upper_right, 80, 48):
        set_motion(picture, Block(x, y, 16), motion)
    return picture


def test_the_median_is_taken_in_x_and_in_y():
    picture = picture_with(forward(2, 40), forward(8, -6), forward(-20, 4))
    assert predict_vector(picture, BLOCK, 0, 0) == (2, 4)


def test_a_vector_is_scaled_by_its_distance_in_time():
    picture = picture_with(NO_MOTION, forward(24, -12, reference=1), NO_MOTION)
    assert predict_vector(picture, BLOCK, 0, 0) == (8, -4)


def test_the_merge_list_has_each_neighbour_once_then_their_mean_and_zero():
    picture = picture_with(forward(4, 0), forward(4, 0), forward(12, 8))
    candidates = new_candidates(NO_COLLOCATED)
    count = list_candidates(candidates, picture, BLOCK)
    expected = [[4, 0], [12, 8], [8, 4], [0, 0]]
    assert candidates.listed[:count, 0, 1:].tolist() == expected


def test_a_short_merge_list_is_filled_from_further_away():
    picture = picture_with(forward(4, 0), forward(4, 0), forward(4, 0))
    set_motion(picture, Block(16, 64, 16), forward(-6, 2))
    candidates = new_candidates(NO_COLLOCATED)
    count = list_candidates(candidates, picture, BLOCK)
    assert candidates.listed[:count, 0, 1:].tolist() == [[4, 0], [-6, 2], [0, 0]]


def test_the_temporal_candidate_is_the_shorter_vector_that_crosses_the_picture():
    plan = PicturePlan(7, "B", past=(6,), future=(8,))
    picture = blank_picture(plan, 30, VideoFormat(128, 128), Settings.preset().tools)
    set_motion(picture, Block(0, 0, 128), NO_MOTION)
    later, earlier = picture.motion.copy(), picture.motion.copy()
    later[:, :, 0], earlier[:, :, 1] = (0, 8, 80, 0), (0, -2, -8, 4)
    candidates = new_candidates((later, earlier))
    list_candidates(candidates, picture, BLOCK)
    assert candidates.listed[0, :, 1:].tolist() == [[4, -2], [-4, 2]]
