"""A device's export as rows of (seconds into the recording, value), by kind."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.devices import cells, clock, edf_trends, intervals, stamps, viatom
from bedwatch.analysis.devices.columns import meaning, stated_unit_s
from bedwatch.analysis.devices.found import POSSIBLE, Found, Measure
from bedwatch.analysis.devices.stamps import Stamps
from bedwatch.analysis.timeline import Floats, Mask
from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles
from bedwatch.recordings.edf import reader as edf
from bedwatch.recordings.source import check_duration, quoted
from bedwatch.recordings.text import comments, writer

Rows = dict[str, Floats]

MAX_BYTES = 200 * 10**6

_WORDS = {"interval": "beat intervals", "hr": "heart rate", "spo2": "SpO2", "rr": "breathing rate"}
_LONGEST_GAP_S = 60  # that a strap writes as one interval
_SIGNATURE_BYTES = 1 << 12
_OUR_COLUMNS = ({"kind", "value"}, {"time_s", "state", "hr_bpm"})  # of a truth file, and of our readings


class _Times(NamedTuple):
    given: Mask  # the rows that have one
    stated: Stamps | Floats  # or else seconds from the start
    remark: str = ""

    def lined_up(self, span: clock.Span) -> tuple[Floats, str]:
        if isinstance(self.stated, Stamps):
            return clock.from_stamps(self.stated, span)
        return self.stated, clock.FROM_THE_START


def read(path: Path, span: clock.Span) -> tuple[Rows, str]:
    """The rows, and in words what was read and how it was lined up."""
    return _rows(_find(path), span)


def own_span(path: Path) -> clock.Span:
    """The span in which read() counts from the export's own start. A date that reads two ways is no start."""
    found = _find(path)
    values, _ = _measures(found.measures)
    times = _times(found, values)
    start = clock.first_moment(times.stated) if isinstance(times.stated, Stamps) else None
    time_s, _ = times.lined_up(clock.Span(start, 0))
    _check(found, times, time_s, {kind: each[times.given] for kind, each in values.items()})
    check_duration(last_s := float(time_s.max()))
    return clock.Span(start, int(max(last_s, 0)) + 1)


def is_export(path: Path) -> bool:
    """Whether its head is that of a device's readings, rather than of a recording or any other file."""
    try:
        if not path.is_file():
            return False
        head = _signature(path)
        if viatom.start_of(head):
            return True
        if edf.kind_of(head):
            return edf_trends.holds_only_trends(path)
        return not writer.BEGINNING.match(head) and _holds_readings(cells.read(path, only_head=True))
    except (BedwatchError, OSError, ValueError):
        return False


def is_binary(path: Path) -> bool:
    head = _signature(path)
    return bool(viatom.start_of(head) or edf.kind_of(head))


def check_size(path: Path) -> None:
    if path.stat().st_size > MAX_BYTES:
        raise BedwatchError(f"a truth file or a device's export may hold up to {MAX_BYTES // 10**6} MB")


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_SIGNATURE_BYTES)


def _find(path: Path) -> Found:
    try:
        check_size(path)
        head = _signature(path)
        if start := viatom.start_of(head):
            return viatom.read(path, start)
        if kind := edf.kind_of(head):
            return edf_trends.read(path, kind)
        return cells.read(path)
    except OSError as error:
        raise BedwatchError(error.strerror or str(error)) from None


def _holds_readings(found: Found) -> bool:
    names = {title.strip(" ,;\t\"'#").lower() for title in found.titles}
    wave_roles = set(filter(None, map(roles.usual_role, names)))
    if any(ours <= names for ours in _OUR_COLUMNS) or wave_roles - {"motion", "resp"} or roles.has_iq(list(names)):
        return False
    if not found.lines:
        return False
    if found.measures[0].kind == "bare":
        if wave_roles or comments.stated_rate_hz(found.titles):
            return False
        if found.times:  # they must add up to the time that passed
            return len(_rows(found, clock.Span(None, 0))[0]["interval"]) >= intervals.FEWEST
        return intervals.could_be_beats(_measures(found.measures)[0]["interval"])
    if not found.times:
        return not wave_roles and "interval" in _measures(found.measures)[0]
    if not wave_roles and all(map(meaning, filter(None, names))):
        return True
    # Another column could be a wave, if the rows come fast enough. A ring's `Motion` is not.
    times = _times(found, {})
    time_s, _ = times.lined_up(clock.Span(None, 0))
    step_s = np.ptp(time_s) / (len(time_s) - 1)
    could_be_ms = step_s > 5 and not (isinstance(times.stated, Stamps) or any(map(stated_unit_s, found.times)))
    return bool(step_s > (0.4 if wave_roles else 0.2) and not could_be_ms)


def _rows(found: Found, span: clock.Span) -> tuple[Rows, str]:
    values, titles = _measures(found.measures)
    times = _times(found, values)
    time_s, how = times.lined_up(span)
    values = {kind: each[times.given] for kind, each in values.items()}
    _check(found, times, time_s, values)
    if "hr" in values and "spo2" in values:  # 127 is a pulse too, unless the oximeter had no reading
        values["hr"][(values["hr"] == 127) & ~_is_possible("spo2", values["spo2"])] = np.nan
    order = np.argsort(time_s, kind="stable")
    rows = {
        kind: np.column_stack([time_s, np.where(_is_possible(kind, each), each, np.nan)])[order]
        for kind, each in values.items()
    }
    used = (_WORDS[kind] + f" from {quoted(titles[kind])}" * bool(titles[kind]) for kind in rows)
    return rows, "; ".join([", ".join(used), how + times.remark, *found.warnings])


def _times(found: Found, values: dict[str, Floats]) -> _Times:
    lines, start, remark = np.array(found.lines), found.start, ""
    if found.times:
        title, column = max(found.times.items(), key=lambda each: _merit(each[1]))
        given = np.array([bool(cell) for cell in column]) if isinstance(column, list) else np.isfinite(column)
        if given.sum() < max(2, len(given) / 2):
            raise BedwatchError(f"too few of its rows have a time in {quoted(title)}")
        if isinstance(column, list):
            written = stamps.parse([cell for cell in column if cell], lines[given].tolist())
            return _Times(given, clock.on_the_day_of(start, written) if start and not written.dated else written)
        if dated := clock.as_stamps(column[given]):
            return _Times(given, dated)
        unit_s = stated_unit_s(title) or _unit_s(column[given])
        time_s, remark = column[given] * unit_s, " in ms" * (unit_s == 1e-3)
    elif "interval" in values:
        lengths = np.where((values["interval"] >= 0) & (values["interval"] < _LONGEST_GAP_S), values["interval"], 0)
        given, time_s = np.ones(len(lines), bool), np.cumsum(lengths)
        if len(lost := lines[lengths == 0]):
            remark = f"; the length of {len(lost)} intervals is unknown, so beats after line {lost[0]} may be early"
    else:
        raise BedwatchError("it has no column of times: call one time")
    return _Times(given, start.after(time_s) if start else time_s, remark)


def _check(found: Found, times: _Times, time_s: Floats, values: dict[str, Floats]) -> None:
    if found.times:
        clock.check_order(time_s, np.array(found.lines)[times.given].tolist())
        _check_times(time_s, values)


def _merit(column: list[str] | Floats) -> int:
    """Of several time columns: a date as the wearer saw it, then Unix time, a time of day, and a count."""
    if isinstance(column, list):
        return 3 if re.search(r"\d{4}|\d[/.-]\d+[/.-]\d", re.sub(r":[\d.,]+", "", column[0])) else 1
    return 2 if column[0] > 9e8 else 0


def _is_possible(kind: str, values: Floats) -> Mask:
    low, high = POSSIBLE[kind]
    return (values >= low) & (values <= high)


def _measures(measures: list[Measure]) -> tuple[dict[str, Floats], dict[str, str]]:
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
