"""Samples that are stored end to end but have gaps between them in time, and a temporary store for them."""

import bisect
import tempfile
import weakref
from array import array
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bedwatch.recordings.source import Samples

_IN_MEMORY_BYTES = 1 << 20


class Runs:
    """Places each unbroken run of stored samples in time. What lies between runs is NaN."""

    def __init__(self, read_stored: Callable[[int, int], Samples]) -> None:
        self.end = 0
        self._read_stored = read_stored
        self._starts, self._stored_at, self._counts = array("q"), array("q"), array("q")

    def add(self, start: int, stored_at: int, count: int) -> None:
        """Runs come in order. One that would overlap the last follows it instead, so that no sample is lost."""
        start = max(start, self.end)
        if self._counts and start == self.end and stored_at == self._stored_at[-1] + self._counts[-1]:
            self._counts[-1] += count
        else:
            self._starts.append(start)
            self._stored_at.append(stored_at)
            self._counts.append(count)
        self.end = start + count

    def fetch(self, start: int, stop: int) -> Samples:
        samples = np.full(stop - start, np.nan)
        for run in range(max(bisect.bisect(self._starts, start) - 1, 0), bisect.bisect_left(self._starts, stop)):
            first, last = max(start, self._starts[run]), min(stop, self._starts[run] + self._counts[run])
            if first < last:
                shift = self._stored_at[run] - self._starts[run]
                samples[first - start : last - start] = self._read_stored(first + shift, last + shift)
        return samples


class Spool:
    """A growing array that moves to a temporary file when it gets large."""

    def __init__(self, dtype: DTypeLike = np.float64) -> None:
        self.count = 0
        self._dtype = np.dtype(dtype)
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, values: ArrayLike) -> None:
        stored = np.asarray(values, self._dtype)
        self._file.seek(self.count * self._dtype.itemsize)
        self._file.write(stored.tobytes())
        self.count += stored.size

    def read(self, start: int, stop: int) -> Samples:
        self._file.seek(start * self._dtype.itemsize)
        stored = self._file.read((stop - start) * self._dtype.itemsize)
        return np.frombuffer(stored, self._dtype).astype(np.float64, copy=False)
