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

from bedwatch.errors import BedwatchError
from bedwatch.protocol import MAX_FRAME_BYTES, Frame, FrameSplitter, Second
from bedwatch.recordings.log import format as log_format
from bedwatch.recordings.log import frames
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
    hello: dict[str, Any] | None = None
    next_second: int = 0
    faults: list[tuple[int, str]] = dataclasses.field(default_factory=list)


def check_version(version: int) -> None:
    if version > log_format.VERSION:
        raise BedwatchError(
            f"it is a version {version} log, and this bedwatch reads up to version {log_format.VERSION}: upgrade it"
        )


def _runs(span: Span) -> Iterator[tuple[int, bytes, bool]]:
    """Each run of bytes between two flags: where it starts, and whether a flag closes it."""
    with span.path.open("rb") as file:
        position = file.seek(span.first_byte)
        pending = b""
        while data := file.read(int(min(_READ_BYTES, span.end_byte - file.tell()))):
            *runs, pending = (pending + data).split(_FLAG)
            for run in runs:
                if run:
                    yield position, run, True
                position += len(run) + 1
            if len(pending) > MAX_FRAME_BYTES:
                yield position, pending, True
                position, pending = position + len(pending), b""
        if pending:
            yield position, pending, False


def _object(payload: bytes) -> dict[str, Any]:
    return dict(json.loads(payload))


class Index:
    """The arrays have a row for each second in the log."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self.files: list[tuple[Path, range]] = []  # each with its rows
        self.positions, self.lengths = array("q"), array("i")
        self.seconds, self.channels, self.flags, self.oximeter_counts = array("i"), array("B"), array("B"), array("B")
        self.series: dict[tuple[bool, bytes], frames.Series] = {}
        self.stretches: list[Stretch] = []
        self.damage: dict[int, int] = {}  # bytes that could not be read, by the row that follows them
        self.cut_off = False
        self.start: datetime | None = None
        self.bed: str | None = None
        self.link_events: list[Annotation] = []
        for span in spans:
            first = len(self.seconds)
            self._read(span)
            self.files.append((span.path, range(first, len(self.seconds))))

    def _read(self, span: Span) -> None:
        self._zero: datetime | None = None  # time 0, by this span's clock
        self._shift_s = span.shift_s  # where logs have been joined end to end, it grows with each
        self._earlier_stretches = len(self.stretches)  # of other logs, whose tags may be the same
        self.cut_off = False
        splitter = FrameSplitter()
        for position, run, closed in _runs(span):
            try:
                (frame,) = splitter.feed(run + _FLAG)
                self._take(frame, position, len(run))
            except (ValueError, TypeError, LookupError, struct.error):
                if joined := log_format.ANY_MAGIC.fullmatch(run):
                    check_version(int(joined[1]))
                    self._earlier_stretches = len(self.stretches)
                elif closed:
                    self.damage[len(self.seconds)] = self.damage.get(len(self.seconds), 0) + len(run)
                else:
                    self.cut_off = True

    def _take(self, frame: Frame, position: int, length: int) -> None:
        if frame.kind == wire.HELLO:
            self.stretches.append(Stretch(frame.sequence, len(self.seconds), hello=_object(frame.payload)))
        elif frame.kind == wire.SECOND:
            self._second(frame, position, length)
        elif frame.kind == wire.FAULT:
            stretch = self._stretch(frame)
            stretch.faults.append((stretch.next_second, frame.payload.decode(errors="replace")))
        elif frame.kind == log_format.CLOCK:
            self._clock(self._stretch(frame), _object(frame.payload))
        elif frame.kind in (log_format.LINK_LOST, log_format.LINK_REGAINED):
            fields = _object(frame.payload)
            text = f"link lost: {fields['why']}" if frame.kind == log_format.LINK_LOST else "link regained"
            self.link_events.append(Annotation(self._shift_s + int(fields["time_s"]), 0, text))

    def _stretch(self, frame: Frame) -> Stretch:
        is_first = len(self.stretches) == self._earlier_stretches
        if is_first or self.stretches[-1].tag != frame.sequence:  # its HELLO is lost
            self.stretches.append(Stretch(frame.sequence, len(self.seconds)))
        return self.stretches[-1]

    def _second(self, frame: Frame, position: int, length: int) -> None:
        samples = Second.from_payload(frame.payload).block
        stretch = self._stretch(frame)
        if samples.second < stretch.next_second:
            raise ValueError("a repeat")
        stretch.next_second = samples.second + 1
        frames.note(self.series, len(self.seconds), samples)
        self.positions.append(position)
        self.lengths.append(length)
        self.seconds.append(samples.second)
        self.channels.append(samples.channels & 0xFF)
        self.flags.append(samples.flags & 0xFF | (0 if samples.radar or samples.frames else block.RADAR_GAP))
        self.oximeter_counts.append(len(samples.oximeter) // 8)

    def _clock(self, stretch: Stretch, fields: dict[str, Any]) -> None:
        check_version(fields["log"])
        start = datetime.fromisoformat(fields["start"])
        self.start = self.start or start
        self.bed = self.bed or fields["bed"]
        self._zero = self._zero or start - timedelta(seconds=self._shift_s)
        self._shift_s = round((start - self._zero).total_seconds())
        offset_s = self._shift_s + int(fields["offset_s"])
        if stretch.offset_s not in (None, offset_s):  # another log has been joined on, and its beginning is lost
            self.stretches.append(stretch := Stretch(stretch.tag, len(self.seconds)))
        stretch.hello, stretch.offset_s = dict(fields["hello"]), offset_s
