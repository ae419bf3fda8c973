"""Drops a log's raw samples. It is replaced only by a file that has been read back, and found to say the same."""

import hashlib
import json
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Frame, FrameSplitter, Second
from bedwatch.readings.waves import sound_bands
from bedwatch.recordings.history import OWN_PHASE
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log import in_use, reader, thinned
from bedwatch.recordings.log.index import Index, Span, runs
from bedwatch.recordings.log.tail import Tail
from bedwatch.recordings.log.writer import sync
from bedwatch.recordings.recording import Recording
from bedwatch.recordings.source import Annotation
from bedwatch.runner import engine, logged
from bedwatch.runner.fingerprint import this_core
from bedwatch_core import wire

_FLAG = bytes([wire.FLAG])
_QUIET_S = 2.5  # a log that is being written grows more often than this
_HEAD_BYTES = 64


class InUseError(BedwatchError):
    pass


def ended_s(path: Path) -> float | None:
    """When its last second ended, by its own clock. None if it has no samples to drop."""
    (tail := Tail(path, 1)).read()
    if _head(path).startswith(log_format.THINNED_MAGIC) and not tail.seconds:
        return None
    return tail.ended_s if tail.clock else path.stat().st_mtime


def thin(path: Path) -> bool:
    """Returns whether it had a second to thin. Raises BedwatchError or OSError, with the log as it was."""
    scratch = path.with_name(f".{path.name}.thinning")
    with path.open("rb") as held:
        if not in_use.lock(held) or in_use.is_written_to(path):
            raise InUseError("it is being written")
        before, began_s = os.fstat(held.fileno()), time.monotonic()
        if not _is_unchanged(path, before) or not (index := Index([span := reader.whole(path, _head(path))])).seconds:
            return False
        try:
            _rewrite(span, index, scratch)
            if abs(time.time() - before.st_mtime) < _QUIET_S:
                time.sleep(max(_QUIET_S - (time.monotonic() - began_s), 0))
            if not _is_unchanged(path, before):
                raise InUseError("it is being written")
            with suppress(OSError, AttributeError):  # for root, thinning someone else's; Windows has no owners
                os.chown(scratch, before.st_uid, before.st_gid)
            shutil.copystat(path, scratch)
            if os.name == "nt":
                held.close()  # Windows replaces no open file, which also keeps it from replacing one that is in use
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    return True


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def _is_unchanged(path: Path, before: os.stat_result) -> bool:
    now = path.stat()
    return (now.st_ino, now.st_size, now.st_mtime_ns) == (before.st_ino, before.st_size, before.st_mtime_ns)


def _rewrite(span: Span, index: Index, scratch: Path) -> None:
    original = Recording(span.path, reader.source_of(index), {}, None)
    written, read_back = hashlib.sha256(), hashlib.sha256()

    def noted(steps: Iterable[engine.Step], digest: "hashlib._Hash") -> Iterator[Second]:
        for event, time_s, fields, waves in steps:
            assert isinstance(event, Second)
            digest.update(repr((time_s, event.block[:3], fields)).encode())
            digest.update(sound_bands(event.block.channels, fields, waves).tobytes())
            yield Second(event.block, fields, (), waves, event.thinned_by)

    scratch.unlink(missing_ok=True)  # of a run that was killed
    with open(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600), "wb") as file:
        _copy(span, index, noted(original._steps(logged.of_this_core), written), file)
        file.flush()
        sync(file.fileno())
        if hasattr(os, "posix_fadvise"):  # so that it is read back from the disk, and not from memory
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    copy = Recording(scratch, reader.read(scratch, _head(scratch)), {}, None)
    for _ in noted(copy._steps(), read_back):
        pass
    facts = [(each.start, each.duration_s, each.bed, _timed(each)) for each in (original, copy)]
    if written.digest() != read_back.digest() or facts[0] != facts[1]:
        raise BedwatchError("its thinned copy did not read back the same")


def _timed(recording: Recording) -> list[Annotation]:
    return [each for each in recording.annotations if each.text != OWN_PHASE]


def _copy(span: Span, index: Index, seconds: Iterator[Second], file: BinaryIO) -> None:
    """Each run of SECOND frames becomes a THINNED one. All else stays, damage included, so that it reads as it did."""
    batch: list[Second] = []
    tag = row = 0

    def flush() -> None:
        if batch:
            file.write(Frame(log_format.THINNED, tag, thinned.pack(batch, this_core())).encode())
            batch.clear()

    file.write(log_format.THINNED_MAGIC)
    for position, run, is_closed in runs(span):
        frames, own = FrameSplitter().feed(run + _FLAG), []
        while row < len(index.positions) and index.positions[row] == position:
            own.append(next(seconds))
            row += 1
        if own and not own[0].thinned_by:
            if frames[0].sequence != tag or len(batch) == thinned.MOST_SECONDS:
                flush()
            tag = frames[0].sequence
            batch += own
            continue
        flush()
        file.write(_of_new_version(frames[0]).encode() if frames else _FLAG + run + _FLAG * is_closed)
    flush()


def _of_new_version(frame: Frame) -> Frame:
    """So that an earlier release refuses it even without its first line."""
    if frame.kind == log_format.CLOCK:
        with suppress(ValueError, TypeError):
            fields = json.loads(frame.payload) | {"log": log_format.THINNED_VERSION}
            return frame._replace(payload=json.dumps(fields, separators=(",", ":")).encode())
    return frame
