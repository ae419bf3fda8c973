"""The totals or the summary that a device, or its user, puts under the rows."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from bedwatch.recordings.text.table_layout import MISSING, PADDING

_MOST_LINES = 100
_MOST_BARE_FIGURES = 3  # lines of a summary that look like rows, as a mean under its label does

Row = TypeVar("Row")


def without_summary(rows: Iterable[Row], cells_of: Callable[[Row], Iterable[str]]) -> Iterator[Row]:
    """It begins with a label where rows have a time or a number. If rows go on below, that is damage instead."""
    held: deque[Row] = deque()
    for row in rows:
        held.append(row)
        if len(held) > 2 * _MOST_LINES:
            yield held.popleft()
    last = list(held)
    shapes = {i: shape for i, row in enumerate(last) if (shape := _shape(cells_of(row)))}
    above: list[str] = []
    for i, shape in shapes.items():
        is_label = bool(re.search(r"[^\W\d]|%", shape)) or "0" not in shape
        if above and is_label and shape not in above and len(last) - i <= _MOST_LINES:
            rows_below = sum(each == shape or each in above for j, each in shapes.items() if j > i)
            if rows_below <= min(_MOST_BARE_FIGURES, len(above) // 10):
                del last[i:]
                break
        above.append(shape)
    yield from last


def _shape(cells: Iterable[str]) -> str:
    """Of the first cell that holds something: the same for any two numbers, or two times in one spelling."""
    cell = next((text for each in cells if (text := each.strip(PADDING + "\0")).lower() not in MISSING), "")
    if cell.startswith("#") or not re.search(r"\d", cell):
        return "" if cell.startswith("#") else cell
    shape = re.sub(r"[+-]?\d[\d.,]*(?:[eE][+-]?\d+)?", "0", cell)
    is_time = re.search(r"0:0|0[/-]0", shape) and not re.search(r"[^\W\d]:", shape)
    return re.sub(r"[^\W\d]+", "a", shape) if is_time else shape  # the month may change, and PM turn to AM
