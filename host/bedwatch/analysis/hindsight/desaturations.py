"""Desaturations: falls of SpO2, each from the level just before it, whether or not it comes back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from bedwatch.analysis.timeline import Floats, runs

LEAST_PCT = 3

_AROUND = 120  # readings. A fall that takes longer is a drift
_LEVEL_PERCENTILE = 75  # above the dips around, and below the overshoots after them
_NEW_LEVEL_AFTER_S = 60  # without a reading: a probe that is put back may read differently
_TURN_PCT = 1.5  # a fall begins, or ends, with a change this large
_LEAST_READINGS = 5


class Desaturation(NamedTuple):
    lowest_s: int
    lowest_pct: float
    depth_pct: float


def desaturations(spo2_pct: Floats) -> list[Desaturation]:
    found = []
    for first, end in runs(np.isfinite(spo2_pct), _NEW_LEVEL_AFTER_S):
        at = first + np.flatnonzero(np.isfinite(spo2_pct[first:end]))
        values = spo2_pct[at]
        steady = ndimage.median_filter(values, _LEAST_READINGS + 2, mode="mirror")  # without glitches
        quartiles = ndimage.percentile_filter(np.pad(steady, _AROUND, "symmetric"), _LEVEL_PERCENTILE, _AROUND)
        before, after = quartiles[_AROUND // 2 :], quartiles[3 * _AROUND // 2 :]
        highest = ndimage.maximum_filter1d(steady, _AROUND + 1, origin=_AROUND // 2, mode="nearest")  # of late
        for peak, start, stop in _falls(steady.tolist(), highest.tolist()):
            level = min(peak, max(before[start], after[stop]))  # the way down from a brief rise is no fall
            trough = start + int(steady[start:stop].argmin())
            near = max(trough - _LEAST_READINGS, start)
            lowest = near + int(values[near : min(trough + _LEAST_READINGS, stop)].argmin())
            depth = round(float(level - values[lowest]), 1)
            lasts = (level - steady[start:stop] >= LEAST_PCT - 1).sum() >= _LEAST_READINGS
            if depth >= LEAST_PCT and lasts and (highest[start:stop] - values[start:stop]).max().round(1) >= LEAST_PCT:
                found.append(Desaturation(int(at[lowest]) + 1, float(values[lowest]), depth))
    return found


def _falls(values: list[float], highest: list[float]) -> Iterator[tuple[float, int, int]]:
    """The peak before each fall, where it began, and where it turned upwards or had settled."""
    peak, start, trough = values[0], 0, 0  # a start of 0 is no fall
    for i, value in enumerate(values):
        if not start:
            peak = min(max(peak, value), highest[i])
            if peak - value >= _TURN_PCT:
                start = trough = i
        elif value < values[trough]:
            trough = i
        elif value - values[trough] >= _TURN_PCT or i - trough > _AROUND:
            yield peak, start, i
            peak, start = value, 0
    if start:
        yield peak, start, len(values)
