"""A Doppler module's amplified I and Q, on two analogue pins: 64 frames a second, of one range."""

from bedwatch_core import block
from bedwatch_core.viper import const, ptr16, ptr32

from .sampler import Sampler

_FRAMES = const(64)
_FIRST = const(3)  # where the first frame lies, after the one distance
_RAIL = const(256)  # real converters stop a little short of either end
_PATIENCE_S = const(3)  # turning over can clip for a second or two


class Iq(Sampler):
    def __init__(self, inputs: Sampler, counters: ptr32) -> None:
        """`inputs` samples I and Q as it would two bands."""
        super().__init__(block.ECHO, counters, _FIRST + 3 * _FRAMES)
        self._inputs = inputs
        self.frames[block.RANGE_COUNT], self.frames[block.FRAME_COUNT] = 1, _FRAMES
        for n in range(_FRAMES):
            self.frames[_FIRST + 3 * n] = block.TICKS_AT_START + n * block.TICKS_A_SECOND // _FRAMES

    def start(self) -> None:
        self._inputs.start()
        self.due_ms, self.problem, self._dead_s = self._inputs.due_ms, "", 0

    def stop(self) -> None:
        self._inputs.stop()

    def poll(self, pairs: ptr16) -> None:
        self._inputs.poll(pairs)

    def take(self, pairs: ptr16) -> bool:
        whole = self._inputs.take(pairs)
        self.due_ms, self.offline = self._inputs.due_ms, False
        if not whole:
            return False
        if self._average(pairs, 0) and self._average(pairs, 1):
            self.problem, self._dead_s = "", 0
            return True
        self._dead_s = min(self._dead_s + 1, _PATIENCE_S)
        self.offline = self._dead_s == _PATIENCE_S
        if self.offline:
            self.problem = "the radar is offline (I or Q is flat, or at a rail): check its power, wires and bias"
        return self._lose_second()

    def _average(self, pairs: ptr16, slot: int) -> bool:
        """Halves the rate of one input, and says whether it is alive."""
        frames, first = self.frames, pairs[slot]
        at = _FIRST + 1 + slot
        total = changes = 0
        while slot < 4 * _FRAMES:
            frames[at] = mean = (pairs[slot] + pairs[slot + 2]) >> 1
            total += mean
            changes |= mean ^ first
            slot += 4
            at += 3
        return changes != 0 and _RAIL <= total // _FRAMES <= block.RADAR_FULL_SCALE - _RAIL
