"""Recording: one type for every format."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event
from bedwatch.readings import Reading
from bedwatch.recordings import blocks, history, roles
from bedwatch.recordings.source import Annotation, Samples, Source, samples_before

# Twice the fastest rate that the core looks for in each: below this, a fast rate would pass for a slower one.
_LEAST_RATE_HZ = dict.fromkeys(roles.ROLES, 6) | {"resp": 2}
_USELESS_RATE_HZ = 0.5


class Channel(NamedTuple):
    name: str
    rate_hz: float
    unit: str
    role: str | None  # what the readings use it as: resp, heart, motion, red, ir or pleth


class Recording:
    """A file of samples, from open_recording(). It is read as needed, so a long one takes little memory."""

    def __init__(self, path: Path, source: Source, chosen: Mapping[str, str]) -> None:
        assigned = roles.assign([signal.name for signal in source.signals], chosen)
        role_of = {index: role for role, index in assigned.items()}
        self._source = source
        self._inputs = {role: source.signals[index] for role, index in assigned.items()}
        self._rearranged = any(name != role for role, name in chosen.items())

        self.path = path
        self.format: str = source.format  # log, edf, bdf, wfdb or csv
        self.start: datetime | None = source.start  # with a zone, if the file has one
        self.duration_s: float = source.duration_s
        self.channels = tuple(Channel(s.name, s.rate_hz, s.unit, role_of.get(i)) for i, s in enumerate(source.signals))
        self.annotations: tuple[Annotation, ...] = tuple(sorted(source.annotations, key=lambda each: each.time_s))
        self.bed: str | None = source.bed
        self.board: dict[str, Any] = source.board  # for a log: the firmware's version and settings
        self.warnings: tuple[str, ...] = (
            *source.warnings,
            *(
                f"{signal.name!r} has only {signal.rate_hz:g} samples a second: a rate above"
                f" {30 * signal.rate_hz:g} a minute would be misread"
                for role, signal in self._inputs.items()
                if _USELESS_RATE_HZ <= signal.rate_hz < _LEAST_RATE_HZ[role]
            ),
        )

    def __repr__(self) -> str:
        return f"<Recording {self.path.name}: {self.duration_s:g} s of {', '.join(c.name for c in self.channels)}>"

    def samples(self, channel: str, start_s: float = 0, stop_s: float | None = None) -> Samples:
        """A channel, by role or name, in the file's own units and at its own rate. Gaps are NaN."""
        names = [each.name for each in self.channels]
        signal = self._inputs.get(channel) or self._source.signals[roles.find(names, channel)]
        start = max(int(samples_before(start_s, signal.rate_hz)), 0)
        whole = stop_s is None or stop_s >= self.duration_s
        stop = signal.count if whole else min(int(samples_before(stop_s, signal.rate_hz)), signal.count)
        return signal.read(start, max(start, stop))

    def events(self) -> Iterator[Event]:
        """The recording as the core takes it, a block a second."""
        if self._source.events and not self._rearranged:
            return self._source.events()
        if not self._inputs:
            raise BedwatchError(
                f"{self.path}: no channel has a name that bedwatch knows; they are"
                f" {roles.listing([each.name for each in self.channels])}."
                f" Say which is which with --channel ROLE=NAME; the roles are {', '.join(roles.ROLES)}"
            )
        for role, signal in self._inputs.items():
            if signal.rate_hz < _USELESS_RATE_HZ:
                raise BedwatchError(
                    f"{self.path}: {signal.name!r} has a sample every {1 / signal.rate_hz:g} s, which is too few for"
                    f" breaths or beats: check its rate, or leave it out with --channel {role}="
                )
        events = blocks.events(self._inputs, math.floor(self.duration_s + 1e-6))
        return history.applied(events, self.annotations) if self._source.has_history else events

    def readings(self) -> Iterator[Reading]:
        """One for each whole second, computed afresh from the samples."""
        from bedwatch import engine

        return engine.readings(self.events())
