"""Whether to show a rate, and which of its two candidates. The heart's and the breathing's are decided alike."""

from ...buffers import SCRATCH
from ...decision import EVEN, Hysteresis, infer
from ...viper import const, ptr32
from .. import measures
from ..heart.heart_tables import PERCENT
from . import fitted_networks

# Odds, in 1/16 nat.
_HEART = const(20)  # 78 %
_HEART_DEPTH = const(20)
_BREATHING = const(12)  # 68 %
_BREATHING_DEPTH = const(48)
_FINER = const(12)  # in favour of the first candidate, which is the more exact when both are right
_UNCHECKED = const(36)  # against a heart in an LD6002's steps, where no recording has shown a true one

# The heart's search goes further, so that no rate outside these is taken for one inside.
_SLOWEST_HEART = const(295)
_FASTEST_HEART = const(2205)

_STALE = const(53)  # the score over its fresh evidence: 10 times, where a steady heart's is 6


class BreathingRate:
    """After step(): `rate` in 0.1 a minute, or 0. Allocates nothing."""

    def __init__(self) -> None:
        self._shown = Hysteresis(_BREATHING, _BREATHING_DEPTH)
        self.reset()

    def reset(self) -> None:
        self._shown.reset()
        self.rate = 0

    def step(self, values: ptr32) -> None:
        at = infer(fitted_networks.BREATHING, values)
        second = _prefers_second(at, values[measures.TIMED_RATE + 1])
        rate = values[measures.TIMED_RATE + second]
        self.rate = rate if self._shown.step(SCRATCH[at + second] - EVEN) else 0


class HeartRate:
    """After step(): `rate` in 0.1 a minute, or 0, and with a rate its `confidence` in %. Allocates nothing."""

    def __init__(self) -> None:
        self._shown = Hysteresis(_HEART, _HEART_DEPTH)
        self.reset()

    def reset(self) -> None:
        self._shown.reset()
        self.rate = self.confidence = 0

    def step(self, values: ptr32, is_unchecked: bool) -> None:
        at = infer(fitted_networks.HEART, values)
        second = _prefers_second(at, values[measures.TRACK_RATE + 1])
        odds, rate = SCRATCH[at + second] - EVEN - _UNCHECKED * is_unchecked, values[measures.TRACK_RATE + second]
        # A track that lives on memory alone ends any rate, whatever its odds: the heart may have stopped.
        is_stale = values[measures.SCORE] - values[measures.FRESH] > _STALE
        self.rate = 0
        if self._shown.step(odds) and _SLOWEST_HEART <= rate <= _FASTEST_HEART and not is_stale:
            self.rate, self.confidence = rate, PERCENT[min(odds >> 1, len(PERCENT) - 1)]


def _prefers_second(at: int, second_rate: int) -> bool:
    return second_rate > 0 and SCRATCH[at + 1] > SCRATCH[at] + _FINER
