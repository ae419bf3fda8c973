"""One pass over a log that finds every good frame, places it in time and notes what is damaged."""

import dataclasses
import json
import math
import struct
from array import array
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bedwatch.protocol import MAX_FRAME_BYTES, Block, Frame, Second
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log import frames, thinned
from bedwatch.recordings.log.clock import Clock, Timekeeper
from bedwatch.recordings.source import Annotation
from bedwatch_core import block, wire

_FLAG = bytes([wire.FLAG])
_READ_BYTES = 1 << 20


class Span(NamedTuple):
    """Some of a log's bytes. Unless they are its first, they begin with a CLOCK frame."""

    path: Path
    first_byte: int
    end_byte: float = math.inf
    shift_s: int = 0  # added to its times


@dataclasses.dataclass
class Stretch:
    """From one restart of the core to the next."""

    tag: int  # what its frames carry as their sequence number
    first: int  # its first second's row in the index
    offset_s: int | None = None  # None while no CLOCK frame has told it
    log: Timekeeper | None = None  # likewise
    hello: dict[str, Any] | None = None
    next_second: int = 0
    faults: list[tuple[int, str]] = dataclasses.field(default_factory=list)


def runs(span: Span) -> Iterator[tuple[int, bytes, bool]]:
    """Each run of bytes between two flags: where it starts, and whether a flag closes it."""
    with span.path.open("rb") as file:
        position = file.seek(span.first_byte)
        pending = b""
        while data := file.read(int(min(_READ_BYTES, span.end_byte - file.tell()))):
            *whole, pending = (pending + data).split(_FLAG)
            for run in whole:
                if run:
                    yield position, run, True
                position += len(run) + 1
            if len(pending) > MAX_FRAME_BYTES:
                yield position, pending, True
                position, pending = position + len(pending), b""
        if pending:
            yield position, pending, False


def frame_of(run: bytes) -> Frame:
    """As a FrameSplitter gives it, in half the time: a radar's frames have many stuffed bytes. Raises ValueError."""
    stuffed = np.frombuffer(run, np.uint8)
    plain, is_kept = stuffed.copy(), stuffed != wire.ESCAPE
    plain[1:][~is_kept[:-1]] ^= wire.ESCAPE_MASK
    if frame := Frame.unstuffed(plain[is_kept].tobytes()):
        return frame
    raise ValueError("it is no frame")


def _object(payload: bytes) -> dict[str, Any]:
    return dict(json.loads(payload))


class Index:
    """The arrays have a row for each second in the log."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self.files: list[tuple[Path, range]] = []  # each with its rows
        self.positions, self.lengths = array("q"), array("i")
        self.seconds, self.channels, self.flags, self.oximeter_counts = array("i"), array("B"), array("B"), array("B")
        self.series: dict[tuple[bool, bytes], frames.Series] = {}
        self.thinned = array("B")  # 0, or 1 more than its place among the seconds of its frame
        self.stretches: list[Stretch] = []
        self.damage: dict[int, int] = {}  # bytes that could not be read, by the row that follows them
        self.cut_off = False
        self.start: datetime | None = None
        self.bed: str | None = None
        self.link_events: list[Annotation] = []
        self.zones: list[tuple[int, timedelta | None]] = []  # each with the time from which it holds
        self.clock_set_s = 0.0
        for span in spans:
            first = len(self.seconds)
            self._read(span)
            self.files.append((span.path, range(first, len(self.seconds))))

    def _read(self, span: Span) -> None:
        self._logs: list[Timekeeper] = []  # several, if they have been joined end to end
        self._link_events: list[tuple[int, Annotation]] = []  # each with the number of logs so far
        self._is_link_lost = False
        self._earlier_stretches = first_stretch = len(self.stretches)  # of other logs, whose tags may be the same
        self.cut_off = False
        for position, run, closed in runs(span):
            try:
                self._take(frame_of(run), position, len(run))
            except (ValueError, TypeError, LookupError, struct.error):
                if joined := log_format.ANY_MAGIC.fullmatch(run):
                    log_format.check_version(int(joined[1]))
                    self._earlier_stretches = len(self.stretches)
                elif closed:
                    self.damage[len(self.seconds)] = self.damage.get(len(self.seconds), 0) + len(run)
                else:
                    self.cut_off = True
        self._place(span.shift_s, self.stretches[first_stretch:])

    def _place(self, shift_s: int, stretches: list[Stretch]) -> None:
        """Only now is it known when each of a span's logs truly began."""
        shifts_s = {log: shift_s + round((log.start - self._logs[0].start).total_seconds()) for log in self._logs}
        for stretch in stretches:
            if stretch.log and stretch.offset_s is not None:
                stretch.offset_s += shifts_s[stretch.log]
        for count, event in self._link_events:
            by_s = shifts_s[self._logs[count - 1]] if count else shift_s
            self.link_events.append(event._replace(time_s=event.time_s + by_s))
        for log, by_s in shifts_s.items():
            self.start, self.clock_set_s = self.start or log.start, self.clock_set_s or log.set_s
            self.zones += [(by_s + time_s, zone) for time_s, zone in log.zones]

    def _take(self, frame: Frame, position: int, length: int) -> None:
        if frame.kind in (wire.HELLO, log_format.LINK_LOST):
            self._is_link_lost = frame.kind == log_format.LINK_LOST
        if frame.kind == wire.HELLO:
            self.stretches.append(Stretch(frame.sequence, len(self.seconds), hello=_object(frame.payload)))
        elif frame.kind == wire.SECOND:
            self._second(frame, Second.from_payload(frame.payload).block, position, length)
        elif frame.kind == log_format.THINNED:
            for place, second in enumerate(thinned.unpack(frame.payload), 1):
                self._second(frame, second.block, position, length, place)
        elif frame.kind == wire.FAULT:
            stretch = self._stretch(frame)
            stretch.faults.append((stretch.next_second, frame.payload.decode(errors="replace")))
        elif frame.kind == log_format.CLOCK:
            self._clock(frame, Clock.from_payload(frame.payload))
        elif frame.kind in (log_format.LINK_LOST, log_format.LINK_REGAINED):
            fields = _object(frame.payload)
            text = f"link lost: {fields['why']}" if frame.kind == log_format.LINK_LOST else "link regained"
            self._link_events.append((len(self._logs), Annotation(int(fields["time_s"]), 0, text)))

    def _stretch(self, frame: Frame) -> Stretch:
        is_first = len(self.stretches) == self._earlier_stretches
        if is_first or self.stretches[-1].tag != frame.sequence:  # its HELLO is lost
            self.stretches.append(Stretch(frame.sequence, len(self.seconds)))
        return self.stretches[-1]

    def _second(self, frame: Frame, samples: Block, position: int, length: int, place: int = 0) -> None:
        stretch = self._stretch(frame)
        if samples.second < stretch.next_second:
            raise ValueError("a repeat")
        stretch.next_second = samples.second + 1
        frames.note(self.series, len(self.seconds), samples)
        self.positions.append(position)
        self.lengths.append(length)
        self.seconds.append(samples.second)
        self.thinned.append(place)
        self.channels.append(0 if place else samples.channels & 0xFF)
        self.flags.append(samples.flags & 0xFF | (0 if samples.radar or samples.frames else block.RADAR_GAP))
        self.oximeter_counts.append(len(samples.oximeter) // 8)

    def _clock(self, frame: Frame, clock: Clock) -> None:
        if not self._logs or self._logs[-1].log_start != clock.log_start:
            self._logs.append(Timekeeper(clock))
        log, stretch = self._logs[-1], self._stretch(frame)
        if not self._is_link_lost:
            log.take(clock)
        self.bed = self.bed or clock.name
        if stretch.log and (stretch.log, stretch.offset_s) != (log, clock.offset_s):
            # Another log has been joined on, and its beginning is lost.
            self.stretches.append(stretch := Stretch(stretch.tag, len(self.seconds)))
        stretch.hello, stretch.log, stretch.offset_s = clock.hello, log, clock.offset_s
