"""A clock that wraps, restarts, stands still or is put back, made into one that only goes forward.

Left as it is, such a step would pass for jitter, and change the fitted rate.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bedwatch.recordings.runs import Spool
from bedwatch.recordings.source import CHUNK_SAMPLES, Samples
from bedwatch.recordings.text.time_column import TimeError

# In the column's own unit: counters, also where they were divided into seconds; and a second, minute, hour or day.
_TURNS = np.concatenate(
    [
        np.outer([2.0**16, 2.0**24, 2.0**30, 2.0**31, 2.0**32], [1, 1e-3, 1e-6]),
        np.outer([1, 60, 3600, 43200, 86400], [1, 1e3, 1e6]),
    ],
    axis=None,
)
_STUCK_ROWS = 8
_LEAST_RUN_ROWS = 50  # on average, between breaks


class Mended(NamedTuple):
    times: Spool
    break_lines: set[int]
    warnings: list[str]


def _standstills(steps: Samples, period: float) -> list[tuple[int, int]]:
    """Runs of equal times that no jump makes up for, as one would after a stall."""
    edges = np.flatnonzero(np.diff(steps == 0, prepend=False, append=False)).reshape(-1, 2)
    return [
        (start, stop)
        for start, stop in edges[edges[:, 1] - edges[:, 0] >= _STUCK_ROWS].tolist()
        if steps[max(start - 1, 0) : stop + 1].sum() < (stop - start) * period / 2
    ]


def mend(times: Spool, line_of: Callable[[int], int]) -> Mended:
    head = np.diff(times.read(0, min(times.count, CHUNK_SAMPLES)))
    rises = head > 0
    if not rises.any():
        return Mended(times, set(), [])
    period, long_step = map(float, np.percentile(head[rises], [50, 95], method="lower"))
    is_fine = (rises[1:] & rises[:-1]).sum() > 0.8 * rises.sum()  # each row has a time of its own
    gap = max(10 * long_step, 32 * period * float(rises.mean()))  # the true length is unknown; this is past any jitter
    mended, shift, wraps, first_wrap = Spool(), 0.0, 0, 0
    breaks: list[int] = []
    mended.append(times.read(0, 1))
    for start in range(1, times.count, CHUNK_SAMPLES):
        chunk = times.read(start - 1, min(start + CHUNK_SAMPLES, times.count))
        steps = np.diff(chunk)
        added = np.zeros(len(steps))
        for row in np.flatnonzero(steps < -(1.5 if is_fine else 3) * long_step).tolist():
            turns = _TURNS[(np.abs(steps[row] + _TURNS - long_step) <= 1.5 * long_step) & (20 * long_step < _TURNS)]
            if len(turns):
                added[row], wraps, first_wrap = turns[0], wraps + 1, first_wrap or start + row
            else:
                added[row] = gap - steps[row]
                breaks.append(start + row)
        for first, stop in _standstills(steps, period) if is_fine else ():
            added[first:stop] = period
            added[first] = gap
            breaks.append(start + first)
        if len(breaks) > max(2, times.count / _LEAST_RUN_ROWS):
            raise TimeError(f"line {line_of(min(breaks))}: the time goes backwards, and keeps doing so")
        mended.append(chunk[1:] + shift + added.cumsum())
        shift += added.sum()
    warnings = []
    if wraps:
        warnings.append(
            f"the clock wraps or is put back, and was read on: {wraps}, the first at line {line_of(first_wrap)}"
        )
    if breaks:
        warnings.append(
            f"the time goes backwards or stands still, which was read as a short gap: {len(breaks)},"
            f" the first at line {line_of(min(breaks))}"
        )
    return Mended(mended, set(map(line_of, breaks)), warnings)
