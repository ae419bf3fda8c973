"""Three views of the heart band at 16 Hz, none of which depends on its gain or is ruled by a spike.

A beat is a swell of the chest (the wave) and two bursts: its contraction near 5 Hz, and its valves near 12 Hz. Their
envelopes repeat at the heart's own rate, in bands that breathing hardly reaches.
"""

from ...buffers import SCRATCH, clear, shift_in
from ...viper import SIGN_PAD, const, micropython, octets, ptr8, ptr32, words

TRACES = const(3)
WINDOW_S = const(10)  # a longer one sharpens the lines of a steady heart, but a real heart wanders out of them
SAMPLES = const(160)  # of each trace
NEUTRAL = const(128)  # a trace's zero

_HZ = const(16)
_TUNING_5HZ = const(4)  # 32 sin(pi f / 128): about 5 Hz
_TUNING_12HZ = const(9)  # about 12 Hz
_QUIETEST = const(448)  # of an envelope, so that rounding is no signal: an eighth of a 16-bit sample's last bit
_FILTER_WORDS = const(5)

_ENVELOPE_LAG = const(3)  # an envelope's level follows it in 2**3 samples; the wave's at once, which leaves its slope
_SPAN = const(7)  # a swing is divided by the size of this many around it: under half a second
_LEAST_SLOPE = const(8)  # added to the wave's size: the last bit of a 16-bit sample
_LEAST_SWING = const(700)  # added to an envelope's: 0.4 octave a sample, so that the ripple of mains hum stays faint
_LEVEL = const(7)  # in a trace's history, after the last _SPAN swings


@micropython.viper
def logarithms(values: ptr32, count: int) -> object:
    """In place: 0..2**31 - 1 to its log2 in 1/256, within 0.02. Zero counts as one."""
    value = 0
    while count:
        count -= 1
        value = values[count]
        whole = 8 << 8
        while value >> 13:
            value >>= 4
            whole += 4 << 8
        while value >> 9:
            value >>= 1
            whole += 256
        while value < 256 and whole:
            value <<= 1
            whole -= 256
        value &= 0xFF
        values[count] = whole + value + (value * (256 - value) * 89 >> 16)  # a parabola through the octave


@micropython.viper
def _resonate(samples: ptr32, state: ptr32, tuning: int, out: ptr32) -> object:
    """Two state-variable filters of Q 1: a high-pass, then a band-pass, whose size is the first 16 words of `out`.

    The first one's low-pass output is the next 16, at the scale of the samples. States stay under 2**24.
    """
    pad = int(SIGN_PAD)
    low1 = (state[0] << pad) >> pad
    band1 = (state[1] << pad) >> pad
    low2 = (state[2] << pad) >> pad
    band2 = (state[3] << pad) >> pad
    earlier = (state[4] << pad) >> pad
    i = 0
    while i < 8 * _HZ:
        size = _QUIETEST
        total = 0
        end = i + 8
        while i < end:
            low1 += band1 * tuning >> 4
            high = (samples[i] << 3) - low1 - band1
            band1 += high * tuning >> 4
            low2 += band2 * tuning >> 4
            last = band2
            band2 += (high - low2 - band2) * tuning >> 4
            quiet = 2 * (band2 + earlier) + 3 * last  # takes 37 dB from hum at 50 Hz, and 17 dB at 60 Hz
            earlier = last
            size += quiet if quiet > 0 else 0 - quiet
            total += low1
            i += 1
        end = (i >> 3) - 1
        out[end] = size
        out[_HZ + end] = total >> 6
    state[0] = low1
    state[1] = band1
    state[2] = low2
    state[3] = band2
    state[4] = earlier


@micropython.viper
def _append(trace: ptr8, history: ptr32, series: ptr32, lag: int, least: int) -> object:
    """Appends a second of `series` (which spans under 2**20), less its recent level and over its size nearby."""
    pad = int(SIGN_PAD)
    for k in range(SAMPLES - _HZ):
        trace[k] = trace[k + _HZ]
    level = (history[_LEVEL] << pad) >> pad
    for k in range(_HZ):
        swing = ((series[k] << pad) >> pad) - level
        level += swing >> lag
        size = least
        near = _SPAN
        while near:  # moves the swings along, and adds up their sizes
            near -= 1
            size += swing if swing > 0 else 0 - swing
            older = (history[near] << pad) >> pad
            history[near] = swing
            swing = older
        trace[SAMPLES - _HZ + k] = (((history[_SPAN // 2] << pad) >> pad) + size) * NEUTRAL // size
    history[_LEVEL] = level


class Traces:
    """`each` is the wave and the envelopes at 5 and 12 Hz: 0..255, oldest sample first. Allocates nothing."""

    def __init__(self) -> None:
        self.bursts = words(SAMPLES)  # the 5 Hz envelope at its own size
        self.each = (octets(SAMPLES), octets(SAMPLES), octets(SAMPLES))
        self._histories = (words(_LEVEL + 1), words(_LEVEL + 1), words(_LEVEL + 1))
        self._filters_5hz = words(_FILTER_WORDS)
        self._filters_12hz = words(_FILTER_WORDS)
        self.reset()

    def reset(self) -> None:
        self.silence(WINDOW_S)
        for trace in range(TRACES):
            clear(self._histories[trace], _LEVEL + 1)
        clear(self.bursts, SAMPLES)
        clear(self._filters_5hz, _FILTER_WORDS)
        clear(self._filters_12hz, _FILTER_WORDS)

    def step(self, heart: ptr32) -> None:
        """Takes a second of the heart band at 128 Hz."""
        self._follow_band(heart, self._filters_12hz, _TUNING_12HZ, 2)
        self._follow_band(heart, self._filters_5hz, _TUNING_5HZ, 1)
        # The 5 Hz filter has low-passed the wave, or hum at 50 Hz would fold down to 120 a minute.
        for k in range(_HZ):
            SCRATCH[k] = SCRATCH[_HZ + k]
        _append(self.each[0], self._histories[0], SCRATCH, 0, _LEAST_SLOPE)

    def silence(self, seconds: int) -> None:
        """Blanks the newest seconds."""
        wave, envelope_5hz, envelope_12hz = self.each
        for k in range(SAMPLES - seconds * _HZ, SAMPLES):
            wave[k] = envelope_5hz[k] = envelope_12hz[k] = NEUTRAL

    def _follow_band(self, heart: ptr32, filters: ptr32, tuning: int, trace: int) -> None:
        _resonate(heart, filters, tuning, SCRATCH)
        if trace == 1:
            shift_in(self.bursts, SAMPLES, SCRATCH, _HZ)
        logarithms(SCRATCH, _HZ)
        _append(self.each[trace], self._histories[trace], SCRATCH, _ENVELOPE_LAG, _LEAST_SWING)
