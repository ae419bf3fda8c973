"""The class of a single reading, for a resting adult. docs/toolkit.md gives the boundaries. Imports nothing heavy."""

from typing import Literal

HeartRateClass = Literal["BRADYCARDIA", "NORMAL_SINUS", "TACHYCARDIA", "SEVERE_TACHYCARDIA"]
Spo2Class = Literal["NORMAL", "MILD_HYPOXEMIA", "MODERATE_HYPOXEMIA", "SEVERE_HYPOXEMIA"]
PerfusionClass = Literal["NORMAL", "BORDERLINE", "LOW_PERFUSION"]
HrvClass = Literal["LOW_HRV", "NORMAL_HRV", "HIGH_HRV"]
BreathingClass = Literal["BRADYPNEA", "NORMAL", "TACHYPNEA", "SEVERE_TACHYPNEA"]

_DECIMALS = 9  # so that rounding error cannot carry a value on a boundary across it


def heart_rate_class(bpm: float) -> HeartRateClass:
    bpm = round(bpm, _DECIMALS)
    if bpm < 60:
        return "BRADYCARDIA"
    if bpm <= 100:
        return "NORMAL_SINUS"
    return "TACHYCARDIA" if bpm <= 150 else "SEVERE_TACHYCARDIA"


def spo2_class(pct: float) -> Spo2Class:
    pct = round(pct, _DECIMALS)
    if pct >= 95:
        return "NORMAL"
    if pct >= 90:
        return "MILD_HYPOXEMIA"
    return "MODERATE_HYPOXEMIA" if pct >= 85 else "SEVERE_HYPOXEMIA"


def perfusion_class(pct: float) -> PerfusionClass:
    pct = round(pct, _DECIMALS)
    if pct > 1:
        return "NORMAL"
    return "BORDERLINE" if pct >= 0.5 else "LOW_PERFUSION"


def breathing_class(bpm: float) -> BreathingClass:
    bpm = round(bpm, _DECIMALS)
    if bpm < 12:
        return "BRADYPNEA"
    if bpm <= 20:
        return "NORMAL"
    return "TACHYPNEA" if bpm <= 30 else "SEVERE_TACHYPNEA"


def hrv_class(sdnn_ms: float) -> HrvClass:
    sdnn_ms = round(sdnn_ms, _DECIMALS)
    if sdnn_ms < 50:
        return "LOW_HRV"
    return "NORMAL_HRV" if sdnn_ms <= 100 else "HIGH_HRV"
