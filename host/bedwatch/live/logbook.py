"""A bed's logs. While the disk is full nothing is written, and a new log begins once there is room."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from pathlib import Path

from bedwatch.recordings.log.room import Room
from bedwatch.recordings.log.writer import DiskFullError, LogWriter

_QUOTA_RETRY_S = 600  # where the disk has room and yet takes nothing: each try costs the readings a restart
_FRAME_BYTES = 1.03  # for each of its payload: the framing, the stuffing and the CLOCK frames


class Logbook:
    """Takes a LogWriter's place for a Stream."""

    def __init__(self, new_path: Callable[[], Path], began: Callable[[Path], None], start: datetime | None) -> None:
        """`start` is as for a LogWriter. Raises BedwatchError if a log cannot be made, unless the disk is full."""
        self.needs_restart = False  # a log can be verified only from a restart of the core
        self.bytes_a_second = 0.0
        self.unlogged_s = 0
        self._new_path, self._began, self._start = new_path, began, start
        self._folder = new_path().parent
        self.room = Room.at(self._folder)
        self._writer: LogWriter | None = None
        self._origin_s = self._retry_s = 0
        if not self.room.is_full:
            self._begin(0)

    @property
    def is_full(self) -> bool:
        return self._writer is None

    def hello(self, payload: bytes, offset_s: int = 0) -> None:
        if self.needs_restart:
            self._begin(offset_s)
        self._write(lambda writer: writer.hello(payload, offset_s - self._origin_s))

    def second(self, payload: bytes) -> None:
        self.bytes_a_second = max(self.bytes_a_second, _FRAME_BYTES * len(payload))
        self._write(lambda writer: writer.second(payload))
        self.unlogged_s += self.is_full
        self._look()
        if self.room.is_full:
            self.close()
        self.needs_restart = self.is_full and self.room.is_enough_to_begin and self.unlogged_s >= self._retry_s

    def fault(self, text: str) -> None:
        self._write(lambda writer: writer.fault(text))

    def link_lost(self, why: str) -> None:
        self._write(lambda writer: writer.link_lost(why))

    def link_regained(self) -> None:
        self._write(LogWriter.link_regained)

    def close(self) -> None:
        self._write(LogWriter.close)
        self._writer = None

    def _look(self) -> None:
        with suppress(OSError):  # the folder has gone, but an open log may not have
            self.room = Room.at(self._folder)

    def _begin(self, origin_s: int) -> None:
        self.needs_restart, self._origin_s = False, origin_s
        with self._unless_full():
            self._writer = LogWriter(self._new_path(), start=self._start and self._start + timedelta(seconds=origin_s))
            self._began(self._writer.path)

    def _write(self, write: Callable[[LogWriter], object]) -> None:
        if self._writer:
            with self._unless_full():
                write(self._writer)

    @contextmanager
    def _unless_full(self) -> Iterator[None]:
        try:
            yield
        except DiskFullError:
            self._look()
            self._writer, self._retry_s = None, self.unlogged_s + _QUOTA_RETRY_S * self.room.is_enough_to_begin
