"""Video files in and out. Whatever the file, the codec sees 8-bit 4:2:0 or grey frames."""

from minicodec.video.read import Source, open_video
from minicodec.video.source import Video
from minicodec.video.write import open_writer, write_video

__all__ = ["Source", "Video", "open_video", "open_writer", "write_video"]
