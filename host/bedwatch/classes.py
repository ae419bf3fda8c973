"""The class of a single reading, for a resting adult. docs/toolkit.md gives the boundaries. Imports nothing heavy."""

from typing import Literal

HeartRateClass = Literal["BRADYCARDIA", "NORMAL_SINUS", "TACHYCARDIA", "SEVERE_TACHYCARDIA"]
Spo2Class = Literal["NORMAL", "MILD_HYPOXEMIA", "MODERATE_HYPOXEMIA", "SEVERE_HYPOXEMIA"]
PerfusionClass = Literal["NORMAL", "BORDERLINE", "LOW_PERFUSION"]
BreathingClass = Literal["BRADYPNEA", "NORMAL", "TACHYPNEA", "SEVERE_TACHYPNEA"]


def heart_rate_class(bpm: float) -> HeartRateClass:
    if bpm < 60:
        return "BRADYCARDIA"
    if bpm <= 100:
        return "NORMAL_SINUS"
    return "TACHYCARDIA" if bpm <= 150 else "SEVERE_TACHYCARDIA"


def spo2_class(pct: float) -> Spo2Class:
    if pct >= 95:
        return "NORMAL"
    if pct >= 90:
        return "MILD_HYPOXEMIA"
    return "MODERATE_HYPOXEMIA" if pct >= 85 else "SEVERE_HYPOXEMIA"


def perfusion_class(pct: float) -> PerfusionClass:
    if pct > 1:
        return "NORMAL"
    return "BORDERLINE" if pct >= 0.5 else "LOW_PERFUSION"


def breathing_class(bpm: float) -> BreathingClass:
    if bpm < 12:
        return "BRADYPNEA"
    if bpm <= 20:
        return "NORMAL"
    return "TACHYPNEA" if bpm <= 30 else "SEVERE_TACHYPNEA"
