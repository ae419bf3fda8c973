"""Finds the beats in the probe's signal, and keeps what was measured of the last 64."""

from . import pulse_wave as wave
from .buffers import clear
from .viper import const, halfwords, micropython, ptr16, ptr32, words

KEPT = const(64)
ALIKE = const(800)  # likeness is the squared correlation with the usual shape, in 1/1024. Noise has about 400

_LOOK_AHEAD = const(34)  # words that an upstroke's shape can need after its steepest point
_SETTLING = const(46)  # words that the filter takes to forget, and that a shape can need before its steepest point
_STEEPNESS_S = const(7)  # the usual upstroke is the median of this many seconds'
_REFRACTORY = const(11 * 64)  # places: 0.22 s
_DICROTIC = const(23 * 64)  # places: the wave after the notch rises within 0.46 s, and under half as steeply
_LONGEST = const(250 * 64)  # places: 5 s
_JOLT = const(3)  # times the usual upstroke: no heart does this


@micropython.viper
def median(ring: ptr16, end: int, count: int) -> int:
    """Of the `count` entries before `end` in a ring of 64; the upper of two. Found bit by bit, so nothing is sorted."""
    result = 0
    bit = 1 << 15
    while bit:
        below = 0
        for i in range(end - count, end):
            if ring[i & 63] < result + bit:
                below += 1
        if below <= count >> 1:
            result += bit
        bit >>= 1
    return result


class Beats:
    """Each ring has one entry a beat. The `count` entries before index `end` (modulo KEPT) have no break among them."""

    def __init__(self) -> None:
        self.slopes = words(wave.RING_WORDS)
        self.intervals_ms = halfwords(KEPT)  # since the beat before
        self.likeness = halfwords(KEPT)
        self.ratios = halfwords(KEPT)  # R in 0.001; 0 where the colours disagree
        self.heights = halfwords(KEPT)  # IR's pulse, in 0.01 % of its level
        self._steepness = halfwords(KEPT)  # one entry a second: 1/4 of the steepest rise in that and the one before
        self._delays = words(2 * wave.TAPS + 2)
        self._usual_shape = halfwords(wave.SHAPE_SAMPLES)
        self.reset()

    def reset(self) -> None:
        clear(self.slopes, wave.RING_WORDS)
        clear(self._delays, 2 * wave.TAPS + 2)
        for i in range(KEPT):
            self.intervals_ms[i] = self.likeness[i] = self.ratios[i] = self.heights[i] = 0
        self.end = 0
        self.restart()

    def restart(self) -> None:
        """The next samples do not follow on from the last."""
        self._head = self._seconds = self._steepest_before = self.usual_slope = 0
        self._scanned = _SETTLING + 1
        self._forget_beats()

    def _forget_beats(self) -> None:
        self.count = self.waited_ms = self._last_slope = 0
        self._last_place = -_LONGEST

    def step(self, pairs: ptr32, count: int, millihertz: int, light: bool) -> bool:
        """Takes a second's samples, and says whether they hold a jolt."""
        ring = self.slopes
        wave.differentiate(pairs, count, self._delays, ring, self._head, light)
        self._head += 2 * count
        word = self._scanned
        stop = self._head - _LOOK_AHEAD + 1
        if word >= stop:
            return False
        swing = wave.span(ring, word, (self._head - word + 1) >> 1)
        steepest = wave.FOUND[0] - wave.ZERO
        seconds = self._seconds
        self._steepness[seconds & 63] = max(steepest, self._steepest_before, 0) >> 2
        self._steepest_before = steepest
        self._seconds = seconds + 1 if seconds < 127 else 64
        self.usual_slope = usual = 4 * median(self._steepness, seconds + 1, min(seconds + 1, _STEEPNESS_S))
        jolted = seconds > 2 and max(steepest, swing - steepest) > _JOLT * usual + 8
        if jolted:
            self._forget_beats()
        elif seconds:
            while (word := wave.next_upstroke(ring, word, stop, wave.ZERO + (usual >> 2))) < stop:
                self._consider(word, millihertz, light)
                word += 2
        turns = self._head & -wave.RING_WORDS
        self._head -= turns
        self._scanned = stop - turns
        self._last_place = max(self._last_place - 32 * turns, -2 * _LONGEST)
        self.waited_ms = (32 * self._scanned - self._last_place) * 15625 // millihertz
        return jolted

    def _consider(self, word: int, millihertz: int, light: bool) -> None:
        ring = self.slopes
        slope = ring[word & 0xFF] - wave.ZERO
        place = wave.middle(ring, word)
        height = wave.FOUND[0]
        since = place - self._last_place
        if since < _REFRACTORY or (since < _DICROTIC and 2 * slope < self._last_slope):
            return
        self._last_place = place
        self._last_slope = slope
        shape = wave.SHAPE_IR
        size = wave.cut(ring, place, 1, shape)
        usual = self._usual_shape
        if since >= _LONGEST:
            self.count = 0
            wave.blend(usual, shape, 0)
            return
        i = self.end
        self.end = (i + 1) & 63
        self.count = min(self.count + 1, KEPT)
        self.intervals_ms[i] = (since * 15625 + (millihertz >> 1)) // millihertz
        self.likeness[i] = min(wave.regress(shape, usual) * wave.regress(usual, shape) >> 10, 1024)
        wave.blend(usual, shape, 1 if self.count < 4 else 2)
        self.heights[i] = (height * 625 + 16384) >> 15 if height < 1 << 20 else 20000
        ratio = 0
        if light:
            red = wave.SHAPE_RED
            red_size = wave.cut(ring, place, 0, red)
            fit = min(wave.regress(red, shape), 2048)
            agreement = fit * wave.regress(shape, red) >> 10
            ratio = min(fit * red_size // size, 8192) * 125 >> 7
            if agreement < 900 or not 200 <= ratio <= 4000:
                ratio = 0
        self.ratios[i] = ratio
