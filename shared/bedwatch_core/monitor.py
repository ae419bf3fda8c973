"""The whole core as one object: a Block in, a reading out. The board, `analyze` and `verify` all drive this."""

from . import block, reading
from .oximeter.chain import Oximeter
from .radar.chain import Radar
from .viper import halfwords, micropython, ptr16


@micropython.viper
def _blank(fields: ptr16) -> object:
    absent = int(reading.ABSENT)
    for i in range(int(reading.FIELDS)):
        fields[i] = absent


class Monitor:
    """Allocates all its memory here, and nothing in restart() or step()."""

    def __init__(self) -> None:
        self.reading = halfwords(reading.FIELDS)
        self.radar = Radar()
        self.oximeter = Oximeter()
        # (name, buffer) of every intermediate result, in the order computed, for `verify` to compare.
        self.stages = self.radar.stages + self.oximeter.stages
        self.restart(None)

    def restart(self, spo2_curve: "list[int] | None") -> None:
        """Forgets every sample. `spo2_curve` is c0, c1, c2 of c0 + c1 R + c2 R**2, in 0.001 %; None is the default."""
        self.oximeter.set_curve(spo2_curve)
        self._next_second = -1

    def step(self, samples: block.Block) -> None:
        second = samples.header[block.SECOND]
        if second != self._next_second:
            self.radar.reset()
            self.oximeter.reset()
        self._next_second = second + 1
        _blank(self.reading)
        self.radar.step(samples, self.reading)
        self.oximeter.step(samples, self.reading)
