"""Runs the core on blocks that the host sends, and returns each stage's result, so that the host can compare."""

import gc
import json
import struct
from binascii import crc32

from bedwatch_core import block, reading, settings, wire
from bedwatch_core.monitor import Monitor
from bedwatch_core.viper import as_octets, const, micropython, octet_view, ptr8

from .link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# As four sections.
_BLOCK_BYTES = 2 * (4 + block.FRAMES_CAPACITY) + 4 * (block.HEADER_WORDS + block.RADAR_HZ + 2 * block.OXIMETER_CAPACITY)
_ROOM_HALFWORDS = (wire.HEADER_BYTES + _BLOCK_BYTES + wire.CRC_BYTES + 1) // 2
_PATIENCE_MS = const(2000)  # no sensor is waiting, and a dropped frame would spoil the comparison


@micropython.viper
def _copy(frame: ptr8, at: int, target: ptr8, count: int) -> object:
    for i in range(count):
        target[i] = frame[at + i]


@micropython.viper
def _fit(frame: ptr8, at: int, count: int, bits: int) -> bool:
    """Whether each of `count` little-endian words is from 0 up to 2**bits, for `bits` of 16 or more."""
    tops = 0
    for _ in range(count):
        tops |= frame[at + 2] | frame[at + 3] << 8
        at += 4
    return tops >> (bits - 16) == 0


def _size(stage: "Any") -> int:
    """In bytes. A Pico W has no heap for a copy of the whole, and not every MicroPython has `itemsize`."""
    return len(stage) * len(bytes(memoryview(stage)[:1]))


class Replay:
    """Made from the BEGIN_REPLAY that `link` holds. A bad frame is a ValueError, and changes nothing.

    A Pico W has no heap for two blocks. So a block arrives in the buffer for its frames, which are then moved down.
    """

    def __init__(self, link: Link, monitor: Monitor, earlier: "Replay | None") -> None:
        """Takes all the heap that it needs, so that a board with too little is left as it was."""
        payload = link.decoder.buffer[wire.HEADER_BYTES : wire.HEADER_BYTES + link.decoder.payload_bytes]
        try:
            options = json.loads(bytes(payload))
            self.curve, self.range_m, self._trace = (options.get(key) for key in ("spo2_curve", "range_m", "trace"))
        except Exception:  # each interpreter has its own ways to fail
            raise ValueError("BEGIN_REPLAY must hold a JSON object")
        settings.check_curve(self.curve)
        self._range_mm = settings.range_mm(self.range_m)
        self._link, self._monitor = link, monitor
        self._sequence = bytearray()
        gc.collect()
        self._samples: block.Block = earlier._samples if earlier else block.Block(_ROOM_HALFWORDS)
        monitor.radar.take_frames(block.ANY_FRAMES, block.MOST_RANGES)  # the host may send any radar's blocks
        self._stages = [(as_octets(stage), _size(stage)) for _, stage in monitor.stages if self._trace]

    def begin(self) -> None:
        self._link.restart(octet_view(self._samples.frames), _PATIENCE_MS)
        self._monitor.restart(self.curve, self._range_mm)

    def answer(self) -> None:
        """Answers the REPLAY that the link holds. One that is sent twice is stepped once."""
        link = self._link
        frame = link.decoder.buffer
        sequence = bytearray(frame[1:3])
        is_new = sequence != self._sequence
        if is_new:
            self._load(frame, wire.HEADER_BYTES + link.decoder.payload_bytes)
            self._monitor.step(self._samples)
            self._sequence = sequence
        checksums = bytearray()
        if self._trace == "crc" and is_new:  # the stages themselves take several times as long to send as to compute
            checksums.extend(b"".join([struct.pack("<I", crc32(stage)) for stage, _ in self._stages]))
        else:
            for stage in self._stages:
                self._send(wire.STAGE, [stage])
        fields = as_octets(self._monitor.reading), 2 * reading.FIELDS
        self._send(wire.REPLAYED, [fields, (checksums, len(checksums)), (sequence, 2)])

    def _send(self, kind: int, sections: list[tuple[ptr8, int]]) -> None:
        self._link.begin(kind)
        for section, count in sections:
            self._link.encoder.add_section(section, count)
        self._link.end()

    def _load(self, frame: ptr8, end: int) -> None:
        """Viper checks no bounds, so nothing of another shape or range may reach the core."""
        starts: list[int] = []
        sizes: list[int] = []
        at = wire.HEADER_BYTES
        while at + 2 <= end and len(sizes) < 4:
            starts.append(at + 2)
            sizes.append(frame[at] | frame[at + 1] << 8)
            at += 2 + sizes[-1]
        if (
            at != end
            or len(sizes) < 3
            or sizes[0] != 4 * block.HEADER_WORDS
            or sizes[1] not in (0, 4 * block.RADAR_HZ)
            or sizes[2] > 8 * block.OXIMETER_CAPACITY
            or (len(sizes) == 4 and not 0 < sizes[3] <= 2 * block.FRAMES_CAPACITY)
        ):
            raise ValueError(f"no block has sections of {sizes} bytes in a payload of {end - wire.HEADER_BYTES}")
        at = starts[0] + 4 * block.OXIMETER_COUNT
        if 8 * int.from_bytes(frame[at : at + 4], "little") != sizes[2]:
            raise ValueError("a block's header does not count its oximeter samples")
        if not (_fit(frame, starts[0], block.HEADER_WORDS, 30) and _fit(frame, starts[2], sizes[2] // 4, 18)):
            raise ValueError("a block's header or oximeter samples are out of range")
        samples = self._samples
        for start, target, size in zip(
            starts, (samples.header, samples.radar, samples.oximeter, samples.frames), sizes
        ):
            _copy(frame, start, as_octets(target), size)
        if len(sizes) == 4:
            if not block.frames_are_valid(samples.frames, sizes[3]):
                raise ValueError("a block's frames do not fill their section")
        elif samples.header[block.CHANNELS] & block.ANY_FRAMES:
            samples.header[block.FLAGS] |= block.RADAR_GAP
