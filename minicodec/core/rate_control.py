"""Rate control: QPs that meet a bitrate, or keep a VBV buffer from underflowing.

Before an encode, `meet_bitrate` finds the step size. For a given file size, the distortion is
lowest when λ is constant over the whole clip. A long clip gets a fast first pass. A short clip
leaves no time for feedback, so it gets several trial encodes in full.

During an encode, controllers add a QP offset to each picture:

    ConstantQp   no target: `--qp`, like x264's CRF when the lookahead is on
    Vbv          the video buffering verifier (MPEG-2; the HRD's CPB in H.264): `--maxrate`
                 It also gives a live stream with a small buffer its constant bitrate (CBR)
    OnePassAbr   average bitrate from past pictures alone: `--bitrate --live`
    SecondPass   average bitrate from the forecast of a first pass: `--bitrate`

All use one model: the bits fall exponentially with the QP. A picture's offset depends only on what
is known when it is started, so the number of threads changes no byte.
"""

import logging
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from minicodec.core.errors import SettingsError
from minicodec.core.frame import VideoFormat
from minicodec.core.gop import PicturePlan
from minicodec.core.settings import COARSEST_STEP, FINEST_STEP, Settings
from minicodec.core.settings.relations import NUMPY_CODECS
from minicodec.core.settings.tools import Buffer
from minicodec.core.words import plural

LONG_CLIP = 3.99  # seconds: a clip this long, with at least MANY_FRAMES, gets two passes
MANY_FRAMES = 40
MAX_TRIALS = 10
# Relative bitrate errors:
ON_TARGET = 0.02  # is accepted
NEAR = 0.04  # is corrected along the measured slope, without another trial encode
FAR = 0.05  # causes a warning
TYPICAL_SLOPE = -1.1  # of log(bitrate) against log(step)
OVERSHOOT = 4  # the engine's step may pass its limits by this factor, until all blocks reach them

SLOPE = 0.125  # one more QP lowers the natural logarithm of the bits by about this much
AIM = 0.9  # of a picture's target, when it is coded again

BELOW_QP_0 = 3  # how far a live offset may fall below QP 0, for the pictures with higher QPs

MEMORY = 20  # of the rate model, in frames, or two groups if that is more
MIN_SHARE = 0.25  # of the rate may always be spent, however large the deficit

TARGET_FULLNESS = 0.6  # of the part of the buffer that is beyond one frame interval
MIN_PAYBACK = 4  # frames: a picture's bits react so strongly to a new QP that less would oscillate
DECAY = 0.1  # of the complexity is forgotten for each simple frame that finds the buffer full
MAX_DRAIN = 0.75  # of the contents beyond one frame interval: later pictures need some too
MIN_FILL = 0.85  # of the bits that would otherwise be wasted: a picture should take this share
# A live stream is CBR if --maxrate is below this times --bitrate, and fills the buffer this soon.
CBR_HEADROOM, CBR_DELAY = 1.25, 0.25

PAYBACK = 1.2  # seconds in which a live stream corrects a deficit or a surplus
MAX_PICTURE = 0.4  # in seconds of a live stream, or 3 frames' worth if that is more
INTRA_SIZE = 9  # about an I picture's bits, over a P picture's
MAX_SHARE = 2.0  # of the rate: bits saved in a still scene are not all spent in one burst
MAX_FALL = 0.7  # QPs per frame: a lower QP refines the whole picture at once, which costs extra

Kind: TypeAlias = tuple[str, int]

PRIOR = 0.1  # the forecast counts as much as this share of its pictures, really coded
MAX_IN_FLIGHT = 0.35  # of the remaining bits: the rest must be able to correct an error
CUSHION = 0.008  # of the budget, counted as still to come, so that the last pictures do not starve
MAX_CORRECTION = 15  # QPs, up or down

log = logging.getLogger("minicodec")


class Forecast(NamedTuple):
    """What the first pass gives to the second."""

    budget: float  # bits, for all the packets
    pictures: Sequence[tuple[Kind, float]]  # each one's bits with no offset, in bitstream order
    analysis: Any  # whatever the codec keeps, so as not to compute it again


class RatePlan(NamedTuple):
    """What an encode needs, besides its settings, to meet a bitrate."""

    qp_offset: float = 0  # added to every QP; under `--live`, only to the first
    forecast: Forecast | None = None


NO_TARGET = RatePlan()
Planned: TypeAlias = tuple[Settings, RatePlan]
TrialEncode: TypeAlias = Callable[[Settings, RatePlan], tuple[int, int]]  # returns bytes and frames


class Trial(NamedTuple):
    step: float
    error: float  # log(bitrate / target)


def meet_bitrate(
    settings: Settings,
    format: VideoFormat,
    count: int,
    trial_encode: TrialEncode,
    first_pass: Callable[[float], Planned | None] = lambda step: None,
    quiet: bool = False,  # log no note for each trial encode
) -> Planned:
    """Return how to encode `count` frames so that they meet `settings.bitrate`, if it is set."""
    if settings.bitrate is None or settings.has_custom_rate_control:
        return settings, NO_TARGET
    fps = float(format.fps)
    bits_per_pixel = settings.bitrate / fps / (format.width * format.height)
    guess = _clamped((1.5 if settings.arithmetic else 4) / bits_per_pixel**0.75, 1)
    if settings.live:
        return settings, RatePlan(6 * math.log2(guess / settings.base_step))
    if _has_first_pass(settings, count, fps) and (planned := first_pass(guess)):
        return planned
    return _search_step(trial_encode, fps, settings, guess, quiet)


def _has_first_pass(settings: Settings, count: int, fps: float) -> bool:
    return settings.codec not in NUMPY_CODECS and count >= max(LONG_CLIP * fps, MANY_FRAMES)


def _search_step(
    trial_encode: TrialEncode, fps: float, settings: Settings, step: float, quiet: bool
) -> Planned:
    """Correct the step after each trial encode: log(size) is almost linear in log(step)."""
    assert settings.bitrate is not None
    tried, overshoot = [], 1 if settings.codec in NUMPY_CODECS else OVERSHOOT
    for _ in range(MAX_TRIALS):
        size, count = trial_encode(*_at(settings, step))
        bitrate = 8 * size * fps / count
        if not quiet:
            log.info(f"a trial encode at step {step:.2f} gives {bitrate / 1000:,.1f} kbit/s")
        tried.append(last := Trial(step, math.log(bitrate / settings.bitrate)))
        step = _clamped(_next_step(tried), overshoot)
        if abs(last.error) < ON_TARGET or step == last.step:
            break
        if abs(last.error) < NEAR and len(tried) > 1 and count >= MANY_FRAMES:
            return _at(settings, step)
    return _at(settings, min(tried, key=lambda trial: abs(trial.error)).step)


def _at(settings: Settings, step: float) -> Planned:
    clamped = _clamped(step, 1)
    return settings.but(bitrate=None, step=clamped), RatePlan(6 * math.log2(step / clamped))


def _next_step(tried: list[Trial]) -> float:
    """Take a secant step through the last two trials, or bisect if that leaves the bracket."""
    last, slope = tried[-1], TYPICAL_SLOPE
    if len(tried) > 1 and tried[-2].step != last.step:
        slope = (last.error - tried[-2].error) / math.log(last.step / tried[-2].step)
    step = last.step * math.exp(-last.error / min(slope, -0.1))
    too_fine = max((each.step for each in tried if each.error > 0), default=0)
    too_coarse = min((each.step for each in tried if each.error < 0), default=math.inf)
    return step if too_fine <= step <= too_coarse else math.sqrt(too_fine * too_coarse)


def _clamped(step: float, overshoot: float) -> float:
    return min(max(step, FINEST_STEP / overshoot), COARSEST_STEP * overshoot)


def check_bitrate(asked: Settings, kbps: float, count: int, fps: float) -> list[str]:
    """Log and return a warning if an encode is far from the bitrate that was `asked` for."""
    if asked.bitrate is None or abs(1000 * kbps / asked.bitrate - 1) <= FAR:
        return []
    within = " within its buffer" if asked.buffer else ""
    if asked.has_custom_rate_control:
        target = f"{asked.bitrate / 1000:,.1f}"
        text = f"{asked.stages.label} misses --bitrate: {kbps:,.1f} kbit/s, for {target}"
    elif asked.live or _has_first_pass(asked, count, fps):
        text = f"--bitrate is missed{within}: {kbps:,.1f} kbit/s, for {asked.bitrate / 1000:,.1f}"
    else:
        text = f"no step gives this clip that bitrate{within}: the nearest is {kbps:,.1f} kbit/s"
    return _warn(text)


def check_buffer(settings: Settings, format: VideoFormat, count: int | None) -> None:
    """Refuse a VBV buffer that cannot hold the bits which arrive in one frame interval."""
    buffer = settings.buffer
    if buffer and count != 1 and buffer.size < (interval := math.ceil(buffer.rate / format.fps)):
        raise SettingsError(
            f"--bufsize: {buffer.size:,} bits cannot hold one frame interval at this --maxrate, "
            f"which is {interval:,} bits; one second would be --bufsize {buffer.rate / 1000:g}k"
        )


def check_dropped(dropped: int, count: int) -> list[str]:
    """Log and return a warning if the VBV buffer forced any grey or repeated pictures."""
    text = f"the buffer forced {dropped:,} of {plural(count, 'picture')} to be grey or repeated"
    return _warn(f"{text}: raise --maxrate or --bufsize") if dropped else []


def _warn(text: str) -> list[str]:
    log.warning(text, extra={"kind": "warning"})
    return [text]


class Request(NamedTuple):
    """What a controller asks of one picture."""

    offset: float  # in QPs
    target: float = math.inf  # bits: a larger picture is coded again at a higher QP
    limit: float = math.inf  # bits: a picture that cannot meet this is dropped
    floor: float = 0  # bits: a smaller picture leaves the channel idle, so a lower QP is tried


class RateController(ABC):
    @abstractmethod
    def request(self, plan: PicturePlan) -> Request:
        """Return the next picture's request. It is called once per picture, in bitstream order."""

    def update(self, plan: PicturePlan, offset: float, bits: int) -> None:  # noqa: B027
        """Record a finished picture's offset and bits, in the same order."""

    def can_run_ahead(self) -> bool:
        """Whether another picture may start before those in flight have finished."""
        return False


class ConstantQp(RateController):
    """Gives every picture the same offset."""

    def __init__(self, offset: float) -> None:
        self._offset = offset

    def request(self, plan: PicturePlan) -> Request:
        return Request(self._offset)

    def can_run_ahead(self) -> bool:
        return True


def controllers_for(
    format: VideoFormat, settings: Settings, rate: RatePlan
) -> list[RateController]:
    """Return the controller of the quality, followed by the VBV if there is one."""
    quality: RateController = ConstantQp(rate.qp_offset)
    buffer = settings.buffer
    if rate.forecast:
        quality = SecondPass(rate.forecast)
    elif settings.bitrate:
        assert settings.live, "a first pass must have turned the bitrate into a step"
        lowest = -settings.qp - BELOW_QP_0
        if buffer and buffer.rate < CBR_HEADROOM * settings.bitrate and buffer.delay < CBR_DELAY:
            # Bits that one picture leaves unused cannot be sent later, so the buffer sets the QP.
            channel = buffer._replace(rate=settings.bitrate)
            return [ConstantQp(lowest), Vbv(channel, format.fps, 1, rate.qp_offset)]
        quality = OnePassAbr(settings.bitrate, format.fps, rate.qp_offset, lowest)
    group = max(map(len, (settings.pattern or "").split("P"))) or settings.bframes + 1
    return [quality, Vbv(buffer, format.fps, group)] if buffer else [quality]


class RateModel:
    """A running mean of the complexity: the bits that a picture would take with no offset."""

    def __init__(self, memory: float, complexity: float) -> None:
        self._memory, self._complexity = memory, complexity

    def update(self, offset: float, bits: int) -> None:
        self._complexity += (bits * math.exp(SLOPE * offset) - self._complexity) / self._memory

    def decay(self, share: float) -> None:
        self._complexity *= 1 - share

    def offset_for(self, bits: float) -> float:
        return math.log(self._complexity / bits) / SLOPE if self._complexity else -math.inf


class Vbv(RateController):
    """Keeps the decoder's buffer from underflowing. While there is no risk, it changes nothing.

    `offset` is a first guess at the one that would just fill the channel.
    """

    def __init__(
        self, buffer: Buffer, fps: Fraction, group: int, offset: float = -math.inf
    ) -> None:
        self._buffer, self._fps, self._fullness = buffer, fps, float(buffer.size)
        self._inflow = float(buffer.rate / fps)
        # Frames in which to regain the target fullness. A small buffer cannot wait that long.
        self._payback = max(min(MEMORY, buffer.size / self._inflow / 2), group, MIN_PAYBACK)
        memory = max(min(MEMORY, 2 * self._payback), 2 * group)
        self._model = RateModel(memory, self._inflow * math.exp(SLOPE * offset))

    def request(self, plan: PicturePlan) -> Request:
        inflow, size = self._inflow, self._buffer.size
        spare = self._fullness - inflow - TARGET_FULLNESS * (size - inflow)
        offset = self._model.offset_for(max(inflow + spare / self._payback, MIN_SHARE * inflow))
        target = min(inflow + MAX_DRAIN * (self._fullness - inflow), self._fullness)
        # Aim below the target, or a tiny buffer would have every picture coded twice.
        offset = max(offset, self._model.offset_for(AIM * target))
        overflow = self._fullness + inflow - size  # if the picture took no bits
        return Request(offset, target, self._fullness, MIN_FILL * min(overflow, target))

    def update(self, plan: PicturePlan, offset: float, bits: int) -> None:
        self._fullness = self._buffer.refilled(self._fullness - bits, self._fps)
        is_far_simpler = self._model.offset_for(2 * bits) > offset
        self._model.update(offset, bits)
        if self._fullness == self._buffer.size and is_far_simpler:  # the hard scene is over
            self._model.decay(DECAY)


class OnePassAbr(RateController):
    """Keeps a live stream to its bitrate. It spends the rate, plus a share of what it saved."""

    def __init__(self, bitrate: int, fps: Fraction, offset: float, lowest: float) -> None:
        self._per_frame, self._fps = float(bitrate / fps), float(fps)
        self._restart_model(offset)
        self._offset, self._lowest, self._saved = offset, lowest, 0.0

    def request(self, plan: PicturePlan) -> Request:
        share = 1 + self._saved / self._per_frame / max(PAYBACK * self._fps, 2)
        offset = self._model.offset_for(self._per_frame * min(max(share, MIN_SHARE), MAX_SHARE))
        self._offset = max(offset, self._offset - MAX_FALL * max(25 / self._fps, 1), self._lowest)
        target = self._per_frame * max(MAX_PICTURE * self._fps, 3) + max(self._saved, 0) / 2
        return Request(self._offset, target)

    def update(self, plan: PicturePlan, offset: float, bits: int) -> None:
        self._saved += self._per_frame - bits
        if plan.frame:
            self._model.update(offset, bits)
        elif offset > self._offset:  # an I picture says little, unless its QP had to be raised
            self._restart_model(offset + math.log(bits / INTRA_SIZE / self._per_frame) / SLOPE)

    def _restart_model(self, offset: float) -> None:
        """Assume that this offset gives exactly the bitrate."""
        memory = min(MEMORY, max(self._fps, 2))
        self._model = RateModel(memory, self._per_frame * math.exp(SLOPE * offset))


def kind_of(plan: PicturePlan) -> Kind:
    """Group pictures that take similar bits: by type, and by distance from their reference."""
    return plan.type, (plan.frame - plan.past[0]).bit_length() if plan.past else 0


class SecondPass(RateController):
    """Spends a budget of bits, given a forecast for each picture.

    For a given size, one λ through the whole clip gives the least distortion. So the offset does
    not follow each picture's bits. It is the one that would fit all the remaining pictures into the
    remaining bits, and it stays near zero while the forecast holds.
    """

    def __init__(self, forecast: Forecast) -> None:
        self._left, self._coming = forecast.budget, iter(forecast.pictures)
        self._cushion = CUSHION * forecast.budget
        self._in_flight: deque[tuple[Kind, float, float]] = deque()  # kind, forecast, offset
        self._total: dict[Kind, float] = {}
        for kind, bits in forecast.pictures:
            self._total[kind] = self._total.get(kind, 0) + bits
        self._predicted = dict.fromkeys(self._total, 0.0)
        self._actual = dict.fromkeys(self._total, 0.0)
        self._waiting = dict(self._total)

    def request(self, plan: PicturePlan) -> Request:
        waiting = self._expected_waiting() + self._cushion
        left = self._left - self._expected_in_flight() + self._cushion
        offset = math.log(waiting / left) / SLOPE if left > 0 else math.inf
        offset = min(max(offset, -MAX_CORRECTION), MAX_CORRECTION)
        kind, bits = next(self._coming)
        self._waiting[kind] -= bits
        self._in_flight.append((kind, bits, offset))
        return Request(offset)

    def update(self, plan: PicturePlan, offset: float, bits: int) -> None:
        kind, predicted, _ = self._in_flight.popleft()
        self._left -= bits
        self._predicted[kind] += predicted
        self._actual[kind] += bits * math.exp(SLOPE * offset)

    def can_run_ahead(self) -> bool:
        return self._expected_in_flight() < MAX_IN_FLIGHT * (self._left + self._cushion)

    def _expected_waiting(self) -> float:
        return sum(bits * self._correction(kind) for kind, bits in self._waiting.items())

    def _expected_in_flight(self) -> float:
        return sum(
            bits * self._correction(kind) * math.exp(-SLOPE * offset)
            for kind, bits, offset in self._in_flight
        )

    def _correction(self, kind: Kind) -> float:
        """Return the ratio of actual to forecast bits for this kind of picture."""
        prior = PRIOR * self._total[kind]
        return (self._actual[kind] + prior) / (self._predicted[kind] + prior)
