"""Dates and times of day in a device's own spelling."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted

DAY_S = 86400
EPOCH = datetime(1970, 1, 1)
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d{1,2})(?::(\d{1,2}))?(?:[.,:](\d+))?(?:\s*([ap])\.?\s?m\b\.?)?"
    r"(?:\s*(z\b|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?(?![\d/.-]))?)",
    re.IGNORECASE,
)
_MONTHS = ["jan|ene|gen", "feb|fev", "mar|mrz|mrt", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu", "jul|juil|lug"]
_MONTHS += ["aug|aou|ago", "se[pt]", "o[ck]t|ott|out", "nov", "de[cz]|dic"]
_FILLER = re.compile(r"[t年月日]|at|de|of|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


class Stamps(NamedTuple):
    """Each of `readings` is all the rows in seconds since 1970, as written: one for each way to read the dates."""

    readings: list[Floats]
    dated: bool
    zone_s: Floats | None  # each row's lead over UTC
    could_be_elapsed: bool
    dotted: bool = False  # as 03.04.2025, which is nearly always the first reading, with the day first

    def after(self, elapsed_s: Floats) -> "Stamps":
        """The times that count from this one stamp."""
        zone_s = None if self.zone_s is None else np.full(len(elapsed_s), self.zone_s[0])
        return self._replace(readings=[each[0] + elapsed_s for each in self.readings], zone_s=zone_s)


def of(moment: datetime) -> Stamps:
    zone = moment.utcoffset()
    written_s = np.array([(moment.replace(tzinfo=None) - EPOCH).total_seconds()])
    return Stamps([written_s], True, None if zone is None else np.array([zone.total_seconds()]), False)


def parse(cells: Sequence[str], lines: Sequence[int]) -> Stamps:
    time_s, zone_s = np.zeros(len(cells)), np.full(len(cells), np.nan)
    which = np.zeros(len(cells), int)
    texts: dict[str, int] = {}  # the few distinct dates
    days: list[dict[str, int]] = []
    has_half = False
    for i, (cell, line) in enumerate(zip(cells, lines, strict=True)):
        try:
            clock = _CLOCK.search(cell)
            text = (f"{cell[: clock.start()]} {cell[clock.end() :]}" if clock else cell).strip(" ,[]")
            if clock:
                time_s[i], zone_s[i] = _clock_s(clock, bool(text))
                has_half |= bool(clock[5])
            if text not in texts:
                texts[text] = len(days)
                days.append(_days(text) if text else {"none": 0})
            which[i] = texts[text]
            if not days[0].keys() & days[which[i]].keys() or np.isnan(zone_s[i]) != np.isnan(zone_s[0]):
                raise ValueError
        except (ValueError, OverflowError):
            like = "the first" if i else "2025-03-14 23:00:05, or 23:00:05"
            raise BedwatchError(f"line {line}: {quoted(cell)} is not a time like {like}") from None
    orders = [order for order in days[0] if all(order in day for day in days)]
    if not orders:
        raise BedwatchError("some of its dates have the day first, and some the month")
    distinct = dict.fromkeys(tuple(day[order] for day in days) for order in orders)
    readings = [time_s + DAY_S * np.array(each)[which] for each in distinct]
    zoned = not np.isnan(zone_s[0])
    dotted = bool(re.match(r"\d\d?\.\d\d?\.\d{4}", cells[0]))
    return Stamps(readings, "" not in texts, zone_s if zoned else None, not (has_half or zoned), dotted)


def _clock_s(clock: re.Match[str], dated: bool) -> tuple[float, float]:
    hours, minutes, seconds, fraction, half, utc, sign, zone_hours, zone_minutes = clock.groups()
    if seconds is None and not half and (fraction or not dated):
        raise ValueError  # 23:05 could be hours and minutes, or minutes and seconds
    if int(minutes) > 59 or int(seconds or 0) > 60 or int(hours) > (24 if dated or half else 99):
        raise ValueError
    hour = int(hours) % 12 + 12 * (half in "pP") if half and int(hours) <= 12 else int(hours)
    zone_s = int(sign + "1") * (3600 * int(zone_hours) + 60 * int(zone_minutes or 0)) if sign else 0 if utc else np.nan
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds or 0}.{fraction or 0}"), zone_s


def _days(text: str) -> dict[str, int]:
    """Days since 1970, for each order of year, month and day that makes a date of it."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text).lower())
    plain = re.sub(r"^(\d{4})(\d\d)(\d\d)(?!\d)", r"\1 \2 \3", plain)
    parts, named = [], None
    for word in re.findall(r"\d+|[^\W\d_]+", plain):
        if word.isdigit():
            parts.append(int(word))
        elif not _FILLER.fullmatch(word):
            named = len(parts)
            (month,) = (number for number, names in enumerate(_MONTHS, 1) if re.match(names, word))
            parts.append(month)
    found = {}
    for order in ("ymd", "dmy", "mdy"):
        part = dict(zip(order, parts, strict=True))
        if named in (None, order.index("m")):
            with suppress(ValueError):
                day = date(part["y"] + 2000 * (part["y"] < 100), part["m"], part["d"])
                found[order] = (day - date(1970, 1, 1)).days
    return found
