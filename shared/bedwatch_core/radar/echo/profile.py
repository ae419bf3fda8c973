"""The range profile: at each range, how much echo there is, and how much of it moves as a chest does.

Every measure is a mean size, I's plus Q's, in 1/16 count, and so under 2**23.
"""

from ... import block
from ...buffers import clear, clear16
from ...dsp.integers import octaves, square_root, toward
from ...viper import const, halfwords, micropython, ptr16, ptr32, words

_RANGES = const(64)
_QUARTERS = const(5)  # of a second: how many means of each I and Q are kept
_MEMORY_S = const(8)

# The measures, each a row of _RANGES.
LEVEL = const(0)  # the echo itself, which is mostly clutter
MOVING = const(64)  # all that is not clutter
SLOW = const(128)  # what moves at 0.1 to 1 Hz. A fan's rattle does not
NOISE = const(192)  # what white noise with these second differences would give as SLOW
_WORDS = const(256)


@micropython.viper
def _measure(frames: ptr16, at: int, count: int, stride: int, means: ptr16, kept: int, out: ptr32) -> object:
    """Adds one I or Q to its range's measures, and moves this second into its `means`, which begin at `kept`."""
    r = kept // (2 * _QUARTERS)
    clutter = (means[kept] + means[kept + 1] + means[kept + 2] + means[kept + 3]) >> 2
    moving = slow = noise = i = step = 0
    before = frames[at]
    for quarter in range(1, 5):
        first = i
        total = 0
        while i < count * quarter >> 2:
            sample = frames[at]
            total += sample
            moving += sample - clutter if sample > clutter else clutter - sample
            if i > 1:
                step -= sample - before
                noise += step if step > 0 else 0 - step
            step = sample - before
            before = sample
            at += stride
            i += 1
        total //= i - first
        # Weights of 1, 2, 1, -1, -2, -1: a slope, with zeros at 1.33 and 2 Hz.
        slope = total + means[kept + 1] - means[kept + 2] - means[kept + 4] + 2 * (means[kept] - means[kept + 3])
        slow += slope if slope > 0 else 0 - slope
        for k in range(kept + _QUARTERS - 1, kept, -1):
            means[k] = means[k - 1]
        means[kept] = total
    clutter -= int(block.ZERO)
    out[LEVEL + r] += 16 * (clutter if clutter > 0 else 0 - clutter)
    out[MOVING + r] += 16 * moving // count
    out[SLOW + r] += 2 * slow // 3
    out[NOISE + r] += 16 * noise // (count - 2)


@micropython.viper
def _smooth(now: ptr32, usual: ptr32, ranges: int, root: int, seconds: int) -> object:
    """`root` is that of the number of frames, times 16."""
    for r in range(ranges):
        now[NOISE + r] = 15 * now[NOISE + r] // (2 * root) + 8  # and half a count, which rounding alone can give
        for k in range(r, _WORDS, _RANGES):
            usual[k] += (now[k] - usual[k] + (seconds - 1 if now[k] > usual[k] else 0)) // seconds  # as toward()


@micropython.viper
def _learn(clutter: ptr16, means: ptr16, series: int, seconds: int) -> object:
    while series:
        series -= 1
        at = series * _QUARTERS
        mean = (means[at] + means[at + 1] + means[at + 2] + means[at + 3]) >> 2
        clutter[series] = int(toward(clutter[series], mean, seconds))


class Profile:
    """`now` has this second's measures, and `usual` their means over about 8 s. Allocates nothing."""

    def __init__(self) -> None:
        self.now = self.usual = words(0)
        self._means = self._clutter = halfwords(0)
        self.reset()

    def make_room(self, ranges: int) -> None:
        if len(self._clutter) < 2 * ranges:
            self.now, self.usual = words(NOISE + ranges), words(NOISE + ranges)
            self._means = halfwords(2 * ranges * _QUARTERS)  # newest first
            self._clutter = halfwords(2 * ranges)

    def reset(self) -> None:
        clear(self.now, len(self.now))
        clear(self.usual, len(self.usual))
        clear16(self._means, len(self._means))
        clear16(self._clutter, len(self._clutter))
        self._body = 0  # the size of the echo that last moved
        self.seconds = 0  # that `usual` covers
        self._root = 0
        self._primed = False

    def shorten(self) -> None:
        """The next second counts for half of `usual`, as when the sleeper is on the move."""
        self.seconds = min(self.seconds, 1)

    def step(self, frames: ptr16) -> None:
        """Takes a second of four frames or more."""
        ranges = frames[block.RANGE_COUNT]
        count = frames[block.FRAME_COUNT]
        first = block.DISTANCES + ranges + 1
        clear(self.now, NOISE + ranges)
        for series in range(2 * ranges):
            kept = series * _QUARTERS
            if not self._primed:
                for k in range(kept, kept + _QUARTERS):
                    self._means[k] = frames[first + series]
            _measure(frames, first + series, count, 2 * ranges + 1, self._means, kept, self.now)
        self._primed = True
        self.seconds = min(self.seconds + 1, _MEMORY_S)
        self._root = square_root(count << 8)
        _smooth(self.now, self.usual, ranges, self._root, self.seconds)

    def ratios(self, r: int, out: ptr32, at: int) -> None:
        """The four that measures.py lists."""
        usual = self.usual
        out[at] = octaves(usual[SLOW + r], usual[NOISE + r])
        out[at + 1] = octaves(usual[SLOW + r], usual[MOVING + r])
        out[at + 2] = octaves(usual[MOVING + r], usual[LEVEL + r])
        out[at + 3] = octaves(self.now[MOVING + r], usual[MOVING + r])

    def learn_clutter(self, ranges: int, r: int, seconds: int) -> None:
        """Takes in the last second, of a movement at range `r` that has lasted `seconds`.

        A moving body's echo turns through many circles, so what is left in the mean is the room's.
        """
        _learn(self._clutter, self._means, 2 * ranges, seconds)
        self._body = toward(self._body, self.now[MOVING + r], seconds)

    def has_body(self, r: int) -> bool:
        """Whether over a third of the echo that last moved is still there, even if it is at rest."""
        means, clutter = self._means, self._clutter
        size = abs(means[2 * r * _QUARTERS] - clutter[2 * r]) + abs(means[(2 * r + 1) * _QUARTERS] - clutter[2 * r + 1])
        return 0 < self._body < 3 * 16 * size

    def is_silent(self, measures: ptr32, r: int) -> bool:
        """Whether by `now` or `usual` this range moves no more than half as much again as its white noise does."""
        return 12 * measures[MOVING + r] // self._root < measures[NOISE + r]
