"""The `total_phase` of an LD6002 or MR60BHA2, whose frames come at half the rate, as zeros, while it sees nobody."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from bedwatch.recordings.frame_store import FrameStore
from bedwatch.recordings.runs import Spool
from bedwatch.recordings.source import CHUNK_SAMPLES, Samples, Signal

_LONGEST_STEP_S = 0.3  # as in the core: any longer is a gap
_SMOOTHING_ROWS = 32  # on either side


def with_even_zeros(signal: Signal) -> Signal:
    """At the rate of the other frames, the slower zeros leave holes between them, which are no gaps."""

    def fetch(start: int, stop: int) -> Samples:
        around = signal.read(start - 1, stop + 1)
        samples = around[1:-1]
        return np.where(np.isnan(samples) & ((around[:-2] == 0) | (around[2:] == 0)), 0, samples)

    return dataclasses.replace(signal, fetch=fetch, fetch_timed=signal.timed)


class Rows:
    """A table's rows, which no one rate fits. Each keeps its time, less the jitter of whatever logged it."""

    def __init__(self, times: Spool, unit_s: float, phases: Spool) -> None:
        self._times, self._unit_s = times, unit_s
        head = np.diff(times.read(0, min(times.count, CHUNK_SAMPLES))) * unit_s
        self._longest_step_s = max(_LONGEST_STEP_S, 1.5 * float(np.percentile(head, 97)))  # times may be coarse
        totals = np.zeros((2, 2))  # steps and their seconds: of the rows that are not zero, and of all
        for start, times_s in self._chunks():
            steps_s = np.diff(times_s)
            unbroken = steps_s <= self._longest_step_s
            measured = unbroken & (phases.read(start + 1, start + len(times_s)) != 0)
            totals += [(rows.sum(), steps_s[rows].sum()) for rows in (measured, unbroken)]
        self.rate_hz = next((round(float(steps / seconds), 2) for steps, seconds in totals if seconds > 0), 0.0)

    def signal(self, name: str, values: Spool, unit: str) -> Signal:
        batches = ((times_s, values.read(at, at + len(times_s))[:, None]) for at, times_s in self._chunks())
        store = FrameStore(batches, self.rate_hz, np.float64)
        return with_even_zeros(*store.signals([name], store.read_all(), unit))

    def _chunks(self) -> Iterator[tuple[int, Samples]]:
        """The first row of each, and its times in seconds."""
        count = self._times.count
        for start in range(0, count, CHUNK_SAMPLES):
            first, stop = max(start - _SMOOTHING_ROWS, 0), min(start + CHUNK_SAMPLES + _SMOOTHING_ROWS, count)
            times_s = np.maximum.accumulate(self._times.read(first, stop)) * self._unit_s
            runs = np.split(times_s, np.flatnonzero(np.diff(times_s) > self._longest_step_s) + 1)
            yield start, np.concatenate([_smoothed(run) for run in runs])[start - first :][:CHUNK_SAMPLES]


def _smoothed(times_s: Samples) -> Samples:
    reach = min(_SMOOTHING_ROWS, len(times_s) - 1)
    weights = np.hanning(2 * reach + 3)[1:-1]
    return np.convolve(np.pad(times_s, reach, "reflect", reflect_type="odd"), weights / weights.sum(), "valid")
