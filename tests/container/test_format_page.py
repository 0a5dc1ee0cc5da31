import re
from pathlib import Path

from minicodec.container.header import SWITCH_VALUES

PAGE = Path(__file__).parents[2] / "docs" / "format.md"


def test_the_page_gives_each_switch_its_bits():
    rows = re.findall(r"^\| (\d+)(?:–(\d+))? \| `(\w+)` \|", PAGE.read_text("utf-8"), re.MULTILINE)
    bits = [name for low, high, name in rows for _ in range(int(low), int(high or low) + 1)]
    widths = {name: (len(values) - 1).bit_length() for name, values in SWITCH_VALUES.items()}
    assert bits == [name for name, width in widths.items() for _ in range(width)]
    assert [int(low) for low, _, _ in rows] == [bits.index(name) for name in SWITCH_VALUES]
