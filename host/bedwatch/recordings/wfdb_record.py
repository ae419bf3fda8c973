"""PhysioNet's WFDB records, through the wfdb package."""

import functools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bedwatch.errors import BedwatchError, import_extra
from bedwatch.recordings.source import Samples, Scale, Signal, Source, check_duration, check_rate, quoted

_HEAD_CHARACTERS = 1 << 16
_FORMAT_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "16": 16, "61": 16, "160": 16, "516": 16}


@contextmanager
def _explained(where: str = "") -> Iterator[None]:
    try:
        yield
    except FileNotFoundError as error:
        missing = Path(str(error.filename or error)).name
        raise BedwatchError(f"{where}the record's file {missing} is missing") from None
    except Exception as error:  # wfdb has no exception of its own for a bad file
        raise BedwatchError(f"{where}the WFDB record is damaged or cut off ({error})") from None


def _scale(header: Any, channel: int) -> Scale | None:
    """What the storage format can hold. The stated resolution is often 0, or less than the samples use."""
    bits = _FORMAT_BITS.get(header.fmt[channel]) if hasattr(header, "fmt") else None
    if bits is None:
        return None
    gain, baseline = header.adc_gain[channel], header.baseline[channel]
    low, high = sorted((count - baseline) / gain for count in (-(1 << bits - 1), (1 << bits - 1) - 1))
    return Scale(low, high, 1 / abs(gain))


def _check_first_line(header_path: Path) -> None:
    """wfdb takes a missing or misspelt rate for 250 Hz."""
    with header_path.open(encoding="ascii", errors="ignore") as file:
        lines = [line.strip() for line in file.read(_HEAD_CHARACTERS).splitlines()]
    first = next((line for line in lines if line and not line.startswith("#")), "")
    if "\0" in first:
        raise BedwatchError("a WFDB header is plain text, and this is UTF-16 or binary: save it as UTF-8")
    if not re.match(r"\S+\s+\d+\s+[\d.]+(\s|/|$)", first):
        raise BedwatchError(f"its header states no rate: that is the third field of {quoted(first)}")


def read(header_path: Path) -> Source:
    wfdb = import_extra("wfdb", "wfdb")
    name = str(header_path.resolve().with_suffix(""))  # absolute, or wfdb might take it for an address

    def frames(start: int, stop: int | None, channel: int | None = None) -> Any:
        channels = None if channel is None else [channel]
        return wfdb.rdrecord(name, sampfrom=start, sampto=stop, channels=channels, smooth_frames=False)

    _check_first_line(header_path)
    with _explained():
        header = wfdb.rdheader(name)
    check_rate(header.fs, "its rate")
    check_duration((header.sig_len or 0) / header.fs)
    with _explained():  # its last frame shows that the files are whole
        check = frames(max(header.sig_len - 1, 0), header.sig_len) if header.sig_len else frames(0, None)
        length = header.sig_len or check.sig_len
    check_duration(length / header.fs)

    def fetch(channel: int, start: int, stop: int) -> Samples:
        if not header.sig_len:  # wfdb reads a record of unstated length only as a whole
            return np.array(check.e_p_signal[channel][start:stop], np.float64)
        each = check.samps_per_frame[channel]
        first = start // each
        with _explained(f"{header_path}: "):
            samples = frames(first, -(-stop // each), channel).e_p_signal[0][start - first * each :]
        return np.array(samples[: stop - start], np.float64)

    signals = []
    for i, label in enumerate(check.sig_name or ()):
        each, label = check.samps_per_frame[i], label or f"signal {i}"
        check_rate(header.fs * each, f"the rate of {quoted(label)}")
        unit = check.units[i] if check.units else ""
        read_channel = functools.partial(fetch, i)
        signals.append(
            Signal(label, float(header.fs * each), length * each, read_channel, unit or "", _scale(header, i))
        )
    return Source(format="wfdb", signals=signals, duration_s=length / header.fs, start=header.base_datetime)
