"""Recording: one type for every format."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event, Start
from bedwatch.readings import Reading
from bedwatch.recordings import blocks, echo, history, roles
from bedwatch.recordings.source import Annotation, Samples, Signal, Source, samples_before, whole_seconds
from bedwatch.runner import engine, logged

# Twice the fastest rate that the core looks for in each: below this, a fast rate would pass for a slower one.
_LEAST_RATE_HZ = dict.fromkeys(roles.USUAL_NAMES, 6) | {"resp": 2}
_USELESS_RATE_HZ = 0.5


def _is_slow(role: str, signal: Signal) -> bool:
    return round(signal.rate_hz, 1) < _LEAST_RATE_HZ[role]  # a rate that was fitted to times may be a hair short


def _cost_of_slowness(role: str, signal: Signal) -> str:
    has = f"{signal.name!r} has only {signal.rate_hz:g} samples a second"
    if role == "total_phase":
        return f"{has}, but the module sends 8 or more, and each is only one step of the chest's motion"
    if role in ("heart", "motion"):
        return f"{has}, and a heart rate needs {_LEAST_RATE_HZ[role]}"
    return f"{has}: a rate above {30 * signal.rate_hz:g} a minute would be misread"


def _fast_enough(inputs: Mapping[str, Signal]) -> dict[str, Signal]:
    """No heart is sought in a slow radar: what sampling leaves of the breathing would pass for one."""
    kept = dict(inputs)
    if "heart" in kept and _is_slow("heart", kept["heart"]):
        del kept["heart"]
    if "motion" in kept and _is_slow("motion", kept["motion"]):
        kept["resp"] = kept.pop("motion")
    return kept


def _is_normalised(signal: Signal) -> bool:
    """Stretched to run from 0 to 1, which loses the level of light that SpO2 and PI divide by."""
    if signal.scale and signal.scale.high > 2:
        return False
    low, high, _ = signal.extent
    return abs(low) + abs(high - 1) < 1e-3


def _unused_iq(
    names: Sequence[str], assigned: Mapping[str, int], chosen: Mapping[str, str], fault: str | None
) -> list[str]:
    """Why the readings leave a file's I and Q out, if they do. Those that the user named must be usable."""
    if fault and any(name and roles.iq_role(role) for role, name in chosen.items()):
        raise BedwatchError(fault)
    if fault and assigned:
        return [f"{fault}, so they are not used"]
    if (rivals := [role for role in roles.RADAR_ROLES if role in assigned]) and roles.has_iq(names) and not chosen:
        options = " ".join(f"--channel {role}=" for role in rivals)
        return [f"its I and Q are not used, since it has {rivals[0]} too: to use them, give {options}"]
    return []


def _gate(range_m: Sequence[float], distances_mm: Sequence[int], notes: list[str]) -> Sequence[float] | None:
    if not any(distances_mm):
        notes.append("it has no ranges, so the range given is not used")
        return None
    near_mm, far_mm = (round(1000 * end) for end in range_m)
    if not any(near_mm <= each <= far_mm for each in distances_mm):
        raise BedwatchError(
            f"none of its ranges is from {range_m[0]:g} to {range_m[1]:g} m:"
            f" it has {len(distances_mm)}, from {distances_mm[0] / 1000:g} to {distances_mm[-1] / 1000:g} m"
        )
    return range_m


class Channel(NamedTuple):
    name: str
    rate_hz: float
    unit: str
    role: (
        str | None
    )  # what the readings use it as: resp, heart, motion, total_phase, red, ir, pleth, i, q, i_400mm, ...


class Recording:
    """A file of samples, from open_recording(). It is read as needed, so a long one takes little memory."""

    def __init__(self, path: Path, source: Source, chosen: Mapping[str, str], range_m: Sequence[float] | None) -> None:
        if source.is_thinned and (chosen or range_m):
            raise BedwatchError("it has been thinned, so its readings cannot be computed with other channels or range")
        names = [signal.name for signal in source.signals]
        assigned = roles.assign(names, chosen, [signal.rate_hz for signal in source.signals])
        notes = list(source.warnings)
        if {"red", "ir"} <= assigned.keys() and all(_is_normalised(source.signals[assigned[c]]) for c in ("red", "ir")):
            notes.append("red and IR have been scaled from 0 to 1, so they give a pulse, but SpO2 needs the raw light")
            del assigned["red"]
        iq = {role: source.signals[index] for role, index in assigned.items() if roles.iq_role(role)}
        self._iq_fault = echo.fault(list(iq.values())) if iq else None
        if self._iq_fault:  # its other channels, and export, still work
            assigned, iq = {role: index for role, index in assigned.items() if role not in iq}, {}
        if "resp" in assigned and not chosen and "motion" in map(roles.usual_role, names) and "heart" not in assigned:
            notes.append(
                "its motion channel is not used: if that is a radar's output, name it with --channel motion=NAME"
            )
        if "total_phase" in assigned:
            notes.append("no heart rate from this radar has been shown to be right: check it against a reference")
        if not source.events:
            notes += _unused_iq(names, assigned, chosen, self._iq_fault)
        distances_mm = tuple(map(roles.distance_mm, iq))[::2]
        self._echo = echo.Echo(list(iq.values()), distances_mm) if iq else None
        self._range_m = range_m and _gate(range_m, distances_mm, notes)
        annotations = history.with_range(source.annotations, self._range_m) if self._range_m else source.annotations
        role_of = {index: role for role, index in assigned.items()}
        self._source = source
        self._inputs = {role: source.signals[index] for role, index in assigned.items()}
        self._rearranged = any(name != role for role, name in chosen.items())

        self.path = path
        self.format: str = source.format  # log, edf, bdf, wfdb, csv, npy, npz, mat, wav, acconeer or xethru
        self.start: datetime | None = source.start  # with a zone, if the file has one
        self.duration_s: float = source.duration_s
        self.channels = tuple(Channel(s.name, s.rate_hz, s.unit, role_of.get(i)) for i, s in enumerate(source.signals))
        self.annotations: tuple[Annotation, ...] = tuple(sorted(annotations, key=lambda each: each.time_s))
        self.is_thinned = source.is_thinned
        self.bed: str | None = source.bed
        self.board: dict[str, Any] = source.board  # for a log: the firmware's version and settings
        self.warnings: tuple[str, ...] = (
            *notes,
            *(
                _cost_of_slowness(role, signal)
                for role, signal in self._inputs.items()
                if role not in iq and signal.rate_hz >= _USELESS_RATE_HZ and _is_slow(role, signal)
            ),
        )

    def __repr__(self) -> str:
        return f"<Recording {self.path.name}: {self.duration_s:g} s of {', '.join(c.name for c in self.channels)}>"

    def samples(self, channel: str, start_s: float = 0, stop_s: float | None = None) -> Samples:
        """A channel, by role or name, in the file's own units and at its own rate. Gaps are NaN."""
        names = [each.name for each in self.channels]
        signal = self._inputs.get(channel) or self._source.signals[roles.find(names, channel)]
        times_s = [start_s, math.inf if stop_s is None else stop_s]
        if any(map(math.isnan, times_s)):
            raise BedwatchError("start_s and stop_s must be numbers, not NaN")
        start, stop = (
            signal.count
            if time_s >= self.duration_s
            else min(int(samples_before(max(time_s, 0), signal.rate_hz)), signal.count)
            for time_s in times_s
        )
        return signal.read(start, max(start, stop))

    def events(self) -> Iterator[Event]:
        """The recording as the core takes it, a block a second."""
        events = self._source.events() if self._source.events and not self._rearranged else self._events_of_signals()
        if not self._range_m:
            return events
        return (dataclasses.replace(e, range_m=self._range_m) if isinstance(e, Start) else e for e in events)

    def _events_of_signals(self) -> Iterator[Event]:
        if not self._inputs and self._iq_fault:
            raise BedwatchError(f"{self.path}: {self._iq_fault}")
        if not self._inputs:
            lone = any(roles.iq_role(each.name) for each in self.channels)
            raise BedwatchError(
                f"{self.path}: no channel has a name that bedwatch knows; they are"
                f" {roles.listing([each.name for each in self.channels])}."
                f" Say which is which with --channel ROLE=NAME; the roles are {', '.join(roles.ROLES)}"
                + ". A radar needs both I and Q"
                * lone
            )
        for role, signal in self._inputs.items():
            if signal.rate_hz < _USELESS_RATE_HZ:
                raise BedwatchError(
                    f"{self.path}: {signal.name!r} has a sample every {1 / signal.rate_hz:g} s, which is too few for"
                    f" breaths or beats: check its rate, or leave it out with --channel {role}="
                )
        if not (inputs := _fast_enough(self._inputs)):
            raise BedwatchError(f"{self.path}: {_cost_of_slowness('heart', self._inputs['heart'])}")
        if not (seconds := whole_seconds(self.duration_s)):
            raise BedwatchError(f"{self.path}: it holds only {self.duration_s:.2g} s of samples: is its rate right?")
        frames = self._echo
        has_own_phase = self._source.has_history and any(each.text == history.OWN_PHASE for each in self.annotations)
        if has_own_phase and "motion" in inputs and inputs["motion"].name == echo.PHASE:
            frames = echo.Echo([inputs.pop("motion")])
        elif "total_phase" in inputs:
            frames = echo.Echo([inputs.pop("total_phase")])
        events = blocks.events(inputs, seconds, frames)
        return history.applied(events, self.annotations) if self._source.has_history else events

    def readings(self) -> Iterator[Reading]:
        """One for each whole second, computed afresh from the samples; or as they were stored, in a thinned log."""
        return engine.readings_of(self._steps()) if self.is_thinned else engine.readings(self.events())

    def _steps(self, trusts: logged.Trust = logged.of_no_core) -> Iterator[engine.Step]:
        """Each second's reading and waves. Those that were logged are no use once an option has changed the input."""
        return logged.steps(self.events(), logged.of_no_core if self._range_m else trusts)
