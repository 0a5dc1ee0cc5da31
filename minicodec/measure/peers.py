"""The standard codecs that minicodec is set beside, as ffmpeg carries them.

Each is given its best chance at PSNR, and writes a bare stream, with no container and no
signature to pay for. MPEG-1 alone keeps ffmpeg's plain settings: it is the textbook codec's match.
"""

from fractions import Fraction
from typing import NamedTuple


class Peer(NamedTuple):
    title: str
    scale: str  # its own name for the quality
    qualities: tuple[int, ...]  # from fine to coarse, over about the range of QP 20 to 40
    stream: str  # ffmpeg's name for the bare stream
    options: str
    pixel_format: str = "yuv420p"  # what the samples are said to be; none is converted
    passes: int = 1

    @property
    def encoder(self) -> str:
        return self.options.split()[1]


def _mpeg(title: str, stream: str, options: str) -> Peer:
    return Peer(title, "q", (2, 3, 5, 9, 16, 28), stream, f"{options} -bf 2 -q:v")


def _x26x(title: str, stream: str, options: str) -> Peer:
    return Peer(title, "crf", (17, 22, 27, 32, 37), stream, f"{options} -tune psnr -crf")


def _newer(title: str, stream: str, options: str, passes: int = 1) -> Peer:
    return Peer(title, "crf", (20, 30, 40, 50, 60), stream, f"{options} -crf", passes=passes)


_CAREFUL = "-mbd rd -trellis 1 -cmp satd -subcmp satd -dia_size 2 -qmin 1"
_X264 = "-c:v libx264 -bsf:v filter_units=remove_types=6 -preset"  # type 6 holds the signature
_SVT = "-c:v libsvtav1 -svtav1-params tune=1:scd=0:lp=1 -preset"  # its tune 1 is for PSNR
_VVENC = "-c:v libvvenc -preset medium -qpa 0 -pix_fmt yuv420p10le -qp"  # it takes only 10 bits
_JPEG = "-c:v mjpeg -flags +bitexact -huffman optimal -qmin 1 -q:v"  # bitexact: no signature

PEERS = {
    "jpeg": Peer("JPEG", "q", (2, 3, 5, 9, 16, 28), "mjpeg", _JPEG, "yuvj420p"),
    "mpeg1": _mpeg("MPEG-1", "mpeg1video", "-c:v mpeg1video -strict -2"),
    "mpeg2": _mpeg("MPEG-2", "mpeg2video", f"-c:v mpeg2video {_CAREFUL}"),
    "mpeg4": _mpeg("MPEG-4", "m4v", f"-c:v mpeg4 {_CAREFUL} -flags +mv4+qpel+aic"),
    "x264-veryfast": _x26x("x264 veryfast", "h264", f"{_X264} veryfast"),
    "x264": _x26x("x264", "h264", f"{_X264} medium"),
    "x264-veryslow": _x26x("x264 veryslow", "h264", f"{_X264} veryslow"),
    "x265": _x26x("x265", "hevc", "-c:v libx265 -x265-params info=0:log-level=none"),
    "vp9": _newer("VP9", "ivf", "-c:v libvpx-vp9 -cpu-used 1 -tune psnr -b:v 0", passes=2),
    "av1-fast": _newer("AV1 fast", "obu", f"{_SVT} 8"),
    "av1": _newer("AV1", "obu", f"{_SVT} 4"),
    "vvc": Peer("VVC", "q", (20, 25, 30, 35, 40), "vvc", _VVENC),
}
LANDMARKS = ("mpeg2", "x264", "x265")  # those that the ladder marks


class PeerSettings(NamedTuple):
    """One encode by a peer."""

    name: str
    quality: int
    gop: int

    def output_words(self) -> list[str]:
        """What ffmpeg is told between its input and the name of its output."""
        peer = PEERS[self.name]
        words = [*peer.options.split(), str(self.quality), "-g", str(self.gop), "-f", peer.stream]
        if self.name == "vvc":  # which takes no notice of -g
            words += ["-vvenc-params", f"IntraPeriod={self.gop}:POC0IDR=1:InternalBitDepth=8"]
        return words

    def input_words(self, fps: Fraction) -> list[str]:
        """What it is told before its input: the frame rate, which changes no frame.

        MPEG allows only a few rates, and CRF is out of its range at an unusual one.
        """
        believable = PEERS[self.name].scale == "crf" and 10 <= fps <= 120
        return ["-r", str(fps.limit_denominator(1001) if believable else 25)]

    def stream_words(self) -> list[str]:
        """How to read the stream back: a tiny one gives ffmpeg too little to recognise."""
        stream = PEERS[self.name].stream
        return ["-f", "mpegvideo" if stream.startswith("mpeg") else stream]
