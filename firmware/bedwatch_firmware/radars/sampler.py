"""What every radar's driver does. With no radar, this one only keeps time."""

from time import ticks_add, ticks_ms

from bedwatch_core import block, health
from bedwatch_core.viper import const, halfwords, ptr16, ptr32

HALF_SECOND_MS = const(500)


class Sampler:
    """Each second, call poll() half a second before `due_ms`, and take() at it. If late, skip no call.

    Call listen() before either, and whenever `nap_ms` have passed.
    """

    USES_PAIRS = True  # or else they need no room
    nap_ms = HALF_SECOND_MS

    def __init__(self, channels: int, counters: ptr32, frames_capacity: int = 0) -> None:
        self.channels = channels
        self.due_ms = ticks_ms()
        self.frames = halfwords(frames_capacity)  # as Block.frames; lent from take() until the next listen()
        self.offline = False  # whether the radar sent nothing of the last second
        self.problem = ""  # why there are no samples, in words for the user
        self._health = counters

    def start(self) -> None:
        self.due_ms = ticks_add(ticks_ms(), 1000)

    def stop(self) -> None:
        pass

    def pause(self) -> None:
        """For a start() that follows at once."""
        self.stop()

    def listen(self) -> None:
        pass

    def poll(self, pairs: ptr16) -> None:
        pass

    def take(self, pairs: ptr16) -> bool:
        """Says whether `pairs`, or `frames`, now holds the whole second. Allocates only to recover from a fault."""
        self.due_ms = ticks_add(self.due_ms, 1000)
        return False

    def _lose_second(self) -> bool:
        health.count(self._health, health.RADAR_LOST, block.RADAR_HZ)
        return False
