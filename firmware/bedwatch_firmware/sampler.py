"""What every sampler of the radar does. With no radar, this one only keeps time."""

from time import ticks_add, ticks_ms

from bedwatch_core import block, health
from bedwatch_core.viper import ptr16, ptr32


class Sampler:
    """Call take() once for each second, at `due_ms` or after. A late caller catches up by calling again."""

    def __init__(self, channels: int, counters: ptr32) -> None:
        self.channels = channels
        self.due_ms = ticks_ms()
        self._health = counters

    def start(self) -> None:
        self.due_ms = ticks_add(ticks_ms(), 1000)

    def stop(self) -> None:
        pass

    def take(self, pairs: ptr16) -> bool:
        """Fills `pairs` with the next second, if it has every sample of it. Allocates only to recover from a fault."""
        self.due_ms = ticks_add(self.due_ms, 1000)
        return False

    def _lose_second(self) -> bool:
        health.count(self._health, health.RADAR_LOST, block.RADAR_HZ)
        return False
