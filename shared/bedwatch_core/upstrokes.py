"""The per-sample work on the probe's signal: its slope, the upstrokes in that, and their shapes.

Slopes lie in a ring of pairs, red then IR, and a rise is more blood. Those of light are relative to its level, in
2**-19 a sample, and so depend on neither LED current nor skin. A `word` is an index into the ring, taken modulo its
length; a `place` is a time in 1/64 of a sample.
"""

from .buffers import clear
from .viper import const, halfwords, micropython, ptr16, ptr32, words

_RING_WORDS = const(256)  # 128 samples: the largest block, and what an upstroke needs on either side
_ZERO = const(1 << 17)  # a slope is limited to +-_ZERO, and stored with this added
_TAPS = const(8)  # a binomial low-pass of this order: 3 dB down at 4.7 Hz, with no ringing to mistake for a beat
_REACH = const(20)  # words: an upstroke is the steepest for 0.2 s, and rises for no longer on either side
_SHAPE = const(20)  # samples: 0.4 s holds one beat only, at all but the highest rates
_SHAPE_BEFORE = const(12)  # of them, before the upstroke's middle, which is within 5 of its steepest sample
_LOOK_AHEAD = const(26)  # words that a shape can need after the steepest sample
_SETTLING = const(52)  # words that the filter takes to forget, and that a shape can need before the steepest sample
_SHAPE_ZERO = const(512)
_AGREEMENT = const(955)  # least squared correlation of red with IR, in 1/1024
_LEAST_RATIO = const(205)  # in 1/1024: no blood gives an R under 0.2 or over 4
_MOST_RATIO = const(4096)

FOUND = words(2)  # a kernel's further results, until the next is called


@micropython.viper
def span(pairs: ptr32, word: int, count: int) -> int:
    """Highest less lowest of `count` samples (1 or more) of one colour. FOUND gets the highest, and their sum."""
    low = high = pairs[word & 0xFF]
    total = 0
    while count:
        value = pairs[word & 0xFF]
        total += value
        if value < low:
            low = value
        if value > high:
            high = value
        word += 2
        count -= 1
    found = ptr32(FOUND)
    found[0] = high
    found[1] = total
    return high - low


@micropython.viper
def _differentiate(delays: ptr32, pairs: ptr32, count: int, ring: ptr32, word: int, light: int) -> object:
    for i in range(2 * count):
        level = pairs[i]
        k = i & 1
        while k < 2 * _TAPS + 2:
            earlier = delays[k]
            delays[k] = level
            level += earlier
            k += 2
        rise = level - 2 * earlier  # the last stage is a difference. `level` has 27 bits, and this under 24.2
        rise = (0 - rise << 6) // (level >> 14 | 1) if light else rise >> 7
        rise = rise + _ZERO if rise < _ZERO else 2 * _ZERO
        ring[(word + i) & 0xFF] = rise if rise > 0 else 0


@micropython.viper
def _next_peak(ring: ptr32, word: int, stop: int, least: int) -> int:
    """The first word before `stop` that is over `least` and unbeaten for _REACH; else `stop`."""
    while word < stop:
        slope = ring[word & 0xFF]
        if slope > least and slope > ring[(word - 2) & 0xFF]:
            ahead = 2
            while ring[(word + ahead) & 0xFF] <= slope:
                if ahead == _REACH:
                    return word
                ahead += 2
        word += 2
    return word


@micropython.viper
def _middle(ring: ptr32, word: int, floor: int) -> int:
    """The centroid of the slope above `floor`, in places after `word`. FOUND[0] gets the whole rise."""
    offset = 0
    while offset + _REACH and ring[(word + offset - 2) & 0xFF] > _ZERO:
        offset -= 2
    height = mass = moment = 0
    while offset <= _REACH:
        slope = ring[(word + offset) & 0xFF] - _ZERO
        if slope <= 0:
            break
        height += slope
        slope -= floor
        if slope > 0:
            mass += slope
            moment += slope * offset
        offset += 2
    ptr32(FOUND)[0] = height
    return (moment << 5) // mass


@micropython.viper
def _cut(ring: ptr32, word: int, shape: ptr16, fraction: int, mean: int, size: int) -> object:
    for i in range(_SHAPE):
        slope = ring[word & 0xFF]
        word += 2
        slope += (ring[word & 0xFF] - slope) * fraction >> 6
        shape[i] = ((slope - mean) << 9) // size + _SHAPE_ZERO


@micropython.viper
def _regress(shape: ptr16, on: ptr16) -> int:
    """The multiple of `on` that fits `shape` best, in 1/1024, or 0. Both ways multiply to the squared correlation."""
    product = power = 0
    for i in range(_SHAPE):
        value = on[i] - _SHAPE_ZERO
        product += value * (shape[i] - _SHAPE_ZERO)
        power += value * value
    return (product << 6) // (power >> 4 | 1) if product > 0 else 0


@micropython.viper
def _blend(usual: ptr16, shape: ptr16, shift: int) -> object:
    for i in range(_SHAPE):
        value = usual[i]
        usual[i] = value + ((2 * (shape[i] - value) >> shift) + 1 >> 1)


class Upstrokes:
    """After each `append`, call `find` until it returns 0. Places count from the start of the stretch appended."""

    def __init__(self) -> None:
        self.slopes = words(_RING_WORDS)
        self._delays = words(2 * _TAPS + 2)
        self._ir = halfwords(_SHAPE)  # a shape: slopes less their mean, in 1/512 of their span
        self._red = halfwords(_SHAPE)
        self._usual = halfwords(_SHAPE)

    def restart(self) -> None:
        """The next samples do not follow on from the last."""
        clear(self.slopes, _RING_WORDS)
        clear(self._delays, 2 * _TAPS + 2)
        self._head = 0
        self._stop = _SETTLING + 1

    def append(self, pairs: ptr32, count: int, light: int) -> int:
        """Returns the length in places of the stretch that can now be searched, and sets its `rise` and `fall`."""
        turns = self._stop & -_RING_WORDS
        self._start = self._word = start = self._stop - turns
        head = self._head - turns
        _differentiate(self._delays, pairs, count, self.slopes, head, light)
        self._head = head = head + 2 * count
        self._stop = max(start, head + 1 - _LOOK_AHEAD)
        swing = span(self.slopes, start, max(head + 1 - start >> 1, 1))
        self.rise = FOUND[0] - _ZERO
        self.fall = swing - self.rise
        return 32 * (self._stop - start)

    def find(self, least: int) -> int:
        """The slope of the next upstroke that is steeper than `least` (0 or more). Sets its `place` and `height`."""
        word = _next_peak(self.slopes, self._word, self._stop, least + _ZERO)
        if word >= self._stop:
            return 0
        self._word = word + 2
        slope = self.slopes[word & 0xFF] - _ZERO
        self.place = 32 * (word - self._start) + _middle(self.slopes, word, slope >> 2)  # the foot and crest wander
        self.height = FOUND[0]
        return slope

    def likeness(self, shift: int) -> int:
        """The upstroke's squared correlation with the usual one, in 1/1024. That then moves 2**-shift towards it."""
        self._size = self._shape(self._ir, 0)
        likeness = _regress(self._ir, self._usual) * _regress(self._usual, self._ir) >> 10
        _blend(self._usual, self._ir, shift)
        return likeness

    def ratio(self) -> int:
        """After `likeness`: R in 0.001, by least squares. 0 if the colours do not show the same pulse."""
        size = self._shape(self._red, -1)
        fit = _regress(self._red, self._ir)
        if fit > 2048 or fit * _regress(self._ir, self._red) < _AGREEMENT << 10:  # `fit` is near 1024 if they do
            return 0
        ratio = fit * size // self._size
        return (ratio * 125 + 128) >> 7 if _LEAST_RATIO < ratio < _MOST_RATIO else 0

    def _shape(self, shape: ptr16, colour: int) -> int:
        word = self._start + colour + 2 * ((self.place >> 6) - _SHAPE_BEFORE)
        size = span(self.slopes, word, _SHAPE + 1) + 1
        _cut(self.slopes, word, shape, self.place & 63, FOUND[1] // (_SHAPE + 1), size)
        return size
