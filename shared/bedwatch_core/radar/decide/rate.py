"""Whether to show a rate, and which of its two candidates. Rates are in 0.1 a minute, and odds in 1/16 nat."""

from ...buffers import SCRATCH
from ...decision import EVEN, Hysteresis, infer
from ...dsp.integers import toward
from ...viper import const, ptr32
from .. import measures
from ..heart.heart_tables import PERCENT
from . import fitted_networks

_BREATHING = const(12)  # 68 %
_BREATHING_DEPTH = const(48)
_SAME_BREATHING = const(10)
_NEARLY = const(4)

_HEART = const(24)  # 82 %
_HEART_DEPTH = const(20)
_SHOWN_ALREADY = const(32)  # in favour of going on: the seconds before are evidence too
_CLEARLY = const(12)  # by which one candidate's odds must beat the other's
_UNCHECKED = const(36)  # against a heart in an LD6002's steps, where no recording has shown a true one
_SAME_HEART = const(40)
_JUMP = const(150)  # from the rate last shown. The seconds before are no evidence for so different a rate
_STALE = const(47)  # the score over its fresh evidence: about 8 times, where a steady heart's is 6

# The heart's search goes further, so that no rate outside these is taken for one inside.
_SLOWEST_HEART = const(295)
_FASTEST_HEART = const(2205)


class BreathingRate:
    """After step(): `rate`, or 0. Allocates nothing."""

    def __init__(self) -> None:
        self._shown = Hysteresis(_BREATHING, _BREATHING_DEPTH)
        self.reset()

    def reset(self) -> None:
        self._shown.reset()
        self.rate = 0

    def step(self, values: ptr32) -> None:
        """The timed rate is the finer, so the line is taken only where it differs and is nearly as likely."""
        at = infer(fitted_networks.BREATHING, values)
        rate, line = values[measures.TIMED_RATE], values[measures.TIMED_RATE + 1]
        if line and abs(line - rate) > _SAME_BREATHING and SCRATCH[at + 1] > SCRATCH[at] - _NEARLY:
            rate, at = line, at + 1
        self.rate = rate if self._shown.step(SCRATCH[at] - EVEN) else 0


class HeartRate:
    """After step(): `rate`, or 0, and with a rate its `confidence` in %. Allocates nothing."""

    def __init__(self) -> None:
        self._shown = Hysteresis(_HEART, _HEART_DEPTH)
        self.reset()

    def reset(self) -> None:
        self._shown.reset()
        self.rate = self.confidence = self._last = 0

    def step(self, values: ptr32, is_unchecked: bool) -> None:
        """The likelier of the track and the count, or their mean if there is little to choose between them."""
        at = infer(fitted_networks.HEART, values)
        rate, count = values[measures.TRACK_RATE], values[measures.TRACK_RATE + 1]
        lead = SCRATCH[at + 1] - SCRATCH[at]  # of the count
        if count and lead >= _CLEARLY:
            rate, at = count, at + 1
        elif lead > -_CLEARLY and abs(count - rate) < _SAME_HEART:
            rate = (rate + count) >> 1
        odds = SCRATCH[at] - EVEN - _UNCHECKED * is_unchecked
        # A track that lives on memory alone ends any rate, whatever its odds: the heart may have stopped.
        is_fresh = values[measures.SCORE] - values[measures.FRESH] <= _STALE
        before, self.rate = self.rate, 0
        is_likely = self._shown.step(odds + _SHOWN_ALREADY * self._shown.on)
        least = 0 if abs(rate - self._last) < _JUMP else _HEART
        if is_likely and is_fresh and odds >= least and _SLOWEST_HEART <= rate <= _FASTEST_HEART:
            self.rate = self._last = toward(before, rate, 2) if abs(rate - before) < _SAME_HEART else rate
            self.confidence = PERCENT[min(odds >> 1, len(PERCENT) - 1)]
