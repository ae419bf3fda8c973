"""Finds how a text table was saved: its encoding, its delimiter, and which line is its header."""

import codecs
import csv
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from bedwatch.errors import BedwatchError

TITLE_LINES = 200
HEAD_LINES = TITLE_LINES + 40
MISSING = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "none"}
PADDING = " \t\r\n\xa0\u200b\ufeff\x1a'\""

_FORMATS = "its own log, EDF, BDF, WFDB, text, .npy, .npz, .mat, .wav, Acconeer's .h5 and XeThru's baseband .dat"
_ROWS_COMPARED = 20
_DELIMITERS = ",;\t| "
_BOMS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_BOMS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp850", "mac_roman")
_VALUE = re.compile(r"[\[+\-\u2212]?[.,]?\d(?:[\d\s.,:/'+\-eETZ\]]*(?:[AP]M|UTC)?|.*\d:\d\d.*)")  # a number or a time

IsHeader = Callable[[list[str]], bool]


class Header(NamedTuple):
    last_line: int
    delimiter: str
    titles: list[str]
    units: list[str]  # from a line below the titles, if there is one


class Body(NamedTuple):
    """The shape of the usual row."""

    delimiter: str
    width: int
    least: int  # cells, where rows leave out their empty ends
    numeric: list[int]  # the columns that hold numbers or times
    places: int = 0  # cells, with the empty ones at the end, which a sparse column fills now and then


def find_encoding(head: bytes, wanted: Sequence[str]) -> str:
    encoding = next((encoding for bom, encoding in _BOMS.items() if head.startswith(bom)), None)
    encoding = encoding or _unmarked_encoding(head, wanted)
    text = head[: 1 << 14].decode(encoding, "replace").rstrip("\0")
    has_rows = len(re.findall(r"\n[ -~\t]{0,200}\d\r?(?=\n)", text)) > 50  # after the noise of a board that starts
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:1024])) > 4 and not has_rows:
        packed = head.startswith((b"PK", b"\x1f\x8b", b"\xd0\xcf"))
        advice = "unpack it, or save it as CSV" if packed else f"bedwatch reads {_FORMATS}"
        raise BedwatchError(f"it is not text: {advice}")
    return encoding


def _unmarked_encoding(head: bytes, wanted: Sequence[str]) -> str:
    even, odd = head[0:1024:2].count(0), head[1:1024:2].count(0)
    if abs(even - odd) > len(head[:1024]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Numbers read the same in every code page, so only a name that the user gave can tell them apart.
        texts = ((page, head.decode(page, "replace").lower()) for page in _CODE_PAGES)
        return next((page for page, text in texts if all(name.lower() in text for name in wanted)), _CODE_PAGES[0])
    return "utf-8"


def used(cells: Sequence[str]) -> int:
    """How many cells there are, less the empty ones at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line.strip(" \r\n")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip(PADDING) for cell in cells]


def _lower(cells: Iterable[str]) -> list[str]:
    return [cell.lower() for cell in cells]


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def _values(cells: Iterable[str]) -> int:
    return sum(map(is_value, cells))


def _is_data(cells: list[str]) -> bool:
    return _values(cells) > 0 or set(_lower(cells)) <= MISSING


def _candidates(lines: list[str], delimiter: str, is_header: IsHeader) -> Iterator[tuple[tuple[int, ...], Header]]:
    """Each line that could be the header, if this were the delimiter, with its merit."""
    rows = [(number, cells) for number, line in enumerate(lines, 1) if any(cells := split(line, delimiter))]
    for i, (number, titles) in enumerate(rows[:TITLE_LINES]):
        if 2 * _values(titles) >= used(titles):
            continue
        titles = [titles[0].lstrip("#% "), *titles[1:]]
        titles = titles[1:] if delimiter == " " and not titles[0] else titles
        below = [row for row in rows[i + 1 : i + 2 + _ROWS_COMPARED] if not row[1][0].startswith("#")]
        units: list[str] = []
        if below and not _is_data(below[0][1]):
            number, units = below.pop(0)
        fits = (
            bool(below)
            and _is_data(below[0][1])
            and statistics.median_high(len(cells) for _, cells in below) >= used(titles)
            and statistics.median_low(used(cells) for _, cells in below) <= len(titles)
        )
        is_title = is_header(_lower(units)) and used(units) > used(titles)  # and the header is the line below
        known = is_header(_lower(titles)) and not is_title
        if known or fits:
            # Names and timestamps hold spaces too, so any other delimiter that splits the line comes first.
            merit = known and fits, known, delimiter != " " and used(titles) > 1, used(titles), -number, -i
            yield merit, Header(number, delimiter, titles, units)


def find_body(lines: list[str]) -> Body | None:
    """None if these lines are not mostly numbers."""
    tries = [*((each, used, 2) for each in "\t;|, "), *((each, len, 2) for each in ";|,"), ("\t", used, 1)]
    for delimiter, size, fewest in tries:
        rows = [cells for line in lines if size(cells := split(line, delimiter)) >= fewest and _values(cells)]
        if 2 * len(rows) > len(lines):
            width = statistics.median_high(map(used, rows))
            counts = [_values(cells[i] for cells in rows if i < len(cells)) for i in range(width)]
            lengths = sorted(len(cells) for line in lines if _values(cells := split(line, delimiter)))
            numeric = [i for i, count in enumerate(counts) if 2 * count > len(rows)]
            return Body(
                delimiter,
                width,
                min(lengths[len(lengths) // 10], width),
                numeric,
                statistics.median_low(map(len, rows)),
            )
    return None


def find_header(lines: list[str], is_header: IsHeader) -> Header:
    delimiters = [each for each in _DELIMITERS if each == "\t" or any(each in line for line in lines)]
    found = [each for delimiter in delimiters for each in _candidates(lines, delimiter, is_header)]
    if not found:
        raise BedwatchError(f"none of its first {TITLE_LINES} lines names the columns, as time_s,red,ir would")
    return max(found, key=lambda each: each[0])[1]
