"""Each of the later tools on the kind of picture that it is for."""

import numpy as np
import pytest
from scipy import ndimage

import minicodec
from minicodec.core.quality import ssim
from minicodec.engine.encoder.ibc_search import hash_chains, is_screen
from tests.engine.encoder import scenes


def coded(clip, **switches):
    """The file, and the error of each pixel as decoded."""
    result = minicodec.encode(clip, **switches)
    return result, minicodec.decode(result, strict=True).luma - clip.astype(float)


@pytest.mark.parametrize(
    ("tool", "scene", "most", "element"),
    [
        ("transform_skip", scenes.lights, 0.6, "transform skip"),
        ("block_copy", scenes.text, 0.8, "block copy"),
        ("wedges", scenes.shear, 0.97, "wedge"),
        ("affine", scenes.zoom, 0.85, "affine"),
        ("wiener", scenes.lights, 0.97, "Wiener filter"),
    ],
)
def test_a_tool_saves_bits_and_is_shown(tool, scene, most, element):
    preset = "default" if tool == "wiener" else "best"
    (on, error), (off, error_off) = (
        coded(scene(), preset=preset, **{tool: x}) for x in (True, False)
    )
    # Near this quality, a third less squared error is worth at least a tenth of the bits.
    assert on.bytes / off.bytes * (np.mean(error**2) / np.mean(error_off**2)) ** 0.25 < most
    for file, is_used in (on, True), (off, False):
        found = np.concatenate([each.elements for each in minicodec.pictures(file)])
        assert found["value"][found["name"] == element].any() == is_used


def test_cclm_improves_chroma_that_follows_luma_and_is_shown():
    on, off = (minicodec.encode(scenes.colour_text(), cclm=x) for x in (True, False))
    assert on.bytes < 0.95 * off.bytes and on.psnr["yuv"] > off.psnr["yuv"] - 0.3
    (picture,) = minicodec.pictures(on)
    assert np.mean(picture.blocks["label"] == "chroma from luma") > 0.5


def test_an_affine_block_is_shown_with_the_vector_at_its_centre():
    _, picture = minicodec.pictures(minicodec.encode(scenes.zoom(2), preset="best", qp=24))
    blocks, vectors = picture.blocks[picture.blocks["label"] == "affine"], picture.vectors
    assert (blocks["size"] ** 2).sum() > 128 * 192 / 2
    for block in blocks:
        (vector,) = vectors[(vectors["x"] == block["x"]) & (vectors["y"] == block["y"])]
        middle = block["size"] / 2 + 3.5
        place = complex(block["y"] + middle - 64, block["x"] + middle - 96)
        assert abs(complex(vector["dy"], vector["dx"]) - place * (0.985 * np.exp(0.012j) - 1)) < 0.3


@pytest.mark.parametrize(
    "switches", [{"slices": 3}, {"intra_refresh": 3}, {"subpel": 1}, {"merge": False}]
)
def test_affine_motion_decodes_exactly(switches):
    result, _ = coded(scenes.zoom(5), preset="best", **switches)
    assert any("affine" in each.blocks["label"] for each in minicodec.pictures(result))


@pytest.mark.parametrize("switches", [{"slices": 3}, {"intra_refresh": 3}, {"lossless": True}])
def test_ibc_reads_only_what_the_decoder_has(switches):
    clip = np.repeat(scenes.text(4, 150, 90)[..., None], 3, axis=3) // np.uint8([1, 2, 3])
    result = minicodec.encode(clip, preset="best", convert=True, **switches)
    pictures = list(minicodec.pictures(result))
    assert "block copy" in pictures[0].blocks["label"]
    assert minicodec.stats(result, clip).psnr == pytest.approx(result.psnr)


def test_equal_blocks_share_a_hash_chain_and_screen_content_is_detected():
    (page,) = scenes.text(1)
    assert is_screen(page) and not is_screen(scenes.shear(1)[0])
    chain = hash_chains(np.tile(page[:13, :11], (4, 4)))[0].ravel()
    place, visited = 13 * 44 + 11, []
    while (place := chain[place]) >= 0:
        visited.append(place)
    assert {13 * 44, 11, 0} <= set(visited) and visited == sorted(visited, reverse=True)


@pytest.mark.parametrize("tune", ["psnr", "eye"])
@pytest.mark.parametrize("preset", ["default", "best"])
def test_people_are_not_given_up_for_the_ground_and_leave_no_ghosts(preset, tune):
    clip, people = scenes.walkers()
    _, error = coded(clip, preset=preset, tune=tune, qp=32)
    # An early skip by the mean error, with full-strength propagation, makes this over 12.
    assert np.mean(error[people] ** 2) < 11 * np.mean(error**2)
    patches = abs(ndimage.uniform_filter(error, (1, 5, 3)))  # they are 90 darker than the ground
    assert patches[~ndimage.binary_dilation(people, np.ones((1, 7, 7)))].max() < 22


def test_aq_moves_bits_from_texture_to_flat_areas():
    clip = scenes.wall_and_leaves()
    (plain, error), (tuned, seen) = (coded(clip, tune=tune) for tune in ("psnr", "eye"))
    walls = [ssim(clip[1, :, :64], (clip + e)[1, :, :64].astype(np.uint8)) for e in (error, seen)]
    assert tuned.bytes < plain.bytes and walls[1] > walls[0]
