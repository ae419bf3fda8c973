"""Frames, each with its own time and a sample of every channel, as one evenly spaced signal for each channel."""

import bisect
import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from bedwatch.recordings.runs import Spool
from bedwatch.recordings.source import Samples, Scale, Signal
from bedwatch_core import block

COUNTS = Scale(-block.ZERO, block.ZERO - 1, 1)
LONGEST_STEP = 1.5  # periods: a longer one has lost a frame
_LATENESS = 0.75  # of a period: a frame that is later than this for its place takes the next


class _Batch(NamedTuple):
    before: int  # how many frames precede it
    frames: int
    last_place: int
    last_s: float


class FrameStore:
    """Reads `batches` of (times, [frame, channel]) once, as far as is needed, into a temporary file.

    There each batch lies a channel at a time, so that reading one channel does not cost as much as reading all.
    """

    def __init__(self, batches: Iterable[tuple[Samples, Samples]], rate_hz: float, dtype: DTypeLike) -> None:
        self._unread = iter(batches)
        self._rate_hz = rate_hz
        self._places, self._times, self._samples = Spool(), Spool(), Spool(dtype)
        self._batches: list[_Batch] = []
        self._channels = 0

    def read_all(self) -> int:
        """How many places the frames take, with the gaps among them."""
        self._read_until(math.inf)
        return self._batches[-1].last_place + 1 if self._batches else 0

    def signals(self, names: Sequence[str], count: int, unit: str = "", scale: Scale | None = None) -> list[Signal]:
        return [
            Signal(
                name,
                self._rate_hz,
                count,
                functools.partial(self._fetch, channel),
                unit,
                scale,
                fetch_timed=functools.partial(self._fetch_timed, channel),
            )
            for channel, name in enumerate(names)
        ]

    def _read_until(self, time_s: float) -> None:
        while not (self._batches and self._batches[-1].last_s >= time_s) and (batch := next(self._unread, None)):
            times_s, rows = batch
            if not len(times_s):
                continue
            # Frames lie end to end until some are lost, so that jitter in their times neither drops nor adds any.
            order = np.arange(len(times_s))
            free = self._batches[-1].last_place + 1 if self._batches else 0
            skipped = np.floor(times_s * self._rate_hz + 1 - _LATENESS) - order
            places = order + np.maximum.accumulate(np.maximum(skipped, free))
            self._batches.append(_Batch(self._times.count, len(rows), int(places[-1]), times_s[-1]))
            self._channels = rows.shape[1]
            self._places.append(places)
            self._times.append(times_s)
            self._samples.append(rows.T)

    def _between(self, channel: int, keys: Spool, first: int, low: float, high: float) -> Iterator[Samples]:
        """[key, sample] of the frames whose key is from `low` to before `high`, from the `first` batch on."""
        for before, count, _, _ in self._batches[first:]:
            at = before * self._channels + channel * count
            found = np.array([keys.read(before, before + count), self._samples.read(at, at + count)])
            yield found[:, (low <= found[0]) & (found[0] < high)]
            if found[0, -1] >= high:
                break

    def _fetch(self, channel: int, start: int, stop: int) -> Samples:
        self._read_until((stop + 1) / self._rate_hz)
        first = bisect.bisect_left(self._batches, start, key=lambda batch: batch.last_place)
        samples = np.full(stop - start, np.nan)
        for places, found in self._between(channel, self._places, first, start, stop):
            samples[places.astype(int) - start] = found
        return samples

    def _fetch_timed(self, channel: int, start_s: float, stop_s: float) -> tuple[Samples, Samples]:
        self._read_until(stop_s)
        first = bisect.bisect_left(self._batches, start_s, key=lambda batch: batch.last_s)
        times_s, samples = np.hstack([np.empty((2, 0)), *self._between(channel, self._times, first, start_s, stop_s)])
        return times_s, samples
