"""The encoder context: everything that mode decision reads and writes while it codes a slice."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from minicodec.core.buffers import pooled
from minicodec.core.frame import Frame, Plane
from minicodec.core.settings import Settings
from minicodec.engine import kernel
from minicodec.engine.common.blocks import CELL, MACROBLOCK, Block, working_plane
from minicodec.engine.common.dependent_quantiser import STATES
from minicodec.engine.common.entropy.coder import Coder
from minicodec.engine.common.entropy.picture_syntax import new_counter
from minicodec.engine.common.picture import CodedPicture, slice_lines
from minicodec.engine.common.quantise import INTER_ROUNDING, INTRA_ROUNDING, NON_REFERENCE_ROUNDING
from minicodec.engine.common.reconstruct import Reconstruction, with_new_scratch
from minicodec.engine.common.reference import NO_PLANE
from minicodec.engine.common.transform import MAX_TB
from minicodec.engine.encoder.best_cu import BestCus, new_best_cus
from minicodec.engine.encoder.effort import Effort, effort_for
from minicodec.engine.encoder.lambdas import Lambdas, slice_lambdas
from minicodec.engine.encoder.match_cache import MatchCache, new_match_cache
from minicodec.engine.encoder.motion_fields import MotionFields
from minicodec.native import Records, bundle, record_type

# IBC hash chains, [log2(size) - 3, y, x]: y × width + x of the last block with this hash, or -1
Chains: TypeAlias = NDArray[np.int32]

NO_CHAINS: Chains = np.zeros((0, 0, 0), np.int32)


class Switches(NamedTuple):
    """The settings that the decision kernels need."""

    skip: bool  # whether `--modes` allows it
    inter: bool
    refine: bool
    rdo: bool
    rdoq: bool
    rounding: tuple[float, float]  # the quantiser's rounding offsets: intra, inter


# The cheapest way into a state of `trellis.py`: `parent` is the state before its last level.
PATH_RECORD = record_type(
    cost=np.float64, bits=np.float64, count=np.int32, magnitude=np.int16, parent=np.int16
)
PATH_WEIGHTS = 128  # the entries for the weights of one path's levels


@bundle
class EncoderContext(NamedTuple):
    source: tuple[Plane, ...]  # the frame to be coded, as working planes
    recon: Reconstruction  # the decisions so far, and their pixels
    trial: Plane  # scratch for trial luma predictions, which leaves `recon` intact
    fields: MotionFields  # the results of the motion search
    lambdas: Lambdas
    counter: Coder  # estimates the rate of any syntax that is passed to it
    matches: MatchCache
    best: BestCus
    paths: Records  # [position, state]: scratch for `trellis.py`
    path_weights: NDArray[np.uint8]  # [position % 2, state, entry]
    equations: NDArray[np.float64]  # scratch for `affine_search.py`
    chains: Chains  # empty unless IBC is worth trying
    switches: Switches
    effort: Effort


def new_context(
    frame: Frame, recon: Reconstruction, fields: MotionFields, lambdas: Lambdas, settings: Settings
) -> EncoderContext:
    """`frame`, `fields` and `lambdas` cover the whole picture, while `recon` may be a slice."""
    picture = recon.picture
    source = [
        working_plane(plane[slice_lines(picture, shift)], MACROBLOCK >> shift)
        for plane, shift in zip(frame, (0, 1, 1), strict=False)
    ]
    rounding = _rounding(picture, settings)
    skip, inter = "copy" in settings.modes, "inter" in settings.modes
    return EncoderContext(
        source=(*source, NO_PLANE, NO_PLANE)[:3],
        recon=recon,
        trial=pooled(source[0].shape),
        fields=fields._replace(top=picture.top),
        lambdas=slice_lambdas(picture, lambdas),
        **_new_scratch(recon),
        chains=NO_CHAINS,
        switches=Switches(skip, inter, settings.refine, settings.rdo, settings.rdoq, rounding),
        effort=effort_for(settings),
    )


def for_new_thread(encoder: EncoderContext) -> EncoderContext:
    """Return the same context with new scratch buffers, for another thread."""
    recon = with_new_scratch(encoder.recon)
    own = encoder._replace(recon=recon, **_new_scratch(recon))
    own.counter.stream.state.omits_levels = own.switches.rdoq and own.counter.arithmetic
    return own


def _new_scratch(recon: Reconstruction) -> dict[str, Any]:
    """Return the fields of which each thread needs its own."""
    return {
        "counter": new_counter(recon.picture),
        "matches": new_match_cache(recon.compensator),
        "best": new_best_cus(),
        "paths": pooled((MAX_TB * MAX_TB + 1, STATES), PATH_RECORD),
        "path_weights": np.empty((2, STATES, PATH_WEIGHTS), np.uint8),
        "equations": np.empty((8, 6)),
    }


def _rounding(picture: CodedPicture, settings: Settings) -> tuple[float, float]:
    """Return the intra and inter rounding offsets. A smaller one widens the dead zone."""
    if settings.dead_zone is not None:
        return settings.dead_zone, settings.dead_zone
    return INTRA_ROUNDING, INTER_ROUNDING if picture.is_reference else NON_REFERENCE_ROUNDING


@kernel
def may_skip(encoder: EncoderContext, block: Block) -> bool:
    """Whether SKIP is allowed. A lossless 8x8 CU may not use it: its chroma is not checked."""
    is_lossless = encoder.recon.picture.tools.lossless
    return encoder.switches.skip and not (is_lossless and block.size == CELL)
