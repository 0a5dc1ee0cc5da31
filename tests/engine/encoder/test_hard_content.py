"""On fades, flashes, cuts, noise, text and saturated colour, the encoder still chooses sensibly."""

import functools

import numpy as np
import pytest

from minicodec.core.frame import VideoFormat
from minicodec.core.quality import psnr
from minicodec.core.settings import Settings
from minicodec.engine.encoder import encode_pictures
from minicodec.video import open_video

FORMAT, COUNT = VideoFormat(96, 64), 9
TIMES = np.arange(COUNT)[:, None, None]


def shot(name, start=0):
    """[plane][frame, y, x]: the middle of a sample."""
    with open_video(f"samples/{name}.mp4", start=start, frames=COUNT) as video:
        planes = [np.array(plane, float) for plane in zip(*video, strict=True)]
    return [
        plane[:, plane.shape[1] // 3 :, plane.shape[2] // 3 :][:, :rows, :columns]
        for plane, (rows, columns) in zip(planes, FORMAT.plane_shapes, strict=True)
    ]


def mixed(one, other, share):
    return [a * (1 - share) + b * share for a, b in zip(one, other, strict=True)]


def sliding(pattern, shape, speed):
    """[frame, y, x]: a pattern that moves up."""
    rows, columns = shape
    return np.array([pattern[n * speed :][:rows, :columns] for n in range(COUNT)], float)


@functools.cache
def clips():
    bunny, pan, random = shot("bunny", 20), shot("pan"), np.random.default_rng(0)
    luma, chroma, _ = FORMAT.plane_shapes
    font = np.pad(random.integers(0, 2, (12, 5, 4)), ((0, 0), (2, 2), (1, 1)))
    page = np.block([[font[letter] for letter in line] for line in random.integers(0, 12, (9, 16))])
    patches = random.choice((16, 240), (3, 9, 9))
    planes = {
        "fade": mixed(bunny, (16, 128, 128), TIMES / COUNT),
        "fade in": mixed((16, 128, 128), bunny, (TIMES - 2).clip(0) / COUNT),
        "dissolve": mixed(bunny, pan, TIMES / COUNT),
        "flash": [bunny[0] + 60 * (TIMES == 4), *bunny[1:]],
        "lights on": [bunny[0] + 60 * (TIMES > 4), *bunny[1:]],
        "cut": mixed(bunny, pan, TIMES > 4),
        "two shots in turn": mixed(bunny, pan, TIMES // 2 % 2),
        "noise": [plane + random.normal(0, 8, plane.shape) for plane in bunny],
        "text": [sliding(235 - 219 * page, luma, 1), *np.full((2, COUNT, *chroma), 128)],
        "saturated": [
            sliding(np.kron(patches[0], np.ones((14, 14))), luma, 2),
            *(sliding(np.kron(each, np.ones((7, 7))), chroma, 1) for each in patches[1:]),
        ],
    }
    return {
        name: list(zip(*(p.round().clip(0, 255).astype(np.uint8) for p in each), strict=True))
        for name, each in planes.items()
    }


CONTENTS = (
    *("fade", "fade in", "dissolve", "flash", "lights on", "cut", "two shots in turn"),
    *("noise", "text", "saturated"),
)


@functools.cache
def point(content, preset, **switches):
    """The PSNR of all planes together, and the bytes."""
    settings = Settings.preset(preset, **switches)
    pictures = list(encode_pictures(clips()[content], FORMAT, settings, threads=1))
    error = sum(sum(each.squared_errors) for each in pictures) / (COUNT * FORMAT.frame_bytes)
    return psnr(error), sum(each.packet.size for each in pictures)


def cost_of(tool, content, preset):
    """The preset's bytes over those that it takes without the tool, at equal PSNR."""
    quality, size = point(content, preset, qp=28, **{tool: False})
    qualities, sizes = zip(*(point(content, preset, qp=qp) for qp in (38, 28, 18)), strict=True)
    return np.exp(np.interp(quality, qualities, np.log(sizes))) / size


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize(
    ("preset", "switches"),
    [
        ("textbook", {}),
        ("textbook", {"rdo": True}),
        ("textbook", {"rdo": True, "modes": "intra,copy", "bframes": 0}),
        ("textbook", {"rdo": True, "rdoq": True, "split": True, "search": "zero"}),
        ("default", {}),
        ("default", {"modes": "intra,copy"}),
        ("default", {"modes": "intra,inter", "merge": False}),
        ("default", {"merge": False, "transform": "none"}),
        ("default", {"rdo": False, "transform": "any", "flow": True}),
    ],
    ids=str,
)
def test_quality_rises_as_the_step_falls(content, preset, switches):
    coarse, fine = (point(content, preset, step=step, **switches)[0] for step in (16, 4))
    assert fine > coarse + 3
    assert fine > psnr(4**2 / 3)  # no worse than an even error of up to a whole step


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize(
    ("preset", "tools"),
    [
        ("default", ("pyramid", "split", "merge", "long_filters", "directional", "arithmetic")),
        ("default", ("deblock", "refine", "rdo", "rdoq", "lookahead", "scene_cuts")),
        (
            "best",
            ("mixing", "flow", "restore", "temporal_filter", "transform_skip", "wedges", "wiener"),
        ),
        ("best", ("affine", "cclm", "dependent_quantisation")),
    ],
    ids=("format", "decisions", "best", "format 3"),
)
def test_no_tool_makes_a_preset_much_worse(content, preset, tools):
    costs = {tool: cost_of(tool, content, preset) for tool in tools}
    if content == "noise" and "long_filters" in costs:  # they keep what bilinear ones blur away
        assert costs.pop("long_filters") < 1.2
    assert {tool: cost for tool, cost in costs.items() if cost > 1.1} == {}


@pytest.mark.parametrize("content", ["fade", "fade in", "dissolve"])
def test_bdof_costs_nothing_where_the_light_changes(content):
    assert cost_of("flow", content, "best") < 1.04  # a few bytes, of some 400


@pytest.mark.parametrize("content", ["flash", "lights on", "fade in", "two shots in turn"])
def test_scene_cuts_cost_nothing_where_the_scene_stays_or_returns(content):
    assert point(content, "default", qp=28) == point(content, "default", qp=28, scene_cuts=False)


@pytest.mark.parametrize("content", ["fade", "fade in", "flash", "lights on", "two shots in turn"])
def test_fast_keeps_the_colours_and_is_not_far_from_default(content):
    def chroma_error(preset):
        pictures = encode_pictures(clips()[content], FORMAT, Settings.preset(preset), threads=1)
        return sum(sum(each.squared_errors[1:]) for each in pictures)

    assert chroma_error("fast") < 1.15 * chroma_error("default")
    quality, size = point(content, "fast", qp=28)
    points = (point(content, "default", qp=qp, mixing=False) for qp in (38, 28, 18))  # as in `fast`
    qualities, sizes = zip(*points, strict=True)
    assert size < 1.3 * np.exp(np.interp(quality, qualities, np.log(sizes)))


@pytest.mark.parametrize("preset", ["fast", "default", "best"])
@pytest.mark.parametrize("lit", [[3], [4, 5, 6, 7]], ids=str)
def test_a_small_light_that_blinks_in_a_still_scene_survives(preset, lit):
    lumas, light = np.repeat(shot("bunny")[0][:1] / 2, COUNT, 0), np.s_[:, 22:26, 50:54]
    lumas[light][lit] += 90
    frames, format = [(luma,) for luma in lumas.astype(np.uint8)], VideoFormat(96, 64, grey=True)
    pictures = encode_pictures(frames, format, Settings.preset(preset, qp=40, grey=True), threads=1)
    decoded = np.array([p.decoded[0] for p in sorted(pictures, key=lambda p: p.plan.frame)])
    means = decoded[light].mean(axis=(1, 2))
    assert means[lit].min() - np.delete(means, lit).max() > 0.75 * 90
