"""How well one trace's spectrum fits each candidate rate: lines at its harmonics, and none half-way between them."""

from . import heart_tables, stft
from .heart_traces import logarithms
from .viper import const, micropython, octets, ptr8, ptr16, ptr32, words

SLOWEST = const(40)  # the first candidate, in 1/64 Hz: 37.5 a minute
CANDIDATES = const(160)  # 1/64 Hz apart, up to 186.6 a minute
NO_EVIDENCE = const(1 << 18)  # the zero of `Evidence.fit`

_FIRST_BIN = const(8)  # 0.5 Hz: the filters have emptied those below
_LAST_BIN = const(127)
_FLOOR_BINS = const(32)  # a line is measured against the mean logarithm of the 2 Hz around it
_FINE_BINS = const(508)  # 1/64 Hz apart
_TEETH = const(10)


@micropython.viper
def _whiten(logs: ptr32, lines: ptr8) -> object:
    """From the logarithm of each bin's power to how much of a line it is, at four points a bin."""
    prominence = ptr16(heart_tables.PROMINENCE)
    floor = 0
    for k in range(_FIRST_BIN, _FIRST_BIN + _FLOOR_BINS):
        floor += logs[k]
    before = at = 0
    for k in range(_LAST_BIN + 1):
        if k > _FIRST_BIN + _FLOOR_BINS // 2 and k <= _LAST_BIN - _FLOOR_BINS // 2:
            floor += logs[k + _FLOOR_BINS // 2 - 1] - logs[k - _FLOOR_BINS // 2 - 1]
        index = ((logs[k] - (floor >> 5)) >> 6) + 24
        now = prominence[0 if index < 0 else index if index < 63 else 63]
        if k:
            lines[at] = before
            lines[at + 1] = (3 * before + now + 2) >> 2
            lines[at + 2] = (before + now + 1) >> 1
            lines[at + 3] = (before + 3 * now + 2) >> 2
            at += 4
        before = now


@micropython.viper
def _comb(fit: ptr32, lines: ptr8, trace: int) -> object:
    for c in range(CANDIDATES):
        fit[c] = NO_EVIDENCE
    noise = int(ptr16(heart_tables.NOISE_PROMINENCE)[0])
    for tooth in range(_TEETH):
        weight = ptr16(heart_tables.WEIGHTS)[trace * _TEETH + tooth] - 128
        halves = ptr16(heart_tables.HALVES)[tooth]
        at = halves * SLOWEST
        c = 0
        while weight and c < CANDIDATES and at < 2 * _FINE_BINS:
            fit[c] += weight * (lines[at >> 1] - noise)
            at += halves
            c += 1


class Evidence:
    """`fit` is NO_EVIDENCE plus a log-likelihood for each candidate, in 1/4096. Allocates nothing."""

    def __init__(self) -> None:
        self.lines = octets(_FINE_BINS)
        self.fit = words(CANDIDATES)

    def weigh(self, ring: ptr32, oldest: int, trace: int) -> None:
        spectrum = self.fit  # borrowed until the comb fills it
        stft.power_spectrum(ring, oldest, spectrum)
        logarithms(spectrum, _LAST_BIN + 1)
        _whiten(spectrum, self.lines)
        _comb(self.fit, self.lines, trace)
