"""The Spectrum-Averaged Harmonic Path algorithm (Nguyen, Javaid and Weitnauer, EMBC 2014), and its two baselines.

docs/development/algorithm.md says how the paper's open points are settled. Rates are in 0.1 bpm, and 0 is none.
"""

from ..buffers import SCRATCH
from ..dsp.peaks import PeakList
from ..dsp.spectrum import FrameSpectrum
from ..dsp.stft import Stft
from ..viper import const, micropython, ptr32

# In interpolated bins of 1/64 Hz.
_MIN_SPACING = const(48)  # 0.75 Hz
_MAX_SPACING = const(192)  # 3 Hz
_SPACING_SPREAD = const(12)
_FUNDAMENTAL_MARGIN = const(5)  # M1; every later Mk is k + 1

_MIN_NODES = const(3)  # of a path, and of the harmonics among them (eta)


@micropython.viper
def _is_harmonic(nodes: int) -> bool:
    """Of the path in SCRATCH."""
    path = ptr32(SCRATCH)
    gaps = nodes - 1
    spacing = (2 * (path[gaps] - path[0]) + gaps) // (2 * gaps)
    harmonics = 0
    multiple = spacing
    k = 1
    for n in range(nodes):
        while 2 * (path[n] - multiple) >= spacing:  # on to the nearest multiple
            multiple += spacing
            k += 1
        margin = _FUNDAMENTAL_MARGIN if k == 1 else k + 1
        if multiple - margin <= path[n] and path[n] <= multiple + margin:
            harmonics += 1
    return harmonics >= _MIN_NODES


@micropython.viper
def _strongest_path(bins: ptr32, powers: ptr32, count: int) -> int:
    """Grows a path from every pair of peaks, and returns the rate of the harmonic one with the highest mean power."""
    path = ptr32(SCRATCH)
    best_power = -1
    best_rate = 0
    for first in range(count):
        path[0] = bins[first]
        for second in range(first + 1, count):
            narrowest = widest = bins[second] - bins[first]
            if narrowest > _MAX_SPACING:
                break
            if narrowest < _MIN_SPACING:
                continue
            last = second
            path[1] = bins[last]
            total = powers[first] + powers[last]
            nodes = 2
            rate = mean_power = 0
            while True:
                # The next node keeps all spacings within the spread, and is the strongest peak that does.
                low = widest - _SPACING_SPREAD if widest > _MIN_SPACING + _SPACING_SPREAD else _MIN_SPACING
                high = narrowest + _SPACING_SPREAD if narrowest < _MAX_SPACING - _SPACING_SPREAD else _MAX_SPACING
                origin = bins[last]
                chosen = 0
                last += 1
                while last < count and bins[last] - origin <= high:
                    if bins[last] - origin >= low and (chosen == 0 or powers[last] > powers[chosen]):
                        chosen = last
                    last += 1
                if chosen == 0:
                    break
                last = chosen
                spacing = bins[last] - origin
                if spacing < narrowest:
                    narrowest = spacing
                if spacing > widest:
                    widest = spacing
                path[nodes] = bins[last]
                nodes += 1
                total += powers[last]
                if _is_harmonic(nodes):
                    mean_power = total // nodes
                    rate = (75 * (bins[last] - path[0]) + 4 * (nodes - 1)) // (8 * (nodes - 1))  # 75/8 to a bin
            if rate and mean_power > best_power:
                best_power = mean_power
                best_rate = rate
    return best_rate


@micropython.viper
def _highest_peak(fine: ptr32) -> int:
    best = _MIN_SPACING
    for k in range(_MIN_SPACING, _MAX_SPACING + 1):
        if fine[k] > fine[best]:
            best = k
    return (75 * best + 4) >> 3 if fine[best] else 0


def harmonic_path_rate(peaks: PeakList) -> int:
    return _strongest_path(peaks.bins, peaks.powers, peaks.count)


class Shapa:
    """`rate`, `hapa_rate` and `peak_rate` are the newest frame's. Allocates nothing."""

    def __init__(self) -> None:
        self.stft = Stft()
        self.spectrum = FrameSpectrum()
        self.maxima = PeakList()
        self.reference = PeakList()
        self._earlier = PeakList()
        self.reset()

    def reset(self) -> None:
        self.stft.reset()
        self.spectrum.reset()
        self.maxima.reset()
        self.reference.reset()
        self._earlier.reset()
        self.rate = self.hapa_rate = self.peak_rate = 0

    def step(self, heart16: ptr32) -> bool:
        """Takes a second of the heart band, and says whether that completed a frame."""
        spectrum = self.spectrum
        if not (self.stft.step(heart16) and spectrum.add_block(self.stft.power, self.stft.exponent)):
            return False
        self.peak_rate = _highest_peak(spectrum.fine)
        self.maxima.find_maxima(spectrum.fine, spectrum.threshold, spectrum.exponent)
        self.estimate()
        return True

    def estimate(self) -> None:
        """From `maxima` to the rates: the paper's figure 2."""
        self.rate = self.hapa_rate = harmonic_path_rate(self.maxima)
        if self.rate:
            self.reference.assign(self.maxima)
        else:
            self._earlier.assign(self.reference)
            self.reference.merge(self.maxima, self._earlier)
            self.rate = harmonic_path_rate(self.reference)
