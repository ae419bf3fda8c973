"""CSV recordings. The text is read once, into temporary arrays."""

import itertools
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles, timebase
from bedwatch.recordings.runs import Runs, Spool
from bedwatch.recordings.source import CHUNK_SAMPLES, Signal, Source, check_duration, check_rate, quoted
from bedwatch.recordings.table import Table
from bedwatch.recordings.time_column import TimeColumn, TimeError, is_time

_BATCH_CELLS = 1 << 16
_POWERS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_TIMES_S = (6e8, 4e9)  # 1989 to 2096
_RATE_AGREEMENT = 0.02


class _Columns:
    """Every column of numbers, and the time column if there is one."""

    def __init__(self, table: Table, chosen: Mapping[str, str], time_index: int | None) -> None:
        self.clock = None if time_index is None else TimeColumn(table, time_index)
        self.times, self.lines = Spool(), Spool(np.int64)
        indices = [i for i, title in enumerate(table.titles) if title and not is_time(title)]
        needed = {indices[i] for i in roles.assign([table.titles[i] for i in indices], chosen).values()}
        self.values = {i: Spool() for i in indices}
        self.untimed_rows, self.first_untimed_line = 0, 0

        rows = table.rows()
        while batch := list(itertools.islice(rows, max(1, _BATCH_CELLS // len(table.titles)))):
            lines = [line for line, _ in batch]
            columns = list(zip(*(cells for _, cells in batch), strict=True))
            kept = np.ones(len(batch), bool)
            if self.clock and time_index is not None:
                times = self.clock.parse(columns[time_index], lines)
                kept = ~np.isnan(times)
                self.times.append(times[kept])
                if not kept.all():
                    self.untimed_rows += int((~kept).sum())
                    self.first_untimed_line = self.first_untimed_line or lines[kept.argmin()]
            self.lines.append(np.array(lines)[kept])
            for i in list(self.values):
                try:
                    self.values[i].append(table.numbers(columns[i], lines)[kept])
                except BedwatchError as error:
                    if i in needed:
                        raise BedwatchError(f"{error}, in column {quoted(table.titles[i])}") from None
                    del self.values[i]  # remarks, labels and the like
        if self.untimed_rows > self.lines.count / 10:
            raise TimeError(f"line {self.first_untimed_line} and {self.untimed_rows - 1} more have no time")
        if not self.lines.count:
            raise BedwatchError("it has a header and no rows")

    def has_own_rate(self, values: Spool) -> bool:
        """Whether a column's empty cells are other channels' turns, rather than lost samples."""
        stop = min(values.count, 4 * CHUNK_SAMPLES)
        given = np.flatnonzero(~np.isnan(values.read(0, stop)))
        skips = np.diff(given) > 1
        if skips.sum() < 2 or skips.mean() > 0.5:
            return bool(skips.sum() >= 2)
        steps = np.diff(self.times.read(0, stop)[given])
        return bool(np.median(steps[skips]) < 1.25 * np.median(steps[~skips]) and skips.sum() >= 5)

    def given_only(self, values: Spool) -> tuple[Spool, Spool, Spool]:
        """The times, line numbers and values of a column's filled cells."""
        kept = Spool(), Spool(np.int64), Spool()
        for start in range(0, values.count, CHUNK_SAMPLES):
            stop = min(start + CHUNK_SAMPLES, values.count)
            given = ~np.isnan(values.read(start, stop))
            for whole, part in zip((self.times, self.lines, values), kept, strict=True):
                part.append(whole.read(start, stop)[given])
        return kept


def _fit(times: Spool, lines: Spool) -> timebase.Timebase:
    return timebase.fit(times, lambda row: int(lines.read(row, row + 1)[0]))


def _unix_unit_s(clock: TimeColumn) -> float | None:
    first = clock.first_number or 0
    units = [clock.unit_s] if clock.unit_s else _POWERS_S
    return next((unit for unit in units if _UNIX_TIMES_S[0] < first * unit < _UNIX_TIMES_S[1]), None)


def _unit_s(clock: TimeColumn, period: float, rate_hz: float | None, warnings: list[str]) -> float:
    """The time column's unit. If its name does not say, only a unit that leaves no doubt will do."""
    if clock.unit_s:
        return clock.unit_s
    if rate_hz:
        return min(_POWERS_S, key=lambda unit: abs(np.log(period * unit * rate_hz)))
    unix = _unix_unit_s(clock)
    if period < 0.9 or (unix and unix < 1 and period * unix > 1e-4):  # in a smaller unit it would be above 1 kHz
        return unix or 1.0
    if 1.9 < period <= 250:
        warnings.append(f"{quoted(clock.title)} has no unit; it steps by {period:.4g}, so it was read as milliseconds")
        return 1e-3
    raise TimeError(
        f"{quoted(clock.title)} steps by {period:.4g} and has no unit (call it time_s, time_ms or time_us if it has one)"
    )


def _timed(table: Table, columns: _Columns, rate_hz: float | None) -> Source:
    clock, warnings = columns.clock, []
    assert clock
    if columns.untimed_rows:
        warnings.append(
            f"rows with no time were left out: {columns.untimed_rows}, from line {columns.first_untimed_line}"
        )
    fits, shared = {}, None
    for i, values in columns.values.items():
        if columns.has_own_rate(values):
            times, lines, given = columns.given_only(values)
            try:
                fits[i] = _fit(times, lines), given
            except TimeError:
                if roles.usual_role(table.titles[i]):
                    raise
        else:
            shared = shared or _fit(columns.times, columns.lines)
            fits[i] = shared, values
    if not fits:
        raise BedwatchError("it has no column of numbers beside the time")

    shortest = min(fit.period for fit, _ in fits.values())
    unit_s = _unit_s(clock, shortest, rate_hz, warnings)
    if rate_hz and abs(shortest * unit_s * rate_hz - 1) > _RATE_AGREEMENT:
        raise TimeError(f"it gives {1 / (shortest * unit_s):.5g} Hz")
    last_s = float(columns.times.read(columns.times.count - 1, columns.times.count)[0]) * unit_s
    signals = []
    for i, (fit, values) in fits.items():
        found_hz = timebase.plain_rate(1 / (fit.period * unit_s), fit.uncertainty)
        own_hz = rate_hz if rate_hz and fit.period == shortest else found_hz
        check_rate(own_hz, "the rate that its times give")
        check_duration(fit.times[-1] * unit_s)
        runs = Runs(values.read)
        for first, stop, time in zip(fit.firsts, [*fit.firsts[1:], values.count], fit.times, strict=True):
            runs.add(max(round(time * unit_s * found_hz), runs.end + bool(first)), first, stop - first)
        count = runs.end if fit is shared else max(runs.end, int(last_s * own_hz + 0.01) + 1)
        signals.append(Signal(table.titles[i], own_hz, count, runs.fetch, _unit(table, i)))
    if shared and len(shared.firsts) > 1:
        line = int(columns.lines.read(shared.firsts[1], shared.firsts[1] + 1)[0])
        warnings.append(f"jumps in time were read as gaps: {len(shared.firsts) - 1}, the first at line {line}")

    fastest = max(signals, key=lambda signal: signal.rate_hz)
    duration_s = fastest.count / fastest.rate_hz
    check_duration(duration_s)
    start = clock.start
    if clock.first_number and _unix_unit_s(clock) == unit_s:
        start = datetime.fromtimestamp(clock.first_number * unit_s, UTC)
    return Source(format="csv", signals=signals, duration_s=duration_s, start=start, warnings=warnings)


def _untimed(table: Table, columns: _Columns, rate_hz: float, warnings: list[str]) -> Source:
    check_duration(columns.lines.count / rate_hz)
    if table.first_blank_line:
        warnings.append(
            f"blank rows, from line {table.first_blank_line}, were passed over: write NaN for a lost sample"
        )
    signals = [Signal(table.titles[i], rate_hz, v.count, v.read, _unit(table, i)) for i, v in columns.values.items()]
    return Source(format="csv", signals=signals, duration_s=columns.lines.count / rate_hz, warnings=warnings)


def _unit(table: Table, column: int) -> str:
    return roles.split_unit(table.titles[column])[1] or table.units[column].strip("()[]")


def read(path: Path, chosen: Mapping[str, str], rate_hz: float | None) -> Source:
    wanted = [name.strip().lower() for name in chosen.values() if name]

    def is_header(names: list[str]) -> bool:
        return any(is_time(name) or roles.usual_role(name) or name in wanted for name in names)

    table = Table(path, is_header, wanted)
    errors = []
    for index in (i for i, title in enumerate(table.titles) if is_time(title)):
        try:
            return _timed(table, _Columns(table, chosen, index), rate_hz)
        except TimeError as error:
            errors.append(error)
    if rate_hz:
        warnings = [f"the time column was not used, so jumps in time go unseen: {error}" for error in errors[:1]]
        return _untimed(table, _Columns(table, chosen, None), float(rate_hz), warnings)
    if errors:
        raise BedwatchError(f"{errors[0]}. If the rows are evenly spaced, give their rate with --rate")
    raise BedwatchError(
        f"it has no time column among {roles.listing(table.titles)}: call one time_s or time_ms, or give --rate"
    )
