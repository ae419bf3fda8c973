"""Heart rate, rhythm, HRV, SpO2 and breathing rate from intervals and waveforms, in floats. See docs/toolkit.md.

Each function takes lists or arrays and returns plain Python values. Unusable input raises ValueError.
"""

from bedwatch.signal._heart import HeartRate, Hrv, Rhythm, classify_rhythm, detect_af, heart_rate_from_rr, hrv_metrics
from bedwatch.signal._oximetry import Perfusion, Spo2, perfusion_index, spo2_from_ratio
from bedwatch.signal._respiration import RespiratoryRate, respiratory_rate
from bedwatch.signal._waveform import (
    Anomalies,
    Anomaly,
    MovingAverage,
    Peak,
    Peaks,
    detect_anomaly,
    detect_peaks,
    moving_average,
)

__all__ = [
    "Anomalies",
    "Anomaly",
    "HeartRate",
    "Hrv",
    "MovingAverage",
    "Peak",
    "Peaks",
    "Perfusion",
    "RespiratoryRate",
    "Rhythm",
    "Spo2",
    "classify_rhythm",
    "detect_af",
    "detect_anomaly",
    "detect_peaks",
    "heart_rate_from_rr",
    "hrv_metrics",
    "moving_average",
    "perfusion_index",
    "respiratory_rate",
    "spo2_from_ratio",
]
