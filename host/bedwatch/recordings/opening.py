"""From a path to the reader of its format."""

import atexit
import dataclasses
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from bedwatch.errors import BedwatchError
from bedwatch.recordings import columns, packed, wfdb_record
from bedwatch.recordings.arrays import readers as arrays
from bedwatch.recordings.edf import reader as edf
from bedwatch.recordings.log import reader as log
from bedwatch.recordings.recording import Recording
from bedwatch.recordings.source import MAX_FILE_BYTES, Source, check_rate
from bedwatch.recordings.text.sample_table import SampleTable
from bedwatch.recordings.vendors import acconeer, xethru
from bedwatch_core import settings

_HEAD_BYTES = 1 << 16
_TABLES = ("csv", "npy", "npz", "mat", "wav")


def open_recording(
    path: str | os.PathLike[str],
    *,
    channels: Mapping[str, str] | None = None,
    rate_hz: float | None = None,
    range_m: Sequence[float] | None = None,
) -> Recording:
    """Opens a log, or an EDF, BDF, WFDB, text, array, Acconeer or XeThru file. Or raises BedwatchError with the reason.

    `channels` names the file's channel for a role, as in {"resp": "Thorax"}, where the name is not a usual one.
    A number, as in {"red": "1"}, counts the file's columns from 1, and the role "time" names the time column.
    `rate_hz` is the rate of a text or array file's rows, or of a XeThru file's frames.
    `range_m` is the nearest and the farthest distance at which a sleeper counts, in place of any that the file holds.
    """
    path = Path(path)
    try:
        if rate_hz is not None:
            check_rate(rate_hz, "the rate given")
        if range_m is not None:
            range_m = _checked_range(range_m)
        source = _read(path, channels or {}, rate_hz, range_m)
        if rate_hz and source.format not in (*_TABLES, "xethru"):
            warning = "the file states its own rates, so the rate given is not used"
            source = dataclasses.replace(source, warnings=[*source.warnings, warning])
        chosen = channels or {} if source.chosen is None else source.chosen
        if "time" in chosen:
            raise BedwatchError("it has no time column to name: leave out --channel time=")
        return Recording(path, source, chosen, range_m)
    except BedwatchError as error:
        raise BedwatchError(f"{path}: {error}") from None
    except OSError as error:
        raise BedwatchError(f"{path}: {error.strerror or error}") from None


def _checked_range(range_m: Sequence[float]) -> list[float]:
    try:
        ends_m = [float(end) for end in range_m]
        settings.range_mm(ends_m)
    except (TypeError, ValueError):
        raise BedwatchError(f"the range given must be (near, far), from 0 to 60 m, not {range_m!r}") from None
    return ends_m


def _read(path: Path, channels: Mapping[str, str], rate_hz: float | None, range_m: Sequence[float] | None) -> Source:
    """Tells the format by the file's contents where it can, since names get changed."""
    suffix = path.suffix.lower()
    if not path.exists() and (header := path.with_name(path.name + ".hea")).is_file():
        return wfdb_record.read(header)
    size = path.stat().st_size
    if not path.is_file():
        raise BedwatchError("it is a folder, not a recording" if path.is_dir() else "it is not an ordinary file")
    if size > MAX_FILE_BYTES:
        raise BedwatchError(f"it holds {size / 1e9:.1f} GB, and the limit is {MAX_FILE_BYTES / 1e9:.0f} GB")
    if not size:
        raise BedwatchError("it is empty")
    if suffix in (".hea", ".dat", ".mat") and path.with_suffix(".hea").is_file():
        return wfdb_record.read(path.with_suffix(".hea"))

    with path.open("rb") as file:
        if file.read(2) != packed.GZIP_SIGNATURE:
            return _read_plain(path, path, channels, rate_hz, range_m)
    folder, source = Path(tempfile.mkdtemp(prefix="bedwatch-")), None
    try:
        plain, warnings = packed.unpack(path, folder)
        source = _read_plain(plain, path, channels, rate_hz, range_m)
        return dataclasses.replace(source, warnings=[*warnings, *source.warnings])
    finally:
        if source and source.format not in _TABLES:  # it is read as needed
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
        else:
            shutil.rmtree(folder, ignore_errors=True)


def _read_plain(
    path: Path, named: Path, channels: Mapping[str, str], rate_hz: float | None, range_m: Sequence[float] | None
) -> Source:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if array_kind := arrays.kind_of(head):
        return columns.read(arrays.read(path, array_kind, channels), array_kind, named, channels, rate_hz)
    if kind := edf.kind_of(head):
        return edf.read(path, kind)
    if head.startswith(acconeer.SIGNATURE):
        return acconeer.read(path, range_m)
    if xethru.is_baseband(head):
        return xethru.read(path, head, rate_hz, range_m)
    if log.is_log(path, head):
        return log.read(path, head)
    if suffix in (".edf", ".bdf", ".h5"):
        raise BedwatchError(f"it does not begin as {suffix[1:].upper().replace('H5', 'HDF5')} does")
    if suffix == ".dat" and path.name.startswith("xethru_"):
        raise BedwatchError("it holds no baseband frame: of XeThru's files, bedwatch reads xethru_baseband_*.dat")
    return columns.read(SampleTable(path, channels), "csv", named, channels, rate_hz)
