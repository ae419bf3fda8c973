"""The binary file of Viatom's and Wellue's oximeters. The header's quirks are as OSCAR's loader describes them."""

import struct
from datetime import datetime
from pathlib import Path

import numpy as np

from bedwatch.analysis.devices import stamps
from bedwatch.analysis.devices.found import ELAPSED, Found, Measure
from bedwatch.errors import BedwatchError

_BEGINNING = struct.Struct("<HH5B")  # the version, and the start
_HEADER = struct.Struct("<9xII23x")  # the file's size, and its seconds
_READING = np.dtype([("spo2", "u1"), ("pulse", "<u2"), ("motion", "u1"), ("flags", "u1")])
_VERSIONS = (3, 5)
_USUAL_STEP_S = 4
_LONGEST_STEP_S = 10
_CONVINCING_CHANGES = 20


def start_of(head: bytes) -> datetime | None:
    """None if it is not such a file."""
    try:
        version, *moment = _BEGINNING.unpack_from(head)
        return datetime(*moment) if version in _VERSIONS and 2000 <= moment[0] < 2100 else None
    except (struct.error, ValueError):
        return None


def read(path: Path, start: datetime) -> Found:
    raw = path.read_bytes()
    if (present := (len(raw) - _HEADER.size) // _READING.itemsize) < 1:
        raise BedwatchError("it is a Viatom or Wellue file that ends before its first reading")
    size, seconds = _HEADER.unpack_from(raw)
    declared = (size - _HEADER.size) // _READING.itemsize
    readings = np.frombuffer(raw, _READING, present, _HEADER.size)
    # Some apps write each reading twice, and leave the size as it was.
    changes = np.flatnonzero(readings[1:] != readings[:-1])
    could_be_doubled = present == 2 * declared or (present != declared and len(changes) >= _CONVINCING_CHANGES)
    if could_be_doubled and (changes % 2).all():
        readings = readings[::2]
    count = len(readings)
    measures = [
        Measure("spo2", "SpO2", readings["spo2"].astype(float)),
        Measure("hr", "pulse", readings["pulse"].astype(float)),
    ]
    time_s = np.arange(count, dtype=float) * _step_s(seconds, declared, count)
    warnings = [f"it is cut off after {count} of its {declared} readings"] * (count < declared)
    return Found(range(1, count + 1), measures, {ELAPSED: time_s}, stamps.of(start), warnings=warnings)


def _step_s(seconds: int, declared: int, present: int) -> int:
    """By the header's own count first, since the file may be cut off."""
    if not seconds:  # the ring never closed the file
        return _USUAL_STEP_S
    for count in (declared, present):
        for length_s in (seconds, seconds & 0xFFFF):  # newer models keep the time asleep in the upper half
            step_s = round(length_s / max(count, 1))
            if 1 <= step_s <= _LONGEST_STEP_S and abs(step_s * count - length_s) <= step_s + length_s / 100:
                return step_s
    raise BedwatchError(f"its header is damaged: {seconds} s do not fit its {present} readings")
