"""Our log, EDF, BDF, WFDB, CSV and radar vendors' files, all as one Recording type. docs/formats.md describes each."""

from bedwatch.recordings.opening import open_recording
from bedwatch.recordings.recording import Channel, Recording
from bedwatch.recordings.source import Annotation

__all__ = ["Annotation", "Channel", "Recording", "open_recording"]
