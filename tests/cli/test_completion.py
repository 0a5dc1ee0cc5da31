"""Tab, in a real bash, set up by the line that the manual gives."""

import os
import re
import shutil
import subprocess
import sysconfig

import pytest

from tests.media import ROOT

PRESS_TAB = """
compopt() { echo "<$2>"; }  # bash allows the real one only at a prompt
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
read -r _ _ _ _ function _ < <(complete -p minicodec)
$function minicodec
echo "${COMPREPLY[@]}"
"""


@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash")
@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("e", "encode export"),
        ("lab b", "basis block"),
        ("encode in.mp4 out.mcv --clo", "--closed-gop"),
        ("encode in.mp4 out.mcv --preset t", "textbook"),
        ("encode in.mp4 out.mcv --search se", "sea ses"),
        ("rd in.mp4 --criterion m", "mad mse"),
        ("encode in.mp4 out.mcv --qp 2", ""),
        ("encode in.mp4 out.mcv --matrix tab", "<default>"),  # bash's own: the names of files
        ("decode ou", "<default>"),
    ],
)
def test_tab(typed, offered):
    page = (ROOT / "docs" / "completion.md").read_text("utf-8")
    line = re.search(r"`(eval .*bash_source.*)`", page)[1]
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    said = subprocess.check_output(
        ["bash", "-c", line + PRESS_TAB, "bash", "minicodec", *typed.split()],
        env=os.environ | {"PATH": path},
        text=True,
    )
    assert said.strip() == offered
