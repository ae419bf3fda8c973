"""A text table as people and spreadsheets save it: any encoding, delimiter and decimal mark, under any title."""

import csv
import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import Samples, quoted
from bedwatch.recordings.text import table_layout
from bedwatch.recordings.text.table_layout import MISSING, PADDING

MAX_LINE_CHARACTERS = 1 << 16
_MAX_ROW_LINES = 20  # a quoted remark may span a few lines; a quotation mark left open would swallow the file
_LARGEST = 1e30
_HEAD_BYTES = 1 << 18
_ROWS_FOR_DECIMAL_MARK = 2000
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a little over one, or over a thousand
_MARKED = re.compile(r"[+\-\u2212]?[\d.,'\s]*([.,])\d+(?:[eE][+-]?\d+)?")
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    point: re.compile(rf"([+-]?[1-9]\d{{0,2}}(?:[{grouping}'\u2019\s]\d{{3}})+)(\{point}\d*)?")
    for point, grouping in _OTHER_MARK.items()
}


def _decimal_mark(cell: str) -> str | None:
    """The mark in a number that can be read only one way."""
    match = _MARKED.fullmatch(cell)
    return match[1] if match and cell.count(match[1]) == 1 and not _EITHER_WAY.fullmatch(cell) else None


class Table:
    """`is_header` is given a line's cells in lower case. `wanted` are names that the header should hold."""

    def __init__(
        self, path: str | os.PathLike[str], is_header: table_layout.IsHeader, wanted: Sequence[str] = ()
    ) -> None:
        self._path = Path(path)
        with self._path.open("rb") as file:
            self._encoding = table_layout.find_encoding(file.read(_HEAD_BYTES), wanted)
        head = list(itertools.islice(self._lines(), table_layout.HEAD_LINES))
        self._header = self._find_header(head, is_header)
        self.titles = self._header.titles
        self.units = self._to_width(self._header.units)  # from a line below the header
        self.names = [title.lower() for title in self.titles]
        self.first_blank_line: int | None = None  # between rows; known once they have been read
        self._decimal = self._find_decimal_mark()

    def column(self, name: str) -> int:
        if self.names.count(name) != 1:
            raise BedwatchError(
                f"it needs one column called {name}; its columns are {', '.join(map(quoted, self.titles))}"
            )
        return self.names.index(name)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells, one for each column. Blank rows and comments are left out."""
        width, blank_line, begun = len(self._header.titles), None, False
        for line, cells in self._cells():
            if len(cells) != width or not cells[0][:1].isdigit():
                cells = self._tidied(cells, line)
            if cells:
                begun, self.first_blank_line = True, blank_line
                yield line, cells
            elif begun:
                blank_line = blank_line or line

    def number(self, cell: str, line: int) -> float:
        """NaN for a missing value."""
        text = cell.strip(PADDING).replace("\u2212", "-")
        if text.lower() in MISSING:
            return math.nan
        self._decimal = self._decimal or _decimal_mark(text)
        if not self._decimal and "," in text and _EITHER_WAY.fullmatch(text):
            raise BedwatchError(
                f"line {line}: the comma in {quoted(text)} could mark decimals or thousands: save the file without it"
            )
        point = self._decimal or "."
        if grouped := _GROUPED[point].fullmatch(text):
            text = re.sub(r"[^\d+-]", "", grouped[1]) + (grouped[2] or "")
        if _OTHER_MARK[point] in text and _MARKED.fullmatch(text):
            raise BedwatchError(
                f"line {line}: {quoted(text)} is not a number in a file whose decimal mark is {point!r}"
            )
        try:
            if "_" not in text and abs(value := float(text.replace(point, "."))) < _LARGEST:
                return value
        except ValueError:
            pass
        raise BedwatchError(f"line {line}: {quoted(cell.strip())} is not a number")

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> Samples:
        """number() for a column; much faster where the cells are plain."""
        text = "\0".join(cells)
        if "_" not in text and not (self._decimal == "," and "." in text):
            plain = text.replace(",", ".").split("\0") if self._decimal == "," else cells
            try:
                values = np.array([float(cell or "nan") for cell in plain])
                if len(values) == len(cells) and not (np.abs(values) >= _LARGEST).any():
                    return values
            except ValueError:
                pass
        return np.array([self.number(cell, line) for cell, line in zip(cells, lines, strict=True)])

    def _find_header(self, head: list[str], is_header: table_layout.IsHeader) -> table_layout.Header:
        return table_layout.find_header(head, is_header)

    def _cells(self) -> Iterator[tuple[int, list[str]]]:
        skipped = self._header.last_line
        lines = itertools.islice(self._lines(), skipped, None)
        reader = csv.reader(lines, delimiter=self._header.delimiter, skipinitialspace=True)
        line = skipped + 1
        try:
            for cells in reader:
                next_line = skipped + reader.line_num + 1
                if next_line > line + _MAX_ROW_LINES:
                    raise csv.Error
                yield line, cells
                line = next_line
        except csv.Error:
            raise BedwatchError(f"line {line}: a quotation mark is not closed") from None

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise BedwatchError(f"line {number} is longer than {MAX_LINE_CHARACTERS} characters")
                yield line

    def _to_width(self, cells: list[str]) -> list[str]:
        width = len(self._header.titles)
        return (cells + [""] * width)[:width]

    def _is_passed_over(self, cells: list[str]) -> bool:
        comment = bool(cells) and cells[0].startswith("#") and cells[0].lower() not in MISSING
        return comment or not any(cells) or cells in (self._header.titles, self._header.units)

    def _tidied(self, cells: list[str], line: int) -> list[str]:
        """An unusual row, brought to the header's width; empty if it holds no data."""
        cells = [cell.strip(PADDING + "\0") for cell in cells]
        if self._is_passed_over(cells):
            return []
        if (count := table_layout.used(cells)) > len(self._header.titles):
            hint = ": are there decimal commas between the commas?" if self._header.delimiter == "," else ""
            raise BedwatchError(f"line {line} has {count} cells, and the header has {len(self.titles)}{hint}")
        return self._to_width(cells)

    def _find_decimal_mark(self) -> str | None:
        """None if the first rows do not tell."""
        rows = []
        for _, cells in itertools.islice(self.rows(), _ROWS_FOR_DECIMAL_MARK):
            rows.append([cell.strip(PADDING) for cell in cells])
            if mark := next(filter(None, map(_decimal_mark, rows[-1])), None):
                return mark
        marks = set()
        for column in zip(*rows, strict=True):
            if either := next(filter(None, map(_EITHER_WAY.fullmatch, column)), None):
                if any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in column):  # after 992, 1.000 is a thousand
                    return _OTHER_MARK[either[1]]
                marks.add(either[1])
        return "," if "," in marks and self._header.delimiter == ";" else None
