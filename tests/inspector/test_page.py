"""The page in a real Chromium: what stands on the screen is what the decoder found."""

import math
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import minicodec
from minicodec.engine.residual.zigzag import zigzag
from minicodec.frame import VideoFormat
from minicodec.inspector import page as page_module
from minicodec.video import colour
from tests.inspector.clips import CASES, FRAMES, lose, make, packets

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(
    CHROMIUM is None, reason="the inspector's browser tests need Chromium: apt install chromium"
)


class Tab:
    """A page, used as a reader uses it."""

    def __init__(self, page):
        self.page = page

    def open(self, path, address=""):
        self.page.goto("about:blank")
        self.page.goto(f"{path.as_uri()}#{address}")
        return self.settle()

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")
        return self

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
            self.settle()

    def text(self, selector):
        return self.page.inner_text(selector).replace("−", "-")

    def numbers(self, selector):
        found = re.findall(r"[-+]?\d[\d,]*\.?\d*", self.text(selector))
        return [float(number.replace(",", "")) for number in found]

    @property
    def frame(self):
        return self.numbers("#position")[0]

    def place_of(self, picture, x, y):
        """The middle of a pixel, on a stage that the picture is fitted to."""
        box, (rows, columns) = self.page.locator("#screen").bounding_box(), picture.decoded[0].shape
        zoom = min(box["width"] / columns, box["height"] / rows)
        across = box["width"] / 2 + (x + 0.5 - columns / 2) * zoom
        return box["x"] + across, box["y"] + box["height"] / 2 + (y + 0.5 - rows / 2) * zoom

    def click(self, picture, x, y):
        self.page.mouse.click(*self.place_of(picture, x, y))
        self.settle()

    def colour_at(self, picture, x, y):
        return self.page.evaluate(
            """([x, y]) => {
                const screen = document.getElementById("screen");
                const box = screen.getBoundingClientRect();
                return [...screen.getContext("2d").getImageData(x - box.x, y - box.y, 1, 1).data];
            }""",
            self.place_of(picture, x, y),
        )[:3]

    def drawing(self, canvas="screen"):
        return self.page.evaluate("(id) => document.getElementById(id).toDataURL()", canvas)

    def bits(self, table):
        rows = self.page.locator(f"#{table} [data-kind]").all_inner_texts()
        return {row.split()[0]: int(row.split()[-2].replace(",", "")) for row in rows}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM).new_context(
            viewport={"width": 1366, "height": 768}
        )


@pytest.fixture
def tab(browser):
    """Whatever a test does, the page must not complain, raise an alert or use the network."""
    page, faults = browser.new_page(), []
    for event in "pageerror", "dialog":
        page.on(event, lambda fault: faults.append(fault))
    page.on("console", lambda said: said.type == "error" and faults.append(said.text))
    page.on("request", lambda sent: sent.url.startswith("file:") or faults.append(sent.url))
    yield Tab(page)
    page.close()
    assert not faults


def inspected(folder, case):
    coded, source = make(folder, case)
    return minicodec.inspect(coded, source).output, list(minicodec.pictures(coded, source))


@pytest.fixture(scope="module")
def textbook(tmp_path_factory):
    return inspected(tmp_path_factory.mktemp("page"), "textbook")


def test_stepping_and_playing_in_either_order(tab, textbook):
    path, pictures = textbook
    tab.open(path)
    for order, expected in ("display", [1, 2, 3]), ("bitstream", [3, 1, 2]):
        tab.page.get_by_role("button", name=order).click()
        tab.press("Home")
        for frame in expected:
            tab.press("ArrowRight")
            picture = pictures[frame]
            assert tab.numbers("#position") == [frame, picture.bytes, round(picture.psnr_y, 2)]
            assert tab.bits("picture-bits") == picture.bits
    tab.press("ArrowLeft")
    assert tab.frame == 1
    assert sum(tab.bits("file-bits").values()) == 8 * path.with_suffix(".mcv").stat().st_size

    tab.page.keyboard.press("Space")
    expect(tab.page.locator("#position")).not_to_contain_text("Frame 1")
    tab.press("Space")
    expect(tab.page.locator("#steps")).to_contain_text("Play")
    tab.page.locator("#timeline").click(position={"x": 1000, "y": 60})
    assert tab.settle().frame == 5  # the last to be sent


def test_each_view_shows_its_stage(tab, textbook):
    path, pictures = textbook
    picture = pictures[3]
    y, x = np.unravel_index(np.abs(picture.residual[0]).argmax(), (64, 96))
    error = picture.source[0].astype(int) - picture.decoded[0]

    def in_colour(frame):
        return colour.to_rgb(frame, VideoFormat(96, 64))[y, x].tolist()

    def signed(plane):
        return [np.clip(128 + 4 * plane[y, x], 0, 255)] * 3

    views = {
        "Source": in_colour(picture.source),
        "Prediction": in_colour(picture.prediction),
        "Residual": signed(picture.residual[0]),
        "Before deblocking": in_colour(picture.unfiltered),
        "Decoded": in_colour(picture.decoded),
        "Error": signed(error),
        "True residual": signed(picture.true_residual[0]),
    }
    tab.open(path, "frame=3")
    for label, expected in views.items():
        tab.page.get_by_role("button", name=label, exact=True).click()
        assert tab.settle().colour_at(picture, x, y) == pytest.approx(expected, abs=1)

    tab.press("5")
    tab.page.mouse.move(*tab.place_of(picture, x, y))
    stages = picture.source, picture.prediction, picture.residual, picture.unfiltered
    values = [stage[0][y, x] for stage in (*stages, picture.decoded, [error])]
    assert tab.numbers("#readout") == [x, y, *values]

    tab.page.select_option("#wipe", "residual")
    grip, (across, down) = tab.place_of(picture, 47.5, 0)[0], tab.place_of(picture, x, y)
    for edge, label in (across + 25, "Decoded"), (across - 25, "Residual"):
        tab.page.mouse.move(grip, down)
        tab.page.mouse.down()
        tab.page.mouse.move(grip := edge, down)
        tab.page.mouse.up()
        assert tab.settle().colour_at(picture, x, y) == pytest.approx(views[label], abs=1)


def test_each_overlay_draws_something_else_and_has_a_legend(tab, textbook):
    drawings = {tab.open(textbook[0], "frame=1").drawing()}
    legends = {"p": "block", "f": "past", "b": "future", "m": "intra", "r": "frame 3"}
    for key, word in (legends | {"q": "QP", "h": "Bits a pixel"}).items():
        tab.press(key)
        drawings.add(tab.drawing())
        assert word in tab.text("#legend")
        tab.press(key)
    assert len(drawings) == 8 and tab.drawing() in drawings


@pytest.mark.parametrize("case", [case for case in CASES if case != "one pixel"])
def test_a_block_shows_the_decoders_numbers(tab, tmp_path, case):
    path, pictures = inspected(tmp_path, case)
    for picture in pictures[0], pictures[-1]:
        rows, columns = picture.decoded[0].shape
        tiles = picture.transforms[picture.transforms["plane"] == 0]
        tiles = tiles[
            (tiles["x"] + tiles["size"] <= columns) & (tiles["y"] + tiles["size"] <= rows)
        ]
        _, x, y, size, *_ = tiles[tiles["pairs"].argmax()].tolist()
        tab.open(path, f"frame={picture.frame}").click(picture, x + 1, y + 1)

        def covering(table, x=x, y=y):
            across, down = x + 1 - table["x"], y + 1 - table["y"]
            return table[
                (np.minimum(across, down) >= 0) & (np.maximum(across, down) < table["size"])
            ]

        (block,) = covering(picture.blocks)
        assert tab.numbers("#block") == [block[key] for key in ("size", "size", "x", "y")]
        assert tab.text("#block").endswith(block["mode"])
        assert tab.numbers("#block-bits")[0] == pytest.approx(block["bits"], abs=0.06)
        assert tab.numbers("#elements .total")[0] == pytest.approx(block["bits"], abs=0.01)
        for vector in covering(picture.vectors):
            assert tab.numbers(f"[data-vector={vector['side']}]") == [vector["dx"], vector["dy"]]

        area = np.s_[y : y + size, x : x + size]
        stages = "source prediction true_residual residual true_coefficients coefficients levels"
        for stage in stages.split():
            shown = tab.numbers(f"[data-grid={stage}]")
            side = math.isqrt(len(shown))  # of a large block's coefficients, only the top left
            expected = np.rint(getattr(picture, stage)[0][area][:side, :side])
            assert side >= min(size, 8) and shown == expected.ravel().tolist()
        assert np.count_nonzero(shown) == tiles["pairs"].max()
        scan = np.array([picture.levels[0][area][place] for place in zigzag(size)])
        places = np.flatnonzero(scan)
        pairs = np.column_stack([np.diff(places, prepend=-1) - 1, scan[places]])
        assert not len(pairs) or tab.numbers("#pairs") == pairs.ravel().tolist()
        true_error = np.abs(picture.true_residual[0][block["y"] :, block["x"] :])
        mean = true_error[: block["size"], : block["size"]].mean()
        assert tab.numbers("#why tr:nth-last-child(2)")[0] == pytest.approx(mean, abs=0.06)


def test_textbook_codes_are_the_files_own_bits(tab, textbook):
    path, pictures = textbook
    data = path.with_suffix(".mcv").read_bytes()
    picture = pictures[3]
    block = picture.blocks["bits"].argmax()
    start = 8 * packets(path.with_suffix(".mcv"))[3].payload_offset
    start += int(picture.blocks["bits"][:block].sum())
    bits = "".join(f"{byte:08b}" for byte in data)[
        start : start + int(picture.blocks["bits"][block])
    ]

    tab.open(path, "frame=3").page.get_by_text("Follow the costliest block").click()
    assert "".join(tab.settle().page.locator("[data-element]").all_inner_texts()) == bits
    for line in tab.text("#block-hex").splitlines():
        address, *words = line.split()
        assert data[int(address, 16) :].startswith(bytes.fromhex("".join(words[: len(words) // 2])))
    row = tab.page.locator("#elements tr", has_text="vector x")
    row.hover()
    code = row.locator("code").inner_text()
    assert "".join(tab.page.locator("#block-hex .lit").all_inner_texts()) == code
    assert bits.startswith("00" + code)  # the mode, inter, comes first


def test_the_address_keeps_the_sight_and_keys_reach_it_all(tab, textbook):
    tab.open(textbook[0]).press("End", "2", "w", ",", "f", "m", "Shift+ArrowUp", "t", "+", "+", "o")
    first = tab.text("#block")
    tab.press("Shift+ArrowLeft" if tab.numbers("#block")[2] else "Shift+ArrowRight")
    tab.page.mouse.move(400, 300)
    tab.page.mouse.down()
    before = tab.drawing()
    tab.page.mouse.move(380, 280)
    tab.page.mouse.up()
    assert tab.settle().text("#block") != first and tab.drawing() != before
    tab.press("g")
    expect(tab.page).to_have_url(re.compile("frame=6&view=prediction&.*gain=8.*block="))
    sight = tab.text("#panel"), tab.drawing(), tab.drawing("timeline")
    tab.open(textbook[0], tab.page.url.split("#")[1])
    assert (tab.text("#panel"), tab.drawing(), tab.drawing("timeline")) == sight

    tab.open(textbook[0], "frame=99&view=constructor&block=900,1&zoom=x&lines=,&fill=toString")
    assert tab.frame == 0 and tab.text("#left-label") == "Decoded"


@pytest.mark.parametrize(
    "name", ["<img src=x onerror=alert(1)>.mcv", "=1+1.mcv", "<!--<script>$title&amp;.mcv"]
)
def test_a_name_stays_text(tab, tmp_path, name):
    coded, _ = make(tmp_path, "one pixel", name)
    tab.open(minicodec.inspect(coded).output).press("Shift+ArrowUp", "1", "p", "h")
    assert tab.text("h1") == name and tab.page.title().startswith(name)
    assert tab.page.locator("img").count() == 0 and str(tmp_path) not in tab.page.content()
    expect(tab.page.get_by_role("button", name="Source")).to_be_disabled()


def test_a_long_clip_is_cut_to_fit_but_its_timeline_is_whole(tab, tmp_path, monkeypatch):
    coded, source = make(tmp_path, "default")
    limit = minicodec.inspect(coded, source, start=1, frames=3).bytes + 1000
    monkeypatch.setattr(page_module, "MOST_BYTES", limit)
    page = minicodec.inspect(coded, source, start=1)
    assert page.output.stat().st_size <= limit and page.start == 1 and page.frames in (2, 3)
    assert f"--start {1 + page.frames}" in page.notes[0]

    tab.open(page.output).press("Shift+ArrowUp")  # its references are not among those held
    assert "--start and --frames" in tab.text("#notes") and "Match" in tab.text("#panel")
    tab.press("End")
    assert f"--start {FRAMES - 1}" in tab.text("#message")
    assert tab.bits("picture-bits") == list(minicodec.pictures(coded))[-1].bits
    assert sum(tab.bits("file-bits").values()) == 8 * coded.stat().st_size


def test_a_damaged_file_says_what_is_lost(tab, tmp_path):
    coded, source = make(tmp_path, "textbook")
    size = lose(coded, 3)
    tab.open(minicodec.inspect(coded, source).output, "frame=3&block=9,9&fill=qp&lines=forward")
    assert "lost" in tab.text("#message") and "frame 3" in tab.text("#notes")
    bits = tab.bits("file-bits")
    assert bits["damaged"] == 8 * size and sum(bits.values()) == 8 * coded.stat().st_size
    tab.press("t", "Shift+ArrowRight", "ArrowRight")
    assert tab.text("#block").startswith("Block")
