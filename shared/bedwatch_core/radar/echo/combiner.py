"""The steps of the sleeper's range and of its two neighbours, as one: maximal-ratio combining.

A neighbour counts for as much as it follows the sleeper's range, with its sign. So one that holds only noise, or moves
in its own way, counts for nothing.
"""

from ... import block
from ...buffers import SCRATCH, clear
from ...dsp.integers import toward
from ...viper import SIGN_PAD, const, micropython, ptr16, ptr32, words
from .demodulator import Demodulator
from .profile import Profile

_ONE = const(64)  # a weight
_MEMORY_S = const(8)


@micropython.viper
def _follow(steps: ptr32, leader: ptr32, count: int) -> int:
    """How far `steps` go the way that `leader` does, a quarter second at a time, in 1/4 count. Within +-2**26."""
    pad = int(SIGN_PAD)
    total = i = 0
    for quarter in range(1, 5):
        own = led = 0
        while i < count * quarter >> 2:
            own += ((steps[i] << pad) >> pad) >> 2
            led += ((leader[i] << pad) >> pad) >> 2
            i += 1
        total += own if led > 0 else 0 - own
    return total


@micropython.viper
def _mix(total: ptr32, keep: int, steps: ptr32, weight: int, count: int) -> object:
    pad = int(SIGN_PAD)
    for i in range(count):
        total[i] = ((total[i] << pad) >> pad) * keep + ((steps[i] << pad) >> pad) * weight + (_ONE >> 1) >> 6


class Combiner:
    """Allocates nothing."""

    def __init__(self) -> None:
        self.demodulators = (Demodulator(), Demodulator(), Demodulator())  # the sleeper's, the nearer, the farther
        self._leader = words(block.MOST_FRAMES)
        self._followed = words(3)
        self.reset()

    def reset(self) -> None:
        for demodulator in self.demodulators:
            demodulator.reset()
        clear(self._leader, block.MOST_FRAMES)
        clear(self._followed, 3)

    def step(self, frames: ptr16, profile: Profile, index: int, moving: bool, steps: ptr32) -> None:
        """Fills `steps`, at the scale of range `index` alone."""
        ranges = frames[block.RANGE_COUNT]
        count = frames[block.FRAME_COUNT]
        stride = 2 * ranges + 1
        followed = self._followed
        quiet = profile.is_silent(profile.now, index)
        power = _ONE
        for k in range(3):
            r = index + (k >> 1) - (k & 1)
            if not 0 <= r < ranges:
                continue
            demodulator = self.demodulators[k]
            at = block.DISTANCES + ranges + 1 + 2 * r
            if moving:
                demodulator.forget()
                followed[k] = 0
            silent = profile.is_silent(profile.usual, r)
            if silent or not profile.is_silent(profile.now, r):  # a held breath keeps the fit that it began with
                demodulator.fit(frames, at, count, stride, silent)
            own = SCRATCH if k else self._leader
            demodulator.project(frames, at, count, stride, own)
            if not quiet:
                followed[k] = toward(followed[k], _follow(own, self._leader, count), _MEMORY_S)
            weight = max(-_ONE, min(followed[k] // (followed[0] // _ONE + 1), _ONE)) if k else _ONE
            _mix(steps, _ONE if k else 0, own, weight, count)
            power += weight * weight // _ONE if k else 0
        _mix(steps, _ONE * _ONE // power, steps, 0, count)
