"""A device's export as rows of (seconds into the recording, value), by kind."""

import re
from pathlib import Path

import numpy as np

from bedwatch.analysis.devices import cells, clock, stamps
from bedwatch.analysis.devices.columns import stated_unit_s
from bedwatch.analysis.timeline import Floats, Mask
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted

Rows = dict[str, Floats]

# Beyond these are the placeholders for no reading: 0, 127, 255, 511, 65535.
_POSSIBLE = {"interval": (0.2, 3), "hr": (20, 254), "spo2": (30, 100), "rr": (2, 99)}
_WORDS = {"interval": "beat intervals", "hr": "heart rate", "spo2": "SpO2", "rr": "breathing rate"}
_LONGEST_GAP_S = 60  # that a strap writes as one interval


def read(path: Path, span: clock.Span) -> tuple[Rows, str]:
    """The rows, and in words what was read and how it was lined up."""
    found = cells.read(path)
    values, titles = _measures(found.measures)
    lines = np.array(found.lines)
    if found.times:
        title, column = max(found.times.items(), key=lambda each: _merit(each[1]))
        given = np.array([bool(cell) for cell in column]) if isinstance(column, list) else np.isfinite(column)
        if given.sum() < max(2, len(given) / 2):
            raise BedwatchError(f"too few of its rows have a time in {quoted(title)}")
        values, lines = {kind: each[given] for kind, each in values.items()}, lines[given]
        if isinstance(column, list):
            time_s, how = clock.from_stamps(stamps.parse([cell for cell in column if cell], lines.tolist()), span)
        else:
            unit_s = stated_unit_s(title) or _unit_s(column[given])
            time_s, how = clock.from_numbers(column[given], unit_s, span)
            how += " in ms" * (unit_s == 1e-3 and how == clock.FROM_THE_START)
        clock.check_order(time_s, lines.tolist())
        _check_times(time_s, values)
    elif "interval" in values:
        lengths = np.where((values["interval"] >= 0) & (values["interval"] < _LONGEST_GAP_S), values["interval"], 0)
        time_s, how = np.cumsum(lengths), clock.FROM_THE_START
        if len(lost := lines[lengths == 0]):
            how += f"; the length of {len(lost)} intervals is unknown, so beats after line {lost[0]} may be early"
    else:
        raise BedwatchError("it has no column of times: call one time")

    if "hr" in values and "spo2" in values:  # 127 is a pulse too, unless the oximeter had no reading
        values["hr"][(values["hr"] == 127) & ~_is_possible("spo2", values["spo2"])] = np.nan
    order = np.argsort(time_s, kind="stable")
    rows = {
        kind: np.column_stack([time_s, np.where(_is_possible(kind, each), each, np.nan)])[order]
        for kind, each in values.items()
    }
    used = (_WORDS[kind] + f" from {quoted(titles[kind])}" * bool(titles[kind]) for kind in rows)
    return rows, f"{', '.join(used)}; {how}"


def _merit(column: list[str] | Floats) -> int:
    """Of several time columns: a date as the wearer saw it, then Unix time, a time of day, and a count."""
    if isinstance(column, list):
        return 3 if re.search(r"\d{4}|\d[/.-]\d+[/.-]\d", re.sub(r":[\d.,]+", "", column[0])) else 1
    return 2 if column[0] > 9e8 else 0


def _is_possible(kind: str, values: Floats) -> Mask:
    low, high = _POSSIBLE[kind]
    return (values >= low) & (values <= high)


def _measures(measures: list[cells.Measure]) -> tuple[dict[str, Floats], dict[str, str]]:
    """Values and titles by kind, with intervals in seconds."""
    values: dict[str, Floats] = {}
    titles: dict[str, str] = {}
    for kind, title, column in measures:
        if not len(given := column[(column > 0) & ~np.isin(column, (127, 255, 65535))]):
            given = column[column == 127] if kind == "hr" else given
        if not len(given):
            continue
        typical = float(np.median(given))
        if kind in ("interval", "bare"):
            only_rises = len(given) > 50 and (np.diff(given) > 0).all()  # as times do
            if (250 < typical < 2500 or 0.25 < typical < 2.5) and not only_rises:
                grouped = (column >= 1) & (column < 3)  # among ms, 1.004 is a thousand and four
                kind, column = "interval", np.where(grouped | (typical < 250), column, column / 1000)
            elif title.lower().startswith("rr") and 4 <= typical <= 60:
                kind = "rr"
            elif len(measures) > 1:
                continue
            else:
                raise BedwatchError(
                    f"its values, about {typical:g}, are not beat intervals in ms or s: name the columns, as time,hr"
                )
        elif kind == "spo2" and typical <= 1:
            column = 100 * column
        elif kind == "rr" and not 4 <= typical <= 60:  # a belt's wave
            continue
        if kind in values and not np.allclose(values[kind], column, equal_nan=True):
            raise BedwatchError(f"both {quoted(titles[kind])} and {quoted(title)} hold {_WORDS[kind]}: keep one")
        if _is_possible(kind, column).any():
            values[kind], titles[kind] = column, title
    if not values:
        raise BedwatchError("none of its rows holds a reading")
    return values, titles


def _unit_s(numbers: Floats) -> float:
    """No device gives a reading as seldom as every 200 s and is of use here."""
    return 1e-3 if np.ptp(numbers) / len(numbers) > 200 and np.median(abs(np.diff(np.unique(numbers)))) > 200 else 1


def _check_times(time_s: Floats, values: dict[str, Floats]) -> None:
    """Drops intervals that do not add up to the time that passed, if the device gave its rate as well."""
    steps = np.diff(np.unique(time_s))
    if not len(steps) or (np.median(steps) > 30 and len(time_s) > 2 * (len(steps) + 1)):
        raise BedwatchError("its times have lost their seconds, as in a spreadsheet: use the device's own export")
    if "interval" in values:
        beats_s = values["interval"][_is_possible("interval", values["interval"])].sum()
        passed_s = steps[steps < _LONGEST_GAP_S].sum()
        if "hr" in values and not 0.8 * passed_s < beats_s < 1.2 * passed_s:
            del values["interval"]
        elif not 0.3 * passed_s < beats_s < 2 * passed_s + _LONGEST_GAP_S:
            raise BedwatchError(f"its intervals add up to {beats_s:.0f} s, and its times to {passed_s:.0f} s")
