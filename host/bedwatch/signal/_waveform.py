"""Peaks, smoothing and outliers of any waveform."""

import math
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from bedwatch.toolkit import checks

_REFRACTORY_MS = 200  # no heart beats again sooner
_REFRACTORY_SAMPLES = 5  # the same at 25 Hz, the lowest rate at which a pulse is commonly sampled
_DIP = 0.25  # of a peak's height above the median; without such a dip on either side it is only a ripple


class Peak(TypedDict):
    index: int
    amplitude: float


class Peaks(TypedDict):
    peaks_detected: int
    peaks: list[Peak]
    inter_peak_intervals: list[float]  # milliseconds given a sampling rate, else samples


class MovingAverage(TypedDict):
    smoothed: list[float]
    window: int


class Anomaly(TypedDict):
    index: int
    value: float
    z_score: float


class Anomalies(TypedDict):
    anomalies_detected: int
    anomalies: list[Anomaly]
    baseline_mean: float
    sd: float


def detect_peaks(
    waveform: ArrayLike,
    threshold: float = 0.5,
    sampling_rate_hz: float | None = None,
    *,
    refractory: float | None = None,
) -> Peaks:
    """Local maxima above `threshold`, which is in the waveform's own units. A flat waveform has none.

    Of two that are closer than `refractory`, or have no real dip between them, the taller is kept. `refractory` and
    the intervals are in milliseconds given `sampling_rate_hz` (default 200), and else in samples (default 5).
    """
    samples, threshold = checks.series("waveform", waveform, 3), checks.number("threshold", threshold)
    if sampling_rate_hz is None:
        sample_length, usual = 1.0, _REFRACTORY_SAMPLES
    else:
        sample_length, usual = 1000 / checks.sample_rate("sampling_rate_hz", sampling_rate_hz), _REFRACTORY_MS
    closest = (usual if refractory is None else checks.number("refractory", refractory, low=0)) / sample_length
    indices = [] if checks.is_flat(samples) else _distinct_maxima(samples, threshold, closest)
    return {
        "peaks_detected": len(indices),
        "peaks": [{"index": index, "amplitude": float(samples[index])} for index in indices],
        "inter_peak_intervals": (np.diff(indices) * sample_length).tolist(),
    }


def _distinct_maxima(samples: checks.Floats, threshold: float, closest: float) -> list[int]:
    maxima, _ = signal.find_peaks(samples, height=np.nextafter(threshold, np.inf))
    median = float(np.median(samples))
    spread = float(np.abs(samples - median).mean())

    def stands_above(height: float, dip: float) -> bool:
        return height - dip >= _DIP * max(height - median, spread)

    kept: list[int] = []
    kept_height = math.inf
    dip, *dips_after = np.minimum.reduceat(samples, [0, *maxima]).tolist()  # dip: the lowest since the last one kept
    for index, height, dip_after in zip(maxima.tolist(), samples[maxima].tolist(), dips_after, strict=True):
        if (not kept or index - kept[-1] >= closest) and stands_above(min(height, kept_height), dip):
            kept.append(index)
        elif height > kept_height:
            kept[-1] = index
        else:
            dip = min(dip, dip_after)
            continue
        kept_height, dip = height, dip_after
    return kept if kept and stands_above(kept_height, dip) else kept[:-1]


def moving_average(data: ArrayLike, window: int = 5) -> MovingAverage:
    """smoothed[i] is the mean of data[i : i + window]. Nothing is padded, so there are window - 1 fewer values."""
    window = checks.whole("window", window, 1)
    sums = signal.convolve(checks.series("data", data, window), np.ones(window), "valid")
    return {"smoothed": (sums / window).tolist(), "window": window}


def detect_anomaly(data: ArrayLike, baseline_mean: float | None = None, threshold_sd: float = 2.0) -> Anomalies:
    """Values more than `threshold_sd` of the data's own standard deviations from the baseline (default: their mean)."""
    values, threshold_sd = checks.series("data", data, 2), checks.positive("threshold_sd", threshold_sd)
    baseline = float(values.mean()) if baseline_mean is None else checks.number("baseline_mean", baseline_mean)
    if checks.is_flat(values):
        if baseline_mean is not None and not checks.is_flat(np.array([values[0], baseline])):
            raise ValueError("data is flat, so it has no standard deviation by which to judge it against baseline_mean")
        return {"anomalies_detected": 0, "anomalies": [], "baseline_mean": baseline, "sd": 0.0}
    sd = float(values.std(ddof=1))
    z_scores = (values - baseline) / sd
    anomalies: list[Anomaly] = [
        {"index": index, "value": float(values[index]), "z_score": float(z_scores[index])}
        for index in np.flatnonzero(np.abs(z_scores) > threshold_sd).tolist()
    ]
    return {"anomalies_detected": len(anomalies), "anomalies": anomalies, "baseline_mean": baseline, "sd": sd}
