"""Our log, EDF, BDF, WFDB and CSV, all as one Recording type. docs/formats.md describes each."""

import os
import stat
from collections.abc import Mapping
from pathlib import Path

from bedwatch.errors import BedwatchError
from bedwatch.recordings import csv_file, edf
from bedwatch.recordings.recording import Channel, Recording
from bedwatch.recordings.source import Annotation

__all__ = ["Annotation", "Channel", "Recording", "open_recording"]


def open_recording(
    path: str | os.PathLike[str], *, channels: Mapping[str, str] | None = None, rate_hz: float | None = None
) -> Recording:
    path = Path(path)
    kind = path.suffix.lower()[1:]
    source = edf.read(path, kind) if kind in edf.VERSIONS else csv_file.read(path, channels, rate_hz)
    return Recording(path, source, channels or {})
