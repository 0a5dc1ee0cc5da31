"""The decoder's loop.

    packet ─► entropy decoding ─► CodedPicture ─► reconstruct ─► Frame
                                                    ▲     │
                                                    └─ references

The decoder searches for nothing and decides nothing. `reconstruct` takes the very steps that the
encoder took, so the two hold the same references and cannot drift apart.
"""

from collections.abc import Generator, Iterable, Mapping
from typing import NamedTuple

from minicodec.container import StoredPacket
from minicodec.engine.coded import CodedPicture
from minicodec.engine.decoder.conceal import conceal
from minicodec.engine.entropy.picture import read_picture
from minicodec.engine.reconstruct import reconstruct
from minicodec.engine.reference import Reference
from minicodec.errors import DamageError
from minicodec.frame import Frame, VideoFormat
from minicodec.gop import PicturePlan
from minicodec.parallel import each_picture, window_for
from minicodec.settings.tools import Tools

WINDOW = 12  # pictures under way


class DecodedPicture(NamedTuple):
    """A picture, and all that it was made from."""

    plan: PicturePlan
    stored: StoredPacket | None  # None if its packet is lost
    coded: CodedPicture | None  # None if its packet is lost or breaks the format's rules
    references: Mapping[int, Reference]  # by frame number
    frame: Frame

    @property
    def concealed(self) -> bool:
        """Whether `frame` is only a guess."""
        return self.coded is None


def decode_pictures(
    packets: Iterable[tuple[PicturePlan, StoredPacket | None]],
    format: VideoFormat,
    tools: Tools,
    threads: int | None = None,
) -> Generator[DecodedPicture, None, None]:
    """Decode pictures in bitstream order."""

    def decode(
        plan: PicturePlan, stored: StoredPacket | None, references: Mapping[int, Reference]
    ) -> tuple[DecodedPicture, Reference]:
        try:
            if stored is None:
                raise DamageError("the packet is lost")
            packet = stored.packet
            coded = read_picture(packet.payload, plan, packet.qp, format, tools, references)
            decoded = reconstruct(coded, references)
        except DamageError:
            coded, decoded = None, conceal(plan, format, references)
        return DecodedPicture(plan, stored, coded, references, decoded.frame), decoded

    return each_picture(decode, packets, threads, window_for(format, WINDOW))
