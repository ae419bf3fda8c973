"""Keeps one board streaming for as long as it is wanted, logs what it sends, and accounts for every second."""

import math
import struct
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from bedwatch.device.board_clock import BoardClock
from bedwatch.device.link import Link, NoAnswerError, describe
from bedwatch.device.ports import DisconnectedError, UsbBoard
from bedwatch.device.radar_port import UsbRadar
from bedwatch.errors import BedwatchError
from bedwatch.protocol import Frame, Second, setting
from bedwatch.readings import Reading, from_fields, gap
from bedwatch_core import block, health, wire

_POLL_S = 0.25
_RECONNECT_S = 0.5
_KEEP_ALIVE_S = 5.0
# Silences, in the board's own seconds, which an emulator stretches.
_OVERDUE = 2  # the newest reading is no longer shown
_ASK_AGAIN = 3  # a START has gone astray
_DEAD = 8  # the link is given up and made afresh

_WAITING = "waiting for the board"


class Status(NamedTuple):
    """The link's health. Counts are since the stream began."""

    problem: str | None = None  # why there is no current reading
    received_s: int = 0
    lost_s: int = 0  # seconds that never reached the host, for whatever reason
    lost_frames: int = 0  # those among them, and other frames, that the board is known to have sent
    lost_radar_samples: int = 0  # this and the next: lost on the board, within the seconds received
    lost_oximeter_samples: int = 0
    noise_bytes: int = 0
    outages: int = 0
    faults: int = 0


class Update(NamedTuple):
    """News of a board. While its status has a problem, no reading is current, not even its own."""

    status: Status
    reading: Reading | None = None  # exactly one Update has each time_s; a second that was lost has a blank reading
    second: Second | None = None
    notice: str | None = None  # something that has just happened, in words


class Log(Protocol):
    """A LogWriter, or what stands in for one."""

    needs_restart: bool  # of the board's core, so that it gets a hello()

    def hello(self, payload: bytes, offset_s: int) -> object: ...
    def second(self, payload: bytes) -> None: ...
    def fault(self, text: str) -> None: ...
    def link_lost(self, why: str) -> None: ...
    def link_regained(self) -> None: ...


class Stream:
    """connect(), then run(), then close(), all in one thread. `stop` may be set from any."""

    def __init__(self, source: str | UsbRadar) -> None:
        """`source` is a board's port, or a radar for which this computer is the board."""
        self._device = UsbBoard(source) if isinstance(source, str) else source
        self.port = self._device.port
        self.description: dict[str, Any] = {}
        self.status = Status()
        self.time_s = 0  # of the newest reading
        self.stop = threading.Event()
        self._clock = BoardClock()
        self._link: Link | None = None
        self._channels = block.ANY_RADAR | block.ANY_OXIMETER
        self._offset_s = self._sequence = self._rejected_bytes = 0
        self._health: tuple[int, ...] = ()
        self._asked_s: float | None = None  # when START was sent, while its HELLO is awaited
        self._down = False

    @property
    def bed(self) -> str | None:
        """The name in the board's settings."""
        name = setting(self.description, "bed")
        return name if name and isinstance(name, str) else None

    def connect(self) -> None:
        """Raises BedwatchError, with the reason, unless a bedwatch answers."""
        self._first_hello = self._open(self.port, self.stop.is_set)
        self.description = describe(self._first_hello)

    def run(self, listener: Callable[[Update], None], log: Log | None = None, seconds: float = math.inf) -> None:
        """Returns once stopped, or after `seconds` readings. Raises only if the log cannot be written.

        `listener` must not block, since nothing is read or logged meanwhile.
        """
        self._listener, self._log, self._end_s = listener, log, seconds
        self._clock.restarted(0)
        self._hello(self._first_hello)
        while self._wanted():
            try:
                self._follow()
            except (DisconnectedError, NoAnswerError) as error:
                self._recover(error)

    def close(self) -> None:
        if self._link:
            self._link.close()
            self._link = None

    def _wanted(self) -> bool:
        return not self.stop.is_set() and self.time_s < self._end_s

    def _open(self, port: str, cancelled: Callable[[], bool]) -> Frame:
        self._link = self._link or Link(self._device.open(port))
        try:
            hello = self._link.start(cancelled=cancelled)
            if self.description and describe(hello).get("id") != self.description.get("id"):
                raise BedwatchError(f"another board is now on {port}")
        except BaseException:
            self.close()
            raise
        self._rejected_bytes = self._link.rejected_bytes  # text, or half a frame, from before we joined
        return hello

    def _follow(self) -> None:
        link, clock, kept_alive_s = self._link, self._clock, -math.inf
        assert link
        while self._wanted():
            if time.monotonic() - kept_alive_s >= _KEEP_ALIVE_S:
                kept_alive_s = time.monotonic()
                link.send(wire.KEEP_ALIVE)
            if frame := link.receive(_POLL_S):
                self._count(noise_bytes=link.rejected_bytes - self._rejected_bytes)
                self._rejected_bytes = link.rejected_bytes
                self._take(frame, link)
            elif link.at_prompt:
                raise NoAnswerError("the firmware was stopped")
            elif link.printing and clock.silent_s > _OVERDUE:
                raise NoAnswerError("the board has rebooted or stopped streaming")
            elif clock.silent_s > _DEAD * clock.pace_s:
                self.close()
                raise NoAnswerError("the board has gone silent")
            if not self.status.problem and self._overdue():
                self._tell(problem=_WAITING)

    def _overdue(self) -> bool:
        return self._clock.now_s - self.time_s > _OVERDUE * self._clock.pace_s

    def _recover(self, error: BedwatchError) -> None:
        if isinstance(error, DisconnectedError):
            self.close()
        if self._log:
            self._log.link_lost(str(error))
        self._down = True
        self._count(outages=1)
        self._tell(problem=str(error), notice=f"link lost: {error}")
        while not self._pass_time():
            try:
                hello = self._open(self._device.find_again(), self._pass_time)
            except BedwatchError as failure:
                if self._wanted() and str(failure) != self.status.problem:
                    self._tell(problem=str(failure))
                self.stop.wait(_RECONNECT_S)
            else:
                self._hello(hello)
                return

    def _pass_time(self) -> bool:
        """Gives the blank readings that an outage owes. True once no more are wanted."""
        self._blank_until(math.floor(self._clock.now_s))
        return not self._wanted()

    def _take(self, frame: Frame, link: Link) -> None:
        if frame.kind == wire.HELLO:
            self._hello(frame)
            return
        skipped = (frame.sequence - self._sequence - 1) & 0xFFFF
        self._sequence = frame.sequence
        if skipped:
            self._count(lost_frames=skipped if skipped < 0x8000 else 1)  # a step back is a reboot
        in_step = not skipped and self._asked_s is None
        if frame.kind == wire.SECOND:
            in_step = self._second(frame.payload, in_step)
        elif frame.kind == wire.FAULT:
            self._fault(frame.payload.decode(errors="replace"))
        # The board's core has seen samples that the log lacks: only a restart lets the log be recomputed from here on.
        unanswered_s = math.inf if self._asked_s is None else time.monotonic() - self._asked_s
        if (not in_step or (self._log and self._log.needs_restart)) and unanswered_s >= _ASK_AGAIN * self._clock.pace_s:
            self._asked_s = time.monotonic()
            link.send(wire.START)

    def _hello(self, frame: Frame) -> None:
        description = describe(frame)
        if not description:
            raise NoAnswerError("the board's greeting cannot be read")
        repeated = self.time_s == self._offset_s and not self._down and not self._overdue()  # as START was, if slow
        if not repeated:
            self._blank_until(round(self._clock.now_s) if self._down else math.floor(self._clock.now_s))
            self._clock.restarted(self.time_s)
        self.description = description
        self._offset_s, self._sequence, self._health, self._asked_s = self.time_s, frame.sequence, (), None
        if self._log:
            self._log.hello(frame.payload, self._offset_s)
        if self._down:
            self._down = False
            if self._log:
                self._log.link_regained()
            self._tell(problem=_WAITING, notice="link regained")

    def _second(self, payload: bytes, in_step: bool) -> bool:
        """Returns whether the log is still in step with the board's core."""
        try:
            second = Second.from_payload(payload)
        except (ValueError, LookupError, struct.error):
            self._count(lost_frames=1)
            return False
        time_s = self._offset_s + second.block.second + 1
        if time_s <= self.time_s:  # the core was restarted, and its HELLO is lost
            return False
        in_step &= time_s == self.time_s + 1
        self._clock.second_ended(time_s)
        self._channels = second.block.channels
        self._blank_until(time_s - 1)
        if time_s <= self._end_s:
            if not in_step:  # the samples are worth keeping, but nobody could check this reading against them
                second = second._replace(reading=(), waves=b"")
            if self._log:
                self._log.second(payload if in_step else second.payload())
            self.time_s = time_s
            self._count(
                received_s=1,
                lost_radar_samples=self._growth(second, health.RADAR_LOST),
                lost_oximeter_samples=self._growth(second, health.OXIMETER_LOST),
            )
            self._health = second.health
            reading = from_fields(time_s, second.reading) if in_step else gap(self.time_s, self._channels)
            self._tell("catching up with the board" if self._overdue() else None, reading, second)
        return in_step

    def _growth(self, second: Second, counter: int) -> int:
        now, before = (words[counter] if counter < len(words) else 0 for words in (second.health, self._health))
        return max(now - before, 0)

    def _fault(self, text: str) -> None:
        if self._log:
            self._log.fault(text)
        self._count(faults=1)
        last_line = text.strip().rpartition("\n")[2]
        reporter = "the board reports: " * isinstance(self._device, UsbBoard)
        self._tell(self.status.problem, notice=reporter + last_line)

    def _blank_until(self, time_s: int) -> None:
        while self.time_s < min(time_s, self._end_s):
            self.time_s += 1
            self._count(lost_s=1)
            self._tell(self.status.problem, gap(self.time_s, self._channels))

    def _count(self, **more: int) -> None:
        if totals := {name: getattr(self.status, name) + count for name, count in more.items() if count}:
            self.status = self.status._replace(**totals)

    def _tell(
        self,
        problem: str | None,
        reading: Reading | None = None,
        second: Second | None = None,
        notice: str | None = None,
    ) -> None:
        self.status = self.status._replace(problem=problem)
        self._listener(Update(self.status, reading, second, notice))
