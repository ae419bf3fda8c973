"""From steps at the frames' own times to a position at 128 Hz by the board's clock."""

from ... import block
from ...buffers import clear
from ...viper import SIGN_PAD, const, micropython, ptr16, ptr32, words
from ..bands import MID_SCALE

LONGEST_TICKS = const(1229)  # between frames: 0.3 s. Any longer is a gap

_SAMPLES = const(128)
_SAMPLE_TICKS = const(32)
_SECOND_TICKS = const(4096)
_DELAY_TICKS = const(1536)  # 3/8 s: a curve needs two frames beyond each sample
_KEPT = const(116)  # frames: a second of the most, those within the delay, and their neighbours
_LEAK_BITS = const(12)  # the position returns to mid scale in 2**12 samples, or 32 s
_MOVING_LEAK_BITS = const(5)  # and at once in a movement, or its return would pass for a breath
_FAR = const(1 << 21)  # half-way to either end
_MOST_STEP = const(1 << 20)


class Resampler:
    """After step(), `motion` holds the newest second, in the 19-bit units of Bands. Allocates nothing."""

    def __init__(self) -> None:
        self.motion = words(_SAMPLES)
        self._times = words(_KEPT)  # this and the next: of the frames not yet passed, and of two that are
        self._steps = words(_KEPT)  # from the frame before, in 1/16 count
        self.reset()

    def reset(self) -> None:
        clear(self.motion, _SAMPLES)
        clear(self._times, _KEPT)
        clear(self._steps, _KEPT)
        self._count = self._position = 0

    def step(self, frames: ptr16, steps: ptr32, moving: bool) -> None:
        if not self._count:  # as if it had stood still until now
            self._times[1] = 1
            self._count = 2
        self._append(frames, steps, frames[block.FRAME_COUNT], frames[block.RANGE_COUNT])
        self._interpolate(self._times, self._steps, self.motion, _MOVING_LEAK_BITS if moving else _LEAK_BITS)

    @micropython.viper
    def _append(self, frames: ptr16, new: ptr32, count: int, ranges: int) -> object:
        times = ptr32(self._times)
        steps = ptr32(self._steps)
        pad = int(SIGN_PAD)
        kept = int(self._count)
        for i in range(count):
            if kept == _KEPT:
                break
            time = frames[int(block.DISTANCES) + ranges + i * (2 * ranges + 1)]
            step = (new[i] << pad) >> pad
            times[kept] = time if time > times[kept - 1] else times[kept - 1] + 1
            steps[kept] = _MOST_STEP if step > _MOST_STEP else step if step > 0 - _MOST_STEP else 0 - _MOST_STEP
            kept += 1
        self._count = kept

    @micropython.viper
    def _interpolate(self, times: ptr32, steps: ptr32, out: ptr32, leak_bits: int) -> object:
        """By Catmull and Rom's cubic, whose images are too faint to pass for a heartbeat."""
        pad = int(SIGN_PAD)
        count = int(self._count)
        position = int(self._position)  # of frame k - 1
        middle = int(MID_SCALE)
        now = _SECOND_TICKS - _DELAY_TICKS
        k = 1
        for i in range(_SAMPLES):
            while k < count - 1 and times[k] <= now:
                position += (steps[k] << pad) >> pad
                k += 1
            step = (steps[k] << pad) >> pad
            before = ((steps[k - 1] << pad) >> pad) - step
            after = ((steps[k + 1] << pad) >> pad) - step if k < count - 1 else 0
            part = (now - times[k - 1] << 8) // (times[k] - times[k - 1])
            part = 256 if part > 256 else part if part > 0 else 0
            bend = ((256 - part) * before - part * after) >> 9
            value = position + ((step + ((256 - part) * bend >> 8)) * part >> 8)
            position -= value >> leak_bits
            if value > _FAR or value < 0 - _FAR:  # a cloud's steps drift, and a clipped position would pass for a pause
                position -= value - (_FAR if value > 0 else 0 - _FAR) >> 7
            value = middle + (value >> 4)
            out[i] = 2 * middle - 1 if value >= 2 * middle else value if value > 0 else 0
            now += _SAMPLE_TICKS
        k -= 1
        for i in range(count - k):
            time = times[k + i] - _SECOND_TICKS
            times[i] = time if time > i else i
            steps[i] = (steps[k + i] << pad) >> pad
        self._count = count - k
        self._position = position
