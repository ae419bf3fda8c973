"""The columns of a device's export, with or without a header."""

import math
import re
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bedwatch.analysis.devices.columns import CLOCK_PARTS, MEASURES, meaning
from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted
from bedwatch.recordings.text.table import Table
from bedwatch.recordings.text.table_layout import MISSING, PADDING, find_encoding

_HEAD_BYTES = 1 << 18
_GROUPED_PLACEHOLDER = re.compile(r"65\D535")  # a spreadsheet's 65.535 is no pulse of 65
_DIGIT = re.compile(r"\d")
_SEVERAL = re.compile(r"\[?\d{3,4}(?:[ |;]+\d{3,4})+\]?")  # the beats of one Bluetooth message
_BARE_ROW = re.compile(
    r"""(?:(\d.*?)["']?\s*(?:[;|\s]|(?<=\D),|,(?=\d+\.|\s|"))\s*["']?)??(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"""
)
_WANTED = "no column is a heart rate, beat interval, SpO2 or breathing rate, as in time,hr or time_s,kind,value"


class Measure(NamedTuple):
    kind: str
    title: str
    values: Floats


class Cells(NamedTuple):
    lines: Sequence[int]
    measures: list[Measure]
    times: dict[str, list[str] | Floats]  # by title: stamps, or numbers


def head(path: Path) -> tuple[str, str]:
    """The file's first lines, and its encoding."""
    with path.open("rb") as file:
        raw = file.read(_HEAD_BYTES)
    encoding = find_encoding(raw, ())
    return raw.decode(encoding, "replace"), encoding


def read(path: Path) -> Cells:
    text, encoding = head(path)
    words = re.split(r"[,;\t|\r\n]", text[:20_000])
    if any(meaning(word) in MEASURES for cell in words if not cell[:1].isdigit() for word in (cell, *cell.split())):
        table = Table(path, is_header=lambda names: any(meaning(name) in MEASURES for name in names))
        if any(meaning(title) in MEASURES for title in table.titles):
            return _under_header(table)
    return _bare(path, encoding)


def _under_header(table: Table) -> Cells:
    titles = [f"{title} {unit}".strip() for title, unit in zip(table.titles, table.units, strict=True)]
    kinds = {i: kind for i, title in enumerate(table.titles) if (kind := meaning(title))}
    lines, columns = array("q"), {i: list[str]() for i in kinds}
    for line, cells in table.rows():
        lines.append(line)
        for i, column in columns.items():
            column.append(cells[i].strip(PADDING))
    timed = "time" in kinds.values()
    measures = [
        Measure(k, titles[i], _numbers(table, columns[i], lines, timed)) for i, k in kinds.items() if k in MEASURES
    ]

    named = {"second" if table.names[i] == "seconds" else kind: columns[i] for i, kind in kinds.items()}
    if all(part in named for part in CLOCK_PARTS):
        rows = zip(*(named[part] for part in CLOCK_PARTS), strict=True)
        return Cells(lines, measures, {"Year to Second": ["{}-{}-{} {}:{}:{}".format(*row) for row in rows]})
    times: dict[str, list[str] | Floats] = {}
    dates = named.get("date", [])
    for i in sorted((i for i in kinds if kinds[i] in ("time", "date")), key=lambda i: kinds[i] == "date"):
        column = columns[i]
        if any(":" in cell for cell in column[:5]):
            apart = kinds[i] == "time" and dates and ":" not in dates[0] and not re.search(r"\d{4}\W", column[0])
            times[titles[i]] = (
                [f"{d} {t}" if t else "" for d, t in zip(dates, column, strict=True)] if apart else column
            )
        elif re.fullmatch(r"\d{10,}([.,]\d+)?", "".join(column[:1])) or (kinds[i] == "time" and not times):
            times[titles[i]] = table.numbers(column, lines)
    if not times and (clocks := [t for t, cell in _first_row(table) if re.search(r"\d:\d\d", cell)]):
        raise BedwatchError(f"{quoted(clocks[0])} seems to hold times: call it time")
    return Cells(lines, measures, times)


def _first_row(table: Table) -> list[tuple[str, str]]:
    return next((list(zip(table.titles, cells, strict=True)) for _, cells in table.rows()), [])


def _numbers(table: Table, cells: list[str], lines: Sequence[int], timed: bool) -> Floats:
    """A cell with no digit is some device's word for no reading."""
    for i, cell in enumerate(cells):
        if not cell.isdigit():
            if _GROUPED_PLACEHOLDER.fullmatch(cell):
                cells[i] = ""
            elif timed and _SEVERAL.fullmatch(cell):
                cells[i] = str(round(np.mean([int(each) for each in re.findall(r"\d+", cell)])))
            else:
                cells[i] = re.sub(r"\s*(%|bpm|ms)$", "", cell) if _DIGIT.search(cell) else ""
    return np.asarray(table.numbers(cells, lines), float)


def _bare(path: Path, encoding: str) -> Cells:
    """An interval a line, perhaps after its time, and perhaps under a title."""
    lines, stamps, values = array("q"), [], array("d")
    with path.open(encoding=encoding, errors="replace") as file:
        for line, raw in enumerate(file, 1):
            text = raw.strip(PADDING + ",;\0")
            if not text or text.startswith("#") or not (lines or text[0].isdigit()):
                continue
            if row := _BARE_ROW.fullmatch(text):
                stamp, value = row[1] or "", float(row[2].replace(",", "."))
            elif text.lower() in MISSING:
                stamp, value = "", math.nan
            elif row := re.fullmatch(r"(\d[^,]*[.:][^,]*),(\d+)", text):
                stamp, value = row[1], float(row[2])
            else:
                raise BedwatchError(f"{_WANTED}, and line {line}, {quoted(text)}, is not a beat interval")
            lines.append(line)
            stamps.append(stamp)
            values.append(value)
    if not lines:
        raise BedwatchError(_WANTED)
    measures = [Measure("bare", "", np.array(values))]
    if not any(stamps) or ":" in stamps[0]:
        return Cells(lines, measures, {"time": stamps} if any(stamps) else {})
    try:
        return Cells(lines, measures, {"time": np.array([float(s.replace(",", ".") or "nan") for s in stamps])})
    except ValueError:
        raise BedwatchError(_WANTED) from None
