"""Writing a result: it appears only once it is whole, and never takes the place of a recording."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bedwatch.errors import BedwatchError
from bedwatch.recordings.arrays import readers as arrays
from bedwatch.recordings.edf import extras as edf_extras
from bedwatch.recordings.edf import reader as edf
from bedwatch.recordings.log import reader as log
from bedwatch.recordings.packed import GZIP_SIGNATURE
from bedwatch.recordings.text import writer as csv_writer
from bedwatch.recordings.text.sample_table import SampleTable
from bedwatch.recordings.vendors import acconeer, xethru

_HEAD_BYTES = 1 << 12
_NEVER_RESULTS = (".bwlog", ".hea", ".dat", ".mat", ".h5", ".npy", ".npz", ".wav", ".truth.csv")


def _is_table_of_samples(path: Path) -> bool:
    try:
        return "hr_shapa_bpm" not in SampleTable(path, {}).names  # as in a table of readings
    except BedwatchError:
        return False


def _is_recording(path: Path, but_for_exports: bool) -> bool:
    """Judged by the contents as well as the name, as in reading it."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    name = path.name.lower()
    if not head or head.startswith((b"<!DOCTYPE html>", b"{\n")):
        return False
    if name.endswith(_NEVER_RESULTS) or log.is_log(path, head):
        return True
    if head.startswith((acconeer.SIGNATURE, GZIP_SIGNATURE)) or arrays.kind_of(head) or xethru.is_baseband(head):
        return True
    if edf.kind_of(head):
        return not (but_for_exports and edf_extras.EQUIPMENT.encode() in head[: edf.HEADER_BYTES])
    if but_for_exports and csv_writer.BEGINNING.match(head):
        return False
    return (name.endswith((".edf", ".bdf")) and not but_for_exports) or _is_table_of_samples(path)


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), *, is_export: bool = False) -> Iterator[Path]:
    """A scratch path that becomes `path` on leaving. Only an export may replace an earlier export."""
    if path.is_dir():
        raise BedwatchError(f"{path} is a folder: name a file to write")
    if not path.parent.is_dir():
        raise BedwatchError(f"cannot write {path}: there is no folder {path.parent}")
    if path.exists():
        if not path.is_file():  # a pipe or a device
            yield path
            return
        if any(each.exists() and path.samefile(each) for each in inputs) or _is_recording(path, is_export):
            raise BedwatchError(f"{path} is a recording, and would be overwritten: choose another name")
    target = path.resolve()
    scratch = target.with_name(f".bedwatch-{os.getpid()}.part")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        if error.filename in (None, str(scratch)):
            raise BedwatchError(f"cannot write {path}: {error.strerror or error}") from None
        raise
    finally:
        scratch.unlink(missing_ok=True)
