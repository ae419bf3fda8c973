"""Channels of I and Q, or of a radar's own phase, as the frames that a board would have made of them."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bedwatch.frames import Frames
from bedwatch.recordings import gain
from bedwatch.recordings.resample import resample
from bedwatch.recordings.source import Samples, Signal
from bedwatch_core import block

PHASE = "phase"  # the name of that channel
LEAST_RATE_HZ = 6  # twice the fastest heart rate that the core looks for
_SAME_RATE = 1e-4


def fault(signals: Sequence[Signal]) -> str | None:
    """Why these channels make no frames that the core could use, if they do not."""
    first = signals[0]
    for other in signals:
        if not math.isclose(other.rate_hz, first.rate_hz, rel_tol=_SAME_RATE):
            return (
                f"I and Q need one rate, but {first.name!r} has {first.rate_hz:g} samples a second"
                f" and {other.name!r} has {other.rate_hz:g}"
            )
    if round(first.rate_hz, 1) < LEAST_RATE_HZ:
        return f"I and Q have only {first.rate_hz:g} frames a second, and need {LEAST_RATE_HZ}"
    return None


class Echo(NamedTuple):
    signals: Sequence[Signal]  # I then Q for each range; or one phase, in radians
    distances_mm: tuple[int, ...] = (0,)

    @property
    def channels(self) -> int:
        return block.PHASE if len(self.signals) == 1 else block.ECHO

    def batch(self, start_s: int, stop_s: int) -> Iterator[bytes]:
        """Each second's frames, packed; empty if it has none. A frame that lacks any sample is left out."""
        ranges = len(self.distances_mm)
        most = min(block.MOST_FRAMES, (block.FRAMES_CAPACITY - block.DISTANCES - ranges) // (2 * ranges + 1))
        times_s, rows = self._read(start_s, stop_s, most)
        whole = ~np.isnan(rows).any(axis=1)
        times_s, echo = times_s[whole], self._counts(rows[whole]).view(np.complex128)
        edges = times_s.searchsorted(np.arange(start_s, stop_s + 1) - 1e-9)
        for second, (first, end) in enumerate(itertools.pairwise(edges), start_s):
            kept = np.linspace(first, end - 1, min(end - first, most)).round().astype(int)  # uneven times may crowd it
            yield Frames(self.distances_mm, times_s[kept] - second, echo[kept]).pack() if len(kept) else b""

    def _read(self, start_s: int, stop_s: int, most_hz: int) -> tuple[Samples, Samples]:
        """Filtering takes away the echo of a chest that moves fast, so it is done only where it must be."""
        rate_hz = self.signals[0].rate_hz
        signals = [dataclasses.replace(signal, rate_hz=rate_hz) for signal in self.signals]
        if rate_hz <= most_hz * (1 + _SAME_RATE):
            times_s, columns = zip(*(signal.timed(start_s, stop_s) for signal in signals), strict=True)
            return times_s[0], np.column_stack(columns)
        start, stop = start_s * most_hz, stop_s * most_hz
        rows = np.column_stack([resample(signal, most_hz, start, stop) for signal in signals])
        return np.arange(start, stop) / most_hz, rows

    def _counts(self, rows: Samples) -> Samples:
        if self.channels == block.PHASE:
            wrapped = (np.rint(rows * block.PHASE_PER_RADIAN) + block.ZERO) % (1 << 16) - block.ZERO
            return np.column_stack([wrapped, np.zeros_like(wrapped)])
        factor, offset = gain.shared(self.signals)
        return rows * factor + offset
