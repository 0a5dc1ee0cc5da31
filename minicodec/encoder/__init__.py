"""The encoder. The format says what a stream means; all that is here is free to choose well."""

from minicodec.encoder.loop import EncodedPicture, encode_pictures

__all__ = ["EncodedPicture", "encode_pictures"]
