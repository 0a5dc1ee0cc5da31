"""Random access: decoding can start at any I picture, and nowhere else."""

from minicodec.container import IndexEntry, Reader, StoredPacket


def seek(reader: Reader, frame: int) -> IndexEntry | None:
    """The last good I picture at or before `frame`, or None to start from the top.

    The index comes close. From there, or from the top if the file has lost its index, packets
    are read but not decoded.
    """
    if frame == 0 or reader.is_arriving:
        return None
    index = reader.trailer.seek_points if reader.trailer else ()
    entry = next((e for e in reversed(index) if e.frame <= frame and reader.confirms(e)), None)
    for stored in reader.packets(entry):
        if isinstance(stored, StoredPacket):
            if stored.packet.frame > frame:
                break
            if stored.packet.type == "I" and stored.packet.frame > (entry.frame if entry else 0):
                entry = IndexEntry(stored.packet.frame, stored.offset)
    return entry
