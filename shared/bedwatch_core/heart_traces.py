"""Three views of the heart band at 16 Hz, none of which depends on its gain or is ruled by a spike.

A beat is a slow swell of the chest (WAVE), a thrust (THRUST) and the shudder of the valves (SHUDDER). The last two are
envelopes: they repeat at the heart's own rate, in bands that breathing hardly reaches.
"""

from .buffers import clear
from .viper import SIGN_PAD, const, micropython, ptr32, words

WAVE = const(0)
THRUST = const(1)
SHUDDER = const(2)
TRACES = const(3)
POINTS = const(256)  # of each ring: 16 s
NEUTRAL = const(1 << 13)  # a ring's zero; its values are 0..2**14

_HZ = const(16)
_THRUST_TUNING = const(4)  # 32 sin(pi f / 128): about 5 Hz
_SHUDDER_TUNING = const(12)  # about 17 Hz
_QUIETEST = const(128)  # added to every envelope, so that rounding is no signal: a quarter of the input's last bit
_REACH = const(3)  # the wave is divided by its mean size over this many samples either side: under half a second

# Words of a band's state, after those of its two filters.
_ENVELOPE = const(4)
_LEVEL = const(5)
_STATE_WORDS = const(6)

_WORK = words(_HZ)  # holds nothing between calls


@micropython.viper
def logarithms(values: ptr32, count: int) -> object:
    """In place: 0..2**31 - 1 to its log2 in 1/256, within 0.02. Zero counts as one."""
    for i in range(count):
        value = values[i]
        octave = 30
        step = 16
        while step:
            if value >> (31 - step) == 0:
                value <<= step
                octave -= step
            step >>= 1
        value = (value >> 22) & 0xFF
        values[i] = (octave << 8) + value + (value * (256 - value) * 89 >> 16) if octave > 0 else 0


@micropython.viper
def _resonate(samples: ptr32, state: ptr32, tuning: int, smooth: ptr32) -> object:
    """Two state-variable filters of Q 1: a high-pass, then a band-pass, whose envelope goes to _WORK.

    The first one's low-pass output goes to `smooth`. Each output is the sum of 8 states, and a state is under 2**24.
    """
    pad = int(SIGN_PAD)
    low1 = (state[0] << pad) >> pad
    band1 = (state[1] << pad) >> pad
    low2 = (state[2] << pad) >> pad
    band2 = (state[3] << pad) >> pad
    envelope = ptr32(_WORK)
    i = 0
    for k in range(_HZ):
        size = total = 0
        end = i + 8
        while i < end:
            low1 += band1 * tuning >> 4
            high = (samples[i] << 3) - low1 - band1
            band1 += high * tuning >> 4
            low2 += band2 * tuning >> 4
            band2 += (high - low2 - band2) * tuning >> 4
            size += band2 if band2 > 0 else 0 - band2
            total += low1
            i += 1
        envelope[k] = size + state[_ENVELOPE] + _QUIETEST  # over 1/8 s
        state[_ENVELOPE] = size
        smooth[k] = total
    state[0] = low1
    state[1] = band1
    state[2] = low2
    state[3] = band2


@micropython.viper
def _store_envelope(state: ptr32, ring: ptr32, at: int) -> object:
    """Takes the level of the last quarter of a second, and with it the gain, from the logarithms in _WORK."""
    envelope = ptr32(_WORK)
    level = state[_LEVEL] or envelope[0]
    for k in range(_HZ):
        level += (envelope[k] - level) >> 2
        ring[at + k] = NEUTRAL + envelope[k] - level
    state[_LEVEL] = level


@micropython.viper
def _store_wave(smooth: ptr32, slopes: ptr32, ring: ptr32, at: int) -> object:
    """`slopes` ends with the last value of `smooth`. Before that come _HZ + 2 _REACH slopes, each under 2**20."""
    pad = int(SIGN_PAD)
    for k in range(2 * _REACH):
        slopes[k] = (slopes[k + _HZ] << pad) >> pad
    for k in range(_HZ):
        value = (smooth[k] << pad) >> pad
        slopes[k + 2 * _REACH] = (value - ((slopes[_HZ + 2 * _REACH] << pad) >> pad)) >> 6
        slopes[_HZ + 2 * _REACH] = value
        size = _QUIETEST >> 4
        for near in range(k, k + 2 * _REACH + 1):
            value = (slopes[near] << pad) >> pad
            size += value if value > 0 else 0 - value
        value = (slopes[k + _REACH] << pad) >> pad
        ring[at + k] = NEUTRAL - 512 + (((value + size) << 7) // size << 2)


@micropython.viper
def _silence(ring: ptr32, at: int, count: int) -> object:
    for k in range(at, at + count):
        ring[k] = NEUTRAL


class Traces:
    """`rings` hold the last 16 s of each trace, from `oldest` on. Allocates nothing."""

    def __init__(self) -> None:
        self.rings = (words(POINTS), words(POINTS), words(POINTS))
        self._thrust = words(_STATE_WORDS)
        self._shudder = words(_STATE_WORDS)
        self._smooth = words(_HZ)
        self._slopes = words(_HZ + 2 * _REACH + 1)
        self.reset()

    def reset(self) -> None:
        for trace in range(TRACES):
            _silence(self.rings[trace], 0, POINTS)
        clear(self._thrust, _STATE_WORDS)
        clear(self._shudder, _STATE_WORDS)
        clear(self._slopes, _HZ + 2 * _REACH + 1)
        self.oldest = 0

    def step(self, heart: ptr32, usable: bool) -> None:
        """Takes a second of the heart band at 128 Hz. One that is not usable is stored as silence."""
        at = self.oldest
        self.oldest = (at + _HZ) % POINTS
        self._envelope(heart, self._shudder, _SHUDDER_TUNING, SHUDDER, at)
        self._envelope(heart, self._thrust, _THRUST_TUNING, THRUST, at)
        _store_wave(self._smooth, self._slopes, self.rings[WAVE], at)
        if not usable:
            for trace in range(TRACES):
                _silence(self.rings[trace], at, _HZ)

    def _envelope(self, heart: ptr32, state: ptr32, tuning: int, trace: int, at: int) -> None:
        _resonate(heart, state, tuning, self._smooth)
        logarithms(_WORK, _HZ)
        _store_envelope(state, self.rings[trace], at)
