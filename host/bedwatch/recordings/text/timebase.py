"""From the times written beside samples to their true rate and the gaps among them.

Samples are taken evenly, but their times may be rounded, late, or shared by a whole packet. Such errors come and go.
Lost samples make every later time late. So a gap is a step in the floor of (time - row x period).
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.recordings.runs import Spool
from bedwatch.recordings.source import CHUNK_SAMPLES, Samples
from bedwatch.recordings.text.time_column import TimeError

_FLOOR_ROWS = 256  # the floor is the least of at least this many rows: a stalled logger must catch up within them
_LONG_STEP = 3.5  # periods: no jitter is as large as this
_SETTLING_ROWS = 16
_PACKET_ROWS = 128
_WANDER = 0.002  # how far two honest clocks drift apart


class Timebase(NamedTuple):
    """Times are in the column's own unit."""

    period: float
    uncertainty: float  # of the period, as a fraction
    firsts: list[int]  # the first row of each unbroken run
    times: list[float]  # and its time


def _is_rounded(periods: Samples, median: float) -> bool:
    """80 Hz written to 0.01 s looks like 100 Hz less every fifth sample. Real losses are not so even."""
    doubles = np.flatnonzero(np.rint(periods) == 2)
    decimal = abs(math.log10(median) - round(math.log10(median))) < 1e-3
    if len(doubles) < 5 or not (decimal or len(doubles) > len(periods) / 50):
        return False
    return bool(np.ptp(np.percentile(np.diff(doubles), [10, 90])) <= 2)


def _are_packets(long_steps: Samples, rows: int, median: float) -> bool:
    """Whether long steps are the waits between bursts of a few rows, rather than gaps."""
    rows_each = rows / max(len(long_steps), 1)
    return len(long_steps) >= 5 and rows_each <= _PACKET_ROWS and rows_each * median < float(np.median(long_steps)) / 5


def _rough_period(times: Samples) -> tuple[float, float]:
    """The period, and the longest step that is usual."""
    steps = np.diff(times)
    median = float(np.median(steps))
    long = steps > _LONG_STEP * median
    if median >= 0 and _are_packets(steps[long], len(steps), median):
        usual = float(np.median(steps[long]))
        if np.mean(np.abs(steps[long] / usual - 1) < 0.3) > 0.7:  # they come evenly, so a double wait is a lost one
            return float(np.where(steps < 1.5 * usual, steps, usual).mean()), usual
    elif median > 0 and long.mean() < 0.2:
        periods = steps[~long] / median
        single = np.rint(periods) == 1
        whole = np.abs(periods - np.maximum(np.rint(periods), 1)) < 0.25
        if whole.mean() >= 0.99 and single.any() and not _is_rounded(periods, median):
            return float(steps[~long][single].mean()), median
        if long.mean() < 0.05:
            return float(steps[~long].mean()), float(steps[~long].max())
    windows = np.array_split(steps, max(len(steps) // (2 * _FLOOR_ROWS), min(len(steps), 3)))
    usual = float(np.median([window.max() for window in windows])) or float(steps.max())
    return (float(steps[steps < 1.9 * usual].mean()) if usual > 0 else 0), usual


def _floor(lateness: Samples, rows: int) -> Samples:
    """The least of each value and those just after it; `rows` is a power of two."""
    floor = lateness.copy()
    for shift in (1 << bit for bit in range(rows.bit_length() - 1)):
        floor[:-shift] = np.minimum(floor[:-shift], floor[shift:])
    return floor


def _slope(rows: NDArray[np.int64], values: Samples, run: NDArray[np.intp]) -> float:
    """By least squares, with a level of its own for each run."""
    counts = np.maximum(np.bincount(run), 1)
    x, y = (each - (np.bincount(run, each) / counts)[run] for each in (rows, values))
    return float((x * y).sum() / max((x * x).sum(), 1e-9))


class _Search:
    """One pass over the first `count` times, given a period that is nearly right."""

    def __init__(self, times: Spool, count: int, period: float, usual_step: float) -> None:
        self._times, self._count = times, count
        self._period = period
        self._window = 1 << (max(_FLOOR_ROWS, min(int(4 * usual_step / period), CHUNK_SAMPLES)) - 1).bit_length()
        self.jitter = 0.0
        self.firsts, self.backwards = [0], []
        stride, kept = count // CHUNK_SAMPLES + 1, []
        for rows, lateness, floor in self._chunks():
            # It grows where times are written to a fixed number of digits.
            self.jitter = max(self.jitter, float(np.percentile(lateness - floor, 95)))
            rises = np.diff(floor)
            found = rises > max(period, self.jitter) / 2 * (1 + 1e-6)
            # Just before a gap, or the end, the floor has too few rows to settle.
            unsettled = np.diff(rows[1:][found], append=count) <= max(_SETTLING_ROWS, usual_step / period + 1)
            self.firsts += rows[1:][found][~unsettled | (rises[found] > 1.25 * self.jitter)].tolist()
            self.backwards += rows[1:][np.diff(lateness) + period < -period / 2 - 2 * self.jitter][:1].tolist()
            kept.append(np.array([rows[::stride], lateness[::stride], floor[::stride]]))
        kept_rows, kept_lateness, self._kept_floor = np.hstack(kept)
        self._rows = kept_rows.astype(np.int64)
        self._run = np.searchsorted(self.firsts, self._rows, "right") - 1
        delay = kept_lateness - self._kept_floor
        # Rows that waited for their packet, or in a stall, would bias the slope. Ordinary jitter does not.
        prompt = (delay <= np.percentile(delay, 10) + period / 2) | (delay.max() < 2 * period)
        self.period = period + _slope(self._rows[prompt], kept_lateness[prompt], self._run[prompt])

    def _chunks(self) -> Iterator[tuple[NDArray[np.int64], Samples, Samples]]:
        """They overlap by one row."""
        for start in range(0, self._count - 1, CHUNK_SAMPLES):
            rows = np.arange(start, min(start + CHUNK_SAMPLES + 1 + self._window, self._count))
            lateness = self._times.read(start, start + len(rows)) - rows * self._period
            used = slice(CHUNK_SAMPLES + 1)
            yield rows[used], lateness[used], _floor(lateness, self._window)[used]

    def stray_row(self) -> int | None:
        """Where the rate changes, if the times lie too far from one steady rate for that to be the truth."""
        level = self._kept_floor - self._rows * (self.period - self._period)
        level -= (np.bincount(self._run, level) / np.maximum(np.bincount(self._run), 1))[self._run]
        run_rows = np.diff([*self.firsts, self._count])[self._run]
        excess = np.abs(level) - 2 * self.jitter - self.period * (_FLOOR_ROWS / 8 + _WANDER * run_rows)
        if excess.max() <= 0:
            return None
        worst = self._run == self._run[excess.argmax()]
        rows, level = self._rows[worst], level[worst]
        return int(rows[np.abs(level - np.interp(rows, rows[[0, -1]], level[[0, -1]])).argmax()])  # the bend


def fit(times: Spool, line_of: Callable[[int], int]) -> Timebase:
    if times.count < 2:
        raise TimeError("one row does not show the rate")
    sampled = min(times.count, CHUNK_SAMPLES)
    head = times.read(0, sampled)
    period, usual_step = _rough_period(head)
    search = None
    for count in (sampled, times.count):
        if period > 0 and not (search and search.backwards):
            search = _Search(times, count, period, usual_step)
            period = search.period
    backwards = search.backwards if search else (np.flatnonzero(np.diff(head) < 0) + 1).tolist()
    if backwards:
        raise TimeError(f"line {line_of(backwards[0])}: the time goes backwards")
    if not search or period <= 0:
        raise TimeError(f"line {line_of(1)}: the time does not advance")
    if (row := search.stray_row()) is not None:
        raise TimeError(f"the rate is not steady: it changes near line {line_of(row)}")
    longest = max(np.diff([*search.firsts, times.count]))
    uncertainty = max(search.jitter / 4 / period, 1e-3) / longest
    starts = [float(times.read(first, first + 1)[0]) for first in search.firsts]
    return Timebase(period, float(uncertainty), search.firsts, starts)


def plain_rate(rate_hz: float, uncertainty: float) -> float:
    """The rate with the fewest decimals that the times allow, so that 128 Hz is not taken for 128.0003."""
    candidates = (round(rate_hz, places) for places in range(7))
    return next((rate for rate in candidates if abs(rate / rate_hz - 1) <= uncertainty), rate_hz)
