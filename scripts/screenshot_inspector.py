"""Draw docs/pictures/inspector.png: the inspector on the demo's sample. It needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import minicodec

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "samples" / "bunny.mp4"
PICTURE = ROOT / "docs" / "pictures" / "inspector.png"
FRAME = 44


def block_to_show(coded: Path) -> str:
    """The costliest 16x16 block that has both vectors and levels."""
    blocks = next(minicodec.pictures(coded, start=FRAME)).blocks
    blocks = blocks[(blocks["mode"] == "inter") & (blocks["size"] == 16)]
    block = blocks[blocks["bits"].argmax()]
    return f"{block['x']},{block['y']}"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        coded = Path(folder, "bunny.mcv")
        minicodec.encode(SAMPLE, coded)
        address = minicodec.inspect(coded, SAMPLE).output.as_uri()
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 960})
        lines = "partition,forward,backward"
        page.goto(f"{address}#frame={FRAME}&lines={lines}&block={block_to_show(coded)}")
        page.wait_for_selector("body[aria-busy=false]")
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
