"""From a `.mcv` file to its pictures. Read `loop.py` first: the rest is for seeking and damage.

with open_reader("clip.mcv") as reader:
    decoder = Decoder(reader, start=30, frames=10)
    for frame in decoder.frames():
        ...
    print(*decoder.damage.lines(), sep="\\n")
"""

from minicodec.container import open_reader
from minicodec.engine.decoder.loop import DecodedPicture
from minicodec.engine.decoder.playback import Decoder
from minicodec.protocol.damage import DamageReport

__all__ = ["DamageReport", "DecodedPicture", "Decoder", "open_reader"]
