"""What is wired to a simulated or emulated board: a radar and an oximeter chip, playing a run of blocks."""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from bedwatch.frames import Frames
from bedwatch.protocol import Block
from bedwatch.sim.chips.afe4490 import Afe4490
from bedwatch.sim.chips.max30102 import Max30102
from bedwatch.sim.chips.optics import Clock
from bedwatch.sim.radars.ld6002 import Ld6002
from bedwatch.sim.radars.module import Module
from bedwatch.sim.radars.playback import Playback
from bedwatch.sim.radars.x4 import X4
from bedwatch.sim.radars.xm125 import Xm125
from bedwatch_core import block

_CHIPS: dict[str, type[Max30102 | Afe4490]] = {"max30102": Max30102, "afe4490": Afe4490}
_MODULES: dict[str, type[Module]] = {"x4": X4, "xm125": Xm125, "ld6002": Ld6002}
_FLAT_RADAR = array("H", [0x8000]).tobytes() * (2 * block.RADAR_HZ)
_NO_FINGER = (0.0, 0.0)
_KEPT_S = 30  # a chip that is not spoken to catches up later
_MOST_LAG_S = 0.1  # beyond this, a block's oximeter samples do not continue those of the block before


class _Second(NamedTuple):
    radar: "array[int]"
    light: "array[int]"
    first_light_s: float  # from the start of the second
    light_hz: float
    frames: bytes


class Sensors:
    """The nth block plays during the nth second of `clock`.

    After the last, the radar is flat or silent, and the probe empty.
    """

    def __init__(
        self, blocks: Iterable[Block] | None, clock: Clock, oximeter: str = "max30102", radar: str = "two_band"
    ) -> None:
        self.adc_stuck_at: int | None = None
        self.oximeter = _CHIPS[oximeter](clock, self._light) if oximeter != "none" else None
        self._playback = Playback(self._frames)
        self.radar = _MODULES[radar](clock, self._playback) if radar in _MODULES else None  # if it is on the UART
        self._is_iq = radar == "iq"
        self._clock = clock
        self._blocks = iter(_sleeper(radar) if blocks is None else blocks)
        self._seconds: deque[_Second] = deque(maxlen=_KEPT_S)
        self._played_s = 0
        self._next_light_s = 0.0

    def adc(self, slot: int) -> int:
        """The 12-bit conversion of resp, motion or I (slot 0), or of heart or Q (slot 1), now."""
        if self.adc_stuck_at is not None:
            return self.adc_stuck_at
        second, sample = divmod(int(self._clock() * block.RADAR_HZ), block.RADAR_HZ)
        return self._outputs(second)[2 * sample + slot] >> 4

    def adc_second(self, second: int) -> list[int]:
        """As adc(), for both slots in turn through a whole second."""
        if self.adc_stuck_at is not None:
            return [self.adc_stuck_at] * (2 * block.RADAR_HZ)
        return [sample >> 4 for sample in self._outputs(second)]

    def _outputs(self, second: int) -> Sequence[int]:
        return self._playback.outputs(second) if self._is_iq else self._second(second).radar

    def _frames(self, second: int) -> Frames | None:
        data = self._second(second).frames
        return Frames.unpack(data) if data else None

    def _light(self, time_s: float) -> tuple[float, float]:
        """The chip has a clock of its own, so it sees a straight line between the recorded samples."""
        second = int(time_s)
        if second and time_s - second < self._second(second).first_light_s:
            second -= 1
        _, light, first_s, rate_hz, _ = self._second(second)
        place = max(0.0, time_s - second - first_s) * rate_hz
        at, fraction = 2 * int(place), place % 1
        pairs = light[at : at + 4]
        if len(pairs) < 4:
            pairs += self._second(second + 1).light[: 4 - len(pairs)]
        if not light or not pairs:
            return _NO_FINGER
        return pairs[0] + fraction * (pairs[-2] - pairs[0]), pairs[1] + fraction * (pairs[-1] - pairs[1])

    def _second(self, second: int) -> _Second:
        while self._played_s <= second:
            samples = next(self._blocks, Block(self._played_s, 0))
            light, rate_hz = array("i", samples.oximeter), samples.oximeter_millihertz / 1000 or block.OXIMETER_HZ
            first_s = self._next_light_s if abs(self._next_light_s) < _MOST_LAG_S else 0.0
            self._next_light_s = first_s + len(light) / 2 / rate_hz - 1
            outputs = array("H", samples.radar or _FLAT_RADAR)
            self._seconds.append(_Second(outputs, light, first_s, rate_hz, samples.frames))
            self._played_s += 1
        return self._seconds[max(second - self._played_s, -len(self._seconds))]


def _sleeper(radar: str) -> Iterator[Block]:
    from bedwatch.sim.sleeper import Sleeper  # scipy takes a second to import

    for chunk in Sleeper(radar=radar).chunks():
        yield from chunk.blocks()
