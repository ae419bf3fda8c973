"""Whether the signal is mostly slow motion, as a chest's is even where no single breath can be made out.

Noise, a machine's rattle and a narrowly filtered signal all have more in the heart band than below it.
"""

from ..buffers import clear, shift_in
from ..viper import const, ptr32, words
from .bands import DECIMATED_HZ

_KEPT = const(36)  # samples at 16 Hz: a second, and five quarters before it
_MEMORY_S = const(8)


def _slow_motion(band: ptr32) -> int:
    """The summed size of the last second's four slopes, each over six quarter seconds. They pass 0.1 to 1 Hz."""
    total = 0
    for start in range(0, 16, 4):
        slope = 0
        for i in range(12):
            slope += (band[start + 12 + i] - band[start + i]) << (i >> 2 & 1)
        total += slope if slope > 0 else 0 - slope
    return total


class Heaving:
    """After step(), `heaves`. Allocates nothing."""

    def __init__(self) -> None:
        self._band = words(_KEPT)
        self.reset()

    def reset(self) -> None:
        clear(self._band, _KEPT)
        self._seconds = self._slow = self._quick = 0
        self.heaves = False

    def step(self, resp16: ptr32, activity: int) -> None:
        """`activity` is the summed size of the heart band's steps."""
        shift_in(self._band, _KEPT, resp16, DECIMATED_HZ)
        self._seconds = min(self._seconds + 1, _MEMORY_S + 2)
        if self._seconds > 2:
            self._slow += (_slow_motion(self._band) // 6 - self._slow) // (self._seconds - 2)
            self._quick += (activity - self._quick) // (self._seconds - 2)
        self.heaves = self._seconds == _MEMORY_S + 2 and 4 * self._slow > 7 * self._quick
