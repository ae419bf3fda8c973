"""What the readings of a night add up to. docs/report.md defines each."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.timeline import Mask, Timeline, runs

_ONE_MOVEMENT_S = 10  # stirrings closer together than this are one movement
_OUT_OF_BED_S = 20
_LONGEST_PAUSE_S = 120


class Span(NamedTuple):
    start_s: int
    length_s: int


class Vital(NamedTuple):
    seconds: int
    coverage_pct: float
    median: float
    low: float  # the 5th and 95th percentiles
    high: float


def during(spans: Iterable[Span], seconds: int) -> Mask:
    mask = np.zeros(seconds, bool)
    for start_s, length_s in spans:
        mask[start_s : start_s + length_s] = True
    return mask


def in_bed(timeline: Timeline) -> Mask:
    return timeline.where("state", "still", "moving", "pause")


def mistaken_for_absence(timeline: Timeline) -> Mask:
    """A long pause with no heartbeat to hear can be called `empty`, but nobody leaves and comes back without moving."""
    empty, resting = timeline.where("state", "empty"), timeline.where("state", "still", "pause")
    mistaken = np.zeros(len(empty), bool)
    for start, end in runs(timeline.where("state", "empty", "unclear")):
        if start and end < len(empty) and end - start <= _LONGEST_PAUSE_S:
            mistaken[start:end] = resting[start - 1] and empty[start] and resting[end]
    return mistaken


def vacant(timeline: Timeline) -> Mask:
    return timeline.where("state", "empty") & ~mistaken_for_absence(timeline)


def vital(timeline: Timeline, column: str) -> Vital | None:
    """Coverage is of the whole recording, less the time when the bed was known to be empty."""
    values = timeline[column]
    given = np.isfinite(values)
    if not given.any():
        return None
    possible = given | ~timeline.where("state", "empty")
    median, low, high = np.percentile(values[given], [50, 5, 95]).tolist()
    return Vital(int(given.sum()), float(100 * given.sum() / possible.sum()), median, low, high)


def movements(timeline: Timeline) -> list[Span]:
    return [Span(start, end - start) for start, end in runs(timeline.where("state", "moving"), _ONE_MOVEMENT_S)]


def absences(timeline: Timeline) -> list[Span]:
    """Between first lying down and last getting up. An unclear spell neither makes an absence nor splits one."""
    occupied = np.flatnonzero(in_bed(timeline))
    if not len(occupied):
        return []
    at = occupied[0] + np.flatnonzero(~timeline.where("state", "unclear")[occupied[0] : occupied[-1]])
    empty = runs(vacant(timeline)[at], _OUT_OF_BED_S)
    return [
        Span(int(at[start]), int(at[end - 1] - at[start]) + 1) for start, end in empty if end - start >= _OUT_OF_BED_S
    ]


def times_out_of_bed(timeline: Timeline) -> int:
    return len(absences(timeline))
