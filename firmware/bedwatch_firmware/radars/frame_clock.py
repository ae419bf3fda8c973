"""Times a radar's frames by the board's clock, from the radar's own count and from when they arrived.

A frame is seen some time after it came, and never before. So the least delay in each second says where the radar's
clock stands, and an alpha-beta filter fits a line to those. Frames are timed by the line, and carry no jitter.
"""

from bedwatch_core import block
from bedwatch_core.viper import const

SECOND = const(1 << 26)  # times count from the start of the board's current second
MILLISECOND = const(67_109)

_TICK_BITS = const(14)
_MOST_ERROR = const(80 * MILLISECOND)  # beyond this, the line is wrong and not just imprecise
_MOST_EARLY = const(200 * MILLISECOND)  # beyond this, the count is wrong
_MEMORY_S = const(16)
_SLEW_BITS = const(4)  # a correction is spread over about 2**4 frames
_NO_FRAME = const(8 * SECOND)


class FrameClock:
    """Allocates nothing."""

    def __init__(self) -> None:
        self.period = SECOND  # of one count
        self.counts = 0  # from the frame before the last that was placed; 0 if there was none
        self._count = self._time = self._slew = 0
        self.restart()

    def restart(self) -> None:
        """The next frame does not follow on from the last. The period is kept."""
        self._locked = self.misfit = False  # the latter: a second's frames have not kept to the period
        self._fitted_s = 0
        self._least_delay = _NO_FRAME

    def counts_until(self, time: int) -> int:
        return (time - self._time + self.period // 2) // self.period if self._locked else 0

    def place(self, count: int, arrival: int) -> int:
        """The time in a block of the frame with this 16-bit count, or -1 if it cannot have that count."""
        if self._locked:
            counts = (count - self._count) & 0xFFFF
            if not 0 < counts <= (arrival + _MOST_EARLY - self._time) // self.period:
                return -1
            self._time += counts * self.period
            self._slew -= self._slew >> _SLEW_BITS
        else:
            self._locked, self._time = True, arrival
            counts = self._slew = 0
        self._count, self.counts = count, counts
        if arrival - self._time < self._least_delay:  # min() and max() are slow
            self._least_delay = arrival - self._time
        ticks = block.TICKS_AT_START + ((self._time - self._slew) >> _TICK_BITS)
        return ticks if ticks > 0 else 0

    def end_second(self) -> bool:
        """Says whether the times that it gave in this second were true."""
        error = self._least_delay
        self._least_delay = _NO_FRAME
        if error == _NO_FRAME:
            self.restart()
            return False
        self._time -= SECOND
        if abs(error) > _MOST_ERROR:
            self._time += error
            self._fitted_s = self._slew = 0
            self.misfit = True
            return False
        # These gains give the least-squares line through the n seconds so far.
        n = self._fitted_s = min(self._fitted_s + 1, _MEMORY_S)
        share = 2 * error // (n * (n + 1))
        self._time += (2 * n - 1) * share
        self._slew += (2 * n - 1) * share
        if n > 1:
            self.period += 3 * share // (SECOND // self.period)
        return True
