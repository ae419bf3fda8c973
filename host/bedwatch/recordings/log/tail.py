"""The end of a log that may still be growing. It only reads, and holds the file open for no longer than that."""

import json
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


class Tail:
    def __init__(self, path: Path, kept_s: int) -> None:
        self.path = path
        self.clock: Clock | None = None  # the newest
        self.seconds: deque[Second] = deque(maxlen=kept_s)  # the newest, all since the core last started
        self.breaks = 0  # how often `seconds` has been begun afresh
        self.problem: str | None = None  # what the log has said since its newest second
        self.written_s = 0.0  # when that second was written, at the latest, by time.time()
        self._position = self._inode = 0
        self._splitter = FrameSplitter()

    def read(self) -> bool:
        """Takes in what has been written since. Returns whether there was anything."""
        status = self.path.stat()
        if status.st_ino != self._inode or not 0 <= status.st_size - self._position <= _MOST_BYTES:
            self._inode, self._position = status.st_ino, max(status.st_size - _MOST_BYTES, 0)
            self._splitter, self.clock = FrameSplitter(), None
            self._break()
        if status.st_size == self._position:
            return False
        with self.path.open("rb") as file:
            data = file.read(status.st_size - file.seek(self._position))
        self._position += len(data)
        for frame in self._splitter.feed(data):
            with suppress(ValueError, TypeError, LookupError, struct.error):
                self._take(frame, min(status.st_mtime, time.time()))
        return True

    def _break(self) -> None:
        self.seconds.clear()
        self.breaks += 1

    def _take(self, frame: Frame, modified_s: float) -> None:
        if frame.kind == wire.SECOND:
            second = Second.from_payload(frame.payload)
            if self.seconds and second.block.second != self.seconds[-1].block.second + 1:
                self._break()
            self.seconds.append(second)
            self.problem, self.written_s = None, modified_s
        elif frame.kind == wire.HELLO:
            self._break()
            self.problem = None
        elif frame.kind == log_format.LINK_LOST:
            self.problem = str(json.loads(frame.payload)["why"])
        elif frame.kind == log_format.CLOCK and (clock := Clock.from_payload(frame.payload)):
            self.clock = clock
            # A log ends with one of these, so a fresh copy of an old log does not pass for a live one.
            self.written_s = min(self.written_s, clock.wall.timestamp())
