"""A text table as people and spreadsheets save it: any encoding, delimiter and decimal mark, under any title."""

import codecs
import csv
import itertools
import math
import os
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.recordings.source import Samples, quoted

MAX_LINE_CHARACTERS = 1 << 16
_HEAD_BYTES = 1 << 18
_TITLE_LINES = 200
_ROWS_COMPARED = 20
_DELIMITERS = ",;\t| "
_BOMS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_BOMS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp850", "mac_roman")
_MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
_PADDING = " \t\r\n\xa0\u200b\ufeff\x1a'\""
_VALUE = re.compile(r"[\[+\-\u2212]?[.,]?\d[\d\s.,:/'+\-eETZ\]]*(?:[AP]M|UTC)?")  # a number or a time
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a little over one, or over a thousand


def _encoding(head: bytes, wanted: Sequence[str]) -> str:
    for bom, encoding in _BOMS.items():
        if head.startswith(bom):
            return encoding
    if head[:1024].count(0) > len(head[:1024]) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Numbers read the same in every code page, so only a name that the user gave can tell them apart.
        texts = ((page, head.decode(page, "replace").casefold()) for page in _CODE_PAGES)
        return next((page for page, text in texts if all(name.casefold() in text for name in wanted)), _CODE_PAGES[0])
    return "utf-8"


def _split(line: str, delimiter: str) -> list[str]:
    return [
        cell.strip(_PADDING)
        for cell in next(csv.reader([line.strip(" \r\n")], delimiter=delimiter, skipinitialspace=True))
    ]


def _used(cells: Sequence[str]) -> int:
    """How many cells there are, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell.strip(_PADDING)), default=0)


def _values(cells: Iterable[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in cells)


class _Header(NamedTuple):
    merit: tuple[bool, bool, int]
    last_line: int
    delimiter: str
    titles: list[str]
    units: list[str]


def _headers(lines: list[str], delimiter: str, is_header: Callable[[list[str]], bool]) -> Iterator[_Header]:
    """Each line that could be the header, if this were the delimiter."""
    rows = [(number, cells) for number, line in enumerate(lines, 1) if any(cells := _split(line, delimiter))]
    for i, (number, titles) in enumerate(rows[:_TITLE_LINES]):
        if 2 * _values(titles) >= _used(titles):
            continue
        titles = [titles[0].lstrip("#% "), *titles[1:]]
        titles = titles[1:] if delimiter == " " and not titles[0] else titles
        below = [row for row in rows[i + 1 : i + 2 + _ROWS_COMPARED] if not row[1][0].startswith("#")]
        units: list[str] = []
        if below and not _values(below[0][1]) and not set(map(str.lower, below[0][1])) <= _MISSING:
            number, units = below.pop(0)
        fits = bool(below) and (
            _values(below[0][1]) + (set(map(str.lower, below[0][1])) <= _MISSING) > 0
            and statistics.median_high(len(cells) for _, cells in below) >= _used(titles)
            and statistics.median_low(_used(cells) for _, cells in below) <= len(titles)
        )
        known = is_header([title.lower() for title in titles]) and not (
            units and is_header([u.lower() for u in units]) and _used(units) > _used(titles)
        )
        if known or fits:
            yield _Header((known and fits, known, _used(titles)), number, delimiter, titles, units)


class Table:
    """`is_header` is given a line's cells in lower case. `wanted` are names that the header should hold."""

    def __init__(
        self, path: str | os.PathLike[str], is_header: Callable[[list[str]], bool], wanted: Sequence[str] = ()
    ) -> None:
        self._path = Path(path)
        with self._path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        self._encoding = _encoding(head, wanted)
        if re.search(r"[\x00-\x08\x0e-\x19]", head.decode(self._encoding, "replace").rstrip("\0")[:1024]):
            packed = head.startswith((b"PK", b"\x1f\x8b", b"\xd0\xcf"))
            advice = "unpack it, or save it as CSV" if packed else "bedwatch reads its own log, EDF, BDF, WFDB and CSV"
            raise BedwatchError(f"it is not text: {advice}")
        lines = list(itertools.islice(self._lines(), _TITLE_LINES + 2 * _ROWS_COMPARED))
        delimiters = [each for each in _DELIMITERS if each == "\t" or any(each in line for line in lines)]
        headers = [header for delimiter in delimiters for header in _headers(lines, delimiter, is_header)]
        if not headers:
            raise BedwatchError(f"none of its first {_TITLE_LINES} lines names the columns, as time_s,red,ir would")
        self._header = max(headers, key=lambda header: (header.merit, -header.last_line))
        self.titles = self._header.titles
        self.units = (self._header.units + [""] * len(self.titles))[: len(self.titles)]  # from a line below the header
        self.names = [title.lower() for title in self.titles]
        self.first_blank_line: int | None = None  # between rows; known once they have been read
        self._decimal = self._decimal_mark()

    def column(self, name: str) -> int:
        if self.names.count(name) != 1:
            raise BedwatchError(
                f"it needs one column called {name}; its columns are {', '.join(map(quoted, self.titles))}"
            )
        return self.names.index(name)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells, one for each column. Blank rows and comments are left out."""
        width, skipped = len(self.titles), self._header.last_line
        lines = itertools.islice(self._lines(), skipped, None)
        reader = csv.reader(lines, delimiter=self._header.delimiter, skipinitialspace=True, strict=False)
        blank_line, begun, line = None, False, skipped
        try:
            for cells in reader:
                first_line, line = line + 1, skipped + reader.line_num
                if len(cells) != width or not cells[0][:1].isdigit():
                    cells = self._tidied(cells, first_line)
                    if not cells:
                        blank_line = blank_line or (first_line if begun else None)
                        continue
                if line > first_line + _ROWS_COMPARED:
                    raise csv.Error
                begun, self.first_blank_line = True, blank_line
                yield first_line, cells
        except csv.Error:
            raise BedwatchError(
                f"line {line + 1 if line < skipped + reader.line_num else first_line}: a quotation mark is not closed"
            ) from None

    def number(self, cell: str, line: int) -> float:
        """NaN for a missing value."""
        text = cell.strip(_PADDING).replace("\u2212", "-")
        if text.lower() in _MISSING:
            return math.nan
        if self._decimal is None and "," in text and _EITHER_WAY.fullmatch(text):
            raise BedwatchError(
                f"line {line}: the comma in {quoted(text)} could mark decimals or thousands: save the file without it"
            )
        point, grouping = (",", ".") if self._decimal == "," else (".", ",")
        if grouped := re.fullmatch(rf"([+-]?[1-9]\d{{0,2}}(?:[{grouping}'\u2019\s]\d{{3}})+)(\{point}\d*)?", text):
            text = re.sub(r"[^\d+-]", "", grouped[1]) + (grouped[2] or "")
        try:
            if grouping not in text and "_" not in text and abs(value := float(text.replace(point, "."))) < 1e30:
                return value
        except ValueError:
            pass
        mixed = f" in a file whose decimal mark is {point!r}" if grouping in text and _VALUE.fullmatch(text) else ""
        raise BedwatchError(f"line {line}: {quoted(cell.strip())} is not a number{mixed}")

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> Samples:
        """number() for a column; much faster where the cells are plain."""
        text = "\0".join(cells)
        if "_" not in text and not (self._decimal == "," and "." in text):
            plain = text.replace(",", ".").split("\0") if self._decimal == "," else cells
            try:
                values = np.array([float(cell or "nan") for cell in plain])
                if len(values) == len(cells) and not (np.abs(values) >= 1e30).any():
                    return values
            except ValueError:
                pass
        return np.array([self.number(cell, line) for cell, line in zip(cells, lines, strict=True)])

    def _lines(self) -> Iterator[str]:
        with self._path.open(encoding=self._encoding, errors="replace") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise BedwatchError(f"line {number} is longer than {MAX_LINE_CHARACTERS} characters")
                yield line

    def _tidied(self, cells: list[str], line: int) -> list[str]:
        """An unusual row, brought to the header's width; empty if it holds no data."""
        width, cells = len(self.titles), [cell.strip(_PADDING + "\0") for cell in cells]
        comment = bool(cells) and cells[0].startswith("#") and cells[0].lower() not in _MISSING
        if comment or not any(cells) or cells in (self.titles, self._header.units):
            return []
        if _used(cells) > width:
            hint = ": are there decimal commas between the commas?" if self._header.delimiter == "," else ""
            raise BedwatchError(f"line {line} has {_used(cells)} cells, and the header has {width}{hint}")
        return (cells + [""] * width)[:width]

    def _decimal_mark(self) -> str | None:
        """The mark in the first number that can be read only one way. None if there is no telling."""
        for _, cells in itertools.islice(self.rows(), 10 * _TITLE_LINES):
            for cell in cells:
                text = cell.strip(_PADDING)
                match = re.fullmatch(r"[+\-\u2212]?[\d.,'\s]*([.,])\d+(?:[eE][+-]?\d+)?", text)
                if match and text.count(match[1]) == 1 and not _EITHER_WAY.fullmatch(text):
                    return match[1]
        commas = any("," in cell for _, cells in itertools.islice(self.rows(), _TITLE_LINES) for cell in cells)
        return "," if commas and self._header.delimiter == ";" else None
