"""The figures of a night. docs/report.md defines each."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import percentile_filter

from bedwatch.analysis.timeline import Floats, Mask, Timeline, runs

PAUSE_DELAY_S = 10  # the state says `pause` once breathing has been absent this long

_ONE_MOVEMENT_S = 10  # stirrings closer together than this are one movement
_OUT_OF_BED_S = 20

_BASELINE_READINGS = 120
_BASELINE_PERCENTILE = 75  # above the dips before this one, and below the overshoots after them
_NEW_BASELINE_AFTER_S = 60
_DIP_PCT, _DIP_S = 2, 5
_ONE_DIP_READINGS = 3


class Span(NamedTuple):
    start_s: int
    length_s: int


class Desaturation(NamedTuple):
    lowest_s: int
    lowest_pct: float
    depth_pct: float


class Vital(NamedTuple):
    seconds: int
    coverage_pct: float
    median: float
    low: float  # the 5th and 95th percentiles
    high: float


def in_bed(timeline: Timeline) -> Mask:
    return timeline.where("state", "still", "moving", "pause")


def vital(timeline: Timeline, column: str) -> Vital | None:
    """Coverage is of the whole recording, less the time when the bed was known to be empty."""
    values = timeline[column]
    given = np.isfinite(values)
    if not given.any():
        return None
    possible = given | ~timeline.where("state", "empty")
    median, low, high = np.percentile(values[given], [50, 5, 95]).tolist()
    return Vital(int(given.sum()), float(100 * given.sum() / possible.sum()), median, low, high)


def class_shares(values: Floats, classify: Callable[[float], str]) -> dict[str, float]:
    """The percentage of the readings in each class, in order of value."""
    counts: Counter[str] = Counter()
    for value, count in zip(*np.unique(values[np.isfinite(values)], return_counts=True), strict=True):
        counts[classify(value)] += int(count)
    return {name: 100 * count / counts.total() for name, count in counts.items()}


def movements(timeline: Timeline) -> list[Span]:
    return [Span(start, end - start) for start, end in runs(timeline.where("state", "moving"), _ONE_MOVEMENT_S)]


def pauses(timeline: Timeline) -> list[Span]:
    starts = [(max(0, start - PAUSE_DELAY_S), end) for start, end in runs(timeline.where("state", "pause"))]
    return [Span(start, end - start) for start, end in starts]


def absences(timeline: Timeline) -> list[Span]:
    """Between first lying down and last getting up. An unclear spell neither makes an absence nor splits one."""
    occupied = np.flatnonzero(in_bed(timeline))
    if not len(occupied):
        return []
    at = occupied[0] + np.flatnonzero(~timeline.where("state", "unclear")[occupied[0] : occupied[-1]])
    empty = runs(timeline.where("state", "empty")[at], _OUT_OF_BED_S)
    return [
        Span(int(at[start]), int(at[end - 1] - at[start]) + 1) for start, end in empty if end - start >= _OUT_OF_BED_S
    ]


def times_out_of_bed(timeline: Timeline) -> int:
    return len(absences(timeline))


def desaturations(spo2_pct: Floats) -> list[Desaturation]:
    """Each dip of 2 points or more, for 5 readings or more, under the upper quartile of the 120 readings before it."""
    found = []
    for first, end in runs(np.isfinite(spo2_pct), _NEW_BASELINE_AFTER_S):
        at = first + np.flatnonzero(np.isfinite(spo2_pct[first:end]))
        values = spo2_pct[at]
        # The first few readings stand in for those before them.
        padded = np.append(np.full(_BASELINE_READINGS, np.median(values[: 2 * _DIP_S])), values)
        baseline = percentile_filter(padded, _BASELINE_PERCENTILE, _BASELINE_READINGS)[_BASELINE_READINGS // 2 :]
        for start, stop in runs((baseline[: len(values)] - values).round(1) >= _DIP_PCT, _ONE_DIP_READINGS):
            if stop - start >= _DIP_S:
                lowest = start + int(values[start:stop].argmin())
                depth = round(float(baseline[start] - values[lowest]), 1)
                found.append(Desaturation(int(at[lowest]) + 1, float(values[lowest]), depth))
    return found
