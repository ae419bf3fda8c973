"""Whether to show a rate, and which of its two candidates. The heart's and the breathing's are decided alike."""

from ...buffers import SCRATCH
from ...decision import EVEN, Hysteresis, infer
from ...viper import const, ptr32
from .. import breaths, measures
from . import fitted_networks

# Thresholds and depths, in 1/16 nat.
_HEART = const(21)  # 79 %
_HEART_DEPTH = const(12)
_BREATHING = const(12)
_BREATHING_DEPTH = const(48)

# The heart's search goes further, so that no rate outside these is taken for one inside.
_SLOWEST_HEART = const(295)
_FASTEST_HEART = const(2205)

_FINER = const(12)  # 3/4 nat in favour of the first candidate, which is the more exact when both are right


class Rate:
    """After step(): `rate` in 0.1 a minute, or 0, and the `odds` that it is right. Allocates nothing."""

    def __init__(self, network: bytes, first: int, slowest: int, fastest: int, shown: Hysteresis) -> None:
        """The network gives the odds of the candidates at `first` and after it in the measures."""
        self._network, self._first, self._slowest, self._fastest, self._shown = network, first, slowest, fastest, shown
        self.reset()

    def reset(self) -> None:
        self._shown.reset()
        self.rate = self.odds = 0

    def step(self, values: ptr32, doubt: int = 0) -> None:
        """`doubt` is taken off the network's odds."""
        at = infer(self._network, values)
        second = values[self._first + 1] > 0 and SCRATCH[at + 1] > SCRATCH[at] + _FINER
        self.odds = SCRATCH[at + second] - EVEN - doubt
        rate = values[self._first + second]
        self.rate = rate if self._shown.step(self.odds) and self._slowest <= rate <= self._fastest else 0


def of_heart() -> Rate:
    shown = Hysteresis(_HEART, _HEART_DEPTH)
    return Rate(fitted_networks.HEART, measures.TRACK_RATE, _SLOWEST_HEART, _FASTEST_HEART, shown)


def of_breathing() -> Rate:
    shown = Hysteresis(_BREATHING, _BREATHING_DEPTH)
    return Rate(fitted_networks.BREATHING, measures.TIMED_RATE, breaths.SLOWEST, breaths.FASTEST, shown)
