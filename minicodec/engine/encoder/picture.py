"""Encoding one picture: the hybrid coding loop.

Each picture goes once around this diagram:

    frame ─► motion search ─► mode decision, transform, quantise ─► entropy coding ─► packet
                   ▲                                      │
                   └─ DPB ◄── in-loop filters ◄── reconstruct, as the decoder will
"""

import operator
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from minicodec.container import Packet
from minicodec.container.codec import EncodedPicture
from minicodec.container.packet import slice_rows
from minicodec.core.buffers import contiguous
from minicodec.core.frame import VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.parallel import each_part, publish
from minicodec.core.settings import Settings
from minicodec.engine.common.entropy.picture_syntax import write_picture
from minicodec.engine.common.intra_refresh import has_refresh_band, with_refresh_band
from minicodec.engine.common.picture import blank_picture
from minicodec.engine.common.reconstruct import apply_loop_filters, join_slices, new_reconstruction
from minicodec.engine.common.reference import Reference
from minicodec.engine.encoder.context import EncoderContext, new_context
from minicodec.engine.encoder.distortion import plane_ssd
from minicodec.engine.encoder.filter_search import choose_corrections, fit_alf
from minicodec.engine.encoder.ibc_search import with_hash_chains
from minicodec.engine.encoder.job import Job
from minicodec.engine.encoder.lambdas import choose_lambdas, slice_lambdas
from minicodec.engine.encoder.motion_fields import search_motion
from minicodec.engine.encoder.partition_search import decide_picture

WINDOW = 24  # pictures in flight: enough to start the next anchor while B pictures remain


def encode_picture(
    format: VideoFormat,
    settings: Settings,
    plan: PicturePlan,
    job: Job,
    references: Mapping[int, Reference],
) -> tuple[EncodedPicture, Reference]:
    """Code one picture. Return its packet, and its reconstruction as a reference picture."""
    lambdas = choose_lambdas(job, format, settings)
    whole = blank_picture(plan, lambdas.qp, format, settings.tools)
    fields = search_motion(job, whole, references, lambdas, settings)

    def decided(rows: range) -> EncoderContext:
        picture = blank_picture(plan, lambdas.qp, format, settings.tools, rows)
        picture.qps[:] = slice_lambdas(picture, lambdas).qps
        if has_refresh_band(picture):
            picture = with_refresh_band(picture, (plan.frame - 1) % whole.tools.refresh)
        recon = new_reconstruction(picture, references)
        context = new_context(job.filtered or job.frame, recon, fields, lambdas, settings)
        return decide_picture(with_hash_chains(context))

    slices = [decided(rows) for rows in slice_rows(format.height, settings.slices)]
    # Rate control may have a live or VBV picture coded again, so no other may use it yet.
    decoded, payloads = _filter_and_write(slices, not (settings.live or settings.buffer))
    errors = tuple(map(plane_ssd, map(contiguous, job.frame), decoded.planes))
    packet = Packet.of(plan, lambdas.qp, *payloads)
    return EncodedPicture.of(plan, packet, job.frame, decoded.frame, errors=errors), decoded


def _filter_and_write(
    slices: list[EncoderContext], is_final: bool
) -> tuple[Reference, list[bytes]]:
    """Run the in-loop filters, while any idle thread writes the CTUs, which they do not change."""
    is_filtered = threading.Event()

    def filtered() -> Reference:
        try:
            for each in slices:
                apply_loop_filters(
                    each.recon, partial(choose_corrections, each), partial(fit_alf, each)
                )
        finally:
            is_filtered.set()
        decoded = join_slices([each.recon for each in slices])
        if is_final:
            publish(decoded)
        return decoded

    writers = [partial(write_picture, each.recon.picture, is_filtered.wait) for each in slices]
    parts: list[Callable[[], Any]] = [filtered, *writers]
    decoded, *payloads = each_part(operator.call, parts)
    return decoded, payloads
