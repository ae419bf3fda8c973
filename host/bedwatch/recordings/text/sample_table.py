"""A text table of samples, which may lack a header, or be what a serial monitor saved."""

import itertools
import re
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles
from bedwatch.recordings.text import comments, serial_lines, table_layout
from bedwatch.recordings.text.table import Table
from bedwatch.recordings.text.table_layout import MISSING, PADDING, Header
from bedwatch.recordings.text.time_column import has_unit_of_time, is_time

_BATCH_CELLS = 1 << 16
_COMPARED_ROWS = 40
_PLAIN = re.compile(r"[\d\s.,:+\-TZe]*")
_RUN_INTO_TEXT = re.compile(r"\d+(?:[^\W\d]{3}|\ufffd).*")  # a board that restarts in the middle of a number

Row = tuple[int, list[str]]


def _is_word(cell: str) -> bool:
    cell = cell.strip(PADDING + "\0")
    return cell.lower() not in MISSING and not table_layout.is_value(cell)


def _is_shortened(cell: str, others: Sequence[str]) -> bool:
    return len(others) > 5 and len(cell.strip()) < min(len(other.strip()) for other in others)


class SampleTable(Table):
    def __init__(self, path: Path, chosen: Mapping[str, str]) -> None:
        wanted = [name.strip().lower() for name in chosen.values() if name and not name.strip().isdecimal()]

        def is_header(names: list[str]) -> bool:
            is_timed = table_layout.used(names) > 1 and any(map(has_unit_of_time, names))
            if is_timed and not any(map(table_layout.is_value, names)):
                return True
            return roles.has_iq(names) or any(is_time(n) or roles.usual_role(n) or n in wanted for n in names)

        self.rate_hz: float | None = None
        self.is_named = True
        self._stamps: re.Pattern[str] | None = None
        self._stamp = ""  # of the line that was read last
        self._kinds: list[tuple[str, ...]] = []
        self._body = table_layout.Body(",", 0, 0, [])
        self._unread: list[int] = []  # messages above the rows, where there is no header
        self.time_columns: list[int] = []
        super().__init__(path, is_header, wanted)
        if self._kinds:
            self.titles = serial_lines.titles(self.titles)
        if self._stamps:  # last, so that the sketch's own columns keep their numbers, and its own clock comes first
            self.titles, self.units = [*self.titles, "timestamp"], [*self.units, ""]
        self.time_columns = [i for i, title in enumerate(self.titles) if is_time(title)]
        is_pair = self._header.delimiter == "," and len(self._header.titles) == 2 and not self.is_named
        self._may_be_decimals = is_pair and set(chosen.values()) == {"1"}
        if not self.is_named:
            self.time_columns += [i for row in self.first_rows()[-1:] for i, cell in enumerate(row) if ":" in cell]

    def batches(self) -> Iterator[tuple[Sequence[int], Sequence[Sequence[str]]]]:
        rows = self.rows()
        while batch := list(itertools.islice(rows, max(1, _BATCH_CELLS // len(self.titles)))):
            yield [line for line, _ in batch], list(zip(*(row for _, row in batch), strict=True))

    def first_rows(self) -> list[list[str]]:
        return [cells for _, cells in itertools.islice(self.rows(), 3)]

    def warnings(self) -> list[str]:
        said = f"lines that hold no whole row of samples were skipped: {self._skipped}, from line {self._first_skipped}"
        decimals = "each comma was read as parting two columns: if they are decimal commas, change them to points"
        return [said] * bool(self._skipped) + [decimals] * self._may_be_decimals

    def rows(self) -> Iterator[Row]:
        """Less a first or last row that is cut short, whose number would be wrong."""
        self._skipped, self._first_skipped = len(self._unread), min(self._unread, default=0)
        self._lost: deque[int] = deque()
        rows = self._labelled_rows() if self._kinds else super().rows()
        if self._stamps:
            rows = ((line, [*cells, self._stamp]) for line, cells in rows)
        first = list(itertools.islice(rows, _COMPARED_ROWS))
        if first and first[0][0] == 1 and self._begins_cut([cells for _, cells in first]):
            self._skip(first.pop(0)[0])
        recent: deque[Row] = deque(maxlen=_COMPARED_ROWS)
        for row in itertools.chain(first, rows):
            if recent:
                yield recent[-1]
            while self._lost and self._lost[0] < row[0]:
                line = self._lost.popleft()
                if recent:
                    yield line, [""] * len(row[1])
            recent.append(row)
        if recent:
            *others, ending = (cells[len(self._header.titles) - 1] for _, cells in recent)
            if self._unended_line == recent[-1][0] and _is_shortened(ending, others):
                self._skip(recent[-1][0])
            else:
                yield recent[-1]

    def _begins_cut(self, rows: list[list[str]]) -> bool:
        begun, *later = (cells[-1 if self._stamps else 0] for cells in rows)
        if (self._kinds and not self._stamps) or not _is_shortened(begun, later):
            return False
        try:  # a clock that starts at 0 is shorter too, but in step
            first, *steps = (abs(b - a) for a, b in itertools.pairwise(map(float, (begun, *later))))
        except ValueError:
            return True
        return first > 5 * max(steps)

    def _skip(self, line: int, *, was_row: bool = False) -> None:
        """With no times to show it, a lost row must leave a gap, or the samples would seem to come faster."""
        if was_row and not self.time_columns:
            self._lost.append(line)
        self._skipped += 1
        self._first_skipped = min(self._first_skipped or line, line)

    def _lines(self) -> Iterator[str]:
        self._unended_line = 0
        for number, line in enumerate(super()._lines(), 1):
            if not line.endswith("\n"):
                self._unended_line = number
            if self._stamps:
                self._stamp, line = serial_lines.split_stamp(self._stamps, line)
            if '"' in line and (self._stamps or not self.is_named) and (line.count('"') % 2 or line[0].isalpha()):
                line = line.replace('"', "")  # in a message, it would swallow the next rows
            yield line

    def _find_header(self, head: list[str], is_header: table_layout.IsHeader) -> Header:
        def last_lines() -> list[str]:
            return [line for line in head if line.strip() and not line.startswith("#")][-_COMPARED_ROWS:]

        if stamps := serial_lines.stamp_pattern([line for line in head if line.strip()], last_lines(), is_header):
            self._stamps, head = stamps, [serial_lines.split_stamp(stamps, line)[1] for line in head]
        self._kinds = serial_lines.labels(last_lines())
        above = list(itertools.takewhile(lambda line: not re.match(r"[\s\",;|+-]*\d", line), head))
        self.rate_hz = comments.stated_rate_hz(above)
        if self._kinds:
            return Header(0, ",", list(dict.fromkeys(itertools.chain(*self._kinds))), [])
        self._body = body = table_layout.find_body(last_lines()) or self._body
        labels = comments.stated_labels(above, body.width)
        header = self._header_of_body(head, is_header)
        if header and not (labels and head[header.last_line - 1].startswith(("#", "%", "/"))):
            if header.delimiter != body.delimiter:
                self._body = body._replace(least=0, numeric=[0])
            return header
        self.is_named = bool(labels)
        self._unread = [number for number, line in enumerate(above, 1) if line.strip() and line[0] not in "#%/"]
        return Header(len(above), body.delimiter, labels or [f"column {i + 1}" for i in range(body.width)], [])

    def _header_of_body(self, head: list[str], is_header: table_layout.IsHeader) -> Header | None:
        """A message such as "Place a finger on the IR sensor" can look like a header, but is not shaped as the rows."""
        body = self._body
        if not body.width:
            return table_layout.find_header(head, is_header)
        shaped = [
            line if table_layout.used(table_layout.split(line, body.delimiter)) == body.width else "" for line in head
        ]
        for lines in (head, shaped):
            try:
                header = table_layout.find_header(lines, is_header)
            except BedwatchError:
                continue
            names = [title.lower() for title in header.titles]
            above = (table_layout.split(line, body.delimiter) for line in shaped[: header.last_line - 1] if line)
            if not is_header(names) and any(all(map(table_layout.is_value, filter(None, row))) for row in above):
                continue  # a message among the rows
            if table_layout.used(names) == body.width and (header.delimiter == body.delimiter or body.width == 1):
                return header
            if body.width < table_layout.used(names) <= body.places and header.delimiter == body.delimiter:
                return header  # its last columns are sparse
            if is_header(names) and (header.delimiter != " " or 2 * sum(is_header([n]) for n in names) > len(names)):
                return header
        return None

    def _labelled_rows(self) -> Iterator[Row]:
        """A row may be spread over several lines."""
        titles = self._header.titles
        row: dict[str, str] = {}
        for number, line in enumerate(self._lines(), 1):
            values = serial_lines.pairs(line)
            names = [name for kind in self._kinds if values.keys() >= set(kind) for name in kind]
            if not names or (self._stamps and not self._stamp):
                if line.strip(PADDING + "\0") and not line.startswith("#"):
                    self._skip(number, was_row=not values.keys().isdisjoint(titles))
                continue
            if row.keys() & names:
                self._skip(number - 1, was_row=True)
                row = {}
            row |= {name: values[name] for name in names}
            if len(row) == len(titles):
                yield number, [row[title] for title in titles]
                row = {}

    def _cells(self) -> Iterator[Row]:
        """Less the messages among the rows, and a lone row that is cut short."""
        width, was_short = len(self._header.titles), False
        for line, cells in super()._cells():
            if self._stamps and not self._stamp and any(cells):
                self._skip(line)
                continue
            if len(cells) == width and _PLAIN.fullmatch("".join(cells)):
                was_short = False
            elif not self._is_passed_over([cell.strip(PADDING + "\0") for cell in cells]):
                if not self.is_named and len(cells) == self._body.places and not any(map(_is_word, cells)):
                    del cells[width:]  # a sparse column, and no damage
                is_short = len(cells) < min(self._body.least, width)
                is_long = table_layout.used(cells) > width and (self._stamps or not self.is_named)
                is_cut, was_short = is_short and not was_short, is_short
                if is_cut or is_long or self._is_message(cells):
                    self._skip(line, was_row=not _is_word(cells[0]))
                    continue
            yield line, cells

    def _is_message(self, cells: list[str]) -> bool:
        numeric = [cells[i] for i in self._body.numeric if i < len(cells)]
        words = [cell for cell in numeric if _is_word(cell)]
        if table_layout.used(cells) > len(self._header.titles):
            return any(map(_is_word, cells))
        has_no_value = bool(words) and not any(map(table_layout.is_value, numeric))
        return has_no_value or 2 * len(words) > len(numeric) or any(map(_RUN_INTO_TEXT.fullmatch, words))
