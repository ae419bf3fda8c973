"""From block spectra to a frame: the mean of two, its cubic spline, and its threshold (SHAPA paper, section IV)."""

from ..buffers import SCRATCH, clear, copy
from ..viper import SIGN_PAD, const, micropython, ptr32, words

FINE_BINS = const(513)  # 1/64 Hz apart

_BINS = const(129)
_LAST = const(128)
_POWER_BITS = const(25)  # leaves room for the spline's weights, which sum to 36
_RUN_IN = const(13)  # bins over which the spline's recursion forgets its start: 0.268**13 is under 2**-24
_TOP_QUARTER = const(129)  # points at or above the 75th percentile


@micropython.viper
def _add_and_normalise(larger: ptr32, smaller: ptr32, shift: int, out: ptr32) -> int:
    """out = (larger + (smaller >> shift)) / 2**result, with its top bit at _POWER_BITS."""
    if shift > 31:
        shift = 31
    bits = 0
    for k in range(_BINS):
        total = larger[k] + (smaller[k] >> shift)
        out[k] = total
        bits |= total
    up = 0
    while bits < 1 << 29 and up < 29:
        bits <<= 1
        up += 1
    down = 30 - _POWER_BITS + (bits >> 30)
    for k in range(_BINS):
        out[k] = out[k] << up >> down
    return down - up


@micropython.viper
def _curvatures(y: ptr32, m: ptr32) -> object:
    """Solves m[k-1] + 4 m[k] + m[k+1] = y[k-1] - 2 y[k] + y[k+1], as one recursion up the bins and one down.

    A power spectrum is mirrored at both ends, and so is the spline. Each recursion has its pole at sqrt(3) - 2,
    which the shifts multiply by without a 64-bit product.
    """
    state = 0
    pad = int(SIGN_PAD)
    k = 0 - _RUN_IN
    while k <= _LAST:
        at = k if k > 0 else 0 - k
        below = at - 1 if at else 1
        above = at + 1 if at < _LAST else _LAST - 1
        state = (state >> 2) + (state >> 6) + (state >> 9) + (state >> 12) + (state >> 13)
        state = y[below] - 2 * y[at] + y[above] - state
        m[at] = state
        k += 1
    # The mirror gives the way down its first value: (p / (1 - p**2)) * (m[128] - p m[127]), where p = 0.268.
    before = (m[_LAST - 1] << pad) >> pad
    state = ((state >> 10) * 4730 - (before >> 10) * 1267) >> 4
    m[_LAST] = state
    k = _LAST
    while k:
        k -= 1
        state = ((m[k] << pad) >> pad) - state
        state = (state >> 2) + (state >> 6) + (state >> 9) + (state >> 12) + (state >> 13)
        m[k] = state


@micropython.viper
def _interpolate(fine: ptr32, y: ptr32, m: ptr32) -> object:
    """Three points between each two bins. An overshoot below zero is no power, and becomes zero."""
    pad = int(SIGN_PAD)
    y1 = y[0]
    m1 = (m[0] << pad) >> pad
    at = 0
    for k in range(1, _BINS):
        y0 = y1
        m0 = m1
        y1 = y[k]
        m1 = (m[k] << pad) >> pad
        fine[at] = y0
        value = ((3 * y0 + y1) >> 2) - ((21 * m0 + 15 * m1) >> 6)
        fine[at + 1] = value if value > 0 else 0
        value = ((y0 + y1) >> 1) - (3 * (m0 + m1) >> 3)
        fine[at + 2] = value if value > 0 else 0
        value = ((y0 + 3 * y1) >> 2) - ((15 * m0 + 21 * m1) >> 6)
        fine[at + 3] = value if value > 0 else 0
        at += 4
    fine[at] = y1


@micropython.viper
def _upper_quartile(heap: ptr32, fine: ptr32) -> int:
    """The least of the top quarter, kept in a heap that starts as zeros: unlike quickselect it has no bad case."""
    for k in range(FINE_BINS):
        value = fine[k]
        if value > heap[0]:
            parent = 0
            child = 1
            while child < _TOP_QUARTER:
                if heap[child + 1] < heap[child]:
                    child += 1
                if heap[child] >= value:
                    break
                heap[parent] = heap[child]
                parent = child
                child = 2 * child + 1
            heap[parent] = value
    return heap[0]


class FrameSpectrum:
    """`fine` * 2**`exponent` is the interpolated mean of the last two block spectra. Allocates nothing."""

    def __init__(self) -> None:
        self.fine = words(FINE_BINS)
        self._previous = words(_BINS)
        self.reset()

    def reset(self) -> None:
        clear(self.fine, FINE_BINS)
        clear(self._previous, _BINS)
        self.exponent = self.threshold = self._previous_exponent = 0
        self._has_previous = False

    def add_block(self, power: ptr32, exponent: int) -> bool:
        """Says whether there is a new frame, as there is from the second block on."""
        framed = self._has_previous
        if framed:
            mean = self._previous  # in place
            gap = exponent - self._previous_exponent
            if gap > 0:
                self.exponent = exponent + _add_and_normalise(power, mean, gap, mean) - 1
            else:
                self.exponent = exponent - gap + _add_and_normalise(mean, power, -gap, mean) - 1
            _curvatures(mean, SCRATCH)
            _interpolate(self.fine, mean, SCRATCH)
            clear(SCRATCH, _TOP_QUARTER)
            self.threshold = _upper_quartile(SCRATCH, self.fine)
        copy(power, self._previous, 0, _BINS)
        self._previous_exponent = exponent
        self._has_previous = True
        return framed
