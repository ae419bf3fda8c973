"""What each second's reading should have been: by a truth CSV, or by the oximeter. docs/accuracy.md has the rules."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bedwatch.analysis.timeline import Floats, Mask, Timeline
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted
from bedwatch.recordings.text.table import Table

MAX_TRUTH_BYTES = 200 * 10**6

_INSTANTS = ("beat", "breath")
_VALUES = ("hr", "rr", "spo2")
_SPANS = ("still", "moving", "empty", "pause")
KINDS = _INSTANTS + _VALUES + _SPANS
_VALUE_LASTS_S = 5  # a reference monitor that reports less often than every second
_STEP_BPM, _STEP_S = 15, 15  # no rate is the right one while the heart changes faster than this
_LEAVING_S = 10  # allowed for rates to expire in an empty bed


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


def path_beside(recording: Path) -> Path:
    return recording.with_suffix(".truth.csv")


def from_file(path: Path, time_s: Floats) -> Reference:
    try:
        rows = _read(path)
    except BedwatchError as error:
        raise BedwatchError(f"{path}: {error}") from None
    expected = {}
    for column, rule in _RULES.items():
        events = np.unique(rows[rule.event][:, 0])
        rates = _mean_rate(events, time_s, rule.window_s) if len(events) else _newest(rows[rule.value], time_s)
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
    return Reference(path.name, expected, empty, tuple(kind for kind in rows if kind not in KINDS))


def from_oximeter(timeline: Timeline) -> Reference:
    """The pulse spans about 10 s of beats, so the mean of its last ten readings spans the radar's 20 s."""
    rates = sliding_window_view(np.append(np.full(9, np.nan), timeline["pulse_bpm"]), 10).mean(axis=1)
    scored = (timeline.time_s > _RULES["hr_bpm"].settle_s) & ~_in_a_step(rates)
    return Reference("oximeter", {"hr_bpm": np.where(scored, rates, np.nan)}, np.zeros(timeline.seconds, bool))


def _read(path: Path) -> dict[str, Floats]:
    """Rows of (time_s, value) by kind, in order of time."""
    if path.stat().st_size > MAX_TRUTH_BYTES:
        raise BedwatchError(f"a truth file may hold up to {MAX_TRUTH_BYTES // 10**6} MB")
    table = Table(path, is_header=lambda names: "kind" in names)
    columns = [table.column(name) for name in ("time_s", "kind", "value")]
    rows: dict[str, list[tuple[float, float]]] = {kind: [] for kind in KINDS}
    for line, cells in table.rows():
        time, kind, value = (cells[column] for column in columns)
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


def _mean_rate(events_s: Floats, time_s: Floats, window_s: int) -> Floats:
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
