"""The end of a log that may still be growing. It only reads, and holds the file open for no longer than that."""

import json
import math
import struct
import time
from collections import deque
from contextlib import suppress
from pathlib import Path

from bedwatch.protocol import Frame, FrameSplitter, Second
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log.clock import Clock
from bedwatch_core import wire

_MOST_BYTES = 1 << 20  # over a minute of the busiest radar, and so a CLOCK frame
_PIECE_BYTES = 1 << 13
_WATCHED_S = 3  # between two reads that see the log grow
_LATENCY_S = 1  # of a second, on its way into the log


def first_clock(path: Path) -> Clock | None:
    """None if it is no log. One that has lost its beginning has another CLOCK frame within a minute."""
    with path.open("rb") as file:
        splitter = FrameSplitter()
        for _ in range(_MOST_BYTES // _PIECE_BYTES if path.suffix.lower() == log_format.SUFFIX else 1):
            for frame in splitter.feed(file.read(_PIECE_BYTES)):
                with suppress(ValueError):
                    if frame.kind == log_format.CLOCK:
                        return Clock.from_payload(frame.payload)
    return None


class Tail:
    def __init__(self, path: Path, kept_s: int) -> None:
        self.path = path
        self.clock: Clock | None = None  # the newest
        self.seconds: deque[Second] = deque(maxlen=kept_s)  # the newest, all since the core last started
        self.breaks = 0  # how often `seconds` has been begun afresh
        self.problem: str | None = None  # what the log has said since its newest second
        self.written_s = 0.0  # when that second was written, by time.time()
        self._position = self._inode = 0
        self._splitter = FrameSplitter()
        self._read_s = -math.inf
        self._since_clock_s = 0

    def read(self) -> bool:
        """Takes in what has been written since. Returns whether there was anything."""
        before_s, self._read_s = self._read_s, time.time()
        status = self.path.stat()
        if status.st_ino != self._inode or not 0 <= status.st_size - self._position <= _MOST_BYTES:
            self._inode, self._position = status.st_ino, max(status.st_size - _MOST_BYTES, 0)
            self._splitter, self.clock, before_s = FrameSplitter(), None, -math.inf
            self._break()
        if status.st_size == self._position:
            return False
        with self.path.open("rb") as file:
            data = file.read(status.st_size - file.seek(self._position))
        self._position += len(data)
        frames = self._splitter.feed(data)
        for frame in frames:
            with suppress(ValueError, TypeError, LookupError, struct.error):
                self._take(frame)
        seconds = sum(frame.kind == wire.SECOND for frame in frames)
        if seconds and max(seconds, self._read_s - before_s) <= _WATCHED_S:
            self.written_s = min(max(status.st_mtime, before_s), self._read_s)
        elif seconds and self.clock:  # a backlog goes by the log's own clock, since a fresh copy has a fresh date
            self.written_s = min(status.st_mtime, self.ended_s + _LATENCY_S)
        return True

    @property
    def ended_s(self) -> float:
        """When its newest second ended, by its own clock. It must have one."""
        assert self.clock
        return self.clock.wall.timestamp() + self._since_clock_s

    def _break(self) -> None:
        self.seconds.clear()
        self.breaks += 1

    def _take(self, frame: Frame) -> None:
        if frame.kind == wire.SECOND:
            second = Second.from_payload(frame.payload)
            if self.seconds and second.block.second != self.seconds[-1].block.second + 1:
                self._break()
            self.seconds.append(second)
            self.problem = None
            self._since_clock_s += 1
        elif frame.kind == wire.HELLO:
            self._break()
            self.problem = None
        elif frame.kind == log_format.LINK_LOST:
            self.problem = str(json.loads(frame.payload)["why"])
        elif frame.kind == log_format.CLOCK and (clock := Clock.from_payload(frame.payload)).is_possible:
            self.clock, self._since_clock_s = clock, 0
