"""Recorded frames, at whatever times and ranges a radar is set up to measure."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import prod

import numpy as np
from numpy.typing import NDArray

from bedwatch.frames import Frames
from bedwatch_core import block

Echo = NDArray[np.complex128]

_LONGEST_HOLE_S = 0.3


class Playback:
    def __init__(self, frames: Callable[[int], Frames | None]) -> None:
        """`frames` gives those of a second, or None for a gap."""
        self._frames = frames
        self._rng = np.random.default_rng(0)
        self._around = lru_cache(2)(self._join)
        self.outputs = lru_cache(2)(self._sample)

    def echo(self, time_s: float, distances_mm: Sequence[float]) -> Echo | None:
        """Each range gets the nearest one recorded. Beyond those there is only noise, as of the quietest."""
        if not (found := self._neighbours(time_s)):
            return None
        frames, rows, weights = found
        apart_mm = abs(np.subtract.outer(distances_mm, frames.distances_mm))
        echo: Echo = (weights @ rows)[apart_mm.argmin(axis=1)]
        beyond = apart_mm.min(axis=1) > np.diff(frames.distances_mm).max(initial=1)
        if beyond.any():
            counts = np.diff(frames.echo, axis=0).std(axis=0).min() / 2
            echo[beyond] = self._rng.normal(0, counts, 2 * beyond.sum()).view(np.complex128)
        return echo

    def phase(self, time_s: float) -> float | None:
        """In radians."""
        if not (found := self._neighbours(time_s)):
            return None
        _, rows, weights = found
        return float(weights @ np.unwrap(rows[:, 0].real, period=1 << 16)) / block.PHASE_PER_RADIAN

    def _sample(self, second: int) -> list[int]:
        """I and Q in turn, as two analogue outputs through one second. They are flat in a gap."""
        echoes = [self.echo(second + n / block.RADAR_HZ, [0]) for n in range(block.RADAR_HZ)]
        counts = np.array([0j if echo is None else echo[0] for echo in echoes]).view(np.float64) + block.ZERO
        return [int(count) for count in np.rint(counts).clip(0, block.RADAR_FULL_SCALE)]

    def _neighbours(self, time_s: float) -> tuple[Frames, Echo, NDArray[np.float64]] | None:
        """The four frames around this time, and their weights in Lagrange's cubic."""
        if not (frames := self._around(int(time_s))):
            return None
        first = max(0, min(int(frames.times_s.searchsorted(time_s)) - 2, len(frames.times_s) - 4))
        times_s = frames.times_s[first : first + 4].tolist()
        if min(abs(time_s - each) for each in times_s) > _LONGEST_HOLE_S / 2:
            return None
        time_s = min(max(time_s, times_s[0]), times_s[-1])
        weights = [prod((time_s - other) / (own - other) for other in times_s if other != own) for own in times_s]
        return frames, frames.echo[first : first + 4], np.array(weights)

    def _join(self, second: int) -> Frames | None:
        """This second with those on either side, timed from the start of the run."""
        if not (own := self._frames(second)) or not len(own.times_s):
            return None
        seconds = {n: self._frames(n) for n in range(max(0, second - 1), second + 2)}
        alike = {n: each for n, each in seconds.items() if each and each.distances_mm == own.distances_mm}
        times_s, order = np.unique(np.concatenate([n + each.times_s for n, each in alike.items()]), return_index=True)
        return Frames(own.distances_mm, times_s, np.concatenate([each.echo for each in alike.values()])[order])
