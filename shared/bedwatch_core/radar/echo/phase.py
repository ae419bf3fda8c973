"""The steps of a phase that the radar has demodulated itself. With no echo, such a phase is random."""

from ... import block
from ...viper import const, ptr16, ptr32

_TURN = const(6434)  # like the next, in 1/1024 radian
_RANDOM = const(1300)  # the mean change from step to step. Noise gives 2100, as does a quick movement
_LONGEST_MOVEMENT_S = const(8)
_COUNTS = const(64)  # in 1/16: as from an echo of 4096 counts
_AT_REST = const(1000)  # about a still sleeper's roughness, so that the next one's arrival is no endless movement


class Phase:
    """After step(): `roughness`, as the Locator's; and `silent`, once the phase has been random for too long."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._phase = -1
        self._step = self._random_s = self.roughness = 0
        self.silent = False

    def step(self, frames: ptr16, steps: ptr32) -> None:
        count = frames[block.FRAME_COUNT]
        at = block.DISTANCES + frames[block.RANGE_COUNT] + 1
        changes = 0
        for i in range(count):
            step = (frames[at] - self._phase + block.ZERO & 0xFFFF) - block.ZERO if self._phase >= 0 else 0
            if abs(step) > 3 * _TURN // 4:  # some firmware wraps its phase at half a turn, and some does not
                step -= _TURN if step > 0 else -_TURN
            steps[i] = 0 if self.silent else _COUNTS * step
            changes += abs(step - self._step)
            self._phase, self._step = frames[at], step
            at += 2 * frames[block.RANGE_COUNT] + 1
        random = changes > _RANDOM * count
        self._random_s = min(self._random_s + 1, _LONGEST_MOVEMENT_S) if random else max(self._random_s - 1, 0)
        self.silent = self._random_s > _LONGEST_MOVEMENT_S - (3 if self.silent else 1)
        self.roughness = _AT_REST if self.silent else _COUNTS * changes // (8 * count)
