"""A device's times as seconds from the start of the recording."""

from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.devices.stamps import DAY_S, EPOCH, Stamps
from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError

_HOUR_S = 3600
_JITTER_S = 10
_NEAR_S = 2 * DAY_S  # the two readings of a date are at least 27 days apart
FROM_THE_START = "with no clock, taken to count from the recording's start"


class Span(NamedTuple):
    """The recording's, or an export's own."""

    start: datetime | None
    seconds: int
    changes: Sequence[tuple[float, int]] = ()  # to or from summer time: when, and by how many seconds

    def spell(self, time_s: float) -> str:
        try:
            return f"{self.start + timedelta(seconds=time_s):%Y-%m-%d %H:%M:%S}" if self.start else f"{time_s:.0f} s"
        except OverflowError:
            return f"{time_s:.0f} s"

    def overlap_s(self, time_s: Floats) -> float:
        """Negative by as much as the two are apart."""
        return float(min(time_s.max(), self.seconds) - max(time_s.min(), 0))


def as_stamps(numbers: Floats) -> Stamps | None:
    """None if the numbers only count from some start."""
    first = numbers[0]
    if epoch_unit_s := next((unit for unit in (1, 1e-3, 1e-6, 1e-9) if 9e8 < first * unit < 4e9), None):
        return Stamps([numbers * epoch_unit_s], True, np.zeros(len(numbers)), False)
    if 36_000 < first < 73_000 and 0 < np.median(abs(np.diff(numbers))) < 1e-3:  # a spreadsheet's days since 1900
        return Stamps([(numbers - 25_569) * DAY_S], True, None, False)
    return None


def on_the_day_of(start: Stamps, times_of_day: Stamps) -> Stamps:
    elapsed_s = np.unwrap(times_of_day.readings[0], period=DAY_S)
    if not (times_of_day.could_be_elapsed and elapsed_s[0] == 0):  # or else a stopwatch
        elapsed_s -= start.readings[0][0]
        elapsed_s -= DAY_S * np.rint(elapsed_s[0] / DAY_S)
    return start.after(elapsed_s)


def first_moment(stamps: Stamps) -> datetime | None:
    """None if there is no date, or one that reads two ways."""
    written, *others = sorted(stamps.readings, key=lambda each: round(np.ptp(each)))
    if not stamps.dated or (others and np.ptp(others[0]) - np.ptp(written) < 1 and not stamps.dotted):
        return None
    zone_s = stamps.zone_s
    first = np.argmin(_without_clock_changes(written, 0) if zone_s is None else written - zone_s)
    try:
        zone = None if zone_s is None else timezone(timedelta(seconds=zone_s[first]))
        return (EPOCH + timedelta(seconds=written[first])).replace(tzinfo=zone)
    except (OverflowError, ValueError):
        raise BedwatchError("its first time, or that time's zone, is not a possible one") from None


def from_stamps(stamps: Stamps, span: Span) -> tuple[Floats, str]:
    """The times, and how they were lined up."""
    readings = stamps.readings
    start_s = (span.start.replace(tzinfo=None) - EPOCH).total_seconds() if span.start else 0
    if not stamps.dated:
        readings = [np.unwrap(readings[0], period=DAY_S)]
        near_midnight = span.start and (start_s + 600) % DAY_S < 1200
        if stamps.could_be_elapsed and readings[0][0] <= _JITTER_S and not near_midnight:  # a stopwatch
            return readings[0], FROM_THE_START
        days = range(int(start_s // DAY_S) - 1, int((start_s + span.seconds) // DAY_S) + 2)
        readings = [readings[0] + DAY_S * max(days, key=lambda d: span.overlap_s(readings[0] + DAY_S * d - start_s))]
    elif span.start and len(readings) > 1:
        readings = [each for each in readings if span.overlap_s(each - start_s) > -_NEAR_S]
        if not readings:
            dates = " or ".join(f"{np.datetime64(int(each[0]), 's').astype('M8[D]')}" for each in stamps.readings)
            raise BedwatchError(f"its first date could be {dates}, and the recording is of {span.spell(0)}")
    written = min(readings, key=lambda each: float(np.ptp(each)))  # a night does not skip a month at midnight
    zone_s = stamps.zone_s
    steady = _without_clock_changes(written, start_s) if zone_s is None else written - zone_s
    if zone_s is None:  # one that begins after a change shows no step
        first_s = written[np.argmax(written >= start_s)] - start_s
        steady = steady - sum(by_s for at_s, by_s in span.changes if first_s >= at_s + max(by_s, 0))
    if not span.start:
        return steady - steady.min(), "taken to start with the recording, which has no clock"

    own_zone = span.start.utcoffset()
    if zone_s is None and own_zone != timedelta(0):
        return steady - start_s, "lined up by the clock"
    if zone_s is not None and own_zone is not None:
        return steady - span.start.timestamp(), "lined up by the clock"
    if zone_s is not None and zone_s.any():
        lead_s = zone_s[np.argmin(abs(written - start_s))]
        return steady + lead_s - start_s, f"lined up by the clock, with the recording in {_zone(lead_s)} too"
    # One side is in UTC, which says nothing of where the bed is, and the other names no zone.
    local = span.start.astimezone().utcoffset() or timedelta(0)
    sign, unzoned = (-1, "its times") if zone_s is None else (1, "the recording's")
    leads = [lead for lead in (local.total_seconds(), 0) if span.overlap_s(steady + sign * lead - start_s) > 0]
    lead_s = leads[0] if leads else local.total_seconds()
    return steady + sign * lead_s - start_s, f"lined up by the clock, taking {unzoned} to be in {_zone(lead_s)}"


def check_order(time_s: Floats, lines: Sequence[int]) -> None:
    """Newest first is an order too."""
    steps = np.diff(time_s)
    forward = 1 if (steps > 0).sum() >= (steps < 0).sum() else -1
    if len(back := np.flatnonzero(forward * steps < -_JITTER_S)):
        raise BedwatchError(
            f"line {lines[back[0] + 1]}: its time goes back by {abs(steps[back[0]]):.0f} s: keep one session in a file"
        )


def _zone(lead_s: float) -> str:
    return f"UTC{lead_s / _HOUR_S:+g}"


def _without_clock_changes(written: Floats, start_s: float) -> Floats:
    """Summer time begins and ends with a step of an hour, on the hour, early on a Sunday."""
    steps, after = np.diff(written), written[1:]
    early_on_sunday = (after // DAY_S % 7 == 3) & (after % DAY_S < 5 * _HOUR_S)
    changed = early_on_sunday & (after % _HOUR_S <= _JITTER_S) & (abs(abs(steps) - _HOUR_S) <= _JITTER_S)
    gained = np.append(0, np.cumsum(np.sign(steps) * changed)) * _HOUR_S
    return np.asarray(written - gained + gained[np.argmax(written >= start_s)])
