"""The host's side of bedwatch_core.wire: whole frames at a time, with no I/O."""

import struct
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bedwatch_core import block, settings, wire

MAX_FRAME_BYTES = 1 << 16  # a longer run without a FLAG is noise
WAVES_BYTES = 2 * 16 * 4  # of a second

# name: (its bit of a block's channels, its place in each pair)
RADAR_CHANNELS = {"resp": (block.RESP, 0), "heart": (block.HEART, 1), "motion": (block.MOTION, 0)}
OXIMETER_CHANNELS = {"red": (block.RED_IR, 0), "ir": (block.RED_IR, 1), "pleth": (block.PLETH, 1)}

_FLAG = bytes([wire.FLAG])
# ESCAPE first when stuffing and last when unstuffing, so that no replacement is replaced again.
_STUFFING = [(bytes([b]), bytes([wire.ESCAPE, b ^ wire.ESCAPE_MASK])) for b in (wire.ESCAPE, wire.FLAG, wire.CTRL_C)]
_CRC_RESIDUE = 0x2144DF1C  # of any message that its own CRC follows
_FRAME_HEADER = struct.Struct("<BH")
_BLOCK_HEADER = struct.Struct(f"<{block.HEADER_WORDS}i")
_RADAR_BYTES = 4 * block.RADAR_HZ
_OXIMETER_BYTES = range(0, 8 * block.OXIMETER_CAPACITY + 1, 8)


class Frame(NamedTuple):
    kind: int
    sequence: int
    payload: bytes = b""

    def encode(self) -> bytes:
        body = _FRAME_HEADER.pack(self.kind, self.sequence & 0xFFFF) + self.payload
        body += zlib.crc32(body).to_bytes(wire.CRC_BYTES, "little")
        for plain, stuffed in _STUFFING:
            body = body.replace(plain, stuffed)
        return _FLAG + body + _FLAG

    @classmethod
    def unstuffed(cls, body: bytes) -> "Frame | None":
        """From what lay between two flags, once its stuffing is undone. None unless its CRC is right."""
        if len(body) < wire.HEADER_BYTES + wire.CRC_BYTES or zlib.crc32(body) != _CRC_RESIDUE:
            return None
        kind, sequence = _FRAME_HEADER.unpack_from(body)
        return cls(kind, sequence, body[wire.HEADER_BYTES : -wire.CRC_BYTES])


class FrameSplitter:
    """Turns a byte stream, cut anywhere, into frames. What is no frame is counted and passed over."""

    def __init__(self) -> None:
        self.rejected_bytes = 0
        self.pending = b""  # what has come since the last FLAG

    def feed(self, data: bytes) -> list[Frame]:
        *runs, self.pending = (self.pending + data).split(_FLAG)
        if len(self.pending) > MAX_FRAME_BYTES:
            self.rejected_bytes += len(self.pending)
            self.pending = b""
        return [frame for run in runs if run and (frame := self._decode(run))]

    def _decode(self, run: bytes) -> Frame | None:
        body = run
        for plain, stuffed in reversed(_STUFFING):
            body = body.replace(stuffed, plain)
        if not (frame := Frame.unstuffed(body)):
            self.rejected_bytes += len(run)
        return frame


def join_sections(sections: Iterable[bytes]) -> bytes:
    return b"".join(len(section).to_bytes(2, "little") + section for section in sections)


def split_sections(payload: bytes) -> list[bytes]:
    sections, at, size = [], 0, len(payload)
    while at + 1 < size:
        start, at = at + 2, at + 2 + payload[at] + (payload[at + 1] << 8)
        sections.append(payload[start:at])
    if at != size:
        raise ValueError(f"a section ends at byte {at} of a {size}-byte payload")
    return sections


def unpack_fields(section: bytes, code: str = "H") -> tuple[int, ...]:
    return struct.unpack(f"<{len(section) // struct.calcsize(code)}{code}", section)


def setting(hello: Mapping[str, Any], key: str) -> Any:
    """One of the board's settings, from what its HELLO said. None if it said nothing of that."""
    settings = hello.get("settings")
    return settings.get(key) if isinstance(settings, dict) else None


class Block(NamedTuple):
    """bedwatch_core.block.Block as a value. Samples stay little-endian bytes, since most blocks are only passed on."""

    second: int
    channels: int
    flags: int = 0
    radar: bytes = b""  # 128 pairs of uint16; empty only without a radar or with RADAR_GAP
    oximeter: bytes = b""  # pairs of int32
    oximeter_millihertz: int = 1000 * block.OXIMETER_HZ
    frames: bytes = b""  # as bedwatch.frames packs them; empty only without such a radar or with RADAR_GAP

    def sections(self) -> list[bytes]:
        count = len(self.oximeter) // 8
        header = _BLOCK_HEADER.pack(self.second, self.channels, self.flags, count, self.oximeter_millihertz)
        return [header, self.radar, self.oximeter] + [self.frames] * bool(self.frames)

    @classmethod
    def from_sections(cls, sections: Sequence[bytes]) -> "Block":
        header, radar, oximeter, frames = [*sections, b""][:4]
        # Viper checks no bounds, so nothing of another shape may reach the core.
        if (
            len(header) < _BLOCK_HEADER.size
            or len(radar) not in (0, _RADAR_BYTES)
            or len(oximeter) not in _OXIMETER_BYTES
        ):
            raise ValueError(f"no block has sections of {len(header)}, {len(radar)} and {len(oximeter)} bytes")
        second, channels, flags, _, millihertz = _BLOCK_HEADER.unpack_from(header)
        if frames and not block.frames_are_valid(memoryview(frames[: len(frames) & ~1]).cast("H"), len(frames)):  # type: ignore[arg-type]
            raise ValueError(f"no frames take {len(frames)} bytes and begin {frames[:4].hex()}")
        if channels & block.ANY_RADAR and not (frames if channels & block.ANY_FRAMES else radar):
            flags |= block.RADAR_GAP
        return cls(second, channels, flags, radar, oximeter, millihertz, frames)


class Core(NamedTuple):
    """As a HELLO names it. Either part is empty where it is not known."""

    version: str = ""
    fingerprint: str = ""

    @classmethod
    def of(cls, hello: Mapping[str, Any]) -> "Core":
        return cls(*(ascii(str(hello.get(key) or ""))[1:-1] for key in ("firmware", "core")))

    def __str__(self) -> str:
        return f"bedwatch {self.version}" + (f" with core {self.fingerprint}" if self.fingerprint else "")


class Second(NamedTuple):
    """A block and, if a board sent it, what that board made of it."""

    block: Block
    reading: tuple[int, ...] = ()  # indexed by bedwatch_core.reading
    health: tuple[int, ...] = ()  # int32, indexed by bedwatch_core.health
    waves: bytes = b""  # the core's resp16, then its heart16, as int32
    thinned_by: Core | None = None  # the core that computed its reading, if its block no longer has the samples

    def payload(self) -> bytes:
        reading = struct.pack(f"<{len(self.reading)}H", *self.reading)
        health = struct.pack(f"<{len(self.health)}i", *self.health)
        sections, half = self.block.sections(), WAVES_BYTES // 2
        later = [self.block.frames, self.waves[:half], self.waves[half:]] if self.waves else sections[3:]
        return join_sections([*sections[:3], reading, health, *later])

    @classmethod
    def from_payload(cls, payload: bytes) -> "Second":
        sections = split_sections(payload)
        samples, waves = Block.from_sections(sections[:3] + sections[5:6]), b"".join(sections[6:8])
        reading, health = unpack_fields(sections[3]), unpack_fields(sections[4], "i")
        return cls(samples, reading, health, waves if len(waves) == WAVES_BYTES else b"")


@dataclass(frozen=True)
class Start:
    """The core was restarted. Block n after this covers the recording from offset_s + n to offset_s + n + 1."""

    offset_s: int = 0
    spo2_curve: Sequence[int] | None = None
    range_m: Sequence[float] | None = None
    core: Core = field(default=Core(), compare=False)  # that computed the readings which follow; no input to ours

    @classmethod
    def of(cls, hello: Mapping[str, Any], offset_s: int = 0) -> "Start":
        return cls(offset_s, setting(hello, "spo2_curve"), setting(hello, "range_m"), Core.of(hello))

    def arguments(self) -> list[list[int] | None]:
        """Of Monitor.restart."""
        return [
            list(self.spo2_curve) if self.spo2_curve else None,
            settings.range_mm(self.range_m and list(self.range_m)),
        ]


Event = Start | Second
