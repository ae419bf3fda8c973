"""What an export says beyond the EDF standard, and how that is read back: gaps, low bits, rates, length and zone."""

import contextlib
import dataclasses
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from bedwatch.recordings.source import Samples, Scale, Signal, Source

EQUIPMENT = "bedwatch"  # in the header's recording field
REMAINDER = " remainder"  # after a label: the signal to add to that one
# Annotations
STARTED = "started "  # then the time, with its zone
BED = "bed: "
MISSING = "no samples: "  # then the label
PADDING = "padding"

_RATE = re.compile(r"sampled at (\d+(?:\.\d+)?) Hz")
_RATE_ROUNDING = 0.01  # a header's rate that is further than this from the note has been resampled since


def rate_note(rate_hz: float) -> str:
    """For the transducer field, since a header can state only a whole number of samples a record."""
    return f"sampled at {np.format_float_positional(rate_hz, trim='-')} Hz"


def _restored(
    signal: Signal, note: str, remainder: Signal | None, gaps_s: list[tuple[float, float]], duration_s: float
) -> Signal:
    gaps = np.rint(np.reshape(sorted(gaps_s), (-1, 2)) * signal.rate_hz).clip(0, signal.count).astype(np.int64)

    def fetch(start: int, stop: int) -> Samples:
        samples = signal.read(start, stop) + (remainder.read(start, stop) if remainder else 0)
        for first, last in gaps[(gaps[:, 0] < stop) & (gaps[:, 1] > start)]:
            samples[max(first - start, 0) : last - start] = np.nan
        return samples

    rate_hz, count, scale = signal.rate_hz, signal.count, signal.scale
    if (noted := _RATE.match(note)) and abs(float(noted[1]) / rate_hz - 1) < _RATE_ROUNDING:
        rate_hz = float(noted[1])
    last_given = int(gaps[-1, 0]) if len(gaps) and gaps[-1, 1] == count else count
    count = max(last_given, min(round(duration_s * rate_hz), count))
    if remainder and scale:
        scale = Scale(scale.low, scale.high + scale.step - 1, 1)
    return dataclasses.replace(signal, rate_hz=rate_hz, count=count, fetch=fetch, scale=scale)


def restore(source: Source, notes: Sequence[str]) -> Source:
    """`notes` are the signals' transducer fields."""
    start, bed, duration_s = source.start, None, source.duration_s
    missing = defaultdict(list)
    others = []
    for annotation in source.annotations:
        time_s, length_s, text = annotation
        if text.startswith(MISSING):
            missing[text.removeprefix(MISSING)].append((time_s, time_s + length_s))
        elif text == PADDING:
            duration_s = min(duration_s, max(time_s, 0))
        elif text.startswith(BED):
            bed = text.removeprefix(BED)
        elif text.startswith(STARTED) and time_s == 0:
            with contextlib.suppress(ValueError):
                start = datetime.fromisoformat(text.removeprefix(STARTED))
        else:
            others.append(annotation)
    by_name = {signal.name: signal for signal in source.signals}
    signals = [
        _restored(signal, note, by_name.get(signal.name + REMAINDER), missing[signal.name], duration_s)
        for signal, note in zip(source.signals, notes, strict=True)
        if not (signal.name.endswith(REMAINDER) and signal.name.removesuffix(REMAINDER) in by_name)
    ]
    return dataclasses.replace(
        source, signals=signals, start=start, bed=bed, duration_s=duration_s, annotations=others, has_history=True
    )
