"""Novelda's baseband recordings, as I and Q or as power and phase (application note XTAN-05)."""

import contextlib
import re
import struct
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bedwatch.errors import BedwatchError
from bedwatch.frames import channel_names
from bedwatch.recordings.frame_store import FrameStore
from bedwatch.recordings.source import Samples, Source, check_duration, check_jump
from bedwatch.recordings.vendors import ranges

_HEADER = struct.Struct("<2I4f")  # counter, bins, bin length in m, sampling and carrier in Hz, first range in m
_MOST_BINS = 4096
_READ_BYTES = 1 << 20
_USUAL_HZ = 17  # of the X4M200's and X4M300's own profiles
# The recorder's other files, which give the time and the frame counter once a second.
_TIMED_FILES = ("xethru_sleep_*.csv", "xethru_presence_single_*.csv")
_TIMED_ROW = re.compile(r"(\d{4}-\d\d-\d\dT[^;]+);(\d{1,10});")
_LEAST_TIMED_S = 20
_PLAUSIBLE_HZ = (2, 2000)


def is_baseband(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    _, bins, bin_m, sampling_hz, carrier_hz, first_m = _HEADER.unpack_from(head)
    is_geometry = 0 < bins <= _MOST_BINS and 0.002 < bin_m < 1 and abs(first_m) < 60
    return bool(is_geometry and 1e8 < sampling_hz < 1e11 and 1e9 < carrier_hz < 2e10)


def _is_polar(halves: NDArray[np.float32]) -> bool:
    """Only a file's name says so. But no power is negative, and no I or Q comes near 1 as phases do."""
    return not (halves[:, 0] < 0).any() and bool((np.abs(halves[:, 1]) > 1).any())


def _timed_rate_hz(folder: Path, counter: int) -> float | None:
    """From a file beside this one whose counter begins near this one's."""
    for path in sorted(path for pattern in _TIMED_FILES for path in folder.glob(pattern) if path.is_file()):
        with contextlib.suppress(OSError, ValueError, TypeError), path.open(errors="replace") as file:
            rows = filter(None, map(_TIMED_ROW.match, iter(lambda: file.readline(_READ_BYTES), "")))
            first, last = next(rows, None), None
            for last in rows:  # noqa: B007
                pass
            if first and last:
                span_s = (datetime.fromisoformat(last[1]) - datetime.fromisoformat(first[1])).total_seconds()
                rate_hz = (int(last[2]) - int(first[2])) / span_s if span_s >= _LEAST_TIMED_S else 0
                if _PLAUSIBLE_HZ[0] < rate_hz < _PLAUSIBLE_HZ[1] and abs(int(first[2]) - counter) < 2 * rate_hz:
                    return round(rate_hz, 3)
    return None


def _start(path: Path) -> datetime | None:
    with contextlib.suppress(ValueError):
        return datetime.strptime(path.stem[-15:], "%Y%m%d_%H%M%S")
    return None


def _records(path: Path, bins: int, count: int) -> Iterator[NDArray[Any]]:
    layout = np.dtype([("counter", "<u4"), ("setup", "<u4", 5), ("halves", "<f4", (2, bins))])
    step = _READ_BYTES // layout.itemsize
    with path.open("rb") as file:
        for at in range(0, count, step):
            yield np.fromfile(file, layout, min(step, count - at))


def _batches(path: Path, head: bytes, count: int, kept: list[int], rate_hz: float) -> Iterator[tuple[Samples, Samples]]:
    first, bins, *setup = struct.unpack_from("<6I", head)
    before, previous, polar = 0, first - 1, None
    for records in _records(path, bins, count):
        if len(bad := np.flatnonzero((records["setup"] != [bins, *setup]).any(axis=1))):
            raise BedwatchError(f"record {before + bad[0] + 1} is damaged, or the radar's ranges change there")
        counters = records["counter"].astype(np.int64)
        steps = np.diff(counters, prepend=previous)
        if len(bad := np.flatnonzero(steps < 1)):
            raise BedwatchError(f"the frame counter does not rise at record {before + bad[0] + 1}: split it there")
        check_jump(steps.max() / rate_hz, f"record {before + steps.argmax() + 1}")
        polar = _is_polar(records["halves"]) if polar is None else polar
        with np.errstate(invalid="ignore"):
            one, other = records["halves"][:, :, kept].astype(np.float64).swapaxes(0, 1)
            echo = np.sqrt(one) * np.exp(1j * other) if polar else one + 1j * other
        rows = np.ascontiguousarray(echo).view(np.float64)
        whole = np.isfinite(rows).all(axis=1)
        yield (counters[whole] - first) / rate_hz, rows[whole]
        before, previous = before + len(records), counters[-1]


def read(path: Path, head: bytes, rate_hz: float | None, range_m: Sequence[float] | None) -> Source:
    counter, bins, bin_m, _, _, first_m = _HEADER.unpack_from(head)
    count, spare_bytes = divmod(path.stat().st_size, _HEADER.size + 8 * bins)
    if not count:
        raise BedwatchError("it is cut off inside its first frame")
    warnings = [f"it is cut off after {count} frames; all of those were read"] if spare_bytes else []
    if not (rate_hz := rate_hz or _timed_rate_hz(path.parent, counter)):
        rate_hz = _USUAL_HZ
        warnings.append(
            f"it does not state its frame rate, so {rate_hz} Hz is assumed. If that is wrong, so is every rate read"
            " from it: give the true one with --rate"
        )
    distances_mm = [round(1000 * (first_m + k * bin_m)) for k in range(bins)]
    kept = ranges.choose(distances_mm, range_m, warnings)
    store = FrameStore(_batches(path, head, count, kept, rate_hz), float(rate_hz), np.float32)
    if not (places := store.read_all()):
        raise BedwatchError("none of its frames holds numbers")
    check_duration(duration_s := places / rate_hz)
    signals = store.signals(channel_names(tuple(distances_mm[k] for k in kept)), places)
    return Source(format="xethru", signals=signals, duration_s=duration_s, start=_start(path), warnings=warnings)
