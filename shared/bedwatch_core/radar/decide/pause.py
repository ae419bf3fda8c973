"""A pause in breathing, by one plain rule: for 10 s, the chest has moved far less than in this sleeper's breaths."""

from ...dsp.integers import toward
from ...viper import const
from ..breaths import Breaths

_PAUSE_S = const(8)  # of swings, each over 3 s: 10 s in all
_SLOW = const(75)  # in 0.1 a minute. Below this, the rest between two breaths can come near 10 s
_HEART_LIKE = const(360)  # from here up, a faint rhythm is the heartbeat


class Pause:
    """After step(): `paused`; and `breathed`, if a breathing rate has been believed since the last movement."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._depth = self._rate = self._quiet_s = 0
        self.paused = self.breathed = False

    def step(self, breaths: Breaths, rate: int, moving: bool) -> None:
        """`rate` is the believed one, or 0. A pause begins under a quarter of the depth, and ends over a third."""
        quiet = breaths.swing * (3 if self.paused else 4) < self._depth
        if moving:
            if self.breathed:  # it may have left a fainter echo
                self._depth >>= 1
            self.breathed = False
        elif rate and not (quiet and rate >= _HEART_LIKE):
            self._depth = toward(self._depth or breaths.window.depth, breaths.window.depth, 4)
            self._rate = rate
            self.breathed |= not quiet
        self._quiet_s = self._quiet_s + (not self.paused) if quiet else 0
        self.paused = self._quiet_s >= _PAUSE_S + (2 if self._rate < _SLOW else 0)
