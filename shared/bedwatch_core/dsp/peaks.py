"""SHAPA's lists of spectral peaks: a frame's local maxima, and the reference list that remembers earlier ones."""

from ..buffers import clear, copy
from ..viper import const, micropython, ptr32, words

MAX_PEAKS = const(40)  # bounds the path search; a longer list loses its weakest

_FINE_BINS = const(513)
_MERGE_BINS = const(5)
_NO_BIN = const(1023)  # farther than _MERGE_BINS from any real one


class PeakList:
    """`count` peaks in order of bin. A peak's power is powers[i] * 2**exponent, with powers[i] under 2**26."""

    def __init__(self) -> None:
        self.bins = words(MAX_PEAKS)
        self.powers = words(MAX_PEAKS)
        self.reset()

    def reset(self) -> None:
        clear(self.bins, MAX_PEAKS)
        clear(self.powers, MAX_PEAKS)
        self.count = self.exponent = 0

    def assign(self, other: "PeakList") -> None:
        copy(other.bins, self.bins, 0, MAX_PEAKS)
        copy(other.powers, self.powers, 0, MAX_PEAKS)
        self.count = other.count
        self.exponent = other.exponent

    @micropython.viper
    def append(self, at_bin: int, power: int) -> object:
        bins = ptr32(self.bins)
        powers = ptr32(self.powers)
        count = int(self.count)
        if count == MAX_PEAKS:
            weakest = 0
            for i in range(MAX_PEAKS):
                if powers[i] < powers[weakest]:
                    weakest = i
            if power <= powers[weakest]:
                return None
            count -= 1
            for i in range(weakest, count):
                bins[i] = bins[i + 1]
                powers[i] = powers[i + 1]
        bins[count] = at_bin
        powers[count] = power
        self.count = count + 1

    @micropython.viper
    def find_maxima(self, fine: ptr32, threshold: int, exponent: int) -> object:
        self.reset()
        self.exponent = exponent
        for k in range(1, _FINE_BINS - 1):
            power = fine[k]
            if power > threshold and power > fine[k - 1] and power >= fine[k + 1]:
                self.append(k, power)

    def merge(self, one: "PeakList", other: "PeakList") -> None:
        """Becomes both lists. Two peaks within five bins become one, midway, with the greater power."""
        self.reset()
        exponent = one.exponent
        if other.count and (other.exponent > exponent or not one.count):
            exponent = other.exponent
        self.exponent = exponent
        i = j = 0
        while i < one.count or j < other.count:
            a = one.bins[i] if i < one.count else _NO_BIN
            b = other.bins[j] if j < other.count else _NO_BIN
            power = 0
            if a <= b + _MERGE_BINS:
                power = one.powers[i] >> min(exponent - one.exponent, 30)
                i += 1
            if b <= a + _MERGE_BINS:
                power = max(power, other.powers[j] >> min(exponent - other.exponent, 30))
                j += 1
            self.append((a + b + 1) >> 1 if abs(a - b) <= _MERGE_BINS else min(a, b), power)
