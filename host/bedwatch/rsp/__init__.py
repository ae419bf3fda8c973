"""Breathing signals: cleaning, breaths, rates and two-band metrics, with the interface of physiokit.rsp.

Each function takes lists or arrays. Unusable input raises ValueError; a signal without breathing gives no peaks, and
a rate of NaN with a quality of 0. See docs/toolkit.md.
"""

from bedwatch.rsp.clean import clean
from bedwatch.rsp.defines import RspDualMetrics, RspFiducial, RspSegment
from bedwatch.rsp.metrics import (
    compute_dual_band_metrics,
    compute_respiratory_rate,
    compute_respiratory_rate_from_fft,
    compute_respiratory_rate_from_peaks,
)
from bedwatch.rsp.peaks import compute_rr_intervals, filter_peaks, filter_rr_intervals, find_peaks
from bedwatch.rsp.synthesize import synthesize

__all__ = [
    "RspDualMetrics",
    "RspFiducial",
    "RspSegment",
    "clean",
    "compute_dual_band_metrics",
    "compute_respiratory_rate",
    "compute_respiratory_rate_from_fft",
    "compute_respiratory_rate_from_peaks",
    "compute_rr_intervals",
    "filter_peaks",
    "filter_rr_intervals",
    "find_peaks",
    "synthesize",
]
