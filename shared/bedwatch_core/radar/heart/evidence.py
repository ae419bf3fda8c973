"""How well one trace's spectrum fits each candidate rate: lines at its harmonics, and none half-way between them."""

from ...buffers import SCRATCH
from ...dsp import fft, fft_tables
from ...viper import const, micropython, ptr8, ptr16, ptr32
from . import fitted_comb, heart_tables
from .traces import logarithms

CANDIDATES = const(176)  # 48 to an octave, from 24.5 to 307 a minute
NO_EVIDENCE = const(1 << 18)

_POINTS = const(256)
_NEUTRAL = const(128)
_PADDING = const(48)  # either side of a trace's 160 samples
_BINS = const(128)  # 1/16 Hz apart
_FIRST_BIN = const(6)  # the filters have emptied those below
_REACH = const(16)  # a line is measured against the mean logarithm of this many bins either side: the floor
_LEAST_FLOOR = const(15 * 256)  # log2 of about the power that noise leaves in a trace: a fainter line is hum
_TEETH = const(12)
_PIVOT = const(77)  # the candidate at which a weight is its table's
_TO_PLACE = const(1748)  # from half a rate in 0.1 a minute to 1/8 bin, times 2**14

# PROMINENCE is indexed in quarter octaves over the floor.
_AT_FLOOR = const(24)
_HIGHEST = const(47)


@micropython.viper
def _load(work: ptr32, trace: ptr8) -> object:
    """Puts the trace, times 2**8, in the middle of the FFT's block and under the top of its window."""
    n = 0
    hamming = ptr16(fft_tables.HAMMING)
    slot = ptr16(fft_tables.SLOT)
    bias = int(fft.INPUT_BIAS)
    while n < _POINTS:
        value = bias
        if n >= _PADDING and n < _POINTS - _PADDING:
            value += (trace[n - _PADDING] - _NEUTRAL) * hamming[n] >> 7
        work[slot[n >> 1] + (n & 1)] = value
        n += 1


@micropython.viper
def _square(work: ptr32) -> object:
    bias = int(fft.OUTPUT_BIAS)
    for k in range(_BINS):
        re = work[2 * k] - bias  # the magnitude is under 2**15
        im = work[2 * k + 1] - bias
        work[k] = re * re + im * im


@micropython.viper
def _whiten(logs: ptr32, lines: ptr8) -> object:
    """From the logarithm of each bin's power to how much of a line it is."""
    prominence = ptr8(heart_tables.PROMINENCE)
    total = 0
    for k in range(_FIRST_BIN, _FIRST_BIN + 2 * _REACH):
        total += logs[k]
    for k in range(_BINS):
        if k > _FIRST_BIN + _REACH and k < _BINS - _REACH:
            total += logs[k + (_REACH - 1)] - logs[k - (_REACH + 1)]
        floor = total >> 5
        over = _AT_FLOOR + ((logs[k] - (floor if floor > _LEAST_FLOOR else _LEAST_FLOOR)) >> 6)
        lines[k] = prominence[0 if over < 0 else over if over < _HIGHEST else _HIGHEST]


@micropython.viper
def _comb(fit: ptr32, lines: ptr8, row: int) -> object:
    for c in range(CANDIDATES):
        fit[c] = NO_EVIDENCE
    rates = ptr16(heart_tables.RATES)
    noise = ptr8(heart_tables.NOISE_PROMINENCE)[0]
    for tooth in range(_TEETH):
        slope = ptr8(fitted_comb.SLOPES)[row + tooth] - 128
        weight = ((ptr8(fitted_comb.WEIGHTS)[row + tooth] - 128) << 6) - _PIVOT * slope
        to_place = _TO_PLACE * ptr8(heart_tables.TEETH)[tooth]
        c = 0 if weight else CANDIDATES
        while c < CANDIDATES:
            at = (rates[c] * to_place + (1 << 13)) >> 14
            if at >= 8 * (_BINS - 1):
                break
            line = lines[at >> 3]
            fit[c] += weight * (line - noise + (((lines[(at >> 3) + 1] - line) * (at & 7) + 4) >> 3)) >> 6
            weight += slope
            c += 1


def weigh(trace: ptr8, which: int, lines: ptr8) -> None:
    """Leaves NO_EVIDENCE plus each candidate's evidence, in 1/4096 nat, at the start of SCRATCH.

    Fills `lines` with how much of a line each bin is.
    """
    _load(SCRATCH, trace)
    fft.real_fft(SCRATCH)
    _square(SCRATCH)
    logarithms(SCRATCH, _BINS)
    _whiten(SCRATCH, lines)
    _comb(SCRATCH, lines, which * _TEETH)


def line_at(lines: ptr8, rate: int) -> int:
    """`rate` is in 0.1 a minute."""
    return lines[min((2 * rate + 37) // 75, _BINS - 1)]
