"""The encoder's loop."""

import math
from collections.abc import Generator, Iterable, Mapping
from typing import NamedTuple

from minicodec.coded import blank_picture
from minicodec.container import Packet
from minicodec.encoder.fields import search_motion
from minicodec.encoder.picture import decide
from minicodec.encoder.tuning import p
from minicodec.entropy.picture import write_picture
from minicodec.frame import Frame, VideoFormat
from minicodec.gop import PicturePlan, schedule
from minicodec.parallel import each_picture
from minicodec.quality import squared_error
from minicodec.reconstruct import finish, new_canvas
from minicodec.reference import Reference
from minicodec.settings import Settings
from minicodec.tools import STEP_UNIT


class EncodedPicture(NamedTuple):
    plan: PicturePlan
    packet: Packet
    decoded: Frame  # as the decoder will have it
    squared_errors: tuple[int, ...]  # of each plane


def encode_pictures(
    frames: Iterable[Frame], format: VideoFormat, settings: Settings, threads: int | None = None
) -> Generator[EncodedPicture, None, None]:
    """Take frames in display order, and give their pictures in bitstream order."""
    tools = settings.tools

    def encode(
        plan: PicturePlan, frame: Frame, references: Mapping[int, Reference]
    ) -> tuple[EncodedPicture, Reference]:
        qp = tools.qp
        if settings.layer_qp:
            qp += -4 if plan.type == "I" else -2 if plan.type == "P" else plan.layer + 1
        qp = max(qp, 0)
        picture = blank_picture(plan, qp, format, tools)
        canvas = new_canvas(picture, references)
        lambdas = p("lam", 0.1) * (canvas.quantiser.steps[picture.qps] / STEP_UNIT) ** 2
        fields = search_motion(frame[0], picture, references, settings, math.sqrt(lambdas.mean()))
        decide(frame, canvas, fields, lambdas, references, settings)
        decoded = finish(canvas)
        span = 0 if plan.type == "B" else plan.span
        packet = Packet(plan.type, plan.frame, qp, span, write_picture(picture))
        errors = tuple(map(squared_error, frame, decoded.frame))
        return EncodedPicture(plan, packet, decoded.frame, errors), decoded

    groups = schedule(((frame, False) for frame in frames), settings)
    return each_picture(encode, (picture for group in groups for picture in group), threads, 32)
