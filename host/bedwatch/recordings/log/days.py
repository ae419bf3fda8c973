"""Where a log's days begin, found from its CLOCK frames alone. A day runs from noon to noon, and so holds one night."""

import dataclasses
import itertools
import re
import zlib
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

from bedwatch.protocol import FrameSplitter
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log.clock import Clock, step_s, stepped
from bedwatch.recordings.log.writer import CLOCK_EVERY_S
from bedwatch_core import wire

_FLAG = bytes([wire.FLAG])
_LANDMARKS = bytes([log_format.CLOCK, log_format.LINK_LOST, wire.HELLO])
_LANDMARK = re.compile(b"%s[%s][^%s]*%s" % tuple(map(re.escape, (_FLAG, _LANDMARKS, _FLAG, _FLAG))))
_READ_BYTES = 1 << 22
_SEAL_BYTES = 256

_LONGEST_UNCUT_S = 16 * 3600  # a shorter log is one sleep, even if it crosses noon
_SLIVER_S = 600
_UNBROKEN_S = 2 * CLOCK_EVERY_S


def night_of(moment: datetime) -> date:
    """The date of the evening."""
    return (moment - timedelta(hours=12)).date()


@dataclasses.dataclass
class Day:
    first_byte: int
    log_start_s: float
    first_s: int  # by the log's time
    last_s: int  # of its last CLOCK frame
    start: datetime
    bed: str

    @property
    def length(self) -> timedelta:
        return timedelta(seconds=self.last_s - self.first_s)

    @property
    def end(self) -> datetime:
        return self.start + self.length


@dataclasses.dataclass
class Outline:
    """Of one file. It is read a piece at a time, and carries on from where it was if the file grows."""

    size: int = 0  # how much has been read
    _resume_byte: int = 0  # where the last frame in that begins
    _seal: int = 0  # a checksum of the last bytes read
    _days: list[Day] = dataclasses.field(default_factory=list)
    _evening: str = ""  # of the last CLOCK frame
    _lead_s: float = 0  # likewise
    _is_link_lost: bool = False

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"_days": [vars(day) | {"start": day.start.isoformat()} for day in self._days]}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Outline":
        days = [Day(**day | {"start": datetime.fromisoformat(day["start"])}) for day in fields["_days"]]
        return dataclasses.replace(cls(**fields), _days=days)

    def is_beginning_of(self, path: Path) -> bool:
        with path.open("rb") as file:
            return self._seal == self._checksum(file)

    def read_more(self, path: Path, size: int) -> None:
        """Reads a few megabytes on towards `size`."""
        with path.open("rb") as file:
            first = file.seek(self._resume_byte)
            end = min(size, first + _READ_BYTES)
            data = file.read(end - first)
            for match in _LANDMARK.finditer(data):
                for frame in FrameSplitter().feed(match[0]):
                    if frame.kind != log_format.CLOCK:
                        self._is_link_lost = frame.kind == log_format.LINK_LOST
                    else:
                        with suppress(ValueError):
                            self._take(first + match.start(), Clock.from_payload(frame.payload))
            if (last_flag := data.rfind(_FLAG)) > 0:
                self._resume_byte = first + last_flag
            elif end < size:  # so much without a flag is no frame
                self._resume_byte = end
            self.size = end
            self._seal = self._checksum(file)

    def days(self) -> list[tuple[Day, int]]:
        """Each with the byte at which it ends. None is a sliver, and no short log is cut."""
        days: list[Day] = []
        for _, group in itertools.groupby(self._days, lambda day: day.log_start_s):
            first, *others = map(dataclasses.replace, group)
            is_short = not others or others[-1].last_s - first.first_s <= _LONGEST_UNCUT_S
            days.append(first)
            for day in others:
                is_sliver = min(day.length, days[-1].length).total_seconds() < _SLIVER_S
                is_same = night_of(day.start) == night_of(days[-1].start)  # it was cut by a clock that was wrong
                if is_short or is_same or (is_sliver and day.first_s - days[-1].last_s <= _UNBROKEN_S):
                    days[-1].last_s = day.last_s
                else:
                    days.append(day)
        return list(zip(days, [*(day.first_byte for day in days[1:]), self.size], strict=False))

    def _checksum(self, file: BinaryIO) -> int:
        return zlib.crc32(file.read(self.size - file.seek(max(self.size - _SEAL_BYTES, 0))))

    def _take(self, position: int, clock: Clock) -> None:
        if not clock.is_possible:
            return
        log_start_s, evening = clock.log_start.timestamp(), str(night_of(clock.wall))
        if not self._days or self._days[-1].log_start_s != log_start_s:
            # The seconds before a file's first frame are its first day's too: its beginning may have been lost.
            first_byte, first_s = (position, clock.time_s) if self._days else (0, max(clock.time_s - _UNBROKEN_S, 0))
            start = clock.log_start + timedelta(seconds=first_s)
            self._days.append(Day(first_byte, log_start_s, first_s, clock.time_s, start, clock.bed))
            self._lead_s, self._evening = log_start_s, evening
        if self._is_link_lost:  # the log was closed, perhaps hours after its last second
            self._days[-1].last_s = clock.time_s
            return
        if by_s := step_s(self._lead_s, clock):
            for day in (day for day in self._days if day.log_start_s == log_start_s):
                day.start = stepped(day.start, by_s, clock)
            self._evening = str(night_of(self._days[-1].end))
        if evening == self._evening:
            self._days[-1].last_s = clock.time_s
        else:
            self._days.append(Day(position, log_start_s, clock.time_s, clock.time_s, clock.wall, clock.bed))
        self._lead_s, self._evening = clock.lead_s, evening
