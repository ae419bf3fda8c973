"""The whole core as one object: a Block in, a reading out. The board, `analyze` and `verify` all drive this."""

from . import block, reading
from .oximeter.chain import Oximeter
from .radar.chain import Radar
from .viper import halfwords

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Monitor:
    """Allocates all its memory here, and nothing in restart() or step()."""

    def __init__(self, channels: int = block.ANY_FRAMES, ranges: int = block.MOST_RANGES) -> None:
        """A board has no heap to spare for kinds of frame, or for ranges, that its radar will never send."""
        self.reading = halfwords(reading.FIELDS)
        self.radar = Radar()
        if channels & block.ANY_FRAMES:
            self.radar.take_frames(channels, ranges)
        self.oximeter = Oximeter()
        self.restart(None)

    @property
    def stages(self) -> "tuple[tuple[str, Any], ...]":
        """(name, buffer) of every intermediate result, in the order computed, for `verify` to compare."""
        from . import stages  # a board that only streams has no heap to spare for their names

        return stages.of_radar(self.radar) + stages.of_oximeter(self.oximeter)

    def restart(self, spo2_curve: "list[int] | None", range_mm: "list[int] | None" = None) -> None:
        """Forgets every sample.

        `spo2_curve` is c0, c1, c2 of c0 + c1 R + c2 R**2, in 0.001 %; None is the default. Only a sleeper from
        `range_mm[0]` to `range_mm[1]` counts.
        """
        self.oximeter.set_curve(spo2_curve)
        if self.radar.echo:
            self.radar.echo.locator.range_mm = range_mm
        self._next_second = -1

    def step(self, samples: block.Block) -> None:
        second = samples.header[block.SECOND]
        if second != self._next_second:
            self.radar.reset()
            self.oximeter.reset()
        self._next_second = second + 1
        for i in range(reading.FIELDS):
            self.reading[i] = reading.ABSENT
        self.radar.step(samples, self.reading)
        self.oximeter.step(samples, self.reading)
