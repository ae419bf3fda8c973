"""What each second's reading should have been: by a file, or by the oximeter. docs/accuracy.md has the rules."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bedwatch.analysis.devices import cells, reader
from bedwatch.analysis.devices.clock import Span
from bedwatch.analysis.devices.reader import Rows
from bedwatch.analysis.timeline import Floats, Mask, Timeline
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted
from bedwatch.recordings.text.table import Table

_INSTANTS = ("beat", "breath")
_VALUES = ("hr", "rr", "spo2")
_SPANS = ("still", "moving", "empty", "pause", "obstructed", "asleep", "awake")
KINDS = _INSTANTS + _VALUES + _SPANS
_VALUE_LASTS_S = 5  # a reference monitor that reports less often than every second
_STEP_BPM, _STEP_S = 15, 15  # no rate is the right one while the heart changes faster than this
_STALE_S = 8
_LEAVING_S = 10  # allowed for rates to expire in an empty bed
_LONGEST_SEARCH_DAYS = 31
_NO_ROWS = np.empty((0, 2))

Offset = float | Literal["auto"]


class Rule(NamedTuple):
    event: str
    value: str  # the kind that states this rate outright, in a file without the events
    window_s: int
    settle_s: int


_RULES = {
    "hr_bpm": Rule("beat", "hr", 20, 30),
    "pulse_bpm": Rule("beat", "hr", 10, 15),
    "rr_bpm": Rule("breath", "rr", 32, 40),
}


class Reference(NamedTuple):
    source: str
    expected: dict[str, Floats]  # by column; NaN in the seconds that are not scored
    empty: Mask  # seconds in which there should be no rate at all
    unknown_kinds: tuple[str, ...] = ()
    offset_s: float = 0
    notes: tuple[str, ...] = ()  # what was read, and how it was lined up
    spans: Mapping[str, Floats] = MappingProxyType({})  # by kind: rows of a start and a length


def path_beside(recording: Path) -> Path:
    return recording.with_suffix(".truth.csv")


def from_file(
    path: Path,
    time_s: Floats,
    start: datetime | None = None,
    offset: Offset = 0,
    heart: Timeline | None = None,
    changes: Sequence[tuple[float, int]] = (),
) -> Reference:
    """`start` and the clocks' `changes` are the recording's. An offset of "auto" is fitted to the rates of `heart`."""
    span, notes = Span(start, len(time_s), changes), []
    try:
        reader.check_size(path)
        if table := _own_table(path):
            rows = _read(table)
            unknown_kinds = tuple(kind for kind in rows if kind not in KINDS)
        else:
            rows, how = reader.read(path, span)
            unknown_kinds, notes = (), [how]
        rows = dict.fromkeys((*KINDS, "interval"), _NO_ROWS) | rows
        if offset == "auto":
            assert heart
            offset = _fitted_offset(rows, heart)
            notes.append(f"found --offset {offset}, which is added to its times")
        rows = {kind: each + np.array([offset, 0]) for kind, each in rows.items()}
        if missed := apart(rows, span):
            if not table:
                raise BedwatchError(f"{missed} ({how}). If a clock is wrong, give --offset SECONDS or --offset auto")
            notes.append(missed)  # the other recordings of a folder can still be scored
    except BedwatchError as error:
        raise BedwatchError(f"{path}: {error}") from None
    expected = {}
    for column, rates in rates_of(rows, time_s).items():
        rule = _RULES[column]
        if len(rows["still"]):
            scored = _during(rows["still"], time_s, skip_s=rule.settle_s)
        else:
            unsettled = np.vstack([[0, 0], rows["moving"], rows["empty"]])
            scored = ~_during(unsettled, time_s, extra_s=rule.settle_s + 1)
        if column == "rr_bpm":
            scored &= ~_during(rows["pause"], time_s, extra_s=rule.settle_s)
        else:
            scored &= ~_in_a_step(rates)
        expected[column] = np.where(scored, rates, np.nan)
    expected["spo2_pct"] = _newest(rows["spo2"], time_s)
    empty = _during(rows["empty"], time_s, skip_s=_LEAVING_S)
    return Reference(
        path.name, expected, empty, unknown_kinds, offset, tuple(notes), {kind: rows[kind] for kind in _SPANS}
    )


def every_second(path: Path, time_s: Floats) -> dict[str, Floats]:
    """The rates of a truth file of our own, by column, in the seconds that are not scored too. NaN is not known."""
    if not (table := _own_table(path)):
        raise BedwatchError(f"{path} has no column `kind`")
    rows = {"interval": _NO_ROWS} | _read(table)
    return rates_of(rows, time_s) | {kind: _during(rows[kind], time_s).astype(float) for kind in _SPANS}


def rates_of(rows: Rows, time_s: Floats) -> dict[str, Floats]:
    return {column: _rates(rows, rule, time_s) for column, rule in _RULES.items()}


def readings_of(rows: Rows, time_s: Floats) -> dict[str, Floats]:
    """A device's SpO2 and pulse, as our own finger probe would have given them."""
    rows = dict.fromkeys((*KINDS, "interval"), _NO_ROWS) | rows
    return {"spo2_pct": _newest(rows["spo2"], time_s), "pulse_bpm": _rates(rows, _RULES["pulse_bpm"], time_s)}


def from_oximeter(timeline: Timeline) -> Reference:
    """The pulse spans about 10 s of beats, so the mean of its last ten readings spans the radar's 20 s."""
    rates = sliding_window_view(np.append(np.full(9, np.nan), timeline["pulse_bpm"]), 10).mean(axis=1)
    scored = (timeline.time_s > _RULES["hr_bpm"].settle_s) & ~_in_a_step(rates)
    return Reference("oximeter", {"hr_bpm": np.where(scored, rates, np.nan)}, np.zeros(timeline.seconds, bool))


def _own_table(path: Path) -> Table | None:
    """None for another device's file."""
    if reader.is_binary(path) or "kind" not in cells.head(path)[0].lower():
        return None
    table = Table(path, is_header=lambda names: "kind" in names)
    return table if "kind" in table.names else None


def _read(table: Table) -> Rows:
    """Rows of (time_s, value) by kind, in order of time."""
    columns = [table.column(name) for name in ("time_s", "kind", "value")]
    rows: dict[str, list[tuple[float, float]]] = {kind: [] for kind in KINDS}
    for line, texts in table.rows():
        time, kind, value = (texts[column] for column in columns)
        kind = kind.strip().lower()
        if kind not in KINDS:
            rows[kind] = []
            continue
        row = table.number(time, line), table.number(value, line)
        if not np.isfinite(row[0]):
            raise BedwatchError(f"line {line}: it has no time")
        if kind in _SPANS and not row[1] >= 0:
            raise BedwatchError(f"line {line}: the value of {quoted(kind)} is its length in seconds")
        rows[kind].append(row)
    return {kind: np.array(sorted(found), float).reshape(-1, 2) for kind, found in rows.items()}


def apart(rows: Rows, span: Span) -> str | None:
    """In words, if they do not overlap."""
    ends = [rows[kind].sum(axis=1) for kind in _SPANS if kind in rows]
    times = np.concatenate([each[:, 0] for each in rows.values()] + ends)
    if not len(times) or span.overlap_s(times) >= 0:
        return None
    return (
        f"it does not overlap the recording: it runs from {span.spell(times.min())} to {span.spell(times.max())},"
        f" and the recording from {span.spell(0)} to {span.spell(span.seconds)}"
    )


def _fitted_offset(rows: Rows, heart: Timeline) -> int:
    from bedwatch.analysis.alignment import find_shift  # scipy is slow to import

    column = max(("hr_bpm", "pulse_bpm"), key=lambda each: np.isfinite(heart[each]).sum())
    times = np.concatenate([rows[kind][:, 0] for kind in ("interval", "beat", "hr")])
    if not len(times) or np.ptp(times) > _LONGEST_SEARCH_DAYS * 86400:
        raise BedwatchError(f"--offset auto needs beats or heart rates, over no more than {_LONGEST_SEARCH_DAYS} days")
    time_s = np.floor(times.min()) + np.arange(np.ptp(times) + 1)
    rates = _rates(rows, _RULES[column], time_s)
    if column == "hr_bpm" and not (len(rows["interval"]) or len(rows["beat"])):
        rates = _over_20_s(rates)
    # Where the rate steps, a reading holds the old one and then goes blank. Those seconds would pull the offset late.
    is_last = sliding_window_view(np.isnan(np.append(heart[column], np.zeros(_STALE_S))), _STALE_S + 1)[:, -3:].all(
        axis=1
    )
    return find_shift(np.where(is_last, np.nan, heart[column]), rates, int(time_s[0]) - 1)


def _over_20_s(pulse: Floats) -> Floats:
    """A pulse spans about 10 s of beats, so the mean of its last ten readings spans the radar's 20 s."""
    recent = sliding_window_view(np.append(np.full(9, np.nan), pulse), 10)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(recent, axis=1) / np.isfinite(recent).sum(axis=1))


def _rates(rows: Rows, rule: Rule, time_s: Floats) -> Floats:
    if rule.event == "beat" and len(rows["interval"]):
        return _rate_of_intervals(rows["interval"], time_s, rule.window_s)
    events = np.unique(rows[rule.event][:, 0])
    return mean_rate(events, time_s, rule.window_s) if len(events) else _newest(rows[rule.value], time_s)


def _rate_of_intervals(rows: Floats, time_s: Floats, window_s: int) -> Floats:
    """From their lengths, since a phone stamps them late and in batches, and a dropout is not one slow beat."""
    ends_s, lengths_s = rows[np.isfinite(rows[:, 1])].T
    first, end = (np.searchsorted(ends_s, t, side="right") for t in (time_s - window_s, time_s))
    first = np.minimum(first + 1, end)  # that one began before the window
    total_s = np.append(0, np.cumsum(lengths_s))
    covered_s = total_s[end] - total_s[first]
    return 60 * (end - first) / np.where(covered_s >= window_s / 2, covered_s, np.nan)


def mean_rate(events_s: Floats, time_s: Floats, window_s: int) -> Floats:
    """Of the events in the window before each time, where there are three or more."""
    first, end = (np.searchsorted(events_s, t, side="right") for t in (time_s - window_s, time_s))
    rates = np.full(len(time_s), np.nan)
    known = end - first > 2
    first, last = first[known], end[known] - 1
    rates[known] = 60 * (last - first) / (events_s[last] - events_s[first])
    return rates


def _newest(rows: Floats, time_s: Floats) -> Floats:
    when, value = np.vstack([[-np.inf, np.nan], rows])[np.searchsorted(rows[:, 0], time_s, side="right")].T
    return np.where((time_s - when < _VALUE_LASTS_S) & (value > 0), value, np.nan)  # monitors write 0 for no reading


def _during(spans: Floats, time_s: Floats, skip_s: int = 0, extra_s: int = 0) -> Mask:
    mask = np.zeros(len(time_s), bool)
    for start, length in spans:
        first, end = np.searchsorted(time_s, np.floor([start + skip_s + 1, start + length + extra_s]))
        mask[first:end] = True
    return mask


def _in_a_step(rates: Floats) -> Mask:
    earlier = np.append(np.full(_STEP_S, np.nan), rates)[: len(rates)]
    return np.asarray(abs(rates - earlier) > _STEP_BPM)
