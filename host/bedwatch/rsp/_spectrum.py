"""A breathing signal's spectrum, and the peak in it that is the breathing."""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bedwatch.toolkit import checks
from bedwatch.toolkit.checks import Floats

FEWEST_SAMPLES = 8

_SCALE = 2 * 1.93  # physiokit's, so that the heights of peaks agree
_FEWEST_BREATHS = 2  # under the window, drift looks like one
_LEAKAGE = 0.005  # of the highest bin; the window's side lobes reach 0.0013
_NOISE_BAND_HZ = 3
_NOISE_ODDS = 1000  # against white noise passing for breathing
_LONGEST_KEPT_WINDOW = 1 << 20


def _blackman(count: int) -> Floats:
    cosine = np.cos(np.arange((count + 1) // 2) * (2 * np.pi / (count - 1)))
    half = (0.34 + cosine * (0.16 * cosine - 0.5)) * (_SCALE / count)
    return np.concatenate([half, half[::-1][count % 2 :]])


_kept_blackman = functools.lru_cache(maxsize=4)(_blackman)


class Bins:
    """The bins of one FFT length and rate; `band` is those from `lowcut` up to, but without, `highcut`."""

    def __init__(self, count: int, sample_rate: float, lowcut: float, highcut: float, fft_len: int | None) -> None:
        sample_rate = checks.sample_rate("sample_rate", sample_rate)
        lowcut, highcut = checks.number("lowcut", lowcut, low=0), checks.positive("highcut", highcut)
        if lowcut >= min(highcut, sample_rate / 2):
            raise ValueError(f"lowcut ({lowcut:g}) must be below highcut ({highcut:g}) and half of sample_rate")
        self._length = 1 << (count - 1).bit_length() if fft_len is None else fft_len
        self._count = min(count, self._length)
        self.hz = sample_rate / self._length
        self._a_cycle = self._length / self._count  # the bin of one cycle in the whole signal
        last = self._length // 2
        self.band = slice(max(math.ceil(lowcut / self.hz), 1), min(math.ceil(highcut / self.hz), last))
        if self.band.stop <= max(self.band.start, _FEWEST_BREATHS * self._a_cycle):
            raise ValueError(
                f"the signal is too short: {self._count / sample_rate:.3g} s at {sample_rate:g} Hz cannot show"
                f" {_FEWEST_BREATHS} breaths between {lowcut:g} and {highcut:g} Hz"
            )
        self._noise_bins = min(math.ceil(max(highcut, _NOISE_BAND_HZ) / self.hz), last)

    def transform(self, samples: Floats) -> NDArray[np.complex128]:
        """As far up as anything here looks. All zeros for a flat signal."""
        samples = samples[: self._count]
        if checks.is_flat(samples):
            return np.zeros(self._noise_bins + 1, np.complex128)
        window = (_kept_blackman if self._count <= _LONGEST_KEPT_WINDOW else _blackman)(self._count)
        centred = samples - samples.sum() / self._count
        centred *= window
        return np.asarray(fft.rfft(centred, self._length)[: self._noise_bins + 1])

    def peak(self, heights: Floats) -> int | None:
        """The band's highest local maximum, unless that could be drift, leakage or noise."""
        start, stop = self.band.start, self.band.stop
        inside = heights[start:stop]
        maxima = inside * ((inside > heights[start - 1 : stop - 1]) & (inside >= heights[start + 1 : stop + 1]))
        at = int(maxima.argmax())
        # White noise exceeds k times its median height in one bin out of 2 ** (k * k).
        median = np.partition(heights, middle := len(heights) // 2)[middle]
        noise = median * math.sqrt(math.log2(_NOISE_ODDS * len(inside)))
        if maxima[at] <= max(noise, _LEAKAGE * heights.max()) or start + at + 0.5 < _FEWEST_BREATHS * self._a_cycle:
            return None
        return start + at

    def top(self, heights: Floats, least: float) -> NDArray[np.intp]:
        """The band's bins of at least this height, without the slope that drift leaves at its lower end."""
        start, stop = self.band.start, self.band.stop
        start += int((heights[start:stop] > heights[start - 1 : stop - 1]).argmax())
        return start + (heights[start:stop] >= least).nonzero()[0]

    def around(self, centre_hz: float, share: float) -> slice:
        """The band's bins within this share of a frequency, and at least those of a lobe there."""
        centre = round(centre_hz / self.hz)
        reach = round(max(share * centre, 2 * self._a_cycle))
        return slice(max(centre - reach, self.band.start), min(centre + reach + 1, self.band.stop))
