"""Beat intervals with no header: one to a line, perhaps after its time, or all on one line."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator

import numpy as np

from bedwatch.analysis.devices.found import Found, Measure
from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted
from bedwatch.recordings.text.table_layout import MISSING, PADDING

FEWEST = 10  # by which a file with no header is known

_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_ROW = re.compile(rf"""(?:(\d.*?)["']?\s*(?:[;|\s]|(?<=\D),|,(?=\d+\.|\s|"))\s*["']?)??({_NUMBER})""")
_LONGEST_ROW = 200
_LABEL = re.compile(r"(?:\W{0,3}[^\W\d][^\d]{0,60}?)?[\s\"'\[({]*(?=\d)")  # as in `RR (ms): [`
_ENDS = PADDING + "\0,;])}"
_WANTED = "no column is a heart rate, beat interval, SpO2 or breathing rate, as in time,hr or time_s,kind,value"


def on_one_line(text: str) -> Iterator[str] | None:
    """The values, if the line is a run of four or more with one separator."""
    if not (label := _LABEL.match(text)) or re.search(r"\b\d\d?:\d\d\b", text[:100]):
        return None
    text = text[label.end() :].rstrip(_ENDS)
    first = text[:200]
    other = re.search(r"[^\w.\s\"']", first)
    marks = (";", "|", "\t", ", ", '","', " ", other[0] if other else ",")
    for mark in (each for each in marks if each in first):
        if sum(bool(re.fullmatch(_NUMBER, _bare(cell))) for cell in first.split(mark)) >= 4:
            cells = re.finditer(f"(.*?)(?:{re.escape(mark)}|$)", text)
            return (value for cell in cells if (value := _bare(cell[1])))
    return None


def _bare(cell: str) -> str:
    return cell.strip(_ENDS).removesuffix("ms").rstrip()


def read(rows: Iterable[tuple[int, str]]) -> Found:
    lines, stamps, values = array("q"), [], array("d")
    for line, text in rows:
        if text.isdecimal() or text.lower() in MISSING:
            stamp, value = "", float(text) if text.isdecimal() else math.nan
        elif len(text) < _LONGEST_ROW and (
            row := _ROW.fullmatch(text) or re.fullmatch(r"(\d[^,]*[.:][^,]*),(\d+)", text)
        ):
            stamp, value = row[1] or "", float(row[2].replace(",", "."))
        else:
            raise BedwatchError(f"{_WANTED}, and line {line}, {quoted(text)}, is not a beat interval")
        lines.append(line)
        stamps.append(stamp)
        values.append(value)
    if not lines:
        raise BedwatchError(_WANTED)
    if len(values) > FEWEST and not any(stamps) and math.isclose(sum(values[:-1]), values[-1], rel_tol=1e-3):  # a total
        del lines[-1], values[-1]
    measures = [Measure("bare", "", np.array(values))]
    if not any(stamps) or ":" in stamps[0]:
        return Found(lines, measures, {"time": stamps} if any(stamps) else {})
    try:
        return Found(lines, measures, {"time": np.array([float(s.replace(",", ".") or "nan") for s in stamps])})
    except ValueError:
        raise BedwatchError(_WANTED) from None


def could_be_beats(lengths_s: Floats) -> bool:
    """Raw samples can have the same size. But a wave is smooth: it goes far in many small steps."""
    if len(lengths_s) < FEWEST or np.mean((lengths_s > 0.25) & (lengths_s < 2.5)) < 0.8:
        return False
    lengths_s = lengths_s[np.isfinite(lengths_s)]
    lags = range(1, min(8, len(lengths_s) // 4) + 1)
    step, *further = (np.mean(abs(lengths_s[lag:] - lengths_s[:-lag])) for lag in lags)
    stretches = np.array_split(lengths_s, len(lengths_s) // 80 + 1)  # so that a change of rate is no swing
    spread = np.median([np.mean(abs(each - np.median(each))) for each in stretches])
    # In 40 people's intervals, the change over 8 beats was under 3 steps. The spread shows a wave under noise.
    return bool(max(further) <= 3 * step and step >= 0.15 * spread)
