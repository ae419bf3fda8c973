"""From the phase that an LD6002 has demodulated itself to the chest's step in each frame. echo.md explains it.

Older firmware sends the chest's position, and newer its step since the last frame. Phases are in 1/1024 radian.
"""

from ... import block
from ...dsp.integers import toward
from ...viper import const, ptr16, ptr32

TURN = const(6434)
_LONGEST_STEP = const(3300)  # half a turn, and room for rounding
_RANDOM = const(1300)  # the mean change from step to step. Noise gives 2100, as does a quick movement
_SMOOTH = const(400)  # the mean second difference. Steps that are so large as to wrap are never as even as this

# The phase's mean size. That of a position is a quarter of a turn or more, and that of breathing's steps under 700.
_POSITION_SIZE = const(1250)
_STEP_SIZE = const(900)
_SIZE_S = const(8)  # over which it is averaged
_HELD_SIZE_S = const(64)  # and over far longer once it is a position, which may rest near zero in a pause

_DRIFT_BITS = const(5)  # the steps' mean is taken over 2**5 frames
_LONGEST_MOVEMENT_S = const(8)
_COUNTS = const(64)  # in 1/16: as from an echo of 4096 counts
_AT_REST = const(1000)  # about a still sleeper's roughness, so that the next one's arrival is no endless movement


def _wrapped(change: int) -> int:
    """Some firmware wraps its phase at half a turn, and some does not."""
    change = ((change + block.ZERO) & 0xFFFF) - block.ZERO
    if abs(change) > 3 * TURN // 4:
        return change - TURN if change > 0 else change + TURN
    return change


class PhaseKind:
    """After step(): `is_position`, or else the phases are steps; and `is_zero`, if all of this second's are."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.is_position = self.is_zero = False
        self._size = 0

    def step(self, frames: ptr16) -> None:
        count, stride = frames[block.FRAME_COUNT], 2 * frames[block.RANGE_COUNT] + 1
        at = block.DISTANCES + frames[block.RANGE_COUNT] + 1
        last = frames[at]
        sizes = changes = bends = largest = wraps = before = 0
        for _ in range(count):
            size, change = abs(frames[at] - block.ZERO), _wrapped(frames[at] - last)
            sizes += size
            largest = max(largest, size)
            changes += abs(change)
            bends += abs(change - before)
            wraps += change != frames[at] - last
            last, before = frames[at], change
            at += stride
        self.is_zero = not sizes
        if largest > _LONGEST_STEP or (wraps and bends <= _SMOOTH * count):
            self._size = TURN // 2  # it has gone past half a turn, which no step does
        elif sizes and changes <= _RANDOM * count:  # noise is as large in either kind
            self._size = toward(self._size, sizes // count, _HELD_SIZE_S if self.is_position else _SIZE_S)
        self.is_position = self._size > (_STEP_SIZE if self.is_position else _POSITION_SIZE)


class Phase:
    """After step(): `roughness`, as the Locator's; and `silent`, once the phase has been random for too long."""

    def __init__(self) -> None:
        self.kind = PhaseKind()  # which outlasts reset()
        self.reset()

    def reset(self) -> None:
        self._phase = -1
        self._time = self._step = self._drift = self._random_s = self.roughness = 0
        self.silent = False

    def step(self, frames: ptr16, is_position: bool, steps: ptr32) -> None:
        count, stride = frames[block.FRAME_COUNT], 2 * frames[block.RANGE_COUNT] + 1
        at = block.DISTANCES + frames[block.RANGE_COUNT]
        period = block.TICKS_A_SECOND // count  # a few lost frames hardly lengthen it
        changes = 0
        for i in range(count):
            phase = frames[at + 1]
            if self._phase < 0:
                step = travel = 0
            elif is_position:
                step = travel = _wrapped(phase - self._phase)
            else:
                step = phase - block.ZERO
                lost = max((frames[at] - self._time + period // 2) // period - 1, 0)
                travel = step + lost * (step + self._step) // 2
                # Every slipped cycle and lost step would stay in the sum for good.
                self._drift += travel - (self._drift >> _DRIFT_BITS)
                travel -= self._drift >> _DRIFT_BITS
            steps[i] = 0 if self.silent else _COUNTS * travel
            changes += abs(step - self._step)
            self._time, self._phase, self._step = frames[at], phase, step
            at += stride
        self._time -= block.TICKS_A_SECOND
        random = changes > _RANDOM * count
        self._random_s = min(self._random_s + 1, _LONGEST_MOVEMENT_S) if random else max(self._random_s - 1, 0)
        self.silent = self._random_s > _LONGEST_MOVEMENT_S - (3 if self.silent else 1)
        self.roughness = _AT_REST if self.silent else _COUNTS * changes // (8 * count)
