"""Breathing rate, and how the ribcage and the abdomen move against each other."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bedwatch.rsp._spectrum import FEWEST_SAMPLES, Bins
from bedwatch.rsp.defines import RspDualMetrics
from bedwatch.rsp.peaks import compute_rr_intervals, filter_rr_intervals, find_peaks
from bedwatch.toolkit import checks
from bedwatch.toolkit.checks import Floats

_NO_RATE = math.nan, 0.0
_SAME_RHYTHM = 1 / 3  # of a peak's frequency: how far breathing wanders, well short of its half and its double
_SWING_HZ = 16  # enough to follow a cleaned signal
_SWING = 0.3  # of the mean distance from zero
_QUICKEST_SWING, _SLOWEST_SWING = 0.6, 3  # relative to the breaths; drift slows the swings of sound ones too
_HIGHEST_LBI = 10.0
_LONGEST_FFT = 1 << 28


def compute_respiratory_rate(
    data: ArrayLike, sample_rate: float = 1000, method: str = "fft", **kwargs: Any
) -> tuple[float, float]:
    """(breaths a minute, quality) by the method "fft" or "peak", which gets the other keywords."""
    if method == "fft":
        return compute_respiratory_rate_from_fft(data, sample_rate, **kwargs)
    if method in ("peak", "peaks"):
        return compute_respiratory_rate_from_peaks(data, sample_rate, **kwargs)
    raise ValueError(f'method must be "fft" or "peak", not {method!r}')


def compute_respiratory_rate_from_fft(
    data: ArrayLike, sample_rate: float = 1000, lowcut: float = 0.05, highcut: float = 3.0
) -> tuple[float, float]:
    """(breaths a minute, quality), or (nan, 0.0). Quality is the peak bin's share of the band's summed heights."""
    samples = checks.series("data", data, FEWEST_SAMPLES)
    bins = Bins(len(samples), sample_rate, lowcut, highcut, None)
    heights = np.abs(bins.transform(samples))
    if (peak := bins.peak(heights)) is None:
        return _NO_RATE
    # The window's lobe is nearly a Gaussian, so a parabola through the logarithms finds its top.
    before, top, after = heights[peak - 1 : peak + 2].tolist()
    rise, fall = (math.log(top / max(side, 1e-9 * top)) for side in (before, after))
    offset = 0.5 * (rise - fall) / (rise + fall) if rise else 0.0
    return 60 * bins.hz * (peak + offset), top / float(heights[bins.band].sum())


def compute_respiratory_rate_from_peaks(
    data: ArrayLike, sample_rate: float = 1000, min_rr: float = 0.5, max_rr: float = 20, min_delta: float | None = 0.5
) -> tuple[float, float]:
    """(breaths a minute, quality) of a cleaned signal, or (nan, 0.0). Quality is the share of intervals kept."""
    peaks = find_peaks(data, sample_rate)
    intervals = compute_rr_intervals(peaks)
    kept = intervals[filter_rr_intervals(intervals, sample_rate, min_rr, max_rr, min_delta) == 0]
    if not len(kept):
        return _NO_RATE
    period = int(kept.sum()) / len(kept)
    # find_peaks skips breaths that are too quick for its window, and takes ripples on very slow ones for breaths.
    stride = max(int(sample_rate / _SWING_HZ), 1)
    swing = stride * _swing_period(np.asarray(data, np.float64)[::stride])
    if not _QUICKEST_SWING < swing / period < _SLOWEST_SWING:
        return _NO_RATE
    return 60 * float(sample_rate) / period, len(kept) / len(intervals)


def _swing_period(samples: Floats) -> float:
    """The median number of samples from one swing from well below zero to well above it to the next; 0 without two."""
    sizes = np.abs(samples)
    beyond = (sizes > _SWING * sizes.sum() / len(sizes)).nonzero()[0]
    above = samples[beyond] > 0
    turns = beyond[1:][above[1:] != above[:-1]]
    periods = sorted((turns[2:] - turns[:-2]).tolist())
    return periods[len(periods) // 2] if periods else 0


def compute_dual_band_metrics(
    rc: ArrayLike,
    ab: ArrayLike,
    sample_rate: float = 1000,
    lowcut: float = 0.05,
    highcut: float = 3.0,
    fft_len: int | None = None,
    pwr_threshold: float = 0.8,
) -> RspDualMetrics:
    """From a ribcage and an abdomen band, in the same units, over the bins that reach `pwr_threshold` of the peak.

    A band that shows no breathing has NaN for its own figures, and for those that compare the two; `qos` is then 0.
    """
    ribcage, abdomen = checks.series("rc", rc, FEWEST_SAMPLES), checks.series("ab", ab, FEWEST_SAMPLES)
    if len(ribcage) != len(abdomen):
        raise ValueError(f"rc and ab must be of one length, not {len(ribcage)} and {len(abdomen)}")
    if fft_len is not None:
        fft_len = checks.whole("fft_len", fft_len, FEWEST_SAMPLES, _LONGEST_FFT)
    pwr_threshold = checks.number("pwr_threshold", pwr_threshold, 0, 1)
    bins = Bins(len(ribcage), sample_rate, lowcut, highcut, fft_len)
    rc_spectrum, ab_spectrum = bins.transform(ribcage), bins.transform(abdomen)
    rc_line, ab_line = (_Line(bins, np.abs(spectrum), pwr_threshold) for spectrum in (rc_spectrum, ab_spectrum))
    # Heights are added, not signals, which would cancel in paradoxical breathing.
    both = _Line(bins, rc_line.heights + ab_line.heights, pwr_threshold)

    metrics = RspDualMetrics(rc_line.bpm, ab_line.bpm, both.bpm, phase=math.nan, lbi=math.nan, rc_percent=math.nan)
    metrics.rc_pk_freq, metrics.rc_pk_pwr = rc_line.peak_hz, rc_line.peak_height
    metrics.ab_pk_freq, metrics.ab_pk_pwr = ab_line.peak_hz, ab_line.peak_height
    metrics.vt_pk_freq, metrics.vt_pk_pwr = both.peak_hz, both.peak_height
    if math.isnan(rc_line.bpm + ab_line.bpm + both.bpm):
        return metrics

    rc_top, ab_top, motion = rc_spectrum[both.top], ab_spectrum[both.top], both.heights[both.top]
    # A mean of directions: that of the angles would be near 0 where they lie about +180 and -180 degrees.
    lead = math.degrees(cmath.phase(motion @ np.exp(1j * np.angle(rc_top * ab_top.conj()))))
    metrics.phase, metrics.rc_lead = abs(lead), lead > 0
    total = float(motion.sum())
    metrics.lbi = max(total / max(float(np.abs(rc_top + ab_top).sum()), total / _HIGHEST_LBI), 1.0)
    metrics.rc_percent = 100 * float(rc_line.heights[both.top].sum()) / total
    near = bins.around(both.bpm / 60, _SAME_RHYTHM)
    rc_norm, ab_norm = (math.sqrt(line.heights[bins.band] @ line.heights[bins.band]) for line in (rc_line, ab_line))
    metrics.qos = min(float(rc_line.heights[near] @ ab_line.heights[near]) / rc_norm / ab_norm, 1.0)
    return metrics


class _Line:
    """The breathing in one spectrum: its peak, the `top` bins that come near that, and their mean rate."""

    def __init__(self, bins: Bins, heights: Floats, threshold: float) -> None:
        self.heights = heights
        self.bpm = self.peak_hz = self.peak_height = math.nan
        if (peak := bins.peak(heights)) is not None:
            self.peak_hz, self.peak_height = peak * bins.hz, float(heights[peak])
            self.top = bins.top(heights, threshold * self.peak_height)
            weights = heights[self.top]
            self.bpm = 60 * bins.hz * float(self.top @ weights / weights.sum())
