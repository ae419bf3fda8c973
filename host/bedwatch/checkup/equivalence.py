"""Is another interpreter's arithmetic this one's? Integer for integer, by replay or from a log."""

import json
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, repeat, zip_longest

from bedwatch.device.link import Link, describe, is_hello
from bedwatch.device.repl import printable
from bedwatch.errors import BedwatchError
from bedwatch.protocol import Block, Core, Event, Frame, Start, join_sections, split_sections, unpack_fields
from bedwatch.readings import FIELD_NAMES
from bedwatch.recordings import Recording
from bedwatch.recordings.history import DAMAGED
from bedwatch.runner import engine
from bedwatch.runner.fingerprint import is_this_core, this_core
from bedwatch_core import reading, wire
from bedwatch_core.monitor import Monitor

_REPLAY_TIMEOUT_S = 20.0  # for one block on a busy emulator; a board answers in milliseconds


@dataclass(frozen=True)
class Difference:
    time_s: int
    stage: str
    index: int
    host: int | None  # None where one side's stage is the shorter
    board: int | None

    def __str__(self) -> str:
        column = f" ({FIELD_NAMES[self.index]})" if self.stage == "reading" and self.index in FIELD_NAMES else ""
        where = f"frame at {self.time_s} s, stage {self.stage}, index {self.index}{column}"
        return f"{where}: host {self.host}, board {self.board}"


@dataclass
class Comparison:
    """Stops at the first difference."""

    seconds: int = 0
    integers: int = 0
    unchecked_seconds: int = 0
    other_cores: Counter[Core] = field(default_factory=Counter)  # how many of a log's seconds each computed
    damaged: bool = False
    difference: Difference | None = None

    @property
    def passed(self) -> bool:
        """All that can be checked of another core's readings is that they are stored whole."""
        return not self.difference and (not self.damaged if self.other_cores else self.seconds > 0)

    def verdict(self, where: str) -> str:
        if self.difference:
            return f"MISMATCH with {where}: {self.difference}"
        parts = []
        if self.other_cores:
            parts.append("DAMAGED: some frames fail their checksums" if self.damaged else "intact")
        if self.seconds:
            parts.append(f"{'ok, ' * self.passed}identical with {where}: {self.seconds} s, {self.integers} integers")
        if not parts:
            return "NOT VERIFIED: it holds no second that can be compared"
        if self.unchecked_seconds:
            parts.append(f"{self.unchecked_seconds} s after lost frames could not be checked")
        for core, seconds in self.other_cores.items():
            parts.append(f"another core computed {seconds} s of readings, which were not compared: {core} can do that")
        return "; ".join(parts)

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
    return any(event.reading for event in events if not isinstance(event, Start))


def verdict_on_thinned(recording: Recording, is_replay: bool) -> tuple[str, bool]:
    """In words, and whether it passes. As with another core's log, all that can be checked is that it is whole."""
    thinned = "it has been thinned, so it has no samples from which to compute its readings again"
    if any(each.text == DAMAGED for each in recording.annotations):
        return f"DAMAGED: some frames fail their checksums; {thinned}", False
    return f"{'NOT VERIFIED:' if is_replay else 'intact;'} {thinned}", not is_replay


def compare_log(events: Iterable[Event]) -> Comparison:
    """The readings that a board logged, against the host's from the logged samples."""
    comparison, expected_second = Comparison(), None
    for event, time_s, fields, bands in engine.fields_and_bands(_without_other_cores(events, comparison.other_cores)):
        if isinstance(event, Start):
            expected_second = 0 if any(event.core) else None  # with its HELLO, its settings were lost
        elif event.block.second != expected_second or not event.reading:
            # The board may have seen samples that the log lacks, and remembers them until its next restart.
            expected_second = None
            comparison.unchecked_seconds += 1
        else:
            expected_second = event.block.second + 1
            stages = [("reading", fields, event.reading)]
            if event.waves and fields[reading.RADAR] == reading.RADAR_OK:
                stages.append(("waves", unpack_fields(bands, "i"), unpack_fields(event.waves, "i")))
            comparison.add_second(time_s, stages)
            if comparison.difference:
                break
    return comparison


def _without_other_cores(events: Iterable[Event], left_out: Counter[Core]) -> Iterator[Event]:
    other = None
    for event in events:
        if isinstance(event, Start):
            other = event.core if any(event.core) and not is_this_core(event.core) else None
        if not other:
            yield event
        elif not isinstance(event, Start):
            left_out[other] += 1


def first_differing_stage(monitor: Monitor, checksums: Sequence[int]) -> str | None:
    """`checksums` is another interpreter's CRC-32 of each stage."""
    for (name, buffer), checksum in zip(monitor.stages, chain(checksums, repeat(None)), strict=False):
        if zlib.crc32(buffer) != checksum:
            return name
    return None


def compare_replay(events: Iterable[Event], link: Link) -> Comparison:
    """Every stage's result each second: CPython's, against those of the firmware behind `link`.

    The board sends each stage's CRC-32. Where one differs, it is asked again, and sends the integers themselves.
    """
    comparison, host, board, offset_s = Comparison(), engine.InProcess(), _Replay(link), 0
    buffers = [(name, memoryview(buffer)) for name, buffer in host.monitor.stages]
    for event in events:
        fields = host.step(event)
        if isinstance(event, Start):
            offset_s = event.offset_s
            board.begin(event)
            continue
        theirs, checksums = board.step(event.block)
        stages = []
        if first_differing_stage(host.monitor, checksums):
            pairs = zip(buffers, board.whole_stages(len(buffers)), strict=True)
            stages = [(name, tuple(ours), unpack_fields(sent, ours.format)) for (name, ours), sent in pairs]
        else:
            comparison.integers += sum(len(buffer) for _, buffer in buffers)
        comparison.add_second(offset_s + event.block.second + 1, [*stages, ("reading", fields, theirs)])
        if comparison.difference:
            break
    return comparison


class _Replay:
    """The host's side of bedwatch_firmware.replay."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def begin(self, start: Start) -> None:
        options = json.dumps({"spo2_curve": start.spo2_curve, "range_m": start.range_m, "trace": "crc"}).encode()
        core = Core.of(describe(self._link.request(wire.BEGIN_REPLAY, options, self._has_begun, _REPLAY_TIMEOUT_S)[-1]))
        if not is_this_core(core):
            raise BedwatchError(
                f"the board runs {core}, and this is {this_core()}: two cores cannot be compared."
                " Run `bedwatch flash` to match them"
            )

    def step(self, samples: Block) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The reading, and the stages' checksums. There are none of those if the first answer was lost."""
        payload = join_sections(samples.sections())
        answer = self._link.request(wire.REPLAY, payload, self._is_answer, _REPLAY_TIMEOUT_S)[-1]
        fields, checksums, _ = split_sections(answer.payload)
        return unpack_fields(fields), unpack_fields(checksums, "I")

    def whole_stages(self, count: int) -> list[bytes]:
        *frames, _ = self._link.repeat(self._is_answer, _REPLAY_TIMEOUT_S)
        stages = [split_sections(frame.payload)[0] for frame in frames if frame.kind == wire.STAGE]
        if len(stages) != count:
            raise BedwatchError(f"{len(stages)} of the board's {count} stages came: check the cable")
        return stages

    def _has_begun(self, frame: Frame) -> bool:
        """Any other fault is left over from streaming."""
        if frame.kind == wire.FAULT and frame.payload.startswith(b"replay refused"):
            raise BedwatchError(
                f"the board reports: {printable(frame.payload)}. Plug it in afresh, or verify on one with no UART radar"
            )
        return is_hello(frame)

    def _is_answer(self, frame: Frame) -> bool:
        """A slow board answers a repeated block twice, and the second answer comes while the next is awaited."""
        if frame.kind == wire.FAULT:
            raise BedwatchError(f"the board reports: {printable(frame.payload)}")
        return frame.kind == wire.REPLAYED and unpack_fields(split_sections(frame.payload)[2]) == (self._link.sequence,)
