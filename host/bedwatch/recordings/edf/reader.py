"""EDF, BDF and their + forms (Kemp et al. 1992; Kemp and Olivan 2003), read a few records at a time.

edfio and pyedflib are the tests' oracles. Here, edfio would load a whole BDF file, and pyedflib refuse EDF+D.
"""

import dataclasses
import itertools
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from bedwatch.errors import BedwatchError
from bedwatch.recordings.edf import extras
from bedwatch.recordings.runs import Runs
from bedwatch.recordings.source import (
    Annotation,
    Samples,
    Scale,
    Signal,
    Source,
    check_duration,
    check_jump,
    check_rate,
    quoted,
)

VERSIONS = {"edf": b"0       ", "bdf": b"\xffBIOSEMI"}
SAMPLE_BYTES = {"edf": 2, "bdf": 3}
HEADER_BYTES = 256  # for the file, and again for each signal
FILE_FIELDS = {
    "version": 8,
    "patient": 80,
    "recording": 80,
    "start date": 8,
    "start time": 8,
    "header size": 8,
    "reserved": 44,
    "number of records": 8,
    "record duration": 8,
    "number of signals": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefiltering": 80,
    "samples in a record": 8,
    "reserved": 32,
}

_READ_BYTES = 1 << 22
_TAL = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\x00]*)")  # time-stamped annotation list


def kind_of(head: bytes) -> str | None:
    """Which of VERSIONS a file with these first bytes is, if any."""
    one_line = b"\n" not in head[:HEADER_BYTES]  # or a table padded with spaces could pass
    return next((kind for kind, version in VERSIONS.items() if head.startswith(version) and one_line), None)


def _text(raw: bytes) -> str:
    try:
        return raw.decode().strip(" \0")
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip(" \0")


def _read_fields(file: BinaryIO, widths: dict[str, int], count: int) -> list[dict[str, str]]:
    columns = {name: [file.read(width) for _ in range(count)] for name, width in widths.items()}
    if len(columns["reserved"][-1]) < widths["reserved"]:
        raise BedwatchError("it is cut off inside its header")
    return [{name: _text(column[i]) for name, column in columns.items()} for i in range(count)]


def _number(fields: dict[str, str], name: str, least: float = -1e99) -> float:
    try:
        if least <= (value := float(fields[name].replace(",", "."))) <= 1e99:
            return value
    except ValueError:
        pass
    owner = f" of {quoted(fields['label'])}" if "label" in fields else ""
    raise BedwatchError(f"its header is damaged: the {name}{owner} is {quoted(fields[name])}")


@dataclasses.dataclass(frozen=True)
class _Records:
    path: Path
    first_byte: int
    record_bytes: int
    sample_bytes: int
    count: int

    def slices(self, place: slice, start: int, stop: int) -> Iterator[NDArray[np.uint8]]:
        """One signal's bytes in records start..stop, a row for each record."""
        step = max(1, _READ_BYTES // self.record_bytes)
        with self.path.open("rb") as file:
            file.seek(self.first_byte + start * self.record_bytes)
            for at in range(start, stop, step):
                size = min(step, stop - at) * self.record_bytes
                if len(raw := file.read(size)) < size:
                    raise BedwatchError(f"{self.path}: it became shorter while it was being read")
                yield np.frombuffer(raw, np.uint8).reshape(-1, self.record_bytes)[:, place].copy()

    def digital(self, place: slice, start: int, stop: int) -> Samples:
        width = self.sample_bytes
        each = (place.stop - place.start) // width
        raw = np.concatenate(list(self.slices(place, start // each, math.ceil(stop / each)))).reshape(-1, width)
        words = np.zeros((stop - start, 4), np.uint8)
        words[:, 4 - width :] = raw[start % each :][: stop - start]
        return np.asarray(words.view("<i4")[:, 0] >> 8 * (4 - width), np.float64)


def _annotations(records: _Records, places: list[slice]) -> tuple[Samples, list[Annotation]]:
    """When each record starts (NaN if it does not say), and the annotations, from the header's start time."""
    onsets = np.full(records.count, np.nan)
    found = []
    for place in places:
        rows = (row for rows in records.slices(place, 0, records.count) for row in rows)
        for record, row in enumerate(rows):
            for i, (onset, duration, texts) in enumerate(_TAL.findall(row.tobytes())):
                if i == 0 and place is places[0]:
                    onsets[record] = float(onset)
                found += [Annotation(float(onset), float(duration or 0), _text(t)) for t in texts.split(b"\x14") if t]
    return onsets, found


def _record_runs(onsets: Samples, record_s: float) -> list[tuple[float, int, int]]:
    """(time, first record, number of records) of each unbroken stretch of a discontinuous file."""
    slips = np.diff(onsets) - record_s
    if len(bad := np.flatnonzero(~(slips > -1e-3))):
        raise BedwatchError(f"record {bad[0] + 2} has no start time, or starts before the one before it ends")
    if len(slips):
        check_jump(slips.max(), f"record {slips.argmax() + 2}")
    edges = [0, *(np.flatnonzero(slips > 1e-3) + 1).tolist(), len(onsets)]
    return [(float(onsets[a] - onsets[0]), a, b - a) for a, b in itertools.pairwise(edges)]


def _start(header: dict[str, str]) -> datetime | None:
    full_date = re.match(r"Startdate (?:X|\d\d-\w{3}-(\d{4}))", header["recording"])
    if full_date and not full_date[1]:  # anonymised
        return None
    try:
        day, month = int(header["start date"][:2]), int(header["start date"][3:5])
        year = int(full_date[1]) if full_date else 1985 + (int(header["start date"][6:]) - 85) % 100
        hour, minute, second = map(int, re.findall(r"\d+", header["start time"]))
        return datetime(year, month, day, hour, minute, second)
    except ValueError:
        return None


def _signal(
    fields: dict[str, str], place: slice, records: _Records, record_s: float, stretches: list[tuple[float, int, int]]
) -> Signal:
    each = (place.stop - place.start) // records.sample_bytes
    rate_hz = float(f"{each / record_s:.12g}")
    check_rate(rate_hz, f"the rate of {quoted(fields['label'])}")
    low, high, least, most = (_number(fields, f"{a} {b}imum") for a in ("physical", "digital") for b in ("min", "max"))
    if low == high or least == most:  # uncalibrated
        low, high = least, most = -(2.0 ** (8 * records.sample_bytes - 1)), 2.0 ** (8 * records.sample_bytes - 1) - 1
    step = (high - low) / (most - least)
    runs = Runs(lambda start, stop: (records.digital(place, start, stop) - least) * step + low)
    for time_s, first, count in stretches:
        runs.add(round(time_s * rate_hz), first * each, count * each)
    scale = Scale(min(low, high), max(low, high), abs(step))
    return Signal(fields["label"], rate_hz, runs.end, runs.fetch, fields["unit"], scale)


def read(path: Path, kind: str) -> Source:
    with path.open("rb") as file:
        (header,) = _read_fields(file, FILE_FIELDS, 1)
        described = _read_fields(file, SIGNAL_FIELDS, int(_number(header, "number of signals", least=1)))
        first_byte = file.tell()
    record_s = _number(header, "record duration", least=0)
    record_bytes, sampled, annotated = 0, [], []
    for fields in described:
        size = SAMPLE_BYTES[kind] * int(_number(fields, "samples in a record", least=0))
        place = slice(record_bytes, record_bytes := record_bytes + size)
        if fields["label"] in ("EDF Annotations", "BDF Annotations"):
            annotated.append(place)
        elif size:
            sampled.append((fields, place))
    if sampled and not record_s:
        raise BedwatchError("its header is damaged: the record duration is 0")

    declared = int(_number(header, "number of records"))  # -1 if the recorder never closed the file
    present, spare_bytes = divmod(path.stat().st_size - first_byte, max(record_bytes, 1))
    count = min(declared, present) if declared > 0 else present
    if not count or not record_bytes:
        raise BedwatchError("it holds no samples")
    check_duration(count * record_s)
    warnings = []
    if declared not in (-1, present):
        warnings.append(f"its header counts {declared} records and it holds {present}; {count} were read")
    elif spare_bytes and declared == present:
        warnings.append(
            f"it is {spare_bytes} bytes longer than its header says: if it was copied as text, it is garbled"
        )
    records = _Records(path, first_byte, record_bytes, SAMPLE_BYTES[kind], count)

    onsets, annotations = _annotations(records, annotated)
    first_s = float(np.nan_to_num(onsets[0]))
    stretches = _record_runs(onsets, record_s) if header["reserved"][3:5] == "+D" and sampled else [(0.0, 0, count)]
    duration_s = round(stretches[-1][0] + stretches[-1][2] * record_s, 7)
    check_duration(abs(first_s) + duration_s)
    start = _start(header)
    source = Source(
        format=kind,
        signals=[_signal(fields, place, records, record_s, stretches) for fields, place in sampled],
        duration_s=duration_s,
        start=start and start + timedelta(seconds=first_s),
        annotations=[each._replace(time_s=round(each.time_s - first_s, 7)) for each in annotations],
        warnings=warnings,
    )
    if header["recording"].split()[4:5] == [extras.EQUIPMENT]:
        return extras.restore(source, [fields["transducer"] for fields, _ in sampled])
    return source
