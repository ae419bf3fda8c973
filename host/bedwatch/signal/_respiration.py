"""Breathing rate by zero crossings."""

import math
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from bedwatch import rsp
from bedwatch.toolkit import checks, classes

_SLOWEST_HZ, _FASTEST_HZ = 3 / 60, 120 / 60
_PASSBAND = (0.4, 2.5)  # relative to the strongest frequency: wide enough for any breath, and clear of drift and pulse
_HYSTERESIS = 0.3  # of the median distance from zero
_ALIKE = 1.4  # the most by which a breath differs in length from the one before, as a rule


class RespiratoryRate(TypedDict):
    respiratory_rate_bpm: float
    status: classes.BreathingClass


def respiratory_rate(waveform: ArrayLike, sampling_rate_hz: float = 25.0) -> RespiratoryRate:
    """Whole breaths over the time that they take, between zero crossings, once offset, drift and noise are removed.

    Raises ValueError unless the waveform shows two or more breaths, at 3 to 120 a minute.
    """
    samples, rate_hz = checks.series("waveform", waveform, 8), checks.sample_rate("sampling_rate_hz", sampling_rate_hz)
    size, samples = float(np.abs(samples).max()), signal.detrend(samples - samples.mean())
    if checks.is_flat(samples, beside=size):
        raise ValueError("waveform is flat, or a straight line: it shows no breathing")
    strongest_bpm, _ = rsp.compute_respiratory_rate_from_fft(samples, rate_hz, _SLOWEST_HZ, _FASTEST_HZ)
    if not math.isnan(strongest_bpm):
        crossings = _zero_crossings(_around(samples, strongest_bpm / 60 / rate_hz))
        lengths = crossings[2:] - crossings[:-2]  # of a breath from each crossing, up or down
        if len(lengths) and _is_rhythmic(lengths):
            bpm = 60 * rate_hz / float(lengths.mean())
            return {"respiratory_rate_bpm": bpm, "status": classes.breathing_class(bpm)}
    raise ValueError(
        f"waveform ({len(samples) / rate_hz:.3g} s at {rate_hz:g} Hz) shows no regular breathing:"
        f" it needs two or more breaths, at {60 * _SLOWEST_HZ:g} to {60 * _FASTEST_HZ:g} a minute"
    )


def _around(samples: checks.Floats, cycles_a_sample: float) -> checks.Floats:
    """Band-passed by the difference of two Gaussian means, which neither rings nor shifts a crossing."""

    def mean(corner: float) -> checks.Floats:
        sigma = math.sqrt(math.log(4)) / (2 * math.pi * corner * cycles_a_sample)  # halves the amplitude at the corner
        weights = signal.windows.gaussian(2 * math.ceil(3 * sigma) + 1, sigma)
        total, weight = (signal.fftconvolve(x, weights, "same") for x in (samples, np.ones(len(samples))))
        return total / weight

    return mean(_PASSBAND[1]) - mean(_PASSBAND[0])


def _zero_crossings(wave: checks.Floats) -> checks.Floats:
    """In fractional samples. A crossing counts only once the wave has gone on well beyond zero."""
    beyond = np.flatnonzero(np.abs(wave) > _HYSTERESIS * np.median(np.abs(wave)))
    arrivals = beyond[1:][np.diff(wave[beyond] > 0)]
    changes = np.flatnonzero(np.diff(wave > 0))
    before = changes[np.searchsorted(changes, arrivals) - 1]
    return np.asarray(before + wave[before] / (wave[before] - wave[before + 1]))


def _is_rhythmic(lengths: checks.Floats) -> bool:
    """Whether most breaths are about as long as the one before."""
    ratios = lengths[2:] / lengths[:-2]
    return bool(2 * np.count_nonzero((ratios < _ALIKE) & (ratios > 1 / _ALIKE)) >= len(ratios))
