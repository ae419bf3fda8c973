"""What the intervals between heartbeats say."""

import threading
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from bedwatch.toolkit import checks, classes
from bedwatch_core.oximeter import fibrillation
from bedwatch_core.oximeter.fibrillation import LONGEST_MS, SHORTEST_MS, WINDOW
from bedwatch_core.viper import halfwords

RhythmClass = Literal[
    "NORMAL_SINUS_RHYTHM", "SINUS_BRADYCARDIA", "SINUS_TACHYCARDIA", "SVT_POSSIBLE", "ATRIAL_FIBRILLATION_SUSPECTED"
]

_REGULAR_RHYTHMS: dict[classes.HeartRateClass, RhythmClass] = {
    "BRADYCARDIA": "SINUS_BRADYCARDIA",
    "NORMAL_SINUS": "NORMAL_SINUS_RHYTHM",
    "TACHYCARDIA": "SINUS_TACHYCARDIA",
    "SEVERE_TACHYCARDIA": "SVT_POSSIBLE",
}
_IRREGULAR_CV = 0.25
_NN50_MS = 50 + 1e-6  # a step of exactly 50 ms does not count, even with the rounding error of a change of units
_POSSIBLE = f"a heartbeat takes from {SHORTEST_MS} to {LONGEST_MS} ms"
_core_scratch = threading.Lock()


class HeartRate(TypedDict):
    mean_hr_bpm: float
    classification: classes.HeartRateClass


class Rhythm(TypedDict):
    rhythm: RhythmClass
    heart_rate: float
    regularity: Literal["REGULAR", "IRREGULAR"]


class Hrv(TypedDict):
    sdnn_ms: float
    rmssd_ms: float
    pnn50_pct: float
    autonomic_status: classes.HrvClass


def _intervals(rr_intervals_ms: ArrayLike, at_least: int) -> checks.Floats:
    intervals = checks.series("rr_intervals_ms", rr_intervals_ms, at_least)
    if len(impossible := np.flatnonzero((intervals < SHORTEST_MS) | (intervals > LONGEST_MS))):
        at = impossible[0]
        raise ValueError(f"rr_intervals_ms[{at}] is {intervals[at]:g}, and {_POSSIBLE}: is it a gap, or another unit?")
    return intervals


def heart_rate_from_rr(rr_intervals_ms: ArrayLike) -> HeartRate:
    """60000 / the mean interval. Each interval must be from 200 to 3000 ms."""
    bpm = 60_000 / float(_intervals(rr_intervals_ms, 1).mean())
    return {"mean_hr_bpm": bpm, "classification": classes.heart_rate_class(bpm)}


def classify_rhythm(rr_intervals_ms: ArrayLike) -> Rhythm:
    """Irregular if the intervals' SD is over 25 % of their mean, else named by the rate. A hint, never a diagnosis.

    This rule misses most fibrillation: detect_af is the one to use for that.
    """
    intervals = _intervals(rr_intervals_ms, 2)
    bpm = 60_000 / float(intervals.mean())
    if intervals.std(ddof=1) > _IRREGULAR_CV * intervals.mean():
        return {"rhythm": "ATRIAL_FIBRILLATION_SUSPECTED", "heart_rate": bpm, "regularity": "IRREGULAR"}
    return {"rhythm": _REGULAR_RHYTHMS[classes.heart_rate_class(bpm)], "heart_rate": bpm, "regularity": "REGULAR"}


def hrv_metrics(rr_intervals_ms: ArrayLike) -> Hrv:
    """SDNN (over n - 1), RMSSD and pNN50 of two or more intervals, all of which are taken to be normal beats."""
    intervals = _intervals(rr_intervals_ms, 2)
    sdnn_ms, steps = float(intervals.std(ddof=1)), np.diff(intervals)
    return {
        "sdnn_ms": sdnn_ms,
        "rmssd_ms": float(np.sqrt(np.mean(steps**2))),
        "pnn50_pct": 100 * float(np.mean(np.abs(steps) > _NN50_MS)),
        "autonomic_status": classes.hrv_class(sdnn_ms),
    }


def detect_af(rr_intervals_ms: ArrayLike) -> bool:
    """Whether the last 64 intervals look like atrial fibrillation, by the board's own code. A hint, never a diagnosis.

    Gaps and false beats are left out. With more than 16 of them there is no evidence, and the answer is False.
    """
    intervals = checks.series("rr_intervals_ms", rr_intervals_ms, WINDOW)[-WINDOW:]
    if not np.any((intervals >= SHORTEST_MS) & (intervals <= LONGEST_MS)):
        raise ValueError(f"rr_intervals_ms holds no possible interval, since {_POSSIBLE}: is it in another unit?")
    ring = halfwords(WINDOW)
    np.frombuffer(memoryview(ring), np.uint16)[:] = intervals.clip(0, 0xFFFF).round()
    with _core_scratch:
        return fibrillation.is_fibrillation(ring, 0)
