"""The per-sample work on the probe's signal: its slope, the upstrokes in it, and their shapes.

Slopes are kept as the samples are, in pairs, and a rise is more blood. For light they are relative to the level, in
2**-19 a sample, so that they depend on neither LED current nor skin. A `word` is an index into the ring of pairs, taken
modulo its length; a `place` is a time in 1/64 of a sample, on the same ring.
"""

from .viper import const, halfwords, micropython, ptr16, ptr32, words

RING_WORDS = const(256)  # 128 samples: the largest block, and an upstroke's surroundings on either side
ZERO = const(1 << 17)  # a slope is stored with this added, and limited to +-ZERO
TAPS = const(8)  # a binomial low-pass of this order: 3 dB down at 4.7 Hz, and no ringing to mistake for a beat
REACH = const(20)  # words: an upstroke is the steepest within 0.2 s, which allows 270 bpm
SHAPE_SAMPLES = const(20)  # 0.4 s, which holds one beat only at all but the highest rates
_SHAPE_BEFORE = const(8)  # of them, before the middle of the upstroke
_SHAPE_ZERO = const(512)

# What the last kernel found beside its result. Shared, and holds nothing between steps.
FOUND = words(2)
SHAPE_IR = halfwords(SHAPE_SAMPLES)
SHAPE_RED = halfwords(SHAPE_SAMPLES)


@micropython.viper
def span(pairs: ptr32, word: int, count: int) -> int:
    """Highest less lowest of `count` samples (at least 1) of one colour. FOUND gets the highest, and their sum."""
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
def differentiate(pairs: ptr32, count: int, delays: ptr32, ring: ptr32, word: int, light: int) -> object:
    """Appends the slopes of `count` pairs at `word`. `delays` is TAPS + 1 pairs, and forgets after as many samples."""
    for i in range(2 * count):
        level = pairs[i]
        k = i & 1
        while k < 2 * TAPS:
            earlier = delays[k]
            delays[k] = level
            level += earlier
            k += 2
        rise = level - delays[k]  # `level` has 26 bits, and this under 24.2
        delays[k] = level
        if light:
            rise = (0 - rise << 6) // (level >> 13 | 1)
        else:
            rise >>= 7
        if rise > ZERO:
            rise = ZERO
        rise += ZERO
        ring[(word + i) & 0xFF] = rise if rise > 0 else 0


@micropython.viper
def next_upstroke(ring: ptr32, word: int, stop: int, least: int) -> int:
    """The first word before `stop` whose stored slope is over `least` and unbeaten within REACH; else `stop`."""
    while word < stop:
        slope = ring[word & 0xFF]
        if slope > least and slope > ring[(word - 2) & 0xFF]:
            ahead = 2
            while ring[(word + ahead) & 0xFF] <= slope:
                if ahead == REACH:
                    return word
                ahead += 2
        word += 2
    return word


@micropython.viper
def middle(ring: ptr32, word: int) -> int:
    """The place of the upstroke that is steepest at `word`: the centroid of its slope. FOUND[0] gets its height."""
    floor = (ring[word & 0xFF] - ZERO) >> 2  # the foot and the crest, which wander, do not count towards the time
    offset = 0
    while offset > -20 and ring[(word + offset - 2) & 0xFF] > ZERO:
        offset -= 2
    height = mass = moment = 0
    while offset <= REACH:
        slope = ring[(word + offset) & 0xFF] - ZERO
        if slope <= 0:
            break
        height += slope
        if slope > floor:
            mass += slope - floor
            moment += (slope - floor) * offset
        offset += 2
    ptr32(FOUND)[0] = height
    return (word >> 1 << 6) + ((moment << 5) + (mass >> 1)) // mass


@micropython.viper
def _resample(ring: ptr32, word: int, fraction: int, mean: int, size: int, shape: ptr16) -> object:
    for i in range(SHAPE_SAMPLES):
        slope = ring[word & 0xFF]
        word += 2
        slope += (ring[word & 0xFF] - slope) * fraction >> 6
        shape[i] = ((slope - mean) << 9) // size + _SHAPE_ZERO


def cut(ring: ptr32, place: int, colour: int, shape: ptr16) -> int:
    """Fills `shape` with the slopes around `place`, less their mean, in 1/512 of their span. Returns the span."""
    word = 2 * ((place >> 6) - _SHAPE_BEFORE) + colour
    size = span(ring, word, SHAPE_SAMPLES + 1) + 1
    _resample(ring, word, place & 63, FOUND[1] // (SHAPE_SAMPLES + 1), size, shape)
    return size


@micropython.viper
def regress(shape: ptr16, on: ptr16) -> int:
    """The multiple of `on` that fits `shape` best, in 1/1024. The product of both ways is their correlation squared."""
    product = 0
    power = 0
    for i in range(SHAPE_SAMPLES):
        value = on[i] - _SHAPE_ZERO
        product += value * (shape[i] - _SHAPE_ZERO)
        power += value * value
    return (product << 6) // (power >> 4 | 1) if product > 0 else 0


@micropython.viper
def blend(usual: ptr16, shape: ptr16, shift: int) -> object:
    for i in range(SHAPE_SAMPLES):
        value = usual[i]
        usual[i] = value + ((shape[i] - value) >> shift)
