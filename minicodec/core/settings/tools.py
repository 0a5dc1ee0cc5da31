"""The switches that change the bitstream syntax, and so are sent in the file's header.

They correspond to the sequence parameter set (SPS) of H.264, HEVC and VVC. All other switches,
such as the motion search and the mode decision, concern only the encoder.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

# Values of `Tools.transform`.
DCT_8X8, DCT_ANY_SIZE, NO_TRANSFORM = range(3)

STEP_UNIT = 256  # a quantiser step of 1, in the integers that the format uses
HIGHEST_QP = 63  # of a picture or a CTU, which may be coarser than `--qp`
FLAT_MATRIX = (16,) * 64
NO_MATRIX = (0,) * 64  # as `Tools.chroma_matrix`: chroma uses the luma matrix
MAX_SLICES = 256
MAX_REFRESH_PERIOD = 1000  # the longest intra refresh period, in frames


class Tools(NamedTuple):
    """The parameters that a decoder needs before it can parse a picture."""

    block: int  # size of the largest block: 4, 8, 16, 32 or 64
    split: bool  # quadtree partitioning, down to 8x8
    subpel: int  # motion vectors are in units of 1/subpel pixel: 1, 2, 4 or 8
    long_filters: bool  # interpolate with 8 taps rather than 2
    refs: int  # reference pictures in each of list 0 and list 1, 1 to 4
    pyramid: bool  # hierarchical B pictures
    merge: bool  # merge mode: a block may inherit a neighbour's motion
    flow: bool  # bi-directional optical flow (BDOF)
    directional: bool  # angular intra prediction
    transform: int
    arithmetic: bool  # arithmetic coding rather than Exp-Golomb codes
    varied_qp: bool  # each 64x64 CTU has its own QP
    deblock: bool
    restore: bool  # a neural-network loop filter follows deblocking
    chroma_qp: int  # added to the QP of chroma: -8 to 7
    qp: int  # 0 to 51: the QP at which the quantiser's step is `step`
    step: int  # in 1/STEP_UNIT, from 1/2 to 1024
    matrix: tuple[int, ...]  # 64 weights from 1 to 255, in raster order; 16 leaves a step alone
    # Format 2 added those below. All are off in a file of format 1.
    flow_flag: bool = False  # each B picture signals whether it uses BDOF; only in format 2's files
    block_qp: bool = False  # with `varied_qp`, each block has a QP, rather than each CTU
    lossless: bool = False  # residual DPCM replaces the transform
    chroma_matrix: tuple[int, ...] = NO_MATRIX
    slices: int = 1  # in each picture, unless it has fewer rows of macroblocks
    refresh: int = 0  # the period of gradual decoding refresh (GDR), in frames; 0 for none
    # From here on, each is one bit of the header, in this order. Add a new tool at the end.
    transform_skip: bool = False  # a transform block may skip the transform
    block_copy: bool = False  # intra block copy (IBC)
    wedges: bool = False  # geometric partitioning (GPM)
    wiener: bool = False  # adaptive loop filter (ALF), with coefficients sent for each picture
    mixing: bool = False  # with `arithmetic`, context mixing estimates each bin's probability
    # Format 3 added those below.
    retrained: bool = False  # the probabilities, the mixer and the CNN have format 3's tables
    affine: bool = False  # a CU's motion may zoom, rotate and shear
    cclm: bool = False  # chroma from luma
    block_flow: bool = False  # with `flow`, each bi-predicted CU signals whether it uses BDOF
    more_candidates: bool = False  # merge also looks at distant blocks, and at both lists' motion
    dependent_quantisation: bool = False

    @property
    def expects_loss(self) -> bool:
        """Whether parsing must not depend on other pictures, so that it survives their loss."""
        return self.slices > 1 or self.refresh > 0


class Buffer(NamedTuple):
    """The video buffering verifier: VBV in MPEG-1 and MPEG-2, the HRD's CPB in H.264 and later.

    It models the decoder's input buffer as a leaky bucket. Bits arrive at a constant rate, and the
    decoder removes one whole packet each frame interval. The buffer starts full, and the sender
    pauses whenever it is full again. If a packet has not fully arrived when it is due, the buffer
    underflows and playback stalls.
    """

    rate: int  # bit/s
    size: int  # bits

    @property
    def delay(self) -> float:
        """The seconds that the buffer takes to fill."""
        return self.size / self.rate

    def refilled(self, left: float, fps: Fraction) -> float:
        """Return the fullness one frame interval after it was `left` bits."""
        return min(left + float(self.rate / fps), self.size)

    def levels(self, packets: Iterable[int], fps: Fraction) -> Iterator[tuple[float, float]]:
        """Yield the fullness in bits before and after each packet, given the packets' bytes."""
        fullness = float(self.size)
        for size in packets:
            yield fullness, fullness - 8 * size
            fullness = self.refilled(fullness - 8 * size, fps)
