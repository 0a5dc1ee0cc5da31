import os
import subprocess
import sys

from tests.media import ROOT
from tests.standards.made import decoded, ffmpeg_mpeg, pillow_jpeg

SCRIPT = """
import sys, minicodec
for name in sys.argv[1:]:
    sys.stdout.buffer.writelines(p.tobytes() for frame in minicodec.decode(name) for p in frame)
"""


def test_jpeg_and_mpeg_decode_to_the_same_pixels_as_plain_python(tmp_path):
    paths = [
        pillow_jpeg(tmp_path / "a.jpg", size=(16, 16), progressive=True),
        ffmpeg_mpeg(tmp_path / "a.m1v", "", 4, 32, 16),
        ffmpeg_mpeg(tmp_path / "a.m2v", "-flags +ildct+ilme", 4, 32, 32),
    ]
    uncompiled = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT, *paths],
        cwd=ROOT,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    planes = (plane for path in paths for frame in decoded(path)[0] for plane in frame)
    assert uncompiled == b"".join(plane.tobytes() for plane in planes)
