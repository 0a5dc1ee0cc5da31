"""The encoder's loop.

Each picture goes once round the lecture's diagram:

    frame ─► motion search ─► decide: predict, subtract, DCT, quantise ─► entropy coding ─► packet
                   ▲                                            │
                   └──────── references ◄── rebuild, as the decoder will
"""

from collections.abc import Generator, Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from minicodec.container import Packet
from minicodec.container.codec import EncodedPicture
from minicodec.engine.canvas import new_canvas
from minicodec.engine.coded import with_flow
from minicodec.engine.encoder.ahead.job import Job
from minicodec.engine.encoder.ahead.temporal_filter import filtered
from minicodec.engine.encoder.choosing.flow import is_flow_in_doubt, picture_cost
from minicodec.engine.encoder.choosing.restoring import choose_corrections
from minicodec.engine.encoder.decide import decide
from minicodec.engine.encoder.desk import new_desk
from minicodec.engine.encoder.fields import search_motion
from minicodec.engine.encoder.jobs import plan_jobs
from minicodec.engine.encoder.prices import price_picture
from minicodec.engine.entropy.picture import write_picture
from minicodec.engine.reconstruct import finish
from minicodec.engine.reference import Reference
from minicodec.frame import Frame, VideoFormat
from minicodec.gop import PicturePlan
from minicodec.native import compile_ahead
from minicodec.parallel import available_cores, each_picture, window_for
from minicodec.settings import Settings

WINDOW = 48  # pictures under way: enough to start on the next anchor while B pictures remain


def encode_pictures(
    frames: Iterable[Frame], format: VideoFormat, settings: Settings, threads: int | None = None
) -> Generator[EncodedPicture, None, None]:
    """Take frames in display order, and give their pictures in bitstream order."""
    assert settings.bitrate is None, "meet_bitrate must first turn it into a step"
    compile_ahead(partial(_rehearse, format), threads or available_cores())

    def encode(
        plan: PicturePlan, job: Job, references: Mapping[int, Reference]
    ) -> tuple[EncodedPicture, Reference]:
        picture, prices = price_picture(plan, job.importance, format, settings)
        fields = search_motion(job, picture, references, prices, settings)
        target = filtered(plan, job, settings.base_step) if settings.temporal_filter else job.frame
        desk = new_desk(target, new_canvas(picture, references), fields, prices, settings)
        if is_flow_in_doubt(picture, fields, references):
            without = new_canvas(with_flow(deepcopy(picture), False), references)
            rival = new_desk(target, without, fields, prices, settings)
            canvas = min(decide(rival), decide(desk), key=picture_cost).canvas
        else:
            canvas = decide(desk).canvas
        decoded = finish(canvas, partial(choose_corrections, target, prices))  # any loop filters
        packet = Packet.of(plan, picture.qp, write_picture(canvas.picture))
        return EncodedPicture.of(plan, packet, job.frame, decoded.frame), decoded

    return each_picture(
        encode, plan_jobs(frames, settings, threads), threads, window_for(format, WINDOW)
    )


def _rehearse(format: VideoFormat) -> None:
    """Code one black block, which calls the largest kernels: they serve every preset."""
    tiny = replace(format, width=8, height=8)
    black = tuple(np.zeros(shape, np.uint8) for shape in tiny.plane_shapes)
    list(encode_pictures([black], tiny, Settings(), threads=1))
