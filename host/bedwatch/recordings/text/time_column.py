"""A CSV file's time column, as seconds from its first row."""

import math
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles
from bedwatch.recordings.source import Columns, Samples, quoted
from bedwatch.recordings.text.table_layout import PADDING, is_value

_UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
_TIME = (
    r"(?:elapsed|unix|epoch|local|utc|sample|rel|relative)?(?:t|ts|time|times|timestamps?|datetime|zeit|temps|tiempo)"
)
_NAME = re.compile(
    rf"(?:{_TIME}|elapsed|epoch|unix)(?:in)?({'|'.join(_UNITS_S)}|utc|local|iso|hhmmss\w*)?|(seconds?|secs?|ms|millis|milliseconds|micros)"
)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d+(?:[.,]\d+)?)\s*([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([./-])(\d{1,2})\2(\d{1,4})")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPELT_DATE = re.compile(rf"(\d{{1,2}})[ -]({'|'.join(_MONTHS)})[a-z]*[ -](\d{{2,4}})", re.IGNORECASE)
_DAY_S = 86400
_TIME_WORD = re.compile(r"time|clock|elapsed|zeit|temps|tiempo|tijd", re.IGNORECASE)
_LEAST_RISES = 5
_JUDGED_ROWS = 4096


class TimeError(BedwatchError):
    """The time column cannot be used. With a stated rate, the file can do without it."""


def is_time(title: str) -> bool:
    return bool(_NAME.fullmatch(re.sub(r"[\W_]", "", title.casefold())))


def _stated_unit_s(title: str, unit: str) -> float | None:
    if match := _NAME.fullmatch(re.sub(r"[\W_]", "", title.casefold())):
        word = match[1] or match[2]
    elif "/" in roles.split_unit(title)[1] or re.search(r"(?<![a-z])per[\W_]", title, re.IGNORECASE):  # as m/s
        return None
    else:  # a name of the user's, as uptime_ms or tickMs
        word = "".join(re.findall(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+", title)[-1:]).casefold()
    return _UNITS_S.get(word) or _UNITS_S.get(re.sub(r"[\W_]", "", unit.casefold()))


def has_unit_of_time(title: str) -> bool:
    """In brackets, as a column's title has it and a sentence does not."""
    return roles.split_unit(title)[1].casefold() in _UNITS_S


def by_another_name(table: Columns, free: Sequence[int]) -> int | None:
    """Of these columns, the one that rises most steadily and has a time's unit or spelling, or a time in its name."""
    lines, cells = next(table.batches(), ((), ()))
    rises = {}
    for i in free if lines else ():
        clock = TimeColumn(table, i)
        column = cells[i][:_JUDGED_ROWS]
        if not isinstance(column, np.ndarray):  # a damaged cell is for the reading to name
            column = [cell if is_value(cell.strip(PADDING)) else "" for cell in column]
        try:
            times = clock.parse(column, lines[:_JUDGED_ROWS])
        except TimeError:
            continue
        steps = np.diff(times[~np.isnan(times)])
        up, down = int((steps > 0).sum()), int((steps < 0).sum())  # a board may restart, and a clock be coarse
        is_steady = up >= max(_LEAST_RISES, 10 * down) and len(steps) >= 0.9 * (len(times) - 1)
        is_count = up == len(steps) and (steps == 1).all()  # with no unit, that is the row's number
        if is_steady and (clock.unit_s or (_TIME_WORD.search(clock.title) and not is_count)):
            rises[i] = up, bool(clock.unit_s)
    return max(rises, key=rises.__getitem__, default=None)


def _dates(match: re.Match[str]) -> set[date]:
    """Each date that this could be: 01/02/2024 is two."""
    a, b, c = int(match[1]), int(match[3]), int(match[4])
    year = c if c > 99 else 2000 + c
    orders = [(a, b, c)] if a > 99 else [(year, b, a)] if match[2] == "." else [(year, b, a), (year, a, b)]
    found = set()
    for order in orders:
        try:
            found.add(date(*order))
        except ValueError:
            continue
    return found


class TimeColumn:
    """Give parse() the cells in order. Numbers stay in their own unit, less the first; stamps become seconds."""

    def __init__(self, table: Columns, index: int) -> None:
        self.index = index
        self.title = table.titles[index]
        self.unit_s = _stated_unit_s(self.title, table.units[index])
        self.start: datetime | None = None
        self.first_number: float | None = None
        self._table = table
        self._stamped: bool | None = None
        self._first_dates: set[date] = set()
        self._first_s: float | None = None
        self._last_s = self._wrapped_s = 0.0

    def parse(self, cells: Any, lines: Sequence[int]) -> Samples:
        if isinstance(cells, np.ndarray):
            self._stamped = False
        if self._stamped is None and (first := next((cell for cell in cells if cell.strip()), None)):
            self._stamped = ":" in first or bool(_DATE.fullmatch(first.strip()) and "-" in first)  # midnight
        if self._stamped:
            self.unit_s = 1.0
            return np.array([self._stamp(cell, line) for cell, line in zip(cells, lines, strict=True)])
        try:
            numbers = self._table.numbers(cells, lines)
        except BedwatchError as error:
            raise TimeError(f"{error}, in the time column") from None
        if self.first_number is None and len(given := numbers[~np.isnan(numbers)]):
            self.first_number = float(given[0])
        return numbers - (self.first_number or 0)

    def _stamp(self, cell: str, line: int) -> float:
        text = cell.strip(" \t\xa0'[]")
        if text.lower() in ("", "nat", "nan", "na"):
            return math.nan
        try:
            if text[4:5] == "-" and text[:4].isdigit() and text[-1] not in "mM":
                moment = datetime.fromisoformat(text.replace(" UTC", "Z"))
                self.start = self.start or moment
                return (moment - self.start).total_seconds()
            return self._clock_time(text)
        except (ValueError, TypeError, OverflowError):
            example = "2025-03-01T23:15:00.040, or 23:15:00.040"
            raise TimeError(f"line {line}: {quoted(text)} is not a time like the first, or like {example}") from None

    def _clock_time(self, text: str) -> float:
        text = _SPELT_DATE.sub(lambda day: f"{day[1]}.{_MONTHS.index(day[2].lower()) + 1}.{day[3]}", text)
        day = _DATE.search(text)
        clock = _CLOCK.fullmatch(text.replace(day[0], "").strip(" ,T") if day else text)
        if not clock or (day and not clock[1]) or (self.start and not self._first_dates):
            raise ValueError
        hours = int(clock[1] or 0)
        if clock[4]:
            hours = hours % 12 + 12 * (clock[4].lower() == "pm")
        time_s = 3600 * hours + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        if day:
            dates = _dates(day)
            if not self._first_dates and len(dates) == 1:
                self.start = datetime.combine(min(dates), datetime.min.time()) + timedelta(seconds=time_s)
            self._first_dates = self._first_dates or dates
            # Whether the day or the month comes first, the reading that keeps the recording short is the true one.
            time_s += _DAY_S * min(((a - b).days for a in dates for b in self._first_dates), key=abs)
        else:
            turn_s = _DAY_S if clock[1] else 3600
            if self._last_s - time_s > turn_s / 2:  # midnight
                self._wrapped_s += turn_s
            self._last_s = time_s
            time_s += self._wrapped_s
        if self._first_s is None:
            self._first_s = time_s
        return time_s - self._first_s
