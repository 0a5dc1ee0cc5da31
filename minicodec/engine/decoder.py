"""The decoder.

    packet ─► entropy decoding ─► CodedPicture ─► reconstruct ─► Frame
                                                    ▲     │
                                                    └─ references

It searches for nothing and decides nothing. `reconstruct` takes the very steps that the encoder
took, so the two hold the same references and cannot drift apart.
"""

from collections.abc import Mapping

from minicodec.container import Header, Packet
from minicodec.engine.coded import CodedPicture
from minicodec.engine.entropy.picture import read_picture
from minicodec.engine.reconstruct import reconstruct
from minicodec.engine.reference import Reference
from minicodec.gop import PicturePlan


def decode_picture(
    header: Header, plan: PicturePlan, packet: Packet, references: Mapping[int, Reference]
) -> tuple[CodedPicture, Reference]:
    coded = read_picture(packet.payload, plan, packet.qp, header.format, header.tools, references)
    return coded, reconstruct(coded, references)
