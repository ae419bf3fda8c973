"""The columns of a device's text export, with or without a header."""

import itertools
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from bedwatch.analysis.devices import intervals, laboratory
from bedwatch.analysis.devices.columns import CLOCK_PARTS, MEASURES, meaning
from bedwatch.analysis.devices.found import ELAPSED, Found, Measure
from bedwatch.analysis.devices.summary import without_summary
from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import quoted
from bedwatch.recordings.text.table import Table
from bedwatch.recordings.text.table_layout import HEAD_LINES, PADDING, find_encoding

_HEAD_BYTES = 1 << 18
_FIRST_ROWS = 1500  # enough to tell what a file is
_SHORTEST_LABELLED_RUN = 10
_GROUPED_PLACEHOLDER = re.compile(r"65\D535")  # a spreadsheet's 65.535 is no pulse of 65
_DIGIT = re.compile(r"\d")
_SEVERAL = re.compile(r"\[?\d{3,4}(?:[ |;]+\d{3,4})+\]?")  # the beats of one Bluetooth message

Line = tuple[int, str]


class _Table(Table):
    def __init__(self, path: Path, most_lines: int | None) -> None:
        self._most_lines = most_lines
        super().__init__(path, is_header=lambda names: any(meaning(name) in MEASURES for name in names))

    def _lines(self) -> Iterator[str]:
        return itertools.islice(super()._lines(), self._most_lines)

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        times = [i for i, title in enumerate(self.titles) if meaning(title) in ("time", "date")]
        return without_summary(super()._cells(), lambda row: [*(row[1][i] for i in times if i < len(row[1])), *row[1]])


def head(path: Path) -> tuple[str, str]:
    """The file's first lines, and its encoding."""
    with path.open("rb") as file:
        raw = file.read(_HEAD_BYTES)
    encoding = find_encoding(raw, ())
    return raw.decode(encoding, "replace"), encoding


def read(path: Path, *, only_head: bool = False) -> Found:
    text, encoding = head(path)
    most = _FIRST_ROWS if only_head else None
    first_lines = re.split(r"\r\n?|\n", text, maxsplit=_FIRST_ROWS)[:_FIRST_ROWS]
    above = list(itertools.takewhile(lambda line: not _is_row(line), first_lines[:HEAD_LINES]))

    def rows() -> Iterator[Line]:
        with path.open(encoding=encoding, errors="replace") as file:
            lines = _tidied(first_lines if only_head else file)
            below = itertools.dropwhile(lambda line: not _is_row(line[1]), lines)
            yield from without_summary(below, lambda line: re.split(r"[;\t|]|,(?!\d)", line[1][:100]))

    first_rows = list(itertools.islice(rows(), 2))
    if len(first_rows) == 1 and (values := intervals.on_one_line(first_rows[0][1])):
        line, row = first_rows[0]
        found = intervals.read((line, value) for value in itertools.islice(values, most))
        return found._replace(titles=[*above, _DIGIT.split(row, 1)[0]])
    if name := laboratory.signal(above):
        return laboratory.read(name, above, rows())
    # Under bare numbers, words such as `Mean HR` are a summary's, and no header.
    is_bare = len(first_rows) > 1 and all(re.fullmatch(r"[\d.,]+", row) for _, row in first_rows)
    words = re.split(r"[,;\t|\r\n]", ("\n".join(above) if is_bare else text)[:20_000])
    if any(meaning(word) in MEASURES for cell in words if not cell[:1].isdigit() for word in (cell, *cell.split())):
        table = _Table(path, most)
        if any(meaning(title) in MEASURES for title in table.titles):
            return _with_stated_times(_under_header(table), above)
    return intervals.read(rows())._replace(titles=above)


def _is_row(line: str) -> bool:
    """A run of intervals may follow a bracket or a label, but so may the few numbers of a remark."""
    if line.lstrip(PADDING + ",;\0")[:1].isdigit():
        return True
    run = None if line.startswith("#") else intervals.on_one_line(line[:1000])
    return sum(value[0].isdigit() for value in run or ()) >= _SHORTEST_LABELLED_RUN


def _tidied(lines: Iterable[str]) -> Iterator[Line]:
    for number, line in enumerate(lines, 1):
        if (text := line.strip(PADDING + ",;\0")) and not text.startswith("#"):
            yield number, text


def _with_stated_times(found: Found, above: list[str]) -> Found:
    """Rows with no times of their own may follow a stated start, at a stated rate."""
    if (
        found.times
        or any(each.kind == "interval" for each in found.measures)
        or not (step_s := laboratory.step_s(above))
    ):
        return found
    return found._replace(
        times={ELAPSED: step_s * np.arange(len(found.lines), dtype=float)}, start=laboratory.start(above)
    )


def _under_header(table: Table) -> Found:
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
    found = Found(lines, measures, {}, titles=table.titles)

    named = {"second" if table.names[i] == "seconds" else kind: columns[i] for i, kind in kinds.items()}
    if all(part in named for part in CLOCK_PARTS):
        rows = zip(*(named[part] for part in CLOCK_PARTS), strict=True)
        return found._replace(times={"Year to Second": ["{}-{}-{} {}:{}:{}".format(*row) for row in rows]})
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
    return found._replace(times=times)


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
