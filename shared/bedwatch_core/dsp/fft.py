"""A 256-point real FFT in 32-bit integers: a 128-point complex one, then the step that unpacks it.

Words carry a bias so that none is negative (see viper.SIGN_PAD). Every stage halves its output, bias and all.
"""

from ..viper import const, micropython, ptr16, ptr32
from . import fft_tables

POINTS = const(256)
INPUT_BIAS = const(1 << 24)
OUTPUT_BIAS = const(1 << 17)

_QUARTER_TURN = const(64)
_HALF_LSB = const(1 << 14)  # of a product with a twiddle, which is then shifted right by 15


@micropython.viper
def _first_two_stages(data: ptr32) -> object:
    """Their twiddles are 1 and -j, so they are one radix-4 pass with no product."""
    i = 0
    bias = INPUT_BIAS
    while i < POINTS:
        sum_re = data[i] + data[i + 2] - bias + 2  # these four keep one bias, and the half that rounds
        sum_im = data[i + 1] + data[i + 3] - bias + 2
        difference_re = data[i] - data[i + 2] + bias + 2
        difference_im = data[i + 1] - data[i + 3] + bias + 2
        other = data[i + 4] + data[i + 6] - bias - bias
        data[i] = (sum_re + other) >> 2
        turned = data[i + 4] - data[i + 6]
        data[i + 4] = (sum_re - other) >> 2
        other = data[i + 5] + data[i + 7] - bias - bias
        data[i + 1] = (sum_im + other) >> 2
        data[i + 3] = (difference_im - turned) >> 2
        sum_im -= other
        other = data[i + 5] - data[i + 7]
        data[i + 5] = sum_im >> 2
        data[i + 7] = (difference_im + turned) >> 2
        data[i + 2] = (difference_re + other) >> 2
        data[i + 6] = (difference_re - other) >> 2
        i += 8


@micropython.viper
def _butterflies(data: ptr32) -> object:
    i = j = 0  # named first, to get the registers
    sine = ptr16(fft_tables.SINE)
    bias = INPUT_BIAS >> 2
    half = 8  # words between a butterfly's two inputs
    turn = POINTS // 8
    while half < POINTS:
        first = angle = 0
        while first < half:
            sin = sine[angle]
            cos = sine[_QUARTER_TURN - angle] if angle <= _QUARTER_TURN else 0 - sine[angle - _QUARTER_TURN]
            i = first
            while i < POINTS:
                j = i + half
                re = data[j] - bias  # the complex magnitude stays under 2**16.5, and its products under 2**30.5
                im = data[j + 1] - bias
                turned = (re * cos + im * sin + _HALF_LSB) >> 15
                kept = data[i] >> 1
                data[i] = kept + turned
                data[j] = kept - turned
                i += 1
                turned = (im * cos - re * sin + _HALF_LSB) >> 15
                kept = data[i] >> 1
                data[i] = kept + turned
                data[j + 1] = kept - turned
                i = j + half
            first += 2
            angle += turn
        half <<= 1
        turn >>= 1
        bias >>= 1


@micropython.viper
def _unpack(data: ptr32) -> object:
    """Separates the transforms of the even and the odd samples, and joins them into bins k and 128 - k."""
    i = 0
    j = POINTS
    sine = ptr16(fft_tables.SINE)
    data[j] = data[0]
    data[j + 1] = data[1]
    while i <= j:
        sin = sine[i >> 1]
        cos = sine[_QUARTER_TURN - (i >> 1)]
        even_re = (data[i] + data[j]) >> 1  # keeps the bias
        even_im = (data[i + 1] - data[j + 1]) >> 1
        odd_re = data[i + 1] + data[j + 1] - 2 * OUTPUT_BIAS  # both doubled
        odd_im = data[j] - data[i]
        turned_re = (odd_re * cos + odd_im * sin + _HALF_LSB) >> 15
        turned_im = ((odd_im * cos - odd_re * sin + _HALF_LSB) >> 15) + OUTPUT_BIAS
        data[i] = even_re + turned_re
        data[j] = even_re - turned_re
        data[i + 1] = turned_im + even_im
        data[j + 1] = turned_im - even_im
        i += 2
        j -= 2


def real_fft(data: ptr32) -> None:
    """In place. In: sample n + INPUT_BIAS at SLOT[n // 2] + n % 2, windowed, each under 2**16 in size.

    Out: OUTPUT_BIAS + the DFT / 128, with bins k = 0..128 at 2k and 2k + 1.
    """
    _first_two_stages(data)
    _butterflies(data)
    _unpack(data)
