"""Writes EDF+ and BDF+, a few records at a time: edfio would need every signal whole in memory."""

import dataclasses
import decimal
import itertools
import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bedwatch.recordings.edf import extras
from bedwatch.recordings.edf import reader as edf
from bedwatch.recordings.source import CHUNK_SAMPLES, Annotation, Samples, Scale, Signal

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONGEST_RECORD_S = 300
_RECORD_SAMPLES = 1 << 20  # well within the 10 MB that EDFlib allows a record
_BATCH_SAMPLES = 1 << 20  # in memory at a time, of all signals together: a radar has up to 128
_RATE_TOLERANCE = 2e-4
DRIFT_TOLERANCE_S = 0.25  # over the whole recording


class Track(NamedTuple):
    """A signal as it is to be stored. Its scale must hold every sample, in no more steps than the format has."""

    signal: Signal
    scale: Scale
    note: str = ""  # for the transducer field
    filler: float | None = None  # a value that means "none", if the signal has one


def label(name: str, width: int = edf.SIGNAL_FIELDS["label"]) -> str:
    """As a header can hold it: printable ASCII, and short."""
    spelt = name.replace("µ", "u").replace("μ", "u")
    return "".join(letter if " " <= letter <= "~" else "_" for letter in spelt)[:width].strip()


def _number(value: float, rounding: str) -> str:
    """With as many digits as fit a field of eight characters."""
    rounded = (decimal.Context(digits, rounding).create_decimal(f"{value:.12g}") for digits in range(8, 0, -1))
    texts = (format(number.normalize(), style) for number, style in itertools.product(rounded, "fe"))
    return next(text for text in texts if len(text) <= 8)


def stated_range(scale: Scale) -> tuple[str, str]:
    """As a header's eight characters give it: rounded outwards, so that nothing is clipped, and never empty."""
    low, high = _number(scale.low, decimal.ROUND_FLOOR), _number(scale.high, decimal.ROUND_CEILING)
    return low, high if high != low else _number(scale.high + 1e-9 * abs(scale.high), decimal.ROUND_CEILING)


def _samples_a_record(rate_hz: float, record_s: int) -> int:
    return max(round(rate_hz * record_s), 1)


def rate_error(rates_hz: Sequence[float], record_s: int) -> float:
    return max(abs(_samples_a_record(rate, record_s) / record_s / rate - 1) for rate in rates_hz)


def record_seconds(rates_hz: Sequence[float], duration_s: float) -> int:
    """A rate in EDF is a whole number of samples a record. So 50.37 Hz needs long records, or its time would drift."""
    longest = max(1, min(_LONGEST_RECORD_S, int(_RECORD_SAMPLES / sum(rates_hz))))
    tolerance = min(_RATE_TOLERANCE, DRIFT_TOLERANCE_S / duration_s)
    errors = {record_s: rate_error(rates_hz, record_s) for record_s in range(1, longest + 1)}
    good = [record_s for record_s, error in errors.items() if error <= tolerance]
    unpadded = [record_s for record_s in good if duration_s % record_s == 0 and record_s <= 60]
    return (unpadded or good or [min(errors, key=errors.__getitem__)])[0]


class _Encoder:
    """One signal's header fields and bytes."""

    def __init__(self, track: Track, record_s: int, sample_bytes: int) -> None:
        self.signal = track.signal
        self.each = _samples_a_record(track.signal.rate_hz, record_s)
        self._rate_hz = self.each / record_s
        self._sample_bytes = sample_bytes
        low, high, step = track.scale
        half = 1 << 8 * sample_bytes - 1
        # Counts are stored as themselves where they fit.
        self._least = int(low) if step == 1 and low % 1 == 0 and -half <= low and high < half else -half
        self._most = self._least + track.scale.steps
        minimum, maximum = stated_range(track.scale)
        self._low, self._high = float(minimum), float(maximum)
        self.fields = {
            "label": self.signal.name,
            "transducer": track.note,
            "unit": self.signal.unit,
            "physical minimum": minimum,
            "physical maximum": maximum,
            "digital minimum": self._least,
            "digital maximum": self._most,
            "samples in a record": self.each,
        }
        self.filler = track.filler
        self._held: float | None = None

    def gaps(self, records: int) -> Iterator[Annotation]:
        total = records * self.each
        edges: list[int] = []
        for start in range(0, total, CHUNK_SAMPLES):
            missing = np.isnan(self.signal.read(start, min(start + CHUNK_SAMPLES, total)))
            edges += (start + np.flatnonzero(np.diff(missing, prepend=bool(len(edges) % 2)))).tolist()
        for first, last in zip(edges[::2], [*edges[1::2], total], strict=False):
            yield Annotation(first / self._rate_hz, (last - first) / self._rate_hz, extras.MISSING + self.signal.name)

    def encode(self, start: int, stop: int) -> NDArray[np.uint8]:
        """Records start..stop, in turn."""
        samples = self._filled(self.signal.read(start * self.each, stop * self.each))
        digital = np.rint((samples - self._low) / (self._high - self._low) * (self._most - self._least)) + self._least
        words: NDArray[np.int32] = np.clip(digital, self._least, self._most).astype("<i4")
        return words.view(np.uint8).reshape(-1, 4)[:, : self._sample_bytes].reshape(stop - start, -1)

    def _filled(self, samples: Samples) -> Samples:
        """A gap repeats the sample before it, which is in range and makes no step."""
        given = ~np.isnan(samples)
        if self.filler is not None:
            return np.where(given, samples, self.filler)
        if self._held is None:
            self._held = float(samples[given][0]) if given.any() else self._low
        newest = np.maximum.accumulate(given * np.arange(1, len(samples) + 1))
        filled: Samples = np.concatenate([[self._held], samples])[newest]
        self._held = float(filled[-1])
        return filled


def _seconds(value: float, sign: bool = False) -> str:
    return np.format_float_positional(value, 7, trim="-", sign=sign)


def _annotation_lists(annotations: Sequence[Annotation], first_s: float) -> list[bytes]:
    lists = []
    for time_s, duration_s, text in sorted(annotations):
        duration = f"\x15{_seconds(duration_s)}" if duration_s else ""
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        lists.append(f"{_seconds(first_s + time_s, sign=True)}{duration}\x14{printable}\x14\0".encode())
    return lists


def _header(kind: str, start: datetime | None, records: int, record_s: int, signals: list[dict[str, object]]) -> bytes:
    known = start if start and 1985 <= start.year <= 2084 else None
    date = f"{known.day:02}-{_MONTHS[known.month - 1]}-{known.year}" if known else "X"
    fields = {
        "patient": "X X X X",
        "recording": f"Startdate {date} X X {extras.EQUIPMENT}",
        "start date": f"{known:%d.%m.%y}" if known else "01.01.85",
        "start time": f"{known:%H.%M.%S}" if known else "00.00.00",
        "header size": edf.HEADER_BYTES * (len(signals) + 1),
        "reserved": f"{kind.upper()}+C",
        "number of records": records,
        "record duration": record_s,
        "number of signals": len(signals),
    }
    cells = [(fields[name], width) for name, width in edf.FILE_FIELDS.items() if name != "version"]
    cells += [(signal.get(name, ""), width) for name, width in edf.SIGNAL_FIELDS.items() for signal in signals]
    return edf.VERSIONS[kind] + "".join(label(str(value), width).ljust(width) for value, width in cells).encode()


@dataclasses.dataclass(frozen=True, kw_only=True)
class Contents:
    tracks: Sequence[Track]
    annotations: Sequence[Annotation]
    start: datetime | None
    duration_s: float
    record_s: int


def write(file: BinaryIO, kind: str, contents: Contents) -> None:
    width, record_s, start = edf.SAMPLE_BYTES[kind], contents.record_s, contents.start
    encoders = [_Encoder(track, record_s, width) for track in contents.tracks]
    records = max(math.ceil(contents.duration_s / record_s), *(math.ceil(e.signal.count / e.each) for e in encoders))

    annotations = list(contents.annotations)
    for encoder in encoders:
        if encoder.filler is None:
            annotations += encoder.gaps(records)
    if padding_s := records * record_s - contents.duration_s:
        annotations.append(Annotation(contents.duration_s, padding_s, extras.PADDING))
    if start:
        annotations.append(Annotation(0, 0, extras.STARTED + start.isoformat()))
    first_s = start.microsecond / 1e6 if start else 0
    lists = _annotation_lists(annotations, first_s)
    share = math.ceil(len(lists) / records)  # they are dealt out evenly, so that no record needs much room

    def notes(record: int) -> bytes:
        onset = f"{_seconds(first_s + record * record_s, sign=True)}\x14\x14\0".encode()
        return onset + b"".join(lists[record * share : (record + 1) * share])

    note_samples = math.ceil(max(len(notes(record)) for record in range(records)) / width)
    half = 1 << 8 * width - 1
    note_fields: dict[str, object] = {
        "label": f"{kind.upper()} Annotations",
        "physical minimum": -1,
        "physical maximum": 1,
        "digital minimum": -half,
        "digital maximum": half - 1,
        "samples in a record": note_samples,
    }
    file.write(_header(kind, start, records, record_s, [*(encoder.fields for encoder in encoders), note_fields]))
    counts = [encoder.each for encoder in encoders]
    step = max(1, min(CHUNK_SAMPLES // max(counts), _BATCH_SAMPLES // sum(counts)))
    for first in range(0, records, step):
        stop = min(first + step, records)
        texts = b"".join(notes(record).ljust(note_samples * width, b"\0") for record in range(first, stop))
        columns = [encoder.encode(first, stop) for encoder in encoders]
        file.write(np.hstack([*columns, np.frombuffer(texts, np.uint8).reshape(stop - first, -1)]).tobytes())
