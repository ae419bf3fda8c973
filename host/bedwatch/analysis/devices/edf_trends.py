"""The SpO2 and pulse rate in an oximeter's or a sleep laboratory's EDF or BDF file."""

import math
import re
from pathlib import Path

import numpy as np

from bedwatch.analysis.devices import stamps
from bedwatch.analysis.devices.columns import signal_meaning
from bedwatch.analysis.devices.found import ELAPSED, POSSIBLE, Found, Measure
from bedwatch.analysis.timeline import Floats
from bedwatch.errors import BedwatchError
from bedwatch.recordings import roles
from bedwatch.recordings.edf import extras
from bedwatch.recordings.edf import reader as edf
from bedwatch.recordings.source import CHUNK_SAMPLES, Signal, quoted

_FASTEST_TREND_HZ = 4
_MOST_SAMPLES = 10**9  # of a channel: the gaps of a small discontinuous file could stand for far more
_RATE_UNIT = re.compile(r"bpm|min|%", re.IGNORECASE)
_WAVE_SWING = 10  # within a usual second; no rate does that


def _kind(label: str) -> str | None:
    """A plain `Resp` is a belt's wave, and a channel has no room for the times of beats."""
    kind = None if roles.usual_role(label) else signal_meaning(label)
    return "rr" if kind == "interval" and roles.plain(label) == "rr" else kind if kind != "interval" else None


def holds_only_trends(path: Path) -> bool:
    """By its header. ValueError if that is damaged."""
    with path.open("rb") as file:
        header = {name: file.read(width).decode("latin-1") for name, width in edf.FILE_FIELDS.items()}
        count = int(header["number of signals"].strip(" \0"))
        fields = {
            name: [file.read(width).decode("latin-1").strip(" \0") for _ in range(count)]
            for name, width in edf.SIGNAL_FIELDS.items()
        }
    most = _FASTEST_TREND_HZ * float(header["record duration"].strip(" \0").replace(",", "."))
    labels = fields["label"]
    fast = [label for label, each in zip(labels, fields["samples in a record"], strict=True) if float(each) > most]
    has_wave = any(map(roles.usual_role, fast)) or roles.has_iq(fast)
    is_ours = extras.EQUIPMENT in header["recording"].split()[4:5]
    has_trend = any(
        _kind(label) == "spo2" or (_kind(label) == "hr" and (label not in fast or _RATE_UNIT.search(unit)))
        for label, unit in zip(labels, fields["unit"], strict=True)
    )
    return has_trend and not (has_wave or is_ours)


def read(path: Path, edf_kind: str) -> Found:
    """A row for each second. Of two channels of a kind, the one with more readings is used."""
    source = edf.read(path, edf_kind)
    time_s = np.arange(math.ceil(source.duration_s), dtype=float)
    measures = [
        Measure(kind, signal.name, _each_second(signal, time_s))
        for signal in source.signals
        if (kind := _kind(signal.name)) and not _is_wave(signal)
    ]
    if not measures:
        names = roles.listing([signal.name for signal in source.signals])
        raise BedwatchError(f"no channel is a heart rate, SpO2 or breathing rate; its channels are {names}")
    best = {
        kind: max((each for each in measures if each.kind == kind), key=_readings)
        for kind in dict.fromkeys(each.kind for each in measures)
    }
    start = stamps.of(source.start) if source.start else None
    return Found(range(1, len(time_s) + 1), list(best.values()), {ELAPSED: time_s}, start, warnings=source.warnings)


def _readings(measure: Measure) -> int:
    low, high = POSSIBLE[measure.kind]
    return int(((measure.values >= low) & (measure.values <= high)).sum())


def _is_wave(signal: Signal) -> bool:
    """Some laboratories call the finger's wave `Pulse`."""
    if signal.rate_hz <= _FASTEST_TREND_HZ or _RATE_UNIT.search(signal.unit):
        return False
    each = round(signal.rate_hz)
    seconds = max(min(signal.count // 2, CHUNK_SAMPLES) // each, 1)
    middle = np.nan_to_num(signal.read(signal.count // 2, signal.count // 2 + seconds * each))
    return bool(np.median(np.ptp(middle.reshape(seconds, each), axis=1)) > _WAVE_SWING)


def _each_second(signal: Signal, time_s: Floats) -> Floats:
    if signal.count > _MOST_SAMPLES:
        raise BedwatchError(f"{quoted(signal.name)} spans {signal.count} samples, and the limit is {_MOST_SAMPLES}")
    wanted = (time_s * signal.rate_hz + 1e-6).astype(np.int64)
    values = np.full(len(wanted), np.nan)
    for number, chunk in enumerate(signal.chunks()):
        begin = number * CHUNK_SAMPLES
        first, end = np.searchsorted(wanted, [begin, begin + len(chunk)])
        values[first:end] = chunk[wanted[first:end] - begin]
    # Scaled to 16 bits and back, 100 % is 100.001 and the placeholder 127 is 126.998.
    whole, step = np.rint(values), signal.scale.step if signal.scale else 0
    return np.where(abs(values - whole) <= step, whole, values)
