"""A sleep laboratory's text export: lines such as `Signal Type: SPO2_Type`, and then that one signal's values."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from bedwatch.analysis.devices import intervals, stamps
from bedwatch.analysis.devices.columns import MEASURES, meaning, signal_meaning
from bedwatch.analysis.devices.found import ELAPSED, Found, Measure
from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles
from bedwatch.recordings.source import quoted
from bedwatch.recordings.text import comments
from bedwatch.recordings.text.table_layout import PADDING

_STATEMENT = re.compile(r"\W*([^\W\d][\w ()]{0,30}?)[\s\"']*[:=;,\t][\s\"':=;,]*(.*)")
_KEYS = {
    "signal": r"(?:signal|channel|trace)(?:type|id|name|label)?|label|signaltyp|kanal",
    "unit": r"units?",
    "date": r"(?:start|recording)date|date",
    "start": r"(?:recording)?start(?:time|zeit)?",
    "rate": r"rate|(?:sampl(?:e|ing))?(?:interval|period)",
}
_STAMPED = re.compile(
    r"(.{0,30}?\d:\d\d:\d\d(?:[.,]\d+)?(?: ?[AP]M)?(?:Z|[+-]\d\d:?\d\d)?)[\s;,|\"']+(.*)", re.IGNORECASE
)
_COUNTED = re.compile(r"(\d+(?:[.,]\d+)?)(?:[\"']?[\s;|]|,(?=[\s\"]|\d+\.)|(?<=\.\d),|(?<=\.\d\d),|(?<=\.\d{3}),)(.+)")


def _stated(above: Sequence[str], key: str) -> list[str]:
    found = (_STATEMENT.fullmatch(line.strip(PADDING + ",;|")[:200]) for line in above)
    return [each[2] for each in found if each and re.fullmatch(_KEYS[key], roles.plain(each[1]))]


def signal(above: Sequence[str]) -> str | None:
    """The name that the lines above the rows give, unless one of them names the columns."""
    for line in above:
        kinds = {meaning(cell) for cell in re.split(r"[,;\t|]", line[:1000])}
        if kinds & set(MEASURES) and len(kinds - {None}) > 1:
            return None
    names = _stated(above, "signal")
    is_sampled = names and step_s(above) and not any(meaning(line[:100]) in MEASURES for line in above)
    return next(filter(signal_meaning, names), names[0] if is_sampled else None)  # or else it is only a remark


def start(above: Sequence[str]) -> stamps.Stamps | None:
    for time in _stated(above, "start"):
        text = time if re.search(r"\d[./-]\w+[./-]\d|\d{4}", time) else " ".join([*_stated(above, "date")[:1], time])
        try:
            return stamps.parse([text], [0])
        except BedwatchError:
            raise BedwatchError(f"its start, {quoted(text)}, is not a time like 2025-03-14 23:00:05") from None
    return None


def step_s(above: Sequence[str]) -> float | None:
    """`Sample Rate: 4` is in Hz, and `Rate: 30 s` is a period."""
    periods = (re.fullmatch(r"(\d{1,5}(?:[.,]\d+)?) ?s(?:ec\w*)?", each) for each in _stated(above, "rate"))
    if period := next(filter(None, periods), None):
        return float(period[1].replace(",", "."))
    rate_hz = comments.stated_rate_hz(above)
    return 1 / rate_hz if rate_hz else None


def read(name: str, above: Sequence[str], rows: Iterable[tuple[int, str]]) -> Found:
    if roles.usual_role(name.lower().removesuffix("type")) or not (kind := signal_meaning(name)):
        raise BedwatchError(f"its signal, {quoted(name)}, is not a heart rate, beat interval, SpO2 or breathing rate")
    if kind == "interval" and not any(re.search("min|rpm", unit) for unit in _stated(above, "unit")):
        return intervals.read(rows)._replace(start=start(above))
    lines, times, values = array("q"), list[str](), array("d")
    for line, text in rows:
        row = _STAMPED.fullmatch(text) or _COUNTED.fullmatch(text)
        if not row and (":" in text or (times and times[0])):  # a time with no value, or the end of a cut file
            continue
        value = (row[2] if row else text).strip(PADDING + ",;|%").removesuffix("bpm").replace(",", ".")
        try:
            values.append(float(value) if re.search(r"\d", value) else math.nan)  # a word marks an artefact
        except ValueError:
            raise BedwatchError(f"line {line}: {quoted(value)} is not a number") from None
        lines.append(line)
        times.append(row[1] if row else "")
    found = Found(lines, [Measure(kind, name, np.array(values))], {})
    if any(":" in time for time in times[:1]):
        is_dated = re.search(r"\d[ ./-]\w+[ ./-]\d", times[0])
        return found._replace(times={"time": times}, start=None if is_dated else start(above))
    if any(times):
        seconds = np.array([float(time.replace(",", ".")) if time and ":" not in time else np.nan for time in times])
        return found._replace(times={"time": seconds}, start=start(above))
    if not (step := step_s(above)):
        raise BedwatchError("its rows have no times, and no line above them says `Sample Rate: HZ`")
    return found._replace(times={ELAPSED: step * np.arange(len(lines), dtype=float)}, start=start(above))
