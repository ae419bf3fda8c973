"""What goes into an exported EDF+ or BDF+: every signal, the readings, and events as annotations."""

import dataclasses
import itertools
from array import array
from collections.abc import Callable, Collection, Iterable
from typing import BinaryIO

import numpy as np

from bedwatch.readings import Reading
from bedwatch.recordings import gain
from bedwatch.recordings.edf import extras, writer
from bedwatch.recordings.edf import reader as edf
from bedwatch.recordings.edf.writer import Track
from bedwatch.recordings.recording import Recording
from bedwatch.recordings.source import Annotation, Samples, Scale, Signal, quoted, whole_seconds

Readings = Callable[[Recording], Iterable[Reading]]  # computes them, or has them already
Scored = Callable[[], Iterable[Annotation]]  # what hindsight finds in them

NO_READING = -1
SCORED = "scored"  # how each of those annotations begins
_RESERVED = ("", "EDF Annotations", "BDF Annotations")  # as labels
_LISTED_SIGNALS = 4
_LARGEST_COUNT = 2_000_000  # a window on counts up to this still fits a header's eight characters
# column: (unit, highest value, step)
_READINGS = {
    "hr_bpm": ("bpm", 500, 0.1),
    "hr_confidence": ("", 1, 0.01),
    "hr_shapa_bpm": ("bpm", 500, 0.1),
    "hr_hapa_bpm": ("bpm", 500, 0.1),
    "hr_peak_bpm": ("bpm", 500, 0.1),
    "rr_bpm": ("/min", 200, 0.1),
    "spo2_pct": ("%", 100, 0.1),
    "ratio": ("", 64, 0.001),
    "pi_pct": ("%", 650, 0.01),
    "pulse_bpm": ("bpm", 500, 0.1),
    "sdnn_ms": ("ms", 6500, 0.1),
    "rmssd_ms": ("ms", 6500, 0.1),
    "pnn50_pct": ("%", 100, 0.1),
    "distance_m": ("m", 66, 0.01),
}
# The columns of words, and those of their words that are no event.
_ORDINARY = {
    "state": {"still"},
    "radar": {"ok", "absent"},
    "probe": {"ok", "absent"},
    "rhythm": {"regular"},
    "spo2_note": set(),
    "pulse_note": set(),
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


def _labelled(signal: Signal, role: str | None, taken: Collection[str], spare: int = 0) -> Signal:
    """Under its own name if a header can hold that, with room to spare; else under one that keeps its role."""
    width = edf.SIGNAL_FIELDS["label"] - spare
    name = role if role and writer.label(signal.name, width) != signal.name else signal.name
    labels = (writer.label(f"{i} " * (i > 1) + name, width) for i in itertools.count(1))
    labels = (label.replace(extras.REMAINDER, "_" + extras.REMAINDER[1:]) for label in labels)
    return dataclasses.replace(signal, name=next(label for label in labels if label not in taken))


def _holding_all(signal: Signal) -> Scale | None:
    """The declared scale, widened by whole steps if any sample lies outside it."""
    if not signal.scale:
        return None
    low, high, step = signal.scale
    below, above = (max(round(beyond / step), 0) for beyond in (low - signal.extent.low, signal.extent.high - high))
    return Scale(low - below * step, high + above * step, step)


def _is_stated_well(scale: Scale) -> bool:
    """Whether a header can give its ends to within a small part of a step."""
    low, high = map(float, writer.stated_range(scale))
    return (high - low) - (scale.high - scale.low) < scale.step / 4


def _scale(signal: Signal, role: str | None, steps: int) -> tuple[Scale, bool]:
    """A scale of at most `steps`, and whether the samples are counts. It gives the same gain wherever it can."""
    extent = low, high, whole = signal.extent
    scale = gain.range_of_light(extent) if role in ("red", "ir") else gain.range_around(extent)
    if not whole or max(-low, high) >= _LARGEST_COUNT:
        low, high = map(float, writer.stated_range(scale._replace(low=min(scale.low, low))))
        return Scale(low, high, (high - low) / steps), False
    if scale.steps <= steps:
        return scale, True
    step = 1 << (int(high - low) // (steps + 1)).bit_length()  # a window on the counts, as fine as holds them all
    base = max(min(low, scale.high + 1 - step * (steps + 1)), scale.low)
    return Scale(base, base + steps * step, step), True


def _tracks(signal: Signal, role: str | None, steps: int, taken: Collection[str], warnings: list[str]) -> list[Track]:
    """A signal in a format that has `steps` between its lowest and highest values: exactly, wherever that can be."""
    note = extras.rate_note(signal.rate_hz)
    if (declared := _holding_all(signal)) and declared.steps <= steps and _is_stated_well(declared):
        return [Track(_labelled(signal, role, taken), declared, note)]
    scale, counts = _scale(signal, role, steps)
    base, _, step = scale
    if not counts:
        warnings.append(f"{quoted(signal.name)} is rounded to steps of {step:.2g}; CSV would keep every digit")
    if not counts or step == 1:
        return [Track(_labelled(signal, role, taken), scale, note)]

    def low_bits(start: int, stop: int) -> Samples:
        return (signal.fetch(start, stop) - base) % step

    def high_bits(start: int, stop: int) -> Samples:
        return (signal.fetch(start, stop) - base) // step * step + base

    coarse = dataclasses.replace(_labelled(signal, role, taken, len(extras.REMAINDER)), fetch=high_bits)
    fine = dataclasses.replace(signal, name=coarse.name + extras.REMAINDER, fetch=low_bits)
    warnings.append(
        f"{quoted(coarse.name)} needs more than 16 bits, so {quoted(fine.name)} holds the rest; .bdf needs only one"
    )
    return [
        Track(coarse, scale, f"{note}; add '{fine.name}' for exact counts"),
        Track(fine, Scale(0, step - 1, 1), note, filler=0),
    ]


def write(
    file: BinaryIO,
    kind: str,
    recording: Recording,
    signals: Iterable[Signal],
    readings: Readings | None,
    scored: Scored,
) -> list[str]:
    """Returns what the user should know about the result."""
    warnings: list[str] = []
    steps = (1 << 8 * edf.SAMPLE_BYTES[kind]) - 1
    with_readings = readings and (recording.is_thinned or any(channel.role for channel in recording.channels))
    tracks: list[Track] = []
    for signal, channel in zip(signals, recording.channels, strict=True):
        # An earlier export's readings give way to the new. Another program's are kept, under another label.
        if not (with_readings and recording._source.has_history and signal.name in _READINGS):
            taken = {*_RESERVED, *(_READINGS if with_readings else ()), *(track.signal.name for track in tracks)}
            tracks += _tracks(signal, channel.role, steps, taken, warnings)
    if (more := len(warnings) - _LISTED_SIGNALS) > 1:  # a radar has up to 128
        warnings[_LISTED_SIGNALS:] = [f"{more} more signals are rounded or split likewise"]

    annotations = list(recording.annotations)
    if readings and with_readings:
        reading_tracks, events = _readings(readings(recording), whole_seconds(recording.duration_s))
        tracks += reading_tracks
        annotations = [each for each in annotations if each.text.partition(": ")[0] not in (*_ORDINARY, SCORED)]
        annotations += [*events, *scored()]
    if recording.bed:
        annotations.append(Annotation(0, 0, extras.BED + recording.bed))

    rates_hz = [track.signal.rate_hz for track in tracks]
    record_s = writer.record_seconds(rates_hz, recording.duration_s)
    if (drift_s := writer.rate_error(rates_hz, record_s) * recording.duration_s) > writer.DRIFT_TOLERANCE_S:
        warnings.append(f"EDF cannot state one of the rates exactly: that signal is {drift_s:.1f} s out by the end")
    contents = writer.Contents(
        tracks=tracks,
        annotations=annotations,
        start=recording.start,
        duration_s=recording.duration_s,
        record_s=record_s,
    )
    writer.write(file, kind, contents)
    return warnings
