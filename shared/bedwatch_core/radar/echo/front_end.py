"""A second of frames in; the sleeper's motion, distance and the echo's evidence out."""

from ... import block, reading
from ...buffers import clear
from ...viper import const, ptr16, ptr32, words
from .demodulator import Demodulator
from .locator import Locator
from .profile import Profile
from .resampler import LONGEST_TICKS, Resampler

_FEWEST_FRAMES = const(4)
_TURN = const(6434)  # of a phase


class FrontEnd:
    """Allocates nothing."""

    def __init__(self) -> None:
        self.profile = Profile()
        self.locator = Locator()
        self.resampler = Resampler()
        self._demodulator = Demodulator()
        self._steps = words(block.MOST_FRAMES)
        self.stages = (
            ("range_profile", self.profile.usual),
            ("echo_points", self._demodulator.points),
            ("echo_steps", self._steps),
            ("echo_motion", self.resampler.motion),
        )
        self.reset()

    def reset(self) -> None:
        self.profile.reset()
        self.locator.reset()
        self._ranges = self.distance_mm = 0
        self.interrupt()

    def interrupt(self) -> None:
        """The next frames do not follow on from the last. The sleeper's range is kept."""
        self._demodulator.reset()
        self.resampler.reset()
        clear(self._steps, block.MOST_FRAMES)
        self._last_time = self._phase = -1

    def is_whole(self, frames: ptr16) -> bool:
        """Whether these frames cover their second, and follow on from the last."""
        count = frames[block.FRAME_COUNT]
        at = block.DISTANCES + frames[block.RANGE_COUNT]
        last = self._last_time if self._last_time >= 0 else block.TICKS_AT_START
        for _ in range(count):
            if frames[at] - last > LONGEST_TICKS:
                return False
            last = frames[at]
            at += 2 * frames[block.RANGE_COUNT] + 1
        self._last_time = last - block.TICKS_A_SECOND
        return count >= _FEWEST_FRAMES and block.TICKS_AT_START - self._last_time <= LONGEST_TICKS

    def step(self, frames: ptr16, channels: int, state: int, confirmed: bool) -> None:
        """Takes frames that are whole. `state` and `confirmed` are those of the second before."""
        ranges = frames[block.RANGE_COUNT]
        if channels & block.PHASE:
            self._unwrap(frames, self._steps)
        else:
            if ranges != self._ranges:
                self.profile.reset()
                self.locator.reset()
                self._ranges = ranges
            self._demodulate(frames, ranges, state, confirmed)
        self.resampler.step(frames, self._steps)

    def _demodulate(self, frames: ptr16, ranges: int, state: int, confirmed: bool) -> None:
        locator = self.locator
        before = locator.index
        moving = state == reading.STATE_MOVING
        self.profile.step(frames)
        locator.step(frames, self.profile, moving, confirmed, state == reading.STATE_EMPTY)
        if locator.index < 0:
            return
        if locator.index != before:
            self._demodulator.reset()
        elif moving:
            self._demodulator.forget()
        self.distance_mm = frames[block.DISTANCES + locator.index]
        first = block.DISTANCES + ranges + 1 + 2 * locator.index
        silent = self.profile.is_silent(locator.index)
        self._demodulator.step(frames, first, frames[block.FRAME_COUNT], 2 * ranges + 1, silent, self._steps)

    def _unwrap(self, frames: ptr16, steps: ptr32) -> None:
        """Some firmware wraps its phase at half a turn, and some does not."""
        stride = 2 * frames[block.RANGE_COUNT] + 1
        for i in range(frames[block.FRAME_COUNT]):
            phase = frames[block.DISTANCES + frames[block.RANGE_COUNT] + 1 + stride * i]
            step = (phase - self._phase + block.ZERO & 0xFFFF) - block.ZERO if self._phase >= 0 else 0
            if abs(step) > 3 * _TURN // 4:
                step -= _TURN if step > 0 else -_TURN
            steps[i] = 64 * step  # as from an echo of 4096 counts
            self._phase = phase
