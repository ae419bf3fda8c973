"""Whether to show a rate, and which of its two candidates. The heart's and the breathing's are decided alike."""

from ...buffers import SCRATCH
from ...decision import EVEN, Hysteresis, infer
from ...viper import const, ptr32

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

    def step(self, measures: ptr32) -> None:
        at = infer(self._network, measures)
        second = measures[self._first + 1] > 0 and SCRATCH[at + 1] > SCRATCH[at] + _FINER
        self.odds = SCRATCH[at + second] - EVEN
        rate = measures[self._first + second]
        self.rate = rate if self._shown.step(self.odds) and self._slowest <= rate <= self._fastest else 0
