"""A log's own readings and waves in place of the core's work, which is far slower than reading them."""

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np

from bedwatch.protocol import WAVES_BYTES, Core, Event, Second, Start
from bedwatch.runner import engine
from bedwatch.runner.fingerprint import is_this_core
from bedwatch_core import block, reading
from bedwatch_core.radar.bands import DECIMATED_HZ

Trust = Callable[[Core, Second], bool]  # whether what that core logged for this second will do

_BLANK = (reading.ABSENT,) * reading.FIELDS


def of_no_core(_core: Core, _second: Second) -> bool:
    return False


def of_this_core(core: Core, second: Second) -> bool:
    """Where computing would give just the same."""
    return is_this_core(core) and (bool(second.waves) or not _needs_the_core(second))


def of_any_core(_core: Core, _second: Second) -> bool:
    """A second that was logged without its waves then has none."""
    return True


class Results:
    """As engine.Run, for the seconds alone. It computes only those whose stored results it may not use."""

    def __init__(self, trusts: Trust) -> None:
        self.other_cores: set[Core] = set()  # whose logged results it has used
        self.thinned_by: set[Core] = set()
        self._trusts = trusts
        self._run: engine.Run | None = None
        self._start = Start()
        self._running: Start | None = None  # what the core was last started with, while it has seen every second since
        self._expected: int | None = None
        self._is_trusted = True

    def feed(self, events: Iterable[Event]) -> Iterator[engine.Step]:
        for is_stored, group in itertools.groupby(self._sorted(events), operator.itemgetter(0)):
            if is_stored:
                self._running = None
                for _, start, each in group:
                    yield each, start.offset_s + each.block.second + 1, fields_of(each), waves_of(each)
            else:
                self._run = self._run or engine.Run(with_bands=True)
                yield from (step for step in self._run.feed(self._started(group)) if isinstance(step[0], Second))

    def close(self) -> None:
        if self._run:
            self._run.close()

    def _sorted(self, events: Iterable[Event]) -> Iterator[tuple[bool, Start, Second]]:
        """Whether each second's stored results are to be used. A thinned one has nothing else."""
        for event in events:
            if isinstance(event, Start):
                self._start, self._is_trusted = event, True
                self._expected = None if event.offset_s < 0 else 0  # a night that is cut from a longer log
                continue
            core = self._start.core
            # The board remembered any seconds that the log has lost, and a core that computes cannot.
            is_as_logged = self._trusts is of_any_core and not is_this_core(core)
            is_in_step = self._expected in (None, event.block.second) or is_as_logged
            self._is_trusted &= is_in_step and bool(event.reading) and self._trusts(core, event)
            self._expected = event.block.second + 1
            if event.thinned_by is not None:
                self.thinned_by.add(event.thinned_by)
            elif self._is_trusted and not is_this_core(core):
                self.other_cores.add(core)
            yield self._is_trusted or event.thinned_by is not None, self._start, event

    def _started(self, seconds: Iterable[tuple[bool, Start, Second]]) -> Iterator[Event]:
        for _, start, second in seconds:
            if start is not self._running:
                self._running = start
                yield start
            yield second


def steps(events: Iterable[Event], trusts: Trust) -> Iterator[engine.Step]:
    with closing(Results(trusts)) as results:
        yield from results.feed(events)


def fields_of(second: Second) -> tuple[int, ...]:
    """Another release's board sends fewer fields, or more."""
    return second.reading if len(second.reading) == reading.FIELDS else (*second.reading, *_BLANK)[: reading.FIELDS]


def waves_of(second: Second) -> bytes:
    """Empty if only the core can tell."""
    if second.waves or _needs_the_core(second):
        return second.waves
    if not second.block.radar:
        return bytes(WAVES_BYTES)
    samples = np.frombuffer(second.block.radar, "<u2").reshape(DECIMATED_HZ, -1, 2)
    return bytes(samples.sum(axis=1, dtype="<i4").T.tobytes())  # the mean of eight, with three more bits


def _needs_the_core(second: Second) -> bool:
    return bool(second.block.channels & (block.ANY_FRAMES | block.MOTION) and not second.block.flags & block.RADAR_GAP)
