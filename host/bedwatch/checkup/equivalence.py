"""Is another interpreter's arithmetic this one's? Integer for integer, by replay or from a log."""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from bedwatch.device.link import Link
from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event, Start, join_sections, split_sections, unpack_fields
from bedwatch.readings import FIELD_NAMES
from bedwatch.runner import engine
from bedwatch_core import wire

_REPLAY_TIMEOUT_S = 20.0  # for one block on a busy emulator; a board answers in milliseconds


@dataclass(frozen=True)
class Difference:
    time_s: int
    stage: str
    index: int
    host: int | None  # None where one side's stage is the shorter
    board: int | None

    def __str__(self) -> str:
        field = f" ({FIELD_NAMES[self.index]})" if self.stage == "reading" and self.index in FIELD_NAMES else ""
        where = f"frame at {self.time_s} s, stage {self.stage}, index {self.index}{field}"
        return f"{where}: host {self.host}, board {self.board}"


@dataclass
class Comparison:
    """Stops at the first difference."""

    seconds: int = 0
    integers: int = 0
    unchecked_seconds: int = 0
    difference: Difference | None = None

    @property
    def passed(self) -> bool:
        return self.seconds > 0 and not self.difference

    def verdict(self, where: str) -> str:
        if self.difference:
            return f"MISMATCH with {where}: {self.difference}"
        if not self.seconds:
            return "NOT VERIFIED: it holds no second that can be compared"
        unchecked = f"; {self.unchecked_seconds} s after lost frames could not be checked" * bool(
            self.unchecked_seconds
        )
        return f"ok, identical with {where}: {self.seconds} s, {self.integers} integers{unchecked}"

    def add_second(self, time_s: int, stages: Iterable[tuple[str, Sequence[int], Sequence[int]]]) -> None:
        self.seconds += 1
        for stage, host, board in stages:
            self.integers += len(host)
            if host != board:
                index, pair = next((i, p) for i, p in enumerate(zip_longest(host, board)) if p[0] != p[1])
                self.difference = Difference(time_s, stage, index, *pair)
                return


def has_logged_readings(events: Iterable[Event]) -> bool:
    """Whether a board made these, as opposed to a simulator or another program."""
    return bool(next((event.reading for event in events if not isinstance(event, Start)), ()))


def compare_log(events: Iterable[Event]) -> Comparison:
    """The readings that a board logged, against the host's from the logged samples."""
    comparison, expected_second = Comparison(), None
    for event, time_s, fields in engine.fields(events):
        if isinstance(event, Start):
            expected_second = 0
        elif event.block.second != expected_second or not event.reading:
            # The board may have seen samples that the log lacks, and remembers them until its next restart.
            expected_second = None
            comparison.unchecked_seconds += 1
        else:
            expected_second = event.block.second + 1
            comparison.add_second(time_s, [("reading", fields[: len(event.reading)], event.reading)])
            if comparison.difference:
                break
    return comparison


def compare_replay(events: Iterable[Event], link: Link) -> Comparison:
    """Every stage's result each second: CPython's, against those of the firmware behind `link`.

    The board sends each stage's CRC-32. Where one differs, it is asked again, and sends the integers themselves.
    """
    comparison, host, offset_s = Comparison(), engine.InProcess(), 0
    names = [name for name, _ in host.monitor.stages]
    buffers = [memoryview(buffer) for _, buffer in host.monitor.stages]
    for event in events:
        fields = host.step(event)
        if isinstance(event, Start):
            offset_s = event.offset_s
            options = json.dumps({"spo2_curve": event.spo2_curve, "trace": "crc"}).encode()
            link.request(wire.BEGIN_REPLAY, options, {wire.HELLO}, timeout_s=_REPLAY_TIMEOUT_S)
            continue
        time_s, payload = offset_s + event.block.second + 1, join_sections(event.block.sections())
        answer = link.request(wire.REPLAY, payload, {wire.REPLAYED}, timeout_s=_REPLAY_TIMEOUT_S)[-1]
        reading, *checksums = split_sections(answer.payload)
        if checksums and unpack_fields(checksums[0], "I") == tuple(map(zlib.crc32, buffers)):
            comparison.integers += sum(map(len, buffers))
            stages = []
        else:
            theirs = _whole_stages(link, len(buffers))
            stages = [(n, tuple(b), unpack_fields(t, b.format)) for n, b, t in zip(names, buffers, theirs, strict=True)]
        comparison.add_second(time_s, [*stages, ("reading", fields, unpack_fields(reading))])
        if comparison.difference:
            break
    return comparison


def _whole_stages(link: Link, count: int) -> list[bytes]:
    frames = link.repeat({wire.REPLAYED}, timeout_s=_REPLAY_TIMEOUT_S)
    stages = [split_sections(frame.payload)[0] for frame in frames if frame.kind == wire.STAGE]
    if len(stages) != count:
        raise BedwatchError(
            f"the board sent {len(stages)} stages and this release has {count}: "
            "run `bedwatch flash` to match them, or check the cable"
        )
    return stages
