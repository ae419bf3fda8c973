"""Whether the probe has slipped. Oxygen changes the level of the light slowly, and a slip changes it at once."""

from ..dsp.integers import toward
from ..viper import const

_STEP = const(8)  # one part in this many, of either colour's level
_MEMORY_S = const(16)
_WINDOW_S = const(12)  # for which R still holds beats from a slip that has ended
_RESEATED_S = const(120)  # after which a probe is taken to sit where it now is


class Seating:
    """After step(): `slipped`, until the old levels are back; or `reseated`, once the new ones have lasted."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._red = self._ir = self._slipped_s = 0
        self.slipped = self.reseated = False

    def step(self, red: int, ir: int) -> None:
        self.reseated = self._slipped_s == _RESEATED_S
        if self.reseated or not self._ir:
            self._red, self._ir = red, ir
        if _STEP * abs(red - self._red) > self._red or _STEP * abs(ir - self._ir) > self._ir:
            self._slipped_s += 1
        else:
            self._red, self._ir = toward(self._red, red, _MEMORY_S), toward(self._ir, ir, _MEMORY_S)
            self._slipped_s = max(min(self._slipped_s, _WINDOW_S) - 1, 0)
        self.slipped = self._slipped_s > 0
