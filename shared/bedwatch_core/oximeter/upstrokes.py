"""The per-sample work on the probe's signal: its slope, the upstrokes in that, and their shapes.

Slopes lie in pairs, red then IR, and a rise is more blood. Those of light are relative to its level, in 2**-19 a
sample, and so depend on neither LED current nor skin. All are within +-2**20. A `place` is a time in 1/64 of a sample.
"""

from ..buffers import SCRATCH, clear, erase
from ..dsp.integers import scaled
from ..viper import SIGN_PAD, const, halfwords, micropython, ptr16, ptr32, words

_TAPS = const(8)  # a binomial low-pass of this order: 3 dB down at 4.7 Hz, with no ringing to mistake for a beat
_APART = const(14)  # words: an upstroke is the steepest for 0.14 s, which parts beats at up to 375 a minute
_REACH = const(20)  # words: it rises for no more than 0.2 s on either side
_SHAPE = const(20)  # samples: 0.4 s holds one beat only, at all but the highest rates
_SHAPE_BEFORE = const(12)  # of them, before the upstroke's middle, which is within 5 of its steepest sample
_SHAPE_ZERO = const(512)

# SCRATCH holds the last second's tail, then this second's slopes. A shape can need 17 samples before the steepest
# one and 13 after it, so the search runs 13 samples late.
_TAIL_WORDS = const(60)
_FIRST = const(35)

_DARKEST = const(128)  # 4096 counts, as the filter leaves them
KEEP = const(16)  # a shift that leaves the usual shape as it is
_MOST_RATIO = const(4000)

FOUND = words(2)  # a kernel's further results, until the next is called


@micropython.viper
def span(pairs: ptr32, word: int, count: int, less: int) -> int:
    """Highest less lowest of `count` values (1 or more) of one colour, less `less` (0 or 1) times the other.

    FOUND gets the highest, and their sum.
    """
    pad = int(SIGN_PAD)
    low = 1 << 29
    high = 0 - low
    total = 0
    while count:
        value = ((pairs[word] << pad) >> pad) - less * ((pairs[word ^ 1] << pad) >> pad)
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
def _differentiate(delays: ptr32, pairs: ptr32, stop: int, light: int, sign: int, tail: ptr32) -> object:
    """Fills SCRATCH with `tail` and then the slopes of `stop` words, and leaves the end of that in `tail`."""
    slopes = ptr32(SCRATCH)
    pad = int(SIGN_PAD)
    i = 0 - _TAIL_WORDS
    while i < stop:
        if i < 0:
            slope = (tail[_TAIL_WORDS + i] << pad) >> pad
        else:
            level = pairs[i]
            k = i & 1
            while k < 2 * _TAPS + 2:
                earlier = delays[k]
                delays[k] = level
                level += earlier
                k += 2
            fall = (2 * earlier - level) * sign  # the last stage's difference: 24.2 bits, where its sum has 27
            level >>= 14
            slope = (fall << 6) // (level if level > _DARKEST else _DARKEST) if light else (0 - fall) >> 7
        k = _TAIL_WORDS + i
        slopes[k] = slope
        if k >= stop:
            tail[k - stop] = slope
        i += 1


@micropython.viper
def _next_peak(slopes: ptr32, word: int, stop: int, least: int) -> int:
    """The first word before `stop` that is over `least` and unbeaten for _APART, or 0."""
    pad = int(SIGN_PAD)
    while word < stop:
        slope = (slopes[word] << pad) >> pad
        if slope > least and slope > (slopes[word - 2] << pad) >> pad:
            ahead = word + 2
            while (slopes[ahead] << pad) >> pad <= slope:
                if ahead == word + _APART:
                    return word
                ahead += 2
        word += 2
    return 0


@micropython.viper
def _middle(slopes: ptr32, word: int, floor: int) -> int:
    """The centroid of the slope above `floor`, in places after `word`. FOUND[0] gets the whole rise."""
    pad = int(SIGN_PAD)
    offset = 0
    while offset + _REACH and (slopes[word + offset - 2] << pad) >> pad > 0:
        offset -= 2
    height = mass = moment = 0
    while offset <= _REACH:
        slope = (slopes[word + offset] << pad) >> pad
        if slope <= 0:
            break
        height += slope  # under 2**21.2, since the light stays within a range of 64 to 1
        slope -= floor
        if slope > 0:
            mass += slope
            moment += slope * offset
        offset += 2
    ptr32(FOUND)[0] = height
    return (moment << 5) // mass


@micropython.viper
def _compare(slopes: ptr32, word: int, fraction: int, size: int, model: ptr16, shift: int) -> int:
    """After `span`: cuts out a shape, and moves `model` 2**-shift of the way to it.

    Returns their squared correlation before that, and in FOUND[0] the multiple of `model` that fitted, both in 1/1024.
    """
    pad = int(SIGN_PAD)
    found = ptr32(FOUND)
    mean = ((found[1] << pad) >> pad) // (_SHAPE + 1)
    product = model_power = power = 0
    for i in range(_SHAPE):
        value = (slopes[word] << pad) >> pad
        word += 2
        value += (((slopes[word] << pad) >> pad) - value) * fraction >> 6
        value = (value - mean << 9) // size
        usual = model[i] - _SHAPE_ZERO
        product += value * usual
        model_power += usual * usual
        power += value * value
        model[i] += (2 * (value - usual) >> shift) + 1 >> 1
    product = product << 6 if product > 0 else 0
    fit = product // (model_power >> 4 | 1)
    found[0] = fit
    return fit * (product // (power >> 4 | 1)) >> 10


class Upstrokes:
    """After `append`, call `find` until it returns 0, and use SCRATCH for nothing else until then."""

    def __init__(self) -> None:
        self.tail = words(_TAIL_WORDS)
        self._delays = words(2 * _TAPS + 2)
        self._usual = halfwords(_SHAPE)  # slopes less their mean, in 1/512 of their span
        self.reset()

    def reset(self) -> None:
        clear(self._delays, 2 * _TAPS + 2)
        erase(self._usual)
        self._word = self.fall = self.colour = self.place = self.height = self.ratio = 0
        self.sign = 1  # -1 turns the wave over
        self.restart()

    def restart(self) -> None:
        """The next samples do not follow on from the last."""
        clear(self.tail, _TAIL_WORDS)
        self._stop = 0

    def append(self, pairs: ptr32, count: int, light: int) -> int:
        """Takes 1 to 96 pairs. Returns IR's steepest rise, and sets `fall` to its steepest fall.

        Sets `colour` to the steepest rise less the steepest fall of IR less red. Motion moves both alike and noise is
        symmetric, so only blood leaves a mark there, in proportion to its pulse and to 1 - R.
        """
        if not self._stop:
            for k in range(2 * _TAPS + 2):
                self._delays[k] = pairs[k & 1] << (k >> 1)  # as if the first sample had always been
        _differentiate(self._delays, pairs, 2 * count, light, self.sign, self.tail)
        self._word = _FIRST
        self._stop = _FIRST + 2 * count
        swing = span(SCRATCH, _FIRST, count + 13, 1)
        self.colour = 2 * FOUND[0] - swing
        self.fall = span(SCRATCH, _FIRST, count + 13, 0) - FOUND[0]
        return FOUND[0]

    def find(self, least: int) -> int:
        """The slope of the next upstroke steeper than `least`. Sets its `height`, and its `place` in the second."""
        word = _next_peak(SCRATCH, self._word, self._stop, least)
        if not word:
            return 0
        self._word = word + 2
        slope = SCRATCH[word]
        self.place = 32 * (word - _FIRST) + _middle(SCRATCH, word, slope >> 2)  # the foot and the crest wander
        self.height = FOUND[0]
        return slope

    def correlation(self, shift: int, light: int) -> int:
        """The upstroke's squared correlation with the usual one, in 1/1024, which then moves 2**-shift towards it.

        Sets `ratio` to R in 0.001, from how much of the usual shape each colour holds. A fit of red to IR itself would
        be drawn towards 1 by any motion, and towards 0 by noise.
        """
        word = _FIRST + 2 * ((self.place >> 6) - _SHAPE_BEFORE)
        fraction = self.place & 63
        red = 0
        if light:
            size = span(SCRATCH, word - 1, _SHAPE + 1, 0) + 1
            _compare(SCRATCH, word - 1, fraction, size, self._usual, KEEP)
            red = scaled(size, FOUND[0], 1024)
        size = span(SCRATCH, word, _SHAPE + 1, 0) + 1
        correlation = _compare(SCRATCH, word, fraction, size, self._usual, shift)
        ir = scaled(size, FOUND[0], 1024)
        self.ratio = scaled(red, 1000, ir) + 1 if red < 4 * ir < 1 << 21 else _MOST_RATIO
        # Nearly as steep already 0.14 s before: a slow sway, or a tremor that must not read as half its rate.
        return 0 if 4 * SCRATCH[self._word - 2 - _APART] > 3 * SCRATCH[self._word - 2] else correlation
