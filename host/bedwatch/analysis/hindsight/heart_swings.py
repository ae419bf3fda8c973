"""Measures of the cyclic variation of heart rate: it slows in each apnoea, and leaps as breathing starts again."""

import itertools

import numpy as np
from scipy import fft, ndimage

from bedwatch.analysis import night
from bedwatch.analysis.hindsight import heart_rate
from bedwatch.analysis.hindsight.model import Measures
from bedwatch.analysis.hindsight.series import bridged, means, smoothed
from bedwatch.analysis.timeline import Floats, Mask, Timeline, spread

_EDGES_S = (250, 100, 55, 33, 17, 7)  # of the bands, as periods
_SWING_S = (100, 20)
# Each measure is taken as if Gaussian noise of this power were added, in (% of the rate) squared. An apnoea's swing is
# far above it. Without it, the slightest regular swing would have the shape of an apnoea's.
_FLOOR = 3
_SHAPE_SIGMA_S = 90
_SIGMAS_MIN = (3, 12)  # apnoeas come in runs, so the minutes around say much
_LEAST_MIN = 10
_MOST_IRREGULAR = 0.2  # of the seconds around that the oximeter judged
_MOST_JITTER_BPM = 0.38  # of the second difference: about 0.15 in sinus rhythm, and 0.5 in fibrillation


def measures(timeline: Timeline, tracked_bpm: Floats) -> Measures:
    """Of each minute. It is not known where the rate is mostly blank, or where the rhythm is irregular."""
    rate_bpm = heart_rate.sharpened(timeline, tracked_bpm)
    rated = (means(night.in_bed(timeline), 60) > 0.5) & (smoothed(means(np.isfinite(rate_bpm), 60), 2) > 0.5)
    known = rated & ~_is_irregular(timeline, rate_bpm)
    known &= known.sum() >= _LEAST_MIN

    spectrum = fft.dct(100 * np.log(np.maximum(bridged(rate_bpm), 1)))  # so a swing is in % of the rate

    def band(longest_s: float, shortest_s: float) -> Floats:
        period_s = 2 * len(spectrum) / np.maximum(np.arange(len(spectrum)), 1e-9)
        gain = 1 / np.sqrt((1 + (period_s / longest_s) ** 8) * (1 + (shortest_s / period_s) ** 8))
        return np.asarray(fft.idct(spectrum * gain))

    each = {
        f"power_{shortest}_to_{longest}_s": np.log(means(smoothed(band(longest, shortest) ** 2, 20), 60) + _FLOOR)
        for longest, shortest in itertools.pairwise(_EDGES_S)
    }
    swing = band(*_SWING_S)
    each |= {
        "skew": _cumulant(swing, 3),
        "peakedness": np.log(3 + _cumulant(swing, 4)),
        "skew_of_slope": _cumulant(10 * np.diff(swing, prepend=swing[0]), 3),
        "periodicity": _periodicity(swing),
    }
    around = {f"{name}_over_{sigma}": smoothed(each[name], sigma, rated) for sigma in _SIGMAS_MIN for name in each}
    return Measures(each | around, known)


def _is_irregular(timeline: Timeline, rate_bpm: Floats) -> Mask:
    """Around each minute: by the finger's pulse, or because the radar's beats keep no time from second to second."""
    irregular, regular = (smoothed(means(timeline.where("rhythm", word), 60), 2) for word in ("irregular", "regular"))
    jitter_bpm = spread(abs(np.diff(rate_bpm, 2, prepend=np.nan, append=np.nan)), 60)[1]
    is_jittery = smoothed(np.nan_to_num(jitter_bpm), 3, np.isfinite(jitter_bpm)) > _MOST_JITTER_BPM
    return np.asarray(is_jittery | (irregular > _MOST_IRREGULAR * (irregular + regular)))


def _cumulant(wave: Floats, order: int) -> Floats:
    """Standardised: the skewness (3) or the excess kurtosis (4)."""
    raised, power = (ndimage.gaussian_filter1d(wave**each, _SHAPE_SIGMA_S) for each in (order, 2))
    return means((raised - 3 * power**2 * (order == 4)) / (power + _FLOOR) ** (order / 2), 60)


def _periodicity(swing: Floats) -> Floats:
    """The highest autocorrelation at the lag of an apnoea's cycle."""
    even = swing / np.sqrt(ndimage.gaussian_filter1d(swing**2, 40) + _FLOOR)
    lags_s = range(_SWING_S[1], _SWING_S[0] + 1, 4)
    return np.asarray(np.max([smoothed(means(even * np.roll(even, lag), 60), 2) for lag in lags_s], axis=0))
