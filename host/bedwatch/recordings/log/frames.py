"""A log's radar frames as evenly spaced signals."""

import dataclasses
import operator
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from bedwatch.frames import Frames, channel_names
from bedwatch.protocol import Block
from bedwatch.recordings import echo, own_phase
from bedwatch.recordings.frame_store import COUNTS, LONGEST_STEP, FrameStore
from bedwatch.recordings.source import Samples, Scale, Signal
from bedwatch_core import block
from bedwatch_core.radar.echo.phase import TURN, PhaseKind

Read = Callable[[Sequence[int]], Iterable[tuple[int, Block]]]  # the time and the block of each of these rows

_BATCH_S = 64
_RADIANS = Scale(*(end / block.PHASE_PER_RADIAN for end in COUNTS))


@dataclasses.dataclass
class Series:
    """The seconds whose frames are of one kind, at the same ranges."""

    is_phase: bool
    distances_mm: tuple[int, ...]
    rows: "array[int]" = dataclasses.field(default_factory=lambda: array("i"))  # of the index
    _frames: int = 0
    _steps: int = 0  # this and the next: between frames, in the seconds that have lost none
    _ticks: int = 0
    _last: tuple[int, int] = (-2, 0)  # the second and the time of the newest frame

    def add(self, row: int, second: int, times: list[int], is_idle: bool) -> None:
        """A radar that `is_idle` sends zeros, more slowly, which must not lower the rate."""
        self.rows.append(row)
        self._frames += len(times)
        if is_idle:
            return
        if self._last[0] == second - 1:
            times = [self._last[1] - block.TICKS_A_SECOND, *times]
        self._last = second, times[-1]
        steps, ticks = len(times) - 1, times[-1] - times[0]
        if steps and max(map(operator.sub, times[1:], times)) * steps < LONGEST_STEP * ticks:
            self._steps += steps
            self._ticks += ticks

    @property
    def rate_hz(self) -> float:
        """By the board's clock. Never below the mean, or the frames would fall ever further behind their times."""
        unbroken_hz = self._steps * block.TICKS_A_SECOND / self._ticks if self._ticks > 0 else 0
        return round(max(unbroken_hz, self._frames / len(self.rows)), 4)

    def signals(self, read: Read, duration_s: int) -> list[Signal]:
        """The log is read only when samples are asked for."""
        count = round(duration_s * self.rate_hz)
        if self.is_phase:
            store = FrameStore(_in_radians(read, self.rows), self.rate_hz, np.float64)
            return [own_phase.with_even_zeros(*store.signals([echo.PHASE], count, "rad", _RADIANS))]
        store = FrameStore(_batches(read, self.rows), self.rate_hz, np.int16)
        return store.signals(channel_names(self.distances_mm), count, "counts", COUNTS)


def note(found: dict[tuple[bool, bytes], Series], row: int, samples: Block) -> None:
    """Adds a second to its series in `found`, if it has frames."""
    if not (samples.frames and samples.channels & block.ANY_FRAMES) or samples.flags & block.RADAR_GAP:
        return
    halfwords = np.frombuffer(samples.frames, "<u2")
    ranges = int(halfwords[block.RANGE_COUNT])
    distances = halfwords[block.DISTANCES :][:ranges]
    if times := halfwords[block.DISTANCES + ranges :: 2 * ranges + 1].tolist():
        key = bool(samples.channels & block.PHASE), distances.tobytes()
        if key not in found:
            found[key] = Series(key[0], tuple(distances.tolist()))
        zeros = halfwords[block.DISTANCES + ranges + 1 :: 2 * ranges + 1] == block.ZERO
        found[key].add(row, samples.second, times, is_idle=key[0] and bool((zeros[1:] & zeros[:-1]).any()))


def _batches(read: Read, rows: "array[int]") -> Iterator[tuple[Samples, Samples]]:
    latest_s = 0.0
    for at in range(0, len(rows), _BATCH_S):
        batch = [(time_s, Frames.unpack(each.frames)) for time_s, each in read(rows[at : at + _BATCH_S])]
        times_s = np.concatenate([time_s + frames.times_s for time_s, frames in batch])
        times_s = np.maximum.accumulate(np.maximum(times_s, latest_s))  # one that came late may cross a restart
        latest_s = times_s[-1]
        yield times_s, np.concatenate([frames.echo for _, frames in batch]).view(np.float64)


def _in_radians(read: Read, index_rows: "array[int]") -> Iterator[tuple[Samples, Samples]]:
    """A position is unwrapped as the core does it. Steps stay as they were sent."""
    kind = PhaseKind()

    def read_and_tell_kind(some: Sequence[int]) -> Iterator[tuple[int, Block]]:
        for time_s, each in read(some):
            kind.step(memoryview(each.frames).cast("H"))  # type: ignore[arg-type]
            yield time_s, each

    previous = phase = np.nan
    for times_s, rows in _batches(read_and_tell_kind, index_rows):
        if np.isnan(previous):
            previous = phase = rows[0, 0]
        steps = (np.diff(rows[:, 0], prepend=previous) + block.ZERO) % (1 << 16) - block.ZERO
        steps -= np.sign(steps) * TURN * (np.abs(steps) > 3 * TURN // 4)
        phases = phase + np.cumsum(steps) if kind.is_position else rows[:, 0]
        previous, phase = rows[-1, 0], phases[-1]
        yield times_s, phases[:, None] / block.PHASE_PER_RADIAN
