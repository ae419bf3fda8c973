"""Short-time power spectra of a 16 Hz signal, in block floating point.

Each block is scaled to fill the FFT's range, so precision does not depend on the front end's gain.
"""

from ..buffers import SCRATCH, clear, copy
from ..viper import const, micropython, ptr16, ptr32, words
from . import fft, fft_tables

BINS = const(129)  # 1/16 Hz apart
HOP_S = const(4)  # blocks overlap by 75 %

_POINTS = const(256)
_SAMPLES_A_SECOND = const(16)


@micropython.viper
def _window(work: ptr32, ring: ptr32, oldest: int) -> int:
    """Removes the mean, scales to 16 bits, applies the window and loads `work`. Returns log2 of the scaling."""
    low = high = ring[0]
    total = 0
    for n in range(_POINTS):
        sample = ring[n]
        total += sample
        if sample < low:
            low = sample
        if sample > high:
            high = sample
    swing = ((high << 8) - total) | (total - (low << 8))  # as long in bits as the largest deviation, times 256
    up = 0
    while swing < 1 << 27 and up < 27:
        swing <<= 1
        up += 1
    hamming = ptr16(fft_tables.HAMMING)
    slot = ptr16(fft_tables.SLOT)
    bias = int(fft.INPUT_BIAS)
    for n in range(_POINTS):
        sample = ((ring[(oldest + n) & 0xFF] << 8) - total) << up >> 12
        work[slot[n >> 1] + (n & 1)] = (sample * hamming[n] >> 15) + bias
    return up - 4


@micropython.viper
def _square(work: ptr32, power: ptr32) -> int:
    """Returns by how many bits the powers were scaled down to stay under 2**30."""
    largest = 0
    bias = int(fft.OUTPUT_BIAS)
    for i in range(2 * BINS):
        part = work[i] - bias
        if part < 0:
            part = 0 - part
        work[i] = part
        largest |= part
    down = 0
    while largest >> down >= 1 << 15:
        down += 1
    for k in range(BINS):
        re = work[2 * k] >> down
        im = work[2 * k + 1] >> down
        power[k] = (re * re + im * im) >> 1
    return 2 * down + 1


def power_spectrum(ring: ptr32, oldest: int, power: ptr32) -> int:
    """Fills `power` (0..2**30 - 1) from a ring of 256 samples (0..2**20 - 1) and returns its exponent.

    power * 2**exponent is the squared magnitude of the DFT, after removing the mean and applying a Hamming window.
    """
    gain_bits = _window(SCRATCH, ring, oldest)
    fft.real_fft(SCRATCH)
    return _square(SCRATCH, power) + 2 * (7 - gain_bits)


class Stft:
    """Keeps the last 16 s of a signal, and takes their spectrum every HOP_S seconds. Allocates nothing."""

    def __init__(self) -> None:
        self.ring = words(_POINTS)
        self.power = words(BINS)
        self.reset()

    def reset(self) -> None:
        clear(self.ring, _POINTS)
        clear(self.power, BINS)
        self.exponent = 0
        self.oldest = 0
        self._seconds_to_go = _POINTS // _SAMPLES_A_SECOND

    def step(self, samples: ptr32) -> bool:
        """Takes a second's 16 samples, and says whether `power` and `exponent` are new."""
        copy(samples, self.ring, self.oldest, _SAMPLES_A_SECOND)
        self.oldest = (self.oldest + _SAMPLES_A_SECOND) & 0xFF
        self._seconds_to_go -= 1
        if self._seconds_to_go:
            return False
        self._seconds_to_go = HOP_S
        self.exponent = power_spectrum(self.ring, self.oldest, self.power)
        return True
