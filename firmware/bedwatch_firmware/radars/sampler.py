"""What every sampler of the radar does. With no radar, this one only keeps time."""

from time import ticks_add, ticks_ms

from bedwatch_core import block, health
from bedwatch_core.viper import const, ptr16, ptr32

HALF_SECOND_MS = const(500)


class Sampler:
    """Each second, call poll() half a second before `due_ms`, and take() at it. If late, skip no call."""

    def __init__(self, channels: int, counters: ptr32) -> None:
        self.channels = channels
        self.due_ms = ticks_ms()
        self._health = counters

    def start(self) -> None:
        self.due_ms = ticks_add(ticks_ms(), 1000)

    def stop(self) -> None:
        pass

    def poll(self, pairs: ptr16) -> None:
        pass

    def take(self, pairs: ptr16) -> bool:
        """Says whether `pairs` now holds every sample of the second. Allocates only to recover from a fault."""
        self.due_ms = ticks_add(self.due_ms, 1000)
        return False

    def _lose_second(self) -> bool:
        health.count(self._health, health.RADAR_LOST, block.RADAR_HZ)
        return False
