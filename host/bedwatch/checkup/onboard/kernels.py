"""Known answers of the viper kernels that no Monitor calls: the link's and the drivers'. Run after exercise.py."""

import binascii
import io
from array import array

from bedwatch_board import BOARD
from bedwatch_core import wire
from bedwatch_firmware import link, replay
from bedwatch_firmware.oximeters import afe4490, max30102

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

wrong: list[str] = []


def expect(kernel: str, found: object, known: object) -> None:
    if found != known:
        wrong.append(kernel)


def buffer(code: str, values: "Any") -> "Any":
    return array(code, values)


def frames() -> None:
    payload, sent = bytearray(range(256)), bytearray()
    encoder, decoder = wire.Encoder(lambda data, count: sent.extend(data[:count])), wire.Decoder(256)
    encoder.begin(wire.SECOND)
    encoder.add(payload, 256)
    encoder.end()
    expect("wire.Encoder", binascii.crc32(sent), 0x7743A4F4)
    expect("wire.Decoder", (decoder.feed(sent, 0, len(sent)), decoder.buffer[3:-4]), (len(sent), payload))


class Terminal:
    """Stands in for a Link, and for its poller."""

    def __init__(self, typed: bytes) -> None:
        self._input, self._readable = io.BytesIO(typed), self
        self._byte, self._run = bytearray(1), bytearray(8)

    def ipoll(self, timeout_ms: int) -> tuple[int]:
        return (0,)


def commands() -> None:
    terminal: Any = Terminal(b"a\xff~b")
    expect("link._read_run", (link.Link._read_run(terminal), bytes(terminal._run[:4])), (3, b"a\xff~\0"))
    frame, target = bytearray(b".\xff\xff\x03\0\0\0\x04\0"), bytearray(4)
    replay._copy(frame, 1, target, 3)
    expect("replay._copy", bytes(target), b"\xff\xff\x03\0")
    expect("replay._fit", (replay._fit(frame, 1, 1, 18), replay._fit(frame, 1, 2, 18)), (True, False))


class Converter:
    """Stands in for an Afe4490, and for its bus and clock."""

    def __init__(self, reply: bytes) -> None:
        self._reply, self._ring = bytearray(reply), buffer("i", [0] * 259)
        self._select = self._transfer = lambda *_: None

    def convert(self, now_us: int, setting: int) -> None:
        driver: Any = afe4490
        self._ring[2] = setting
        clock, driver.ticks_us = driver.ticks_us, lambda: now_us
        try:
            driver.Afe4490._on_ready(self, None)
        finally:
            driver.ticks_us = clock


def oximeters() -> None:
    pairs = buffer("i", [0] * 4)
    max30102._unpack(bytearray(b"\xff\xff\xff\x01\x02\x03"), 6, pairs, 2)
    expect("max30102._unpack", list(pairs), [0, 0, 0x3FFFF, 0x10203])
    # Red is 0x100000 over an ambient of -16, and infrared is under its own.
    converter = Converter(b"\0\x10\0\0\0\xff\xff\xf0\0\0\0\1\0\0\0\2\0\1\2\3")
    converter.convert(0x3FFF_FFFF, 0)  # not kept: the bus is in use
    converter.convert(0x3FFF_FFFF, 1)  # late, and garbled
    converter.convert(29_999, 0x10203)  # just in time, by a clock that has wrapped
    ring = converter._ring
    expect("afe4490._on_ready", list(ring[:7]), [2, 29_999, 0x10203, 0x6100010, 0x6000000, 0x100010, 0])
    expect("afe4490._average", (afe4490._average(ring, 0, 1, pairs, 0), list(pairs[:2])), (0x6100010, [157698, 0]))


def samplers() -> None:
    ring, pairs = buffer("H", range(1280)), buffer("H", [0] * 256)
    if BOARD["sampler"] == "dma":
        from bedwatch_firmware.radars.sampler_dma import _decimate

        ends = _decimate(ring, 1024, pairs, 0, 0), _decimate(ring, 8, pairs, 128, 1)
        expect("sampler_dma._decimate", (ends, list(pairs[126:130])), ((256, 520), [4016, 4032, 184, 0]))
    else:
        from bedwatch_firmware.radars.sampler_timer import _copy_second

        _copy_second(ring, 256, pairs)
        expect("sampler_timer._copy_second", list(pairs), list(range(256, 512)))


def radars() -> None:
    from bedwatch_firmware.radars import ld6002, serial_line, x4, xm125

    data, frames = bytearray(b"abcde"), buffer("H", [0] * 59)
    serial_line._move_down(data, 2, 5, 1)
    expect("serial_line._move_down", bytes(data), b"acdee")
    data = bytearray(b"\x01\x42\x7e\x00\x0c\x0a\x13\xd7")
    expect("ld6002._is_checked", (ld6002._is_checked(data, 0, 8), ld6002._is_checked(data, 1, 8)), (True, False))
    xm125._decode(bytearray(b".\x9b\x0b\x89\xfc" + bytes(80)), 1, frames, 1)
    expect("xm125._decode", list(frames[:4]), [0, 32768 + 2971, 32768 - 887, 32768])
    expect("xm125._number", xm125._number(bytearray(b":70000,"), 1), 70000 - 65536)
    # I is 0.01, -0.01, 1, -1 and then zeros; the last Q is 2**-18.
    data = bytearray(b".\x0a\xd7\x23\x3c\x0a\xd7\x23\xbc\0\0\x80\x3f\0\0\x80\xbf" + bytes(214) + b"\x80\x36")
    found = x4._decode(data, 1, frames, 1), [frames[i] for i in (1, 2, 3, 5, 7, 58)], x4._decode(data, 0, frames, 1)
    expect("x4._decode", found, (True, [32768 + 2621, 32768, 32768 - 2621, 65535, 0, 32769], False))


def clutter() -> None:
    from bedwatch_core.radar.echo.profile import _learn

    found = buffer("H", [100, 40000])
    _learn(found, buffer("H", [200, 202, 204, 206, 0] + [39000] * 5), 2, 4)
    expect("profile._learn", list(found), [126, 39750])


def wrong_kernels() -> list[str]:
    for test in (frames, commands, oximeters, samplers, radars, clutter):
        test()
    return wrong
