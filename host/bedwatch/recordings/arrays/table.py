"""Named arrays, as one table of columns."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles
from bedwatch.recordings.source import CHUNK_SAMPLES, Samples
from bedwatch.recordings.text.time_column import is_time

_RATE_NAMES = "fs sr srate sfreq rate ratehz fshz samplerate sampleratehz samplingrate samplingfrequency samplingfreq"
_MOST_COLUMNS = 4096


def _columns(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    """Time runs along the longer side."""
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _columns(field, array[field])
    elif array.dtype.kind in "iuf" and array.size:
        array = array.squeeze()
        if array.ndim < 2:
            yield name, array.reshape(-1)
        elif array.ndim == 2 and min(array.shape) <= _MOST_COLUMNS:
            for number, column in enumerate(array.T if len(array) >= array.shape[1] else array, 1):
                yield name and f"{name} column {number}", column


class ArrayTable:
    """Arrays of another length than the samples' are left out, since their rate is unknown."""

    first_blank_line = None

    def __init__(self, arrays: Mapping[str, Any], chosen: Mapping[str, str], rate_hz: float | None = None) -> None:
        found = [column for name, array in arrays.items() for column in _columns(name, array)]
        rates = {float(each[0]) for name, each in found if len(each) == 1 and roles.plain(name) in _RATE_NAMES.split()}
        self.rate_hz = rate_hz or (rates.pop() if len(rates) == 1 else None)
        if not (found := [(name, each) for name, each in found if len(each) > 1]):
            raise BedwatchError("it holds no array of real numbers with one or two dimensions")
        wanted = {roles.plain(name) for name in chosen.values() if name}
        _, samples = max(found, key=lambda c: (roles.plain(c[0]) in wanted, bool(roles.usual_role(c[0])), len(c[1])))
        kept = [(name, each) for name, each in found if len(each) == len(samples)]
        self._others = [name for name, each in found if len(each) != len(samples)]
        self._columns = [each for _, each in kept]
        self.titles = [name or f"column {number}" for number, (name, _) in enumerate(kept, 1)]
        self.units = [""] * len(kept)
        self.is_named = any(name for name, _ in kept)
        self.time_columns = [i for i, title in enumerate(self.titles) if is_time(title)]

    def batches(self) -> Iterator[tuple[Sequence[int], Sequence[Any]]]:
        for start in range(0, len(self._columns[0]), CHUNK_SAMPLES):
            cells = [each[start : start + CHUNK_SAMPLES] for each in self._columns]
            yield range(start + 1, start + 1 + len(cells[0])), cells

    def numbers(self, cells: Any, lines: Sequence[int]) -> Samples:
        with np.errstate(invalid="ignore", over="ignore"):
            values = np.asarray(cells, np.float64)
            return np.where(np.abs(values) < 1e30, values, np.nan)

    def first_rows(self) -> list[list[str]]:
        return [[f"{value:.10g}" for value in row] for row in zip(*(each[:3] for each in self._columns), strict=True)]

    def warnings(self) -> list[str]:
        return [f"arrays of another length were left out: {roles.listing(self._others)}"] * bool(self._others)
