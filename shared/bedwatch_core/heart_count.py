"""Counting beats one by one, for a heart too irregular to leave lines in a spectrum. It takes beats that stand out."""

from .buffers import clear
from .viper import const, micropython, octets, ptr32, words

_HZ = const(16)
_REACH = const(4)  # a peak is the highest sample within a quarter of a second
_KEPT = const(10)  # samples from the second before: the reach either side, and 2 for smoothing
_SPAN = const(320)  # samples over which beats are counted: 20 s
_CAPACITY = const(64)  # intervals, which the reach keeps to 5 samples or more
_LEAST_SPAN = const(240)  # 15 s
_LONGEST = const(32)  # interval: 2 s

# Heights are in 1/2048 octave over the mean loudness.
_LEAST_HEIGHT = const(1640)  # 0.8 octave: the peaks of noise are lower
_BEAT_PCT = const(45)  # of the usual beat's height. A lower peak is the second sound, or noise
_DOUBTFUL_PCT = const(25)  # a peak this near that line might be either
_CLEAR = const(768)  # mean doubt of the last 24 peaks, where one on the line has 6400


@micropython.viper
def _append(recent: ptr32, loudness: ptr32) -> int:
    """Appends a second, and smooths by 1, 2, 1 all that it can: all but the last two. Returns the new samples' mean."""
    total = 0
    for k in range(_KEPT + _HZ):
        recent[k] = recent[k + _HZ] if k < _KEPT else loudness[k - _KEPT]
    for k in range(_KEPT - 2, _KEPT + _HZ - 2):
        recent[k] += 2 * recent[k + 1] + recent[k + 2]
        total += recent[k]
    return total >> 4


@micropython.viper
def _next_peak(recent: ptr32, k: int) -> int:
    """The first peak from k on, or 0. Of equal samples it is the first."""
    while k < _REACH + _HZ:
        away = 1
        while away <= _REACH and recent[k] > recent[k - away] and recent[k] >= recent[k + away]:
            away += 1
        if away > _REACH:
            return k
        k += 1
    return 0


class BeatCounter:
    """After step(): `rate` over the last 20 s in 0.1 a minute, or 0 unless every beat was plain. Allocates nothing."""

    def __init__(self) -> None:
        self._recent = words(_KEPT + _HZ)
        self._intervals = octets(_CAPACITY)  # a ring, in samples
        self.reset()

    def reset(self) -> None:
        clear(self._recent, _KEPT + _HZ)
        self._last = -_LONGEST  # where the last beat is in _recent, or was
        self._level = self._usual = self._oldest = self._count = self._total = self.rate = 0
        self._doubt = 4 * _CLEAR

    def step(self, loudness: ptr32, usable: bool) -> None:
        """Takes a second of Traces.loudness. One that is not usable only sets the level."""
        mean = _append(self._recent, loudness)
        self._level += (mean - self._level) >> 1 if usable else mean - self._level
        self._last = max(self._last - _HZ, -_LONGEST)
        self._usual -= self._usual >> 7  # so that fainter beats are found again
        k = _next_peak(self._recent, _REACH) if usable else 0
        while k:
            self._judge(k, self._recent[k] - self._level)
            k = _next_peak(self._recent, k + 1)
        plain = self._doubt < _CLEAR and self._usual >= _LEAST_HEIGHT
        unbroken = self._total >= _LEAST_SPAN and not self._is_gap(_REACH + _HZ - self._last)
        self.rate = 600 * _HZ * self._count // self._total if plain and unbroken else 0

    def _is_gap(self, interval: int) -> bool:
        """Whether a beat was probably missed."""
        return self._count > 3 and 10 * interval * self._count > 19 * self._total

    def _judge(self, k: int, height: int) -> None:
        share = 100 * height // (self._usual or 1)
        self._doubt += ((max(_DOUBTFUL_PCT - abs(share - _BEAT_PCT), 0) << 8) - self._doubt) // 24
        if share <= _BEAT_PCT:
            return
        self._usual += (height - self._usual) >> 3
        interval = k - self._last
        self._last = k
        if interval > _LONGEST or self._is_gap(interval):
            self._count = self._total = 0
            return
        while self._total + interval > _SPAN:
            self._total -= self._intervals[self._oldest]
            self._oldest = (self._oldest + 1) % _CAPACITY
            self._count -= 1
        self._intervals[(self._oldest + self._count) % _CAPACITY] = interval
        self._count += 1
        self._total += interval
