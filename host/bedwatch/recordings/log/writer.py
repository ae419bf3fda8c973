"""Writes a log so that whatever stops the program, all but the last moment is on disk."""

import errno
import json
import os
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event, Frame, Second, Start, setting
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log import in_use
from bedwatch.recordings.source import MAX_DAYS
from bedwatch.uptime import elapsed_s
from bedwatch_core import __version__, wire

CLOCK_EVERY_S = 60
_SYNC_EVERY_S = 0.9  # each second from a live board, but not each of a thousand from a simulated one


class DiskFullError(BedwatchError):
    pass


def sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shared folders cannot, and still take writes
            raise


class LogWriter:
    """Given `start`, as for a simulated board, the wall clock is taken to keep step with the samples."""

    needs_restart = False  # see device.stream.Log

    def __init__(self, path: str | os.PathLike[str], *, bed: str | None = None, start: datetime | None = None) -> None:
        self.path = Path(path)
        self.time_s = 0  # where the newest second ends
        self._bed = bed
        self._start = start and (start if start.tzinfo else start.astimezone())
        self._live = start is None
        self._synced_s = time.monotonic()
        self._hello: dict[str, Any] | None = None
        self._offset_s = self._clock_due_s = 0
        self._has_second = False
        self._booted_s = 0.0  # by the wall clock, so it changes when that is set
        try:
            self._file = self.path.open("xb", buffering=0)
        except FileExistsError:
            raise BedwatchError(f"{path} exists, and a log never overwrites a file: choose another name") from None
        except OSError as error:
            raise self._failure(error) from None
        in_use.lock(self._file)
        self._write(log_format.MAGIC)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def hello(self, payload: bytes, offset_s: int = 0) -> Start:
        """The core has restarted: at `offset_s`, or where the newest second ends if that is later."""
        self._start = self._start or datetime.now().astimezone() - timedelta(seconds=offset_s)
        self._hello = dict(json.loads(payload))
        self._offset_s = self.time_s = max(offset_s, self.time_s)
        self._frame(wire.HELLO, payload)
        self._clock()
        return Start.of(self._hello, self._offset_s)

    def second(self, payload: bytes) -> None:
        end_s = self._offset_s + Second.from_payload(payload).block.second + 1
        if self._hello is None or end_s <= self.time_s:
            raise ValueError("a second needs a hello() before it, and must come after the one before")
        if end_s > MAX_DAYS * 86400:
            raise BedwatchError(f"the log {self.path} has reached {MAX_DAYS} days, which is the limit: start another")
        self._frame(wire.SECOND, payload)
        self.time_s = end_s
        if self.time_s >= self._clock_due_s:
            self._clock()

    def fault(self, text: str) -> None:
        self._frame(wire.FAULT, text.encode(errors="replace"))

    def link_lost(self, why: str) -> None:
        self._json(log_format.LINK_LOST, time_s=self.time_s, why=why)

    def link_regained(self) -> None:
        """Call it after the board's hello()."""
        self._json(log_format.LINK_REGAINED, time_s=self.time_s)

    def close(self) -> None:
        if not self._file.closed:
            if self._hello is not None:
                self._clock()
            self._write(b"", is_urgent=True)
            self._file.close()

    def _clock(self) -> None:
        assert self._start
        assert self._hello is not None
        wall = datetime.now().astimezone() if self._live else self._start + timedelta(seconds=self.time_s)
        before_s, self._booted_s = self._booted_s, wall.timestamp() - elapsed_s()
        self._json(
            log_format.CLOCK,
            log=log_format.VERSION,
            start=self._start.isoformat(timespec="milliseconds"),
            bed=self._bed or setting(self._hello, "bed") or None,
            offset_s=self._offset_s,
            hello=self._hello,
            time_s=self.time_s,
            wall=wall.isoformat(timespec="milliseconds"),
            steady=not self._live or abs(self._booted_s - before_s) < 1,  # an emulated board keeps another pace
        )
        self._clock_due_s = self.time_s + CLOCK_EVERY_S

    def _json(self, kind: int, **fields: Any) -> None:
        self._frame(kind, json.dumps(fields, separators=(",", ":")).encode())

    def _frame(self, kind: int, payload: bytes) -> None:
        self._write(Frame(kind, self._offset_s, payload).encode(), kind == log_format.LINK_LOST, kind == wire.SECOND)

    def _write(self, data: bytes, is_urgent: bool = False, is_second: bool = False) -> None:
        """Unbuffered, against the death of this process; synced, against a power cut."""
        try:
            while data:
                data = data[self._file.write(data) :]
            self._has_second |= is_second
            if is_urgent or time.monotonic() - self._synced_s >= _SYNC_EVERY_S:
                self._synced_s = time.monotonic()
                sync(self._file.fileno())
        except OSError as error:
            self._file.close()
            if not self._has_second:
                with suppress(OSError):
                    self.path.unlink()
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> BedwatchError:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        cause = "the disk is full" if full else error.strerror or str(error)
        kept = f". What it holds, up to {self.time_s} s, can still be read" if self.time_s else ""
        return (DiskFullError if full else BedwatchError)(f"cannot write the log {self.path}: {cause}{kept}")


def write_log(
    path: str | os.PathLike[str], events: Iterable[Event], *, start: datetime | None = None, bed: str | None = None
) -> None:
    """A log of events that no board sent."""
    with LogWriter(path, bed=bed, start=start or datetime.now()) as log:
        for event in events:
            if isinstance(event, Start):
                settings: dict[str, Any] = {"spo2_curve": event.spo2_curve and list(event.spo2_curve)}
                settings |= {"range_m": list(event.range_m)} if event.range_m else {}
                hello = {"protocol": wire.PROTOCOL_VERSION, "firmware": __version__, "settings": settings}
                log.hello(json.dumps(hello).encode(), event.offset_s)
            else:
                log.second(event.payload())
