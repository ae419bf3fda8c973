"""What goes into an exported EDF+ or BDF+: every signal, the readings, and events as annotations."""

import dataclasses
import itertools
import math
from array import array
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from bedwatch.readings import COLUMNS, Reading
from bedwatch.recordings import edf, edf_writer, gain
from bedwatch.recordings.edf_writer import Track
from bedwatch.recordings.recording import Recording
from bedwatch.recordings.source import Annotation, Scale, Signal, quoted
from bedwatch_core.block import OXIMETER_FULL_SCALE

NO_READING = -1
# column: (unit, highest value, step)
_READINGS = {
    "hr_bpm": ("bpm", 500, 0.1),
    "hr_confidence": ("", 1, 0.01),
    "hr_shapa_bpm": ("bpm", 500, 0.1),
    "rr_bpm": ("/min", 200, 0.1),
    "spo2_pct": ("%", 100, 0.1),
    "ratio": ("", 64, 0.001),
    "pi_pct": ("%", 650, 0.01),
    "pulse_bpm": ("bpm", 500, 0.1),
    "sdnn_ms": ("ms", 6500, 0.1),
    "rmssd_ms": ("ms", 6500, 0.1),
    "pnn50_pct": ("%", 100, 0.1),
}
# The columns of words, and those of their words that are no event.
_ORDINARY = {
    "state": {"still"},
    "radar": {"ok", "absent"},
    "probe": {"ok", "absent"},
    "rhythm": {"regular"},
    "spo2_note": set(),
}


def _readings(readings: Iterable[Reading], seconds: int) -> tuple[list[Track], list[Annotation]]:
    """Sample k of each track is the reading made at the end of second k."""
    values = {column: array("f", [NO_READING]) * seconds for column in _READINGS}
    spans: dict[str, list[Annotation]] = {column: [] for column in _ORDINARY}
    for reading in readings:
        second = reading.time_s - 1
        for column, samples in values.items():
            if (value := getattr(reading, column)) is not None:
                samples[second] = value
        for column, found in spans.items():
            if (word := getattr(reading, column)) and word not in _ORDINARY[column]:
                text = f"{column}: {word}"
                if found and found[-1].text == text and found[-1].time_s + found[-1].duration_s == second:
                    found[-1] = found[-1]._replace(duration_s=found[-1].duration_s + 1)
                else:
                    found.append(Annotation(second, 1, text))
    tracks = [_reading_track(column, samples) for column, samples in values.items()]
    return tracks, list(itertools.chain(*spans.values()))


def _reading_track(column: str, samples: "array[float]") -> Track:
    unit, highest, step = _READINGS[column]
    signal = Signal(column, 1, len(samples), lambda start, stop: np.array(samples[start:stop], np.float64), unit)
    return Track(signal, Scale(NO_READING, highest, step), f"{NO_READING} is no reading", filler=NO_READING)


def _tracks(signal: Signal, role: str | None, steps: int, warnings: list[str]) -> Iterator[Track]:
    """A signal in a format that has `steps` between its lowest and highest values: exactly, wherever that can be."""
    note = f"sampled at {signal.rate_hz:.8g} Hz"
    if signal.scale and round((signal.scale.high - signal.scale.low) / signal.scale.step) <= steps:
        yield Track(signal, signal.scale, note)
        return
    low, high, whole = signal.extent()
    if not whole or max(-low, high) >= 5e6:  # twice that still fits a header's eight characters
        margin = (high - low) * gain.HEADROOM / (1 - 2 * gain.HEADROOM) or abs(high) / 2
        scale = Scale(low - margin, high + margin, (high - low + 2 * margin) / steps)
        warnings.append(f"{quoted(signal.name)} is rounded to steps of {scale.step:.2g}; CSV would keep every digit")
        yield Track(signal, scale, note)
        return
    tops = (OXIMETER_FULL_SCALE,) if role in ("red", "ir") else gain.CONVERTER_TOPS
    top = next((top for top in tops if low >= 0 and high <= top), None)
    if top and top <= steps:
        yield Track(signal, Scale(0, top, 1), note)
        return
    # A window on the counts, within the converter's range. If they spread wider, a second signal holds the low bits.
    step = 1 << (int(high - low) // (steps + 1)).bit_length()
    span = min(steps, 0xFFFF if high - low <= 0xFFFF else int(high - low)) * step
    base = min(low, top + 1 - step - span) if top else low
    if step == 1:
        yield Track(signal, Scale(base, base + span, 1), note)
        return
    name = edf_writer.label(signal.name, edf.SIGNAL_FIELDS["label"] - len(edf.REMAINDER))
    coarse = dataclasses.replace(
        signal, name=name, fetch=lambda a, b: (signal.fetch(a, b) - base) // step * step + base
    )
    fine = dataclasses.replace(signal, name=name + edf.REMAINDER, fetch=lambda a, b: (signal.fetch(a, b) - base) % step)
    warnings.append(f"{quoted(name)} needs more than 16 bits: add {quoted(fine.name)} to it, or export .bdf")
    yield Track(coarse, Scale(base, base + span, step), f"{note}; add '{fine.name}' for exact counts")
    yield Track(fine, Scale(0, step - 1, 1), note, filler=0)


def write(file: BinaryIO, kind: str, recording: Recording, signals: Iterable[Signal], with_readings: bool) -> list[str]:
    """Returns what the user should know about the result."""
    warnings: list[str] = []
    steps = (1 << 8 * edf.SAMPLE_BYTES[kind]) - 1
    with_readings = with_readings and any(channel.role for channel in recording.channels)
    tracks: list[Track] = []
    for signal, channel in zip(signals, recording.channels, strict=True):
        if not (with_readings and signal.name in COLUMNS):  # an earlier export's readings give way to the new
            taken = {track.signal.name for track in tracks}
            names = (edf_writer.label(f"{i} " * bool(i) + signal.name) for i in (0, *range(2, len(taken) + 3)))
            name = next(name for name in names if name not in taken)
            tracks += _tracks(dataclasses.replace(signal, name=name), channel.role, steps, warnings)

    annotations = list(recording.annotations)
    if with_readings:
        reading_tracks, events = _readings(recording.readings(), math.floor(recording.duration_s + 1e-6))
        tracks += reading_tracks
        annotations = [each for each in annotations if each.text.partition(": ")[0] not in _ORDINARY] + events
    if recording.bed:
        annotations.append(Annotation(0, 0, edf.BED + recording.bed))

    rates_hz = [track.signal.rate_hz for track in tracks]
    record_s = edf_writer.record_seconds(rates_hz, recording.duration_s)
    if (drift_s := edf_writer.rate_error(rates_hz, record_s) * recording.duration_s) > edf_writer.DRIFT_TOLERANCE_S:
        warnings.append(f"EDF cannot state one of the rates exactly: that signal is {drift_s:.1f} s out by the end")
    contents = edf_writer.Contents(
        tracks=tracks,
        annotations=annotations,
        start=recording.start,
        duration_s=recording.duration_s,
        record_s=record_s,
    )
    edf_writer.write(file, kind, contents)
    return warnings
