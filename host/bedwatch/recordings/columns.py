"""The channels and the time among the columns of a text or array file. They are read once, into temporary arrays."""

import dataclasses
import hashlib
import shlex
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.errors import BedwatchError
from bedwatch.recordings import own_phase, roles
from bedwatch.recordings.runs import Runs, Spool
from bedwatch.recordings.source import (
    CHUNK_SAMPLES,
    Columns,
    Signal,
    Source,
    check_duration,
    check_jump,
    check_rate,
    quoted,
)
from bedwatch.recordings.text import breaks, timebase
from bedwatch.recordings.text.time_column import TimeColumn, TimeError, by_another_name

_MAX_COLUMNS = 64  # each one kept takes a temporary file
_POWERS_S = (1.0, 1e-3, 1e-6, 1e-9)
_UNIX_TIMES_S = (6e8, 4e9)  # 1989 to 2096
_RATE_AGREEMENT = 0.02
_FEW_ROWS = 100  # between jumps


class _Column(NamedTuple):
    """Rows of one column, each with its time and line number."""

    values: Spool
    times: Spool
    lines: Spool

    def line(self, row: int) -> int:
        return int(self.lines.read(row, row + 1)[0])

    def has_own_rate(self) -> bool:
        """Whether its empty cells are other channels' turns, rather than lost samples."""
        stop = min(self.values.count, 4 * CHUNK_SAMPLES)
        given = np.flatnonzero(~np.isnan(self.values.read(0, stop)))
        skips = np.diff(given) > 1
        if skips.sum() < 2 or skips.mean() > 0.5:
            return bool(skips.sum() >= 2)
        steps = np.diff(self.times.read(0, stop)[given])
        return bool(np.median(steps[skips]) < 1.25 * np.median(steps[~skips]) and skips.sum() >= 5)

    def where_given(self, whole: Spool) -> Spool:
        """Its values, times or lines, in the rows where it has a value."""
        kept = Spool()
        for start, stop, given in self._given():
            kept.append(whole.read(start, stop)[given])
        return kept

    def pattern(self) -> bytes:
        """The same for columns that are filled in the same rows."""
        return b"".join(hashlib.sha256(given.tobytes()).digest() for _, _, given in self._given())

    def _given(self) -> Iterator[tuple[int, int, NDArray[np.bool_]]]:
        for start in range(0, self.values.count, CHUNK_SAMPLES):
            stop = min(start + CHUNK_SAMPLES, self.values.count)
            yield start, stop, ~np.isnan(self.values.read(start, stop))


def _read_columns(
    table: Columns, chosen: Mapping[str, str], clock: TimeColumn | None, warnings: list[str]
) -> dict[int, _Column]:
    """Every column of numbers but the time, by its place."""
    indices = [i for i, title in enumerate(table.titles) if title and i not in table.time_columns]
    needed = {indices[i] for i in roles.assign([table.titles[i] for i in indices], chosen).values()}
    if len(indices) > max(_MAX_COLUMNS, len(needed)):
        warnings.append(f"it has over {_MAX_COLUMNS} columns, so only those with a role were read")
        indices = sorted(needed) or indices[:_MAX_COLUMNS]
    times, kept_lines = Spool(), Spool()
    columns = {i: _Column(Spool(), times, kept_lines) for i in indices}
    empty = set(indices)
    untimed_rows = first_untimed_line = 0

    for lines, cells in table.batches():
        kept = np.ones(len(lines), bool)
        if clock:
            parsed = clock.parse(cells[clock.index], lines)
            kept = ~np.isnan(parsed)
            times.append(parsed[kept])
            if not kept.all():
                untimed_rows += int((~kept).sum())
                first_untimed_line = first_untimed_line or lines[int(kept.argmin())]
        kept_lines.append(np.array(lines)[kept])
        for i in list(columns):
            try:
                values = table.numbers(cells[i], lines)[kept]
            except BedwatchError as error:
                fault = f"{error}, in column {quoted(table.titles[i])}"
                if i in needed:
                    raise BedwatchError(fault) from None
                if i not in empty or _begins_with_number(table, cells[i], lines):  # or it is of remarks or labels
                    warnings.append(f"{fault}, so that column was left out")
                del columns[i]
            else:
                columns[i].values.append(values)
                if not np.isnan(values).all():
                    empty.discard(i)

    warnings += table.warnings()
    if untimed_rows > kept_lines.count / 10:
        raise TimeError(f"line {first_untimed_line} and {untimed_rows - 1} more have no time")
    if untimed_rows:
        warnings.append(f"rows with no time were left out: {untimed_rows}, from line {first_untimed_line}")
    if not kept_lines.count:
        raise BedwatchError("it has a header and no rows")
    warnings += [f"column {quoted(table.titles[i])} is empty" for i in sorted(empty & needed)]
    if not columns.keys() - empty:
        raise BedwatchError(f"it has no column of samples among {roles.listing(table.titles)}")
    return {i: column for i, column in columns.items() if i not in empty}


def _begins_with_number(table: Columns, cells: Sequence[str], lines: Sequence[int]) -> bool:
    try:
        return bool(np.isfinite(table.numbers(cells[:1], lines[:1])[0]))
    except BedwatchError:
        return False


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
    raise TimeError(f"{quoted(clock.title)} steps by {period:.4g} and has no unit (call it time_s, time_ms or time_us)")


def _timebases(table: Columns, columns: dict[int, _Column]) -> dict[int, tuple[_Column, timebase.Timebase]]:
    found, shared, errors = {}, None, []
    alike: dict[bytes, tuple[_Column, timebase.Timebase]] = {}  # a radar's many columns need only one fit
    for i, column in columns.items():
        if column.has_own_rate():
            if (pattern := column.pattern()) in alike:
                first, fit = alike[pattern]
                found[i] = first._replace(values=column.where_given(column.values)), fit
                continue
            column = _Column(*map(column.where_given, column))
            try:
                found[i] = alike[pattern] = column, timebase.fit(column.times, column.line)
            except TimeError as error:  # it may be no signal: a mark for each event, say
                if roles.usual_role(table.titles[i]) or (roles.iq_role(table.titles[i]) and roles.has_iq(table.titles)):
                    raise
                errors.append(error)
        else:
            shared = shared or timebase.fit(column.times, column.line)
            found[i] = column, shared
    if not found:
        raise errors[0]
    return found


def _placed(column: _Column, fit: timebase.Timebase, unit_s: float, rate_hz: float) -> Runs:
    runs = Runs(column.values.read)
    for first, stop, time in zip(fit.firsts, [*fit.firsts[1:], column.values.count], fit.times, strict=True):
        if (jump_s := time * unit_s - runs.end / rate_hz) > 1:
            check_jump(jump_s, f"line {column.line(first)}")
        runs.add(max(round(time * unit_s * rate_hz), runs.end + bool(first)), first, stop - first)
    return runs


def _timed(table: Columns, chosen: Mapping[str, str], clock: TimeColumn, rate_hz: float | None) -> Source:
    warnings: list[str] = []
    columns = _read_columns(table, chosen, clock, warnings)
    any_column = next(iter(columns.values()))
    all_times, break_lines, said = breaks.mend(any_column.times, any_column.line)
    warnings += said
    roles_of = roles.assign([table.titles[i] for i in columns], chosen)
    if roles_of.keys() == {"total_phase"}:
        phases = list(columns.values())[roles_of["total_phase"]]
        return _at_own_times(table, columns, phases._replace(times=all_times), clock, rate_hz, warnings)
    fits = _timebases(table, {i: column._replace(times=all_times) for i, column in columns.items()})
    fastest_column, fastest = min(fits.values(), key=lambda each: each[1].period)
    unit_s = _unit_s(clock, fastest.period, rate_hz, warnings)
    if rate_hz and abs(fastest.period * unit_s * rate_hz - 1) > _RATE_AGREEMENT:
        raise TimeError(f"it gives {1 / (fastest.period * unit_s):.5g} Hz")
    if jumps := [row for row in fastest.firsts[1:] if fastest_column.line(row) not in break_lines]:
        warnings.append(
            f"jumps in time were read as gaps: {len(jumps)}, the first at line {fastest_column.line(jumps[0])}"
        )
    if len(jumps) > fastest_column.values.count / _FEW_ROWS:
        warnings[-1] += ". If no rows are lost, and they only came in bursts, give their rate with --rate"

    last_s = float(all_times.read(all_times.count - 1, all_times.count)[0]) * unit_s
    signals = []
    for i, (column, fit) in fits.items():
        found_hz = timebase.plain_rate(1 / (fit.period * unit_s), fit.uncertainty)
        check_rate(found_hz, "the rate that its times give")
        runs = _placed(column, fit, unit_s, found_hz)
        count = runs.end if column.times is all_times else max(runs.end, int(last_s * found_hz + 0.01) + 1)
        own_hz = rate_hz if rate_hz and fit.period == fastest.period else found_hz
        signals.append(Signal(table.titles[i], own_hz, count, runs.fetch, _unit(table, i)))

    return _timed_source(signals, clock, unit_s, warnings)


def _at_own_times(
    table: Columns,
    columns: dict[int, _Column],
    phases: _Column,
    clock: TimeColumn,
    rate_hz: float | None,
    warnings: list[str],
) -> Source:
    times = phases.times
    head = times.read(0, min(times.count, CHUNK_SAMPLES))
    if not np.ptp(head):
        raise TimeError(f"line {phases.line(0)}: the time does not advance")
    unit_s = _unit_s(clock, float(np.ptp(head)) / (len(head) - 1), rate_hz, warnings)
    check_duration(float(times.read(times.count - 1, times.count)[0]) * unit_s)
    rows = own_phase.Rows(times, unit_s, phases.values)
    check_rate(rows.rate_hz, "the rate that its times give")
    if rate_hz and abs(rate_hz / rows.rate_hz - 1) > _RATE_AGREEMENT:
        raise TimeError(f"it gives {rows.rate_hz:.5g} Hz")
    signals = [rows.signal(table.titles[i], column.values, _unit(table, i)) for i, column in columns.items()]
    return _timed_source(signals, clock, unit_s, warnings)


def _timed_source(signals: list[Signal], clock: TimeColumn, unit_s: float, warnings: list[str]) -> Source:
    finest = max(signals, key=lambda signal: signal.rate_hz)
    check_duration(duration_s := finest.count / finest.rate_hz)
    start = clock.start
    if clock.first_number and _unix_unit_s(clock) == unit_s:
        start = datetime.fromtimestamp(clock.first_number * unit_s, UTC)
    return Source(format="csv", signals=signals, duration_s=duration_s, start=start, warnings=warnings)


def _untimed(table: Columns, chosen: Mapping[str, str], rate_hz: float, warnings: list[str]) -> Source:
    signals = [
        Signal(table.titles[i], rate_hz, column.values.count, column.values.read, _unit(table, i))
        for i, column in _read_columns(table, chosen, None, warnings).items()
    ]
    check_duration(duration_s := signals[0].count / rate_hz)
    if line := table.first_blank_line:
        warnings.append(f"blank rows, from line {line}, were passed over: write NaN for a lost sample")
    return Source(format="csv", signals=signals, duration_s=duration_s, warnings=warnings)


def _unit(table: Columns, column: int) -> str:
    return roles.split_unit(table.titles[column])[1] or table.units[column].strip("()[]")


def _by_title(table: Columns, chosen: Mapping[str, str]) -> dict[str, str]:
    """A column's number counts the time and the text too, which become no channels."""
    titled = dict(chosen)
    for role, name in chosen.items():
        if name.strip().isdecimal():
            index = roles.find(table.titles, name)
            if not table.titles[index] or table.titles.count(table.titles[index]) > 1:
                table.titles = [f"column {i + 1}" if i == index else each for i, each in enumerate(table.titles)]
            titled[role] = table.titles[index]
    if (time := titled.pop("time", None)) is not None:
        table.time_columns = [roles.find(table.titles, time)] if time else []
    return titled


def _advice(table: Columns, path: Path, chosen: Mapping[str, str], rate_hz: float | None) -> str:
    """The first rows, and a command that would read them."""
    rows = table.first_rows()
    free = [i + 1 for i in range(len(table.titles)) if i not in table.time_columns]
    firsts = [row[0] for row in rows if row[0].replace(".", "", 1).isdecimal()]
    options = dict(chosen)
    if not table.is_named and not chosen.keys() - {"time"}:
        steps = np.diff(np.array(firsts, float))
        if len(free) > 1 and len(steps) > 1 and steps[0] > 0 and np.ptp(steps) <= max(steps[0] / 50, steps[0] >= 10):
            free.remove(1)  # a clock or a counter
        options |= {role: str(n) for role, n in zip(("red", "ir") if free[1:] else ("pleth",), free, strict=False)}
    words = [word for role, name in options.items() for word in ("--channel", f"{role}={name}")]
    if rate_hz or not (table.time_columns or table.rate_hz):
        words += ["--rate", f"{rate_hz:g}" if rate_hz else "HZ"]
    shown = "".join(f"\n  {', '.join(quoted(cell.strip())[1:-1] for cell in row[:8])}" for row in rows)
    command = shlex.join(["bedwatch", "analyze", str(path), *words])
    unknown = "HZ is the rows a second: the file does not say it, so you must know it.\n" * (words[-1:] == ["HZ"])
    return f"It begins:{shown}\n{unknown}With your own columns, this would read it:\n  {command}"


def _source(table: Columns, chosen: Mapping[str, str], rate_hz: float | None) -> Source | None:
    errors = []
    for index in table.time_columns:
        try:
            return _timed(table, chosen, TimeColumn(table, index), rate_hz)
        except TimeError as error:
            errors.append(error)
    warnings = [f"the time column was not used, so jumps in time go unseen: {error}" for error in errors[:1]]
    if rate_hz and table.rate_hz and abs(rate_hz / table.rate_hz - 1) > _RATE_AGREEMENT:
        warnings.append(f"it states {table.rate_hz:g} Hz, but the rate given is used")
    if (rate_hz := rate_hz or table.rate_hz) is not None:
        check_rate(rate_hz, "the rate that it states")
        return _untimed(table, chosen, float(rate_hz), warnings)
    if errors:
        raise BedwatchError(f"{errors[0]}. If the rows are evenly spaced, give their rate with --rate")
    return None


def read(table: Columns, kind: str, path: Path, chosen: Mapping[str, str], rate_hz: float | None) -> Source:
    """`path` is the file as the user named it."""
    titled = _by_title(table, chosen)
    if not table.is_named and not any(titled.values()):
        raise BedwatchError(f"nothing in it names the columns. {_advice(table, path, chosen, rate_hz)}")
    warnings = []
    if not table.time_columns and "time" not in chosen:
        taken = roles.assign(table.titles, titled).values()
        free = [i for i in range(len(table.titles)) if i not in taken][:_MAX_COLUMNS]
        if (time := by_another_name(table, free)) is not None:
            table.time_columns = [time]
            warnings.append(f"{quoted(table.titles[time])} rises steadily, so it was taken for the time")
    if not (source := _source(table, titled, rate_hz)):
        raise BedwatchError(
            f"it has no time column among {roles.listing(table.titles)}: name one with --channel time=NAME,"
            f" or give --rate. {_advice(table, path, chosen, rate_hz)}"
        )
    return dataclasses.replace(source, format=kind, chosen=titled, warnings=[*warnings, *source.warnings])
