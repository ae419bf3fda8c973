"""A night as a Recording, unless it would take more memory than the viewer may."""

import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from bedwatch.analysis import worn
from bedwatch.errors import BedwatchError
from bedwatch.recordings import Recording, open_recording, packed
from bedwatch.recordings.arrays import readers as arrays
from bedwatch.recordings.log.reader import read_spans
from bedwatch.viewer.cache import check_room
from bedwatch.viewer.catalogue import Night

MOST_DAYS = 2
MOST_ARRAY_BYTES = 25 * 10**6  # such a file is held in memory whole, and more than once

_HEAD_BYTES = 1 << 12
_USUAL_PACKING = 10


def open_night(night: Night, scratch: Path) -> Recording:
    """A packed file is unpacked into `scratch`, which must last as long as the recording."""
    path = Path(night.files[0].path)
    if night.spans:
        recording = Recording(path, read_spans(night.spans), {}, None)
        recording.start = night.start
    elif night.is_export:
        recording = worn.as_night(path)
    else:
        recording = _open_file(path, scratch)
    if (days := recording.duration_s / 86400) > MOST_DAYS:
        raise BedwatchError(f"it spans {days:.1f} days, and the limit is {MOST_DAYS}: only a .bwlog is cut into nights")
    return recording


def open_devices(night: Night, recording: Recording) -> list[worn.Worn]:
    """One that cannot be used becomes a warning, unless it is all that the night has."""
    if night.is_export:
        return [worn.read(recording.path, recording)]
    devices = []
    for file in night.devices:
        try:
            devices.append(worn.read(Path(file.path), recording))
        except BedwatchError as error:
            recording.warnings += (f"{file.name} was not used{str(error).removeprefix(file.path)}",)
    return devices


def _open_file(path: Path, scratch: Path) -> Recording:
    plain = path
    warnings: list[str] = []
    if _head(path).startswith(packed.GZIP_SIGNATURE):
        check_room(scratch, _USUAL_PACKING * path.stat().st_size)
        plain, warnings = packed.unpack(path, scratch)
    if kind := arrays.kind_of(_head(plain)):
        with suppress(zipfile.BadZipFile, zlib.error):  # its reader says so
            if any(size > MOST_ARRAY_BYTES for size in arrays.loaded_sizes(plain, kind)):
                limit = f"a .{kind} is read whole, and the limit is {MOST_ARRAY_BYTES // 10**6} MB"
                raise BedwatchError(f"{limit}: `bedwatch export` makes an EDF of it")
    try:
        recording = open_recording(plain)
        recording.events()  # which says if nothing in it can be used
    except BedwatchError as error:
        reason = str(error).removeprefix(f"{plain}: ").partition("\n")[0].removesuffix(" It begins:").rstrip(".")
        advice = ". `bedwatch export` takes the options that it needs, and makes a file that opens here"
        raise BedwatchError(reason.replace(str(plain), path.name) + advice * (" --" in str(error))) from None
    recording.path, recording.warnings = path, (*warnings, *recording.warnings)
    return recording


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)
