"""Writes a recording, or a stream of events, in the format that the file's name asks for."""

import os
import tempfile
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event
from bedwatch.recordings.edf import export as edf_export
from bedwatch.recordings.edf.export import Readings, Scored
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log.writer import write_log
from bedwatch.recordings.opening import open_recording
from bedwatch.recordings.recording import Recording
from bedwatch.recordings.replacing import replacing
from bedwatch.recordings.text import writer as csv_writer

SUFFIXES = (".edf", ".bdf", ".csv")
_NOTABLE_DRIFT_S = 0.5


def export(
    recording: Recording, path: Path, *, readings: Readings | None = Recording.readings, scored: Scored = tuple
) -> list[str]:
    """The file appears only once it is complete. Returns what the user should know about it."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise BedwatchError(f"{path}: the name must end in one of {', '.join(SUFFIXES)}")
    signals = recording._source.signals
    if not signals:
        raise BedwatchError(f"{recording.path}: it holds no signals")
    with replacing(path, [recording.path], is_export=True) as scratch, scratch.open("wb") as file:
        if suffix == ".csv":
            csv_writer.write(file, signals)
            warnings = []
        else:
            warnings = edf_export.write(file, suffix[1:], recording, signals, readings, scored)
    if (drift_s := max(signal.drift_s for signal in signals)) > _NOTABLE_DRIFT_S:
        warnings.append(f"the oximeter's clock wandered: at its mean rate, its samples are up to {drift_s:.1f} s out")
    return warnings


def write_events(
    path: str | os.PathLike[str], events: Iterable[Event], *, start: datetime | None = None, bed: str | None = None
) -> None:
    """Writes the samples, and no readings, as a log or in any of the export formats."""
    path = Path(path)
    if path.suffix.lower() == log_format.SUFFIX:
        write_log(path, events, start=start, bed=bed)
        return
    if path.suffix.lower() not in SUFFIXES:
        raise BedwatchError(f"{path}: the name must end in one of {', '.join((log_format.SUFFIX, *SUFFIXES))}")
    with tempfile.TemporaryDirectory() as folder:  # an EDF header needs the length, rates and ranges first
        write_log(log := Path(folder, "events" + log_format.SUFFIX), events, start=start, bed=bed)
        recording = open_recording(log)
        recording.start = start
        export(recording, path, readings=None)
