"""What time it is on a board's time line, between its frames and while none come."""

from collections import deque
from collections.abc import Callable

from bedwatch.uptime import elapsed_s

_AWAITED_S = 0.5  # a second that was awaited this long came as it happened, and not out of a buffer
_STALL_S = 1.5  # between two looks at the clock, which are a fraction of a second apart unless the host is held up
_FIRST_PACE_S = 6.0  # until it is measured, allow for an emulator on a busy computer
_PACE_WINDOW = 10


class BoardClock:
    """Follows the board while it streams, however fast or slow that is, and the host's clock while it does not.

    So a slow emulator has no gaps, while the time that an outage or a suspended host really took is never lost.
    """

    def __init__(self, host_s: Callable[[], float] = elapsed_s) -> None:
        self._host_s = host_s
        self._origin_s = self._heard_s = self._looked_s = host_s()
        self._intervals_s = deque([_FIRST_PACE_S], _PACE_WINDOW)

    @property
    def now_s(self) -> float:
        return self._look() - self._origin_s

    @property
    def silent_s(self) -> float:
        """How long the host has been listening in vain."""
        return self._look() - self._heard_s

    @property
    def pace_s(self) -> float:
        """The longest that one of the board's seconds has lately taken; at least 1."""
        return max(1.0, *self._intervals_s)

    def restarted(self, time_s: int) -> None:
        self._heard_s = self._look()
        self._origin_s = self._heard_s - time_s

    def second_ended(self, time_s: int) -> None:
        awaited_s = self.silent_s
        if self._intervals_s[0] == _FIRST_PACE_S and len(self._intervals_s) > 2:
            self._intervals_s.popleft()
        self._intervals_s.append(awaited_s)
        self._heard_s = self._looked_s
        if awaited_s >= _AWAITED_S or time_s > self.now_s:
            self._origin_s = self._heard_s - time_s

    def _look(self) -> float:
        before_s, self._looked_s = self._looked_s, self._host_s()
        if self._looked_s - before_s > _STALL_S:
            self._heard_s = self._looked_s
        return self._looked_s
