"""A ring or a strap that was worn in the night: its export, as readings on a recording's timeline."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bedwatch.analysis import truth
from bedwatch.analysis.devices import reader
from bedwatch.analysis.devices.clock import Span
from bedwatch.analysis.timeline import Floats, Timeline
from bedwatch.errors import BedwatchError
from bedwatch.recordings import Recording, wall_clock
from bedwatch.recordings.source import Source, whole_seconds

COLUMNS = ("spo2_pct", "pulse_bpm")


class Worn(NamedTuple):
    name: str
    columns: dict[str, Floats]  # those of COLUMNS that it has during the recording, with a value for each second
    how: str  # what was read, and how it was lined up


def read(path: Path, recording: Recording) -> Worn:
    span = Span(recording.start, whole_seconds(recording.duration_s), wall_clock.changes(recording.annotations))
    try:
        rows, how = reader.read(path, span)
        if apart := truth.apart(rows, span):
            raise BedwatchError(f"{apart} ({how})")
        given = truth.readings_of(rows, np.arange(1.0, span.seconds + 1))
        if not (columns := {column: given[column] for column in COLUMNS if np.isfinite(given[column]).any()}):
            raise BedwatchError(f"it has neither SpO2 nor a pulse during the recording ({how})")
    except BedwatchError as error:
        raise BedwatchError(f"{path}: {error}") from None
    except OSError as error:
        raise BedwatchError(f"{path}: {error.strerror or error}") from None
    return Worn(path.name, columns, how)


def as_night(path: Path) -> Recording:
    """An export by itself: a recording that has its times, and no signal."""
    try:
        start, seconds, _ = reader.own_span(path)
    except BedwatchError as error:
        raise BedwatchError(f"{path}: {error}") from None
    return Recording(path, Source(format="device", signals=[], duration_s=seconds, start=start), {}, None)


def laid_over(timeline: Timeline, devices: Sequence[Worn], unless_fewer: bool = False) -> Timeline:
    """Their readings take the place of the finger probe's, or with `unless_fewer`, only if there are more of them.

    Where several devices have a reading for the same second, the first one's counts.
    """
    for column in COLUMNS:
        values, names = np.full(timeline.seconds, np.nan), []
        for device in devices:
            if column in device.columns and (new := np.isnan(values) & np.isfinite(device.columns[column])).any():
                values[new] = device.columns[column][new]
                names.append(device.name)
        if names and not (unless_fewer and np.isfinite(values).sum() < np.isfinite(timeline[column]).sum()):
            timeline = timeline.replacing(column, values, " and ".join(names))
    return timeline
