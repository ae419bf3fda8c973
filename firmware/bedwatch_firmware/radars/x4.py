"""Novelda's XeThru X4 modules (X4M200, X4M300, X4M03), in manual mode: I and Q at 29 ranges, 32 times a second.

The messages are those of Novelda's XTAN-11 and of its open XEP firmware.
"""

import struct

from bedwatch_core import block
from bedwatch_core.viper import const, micropython, ptr8, ptr16, ptr32

from .serial_line import SerialLine
from .uart_radar import UNANSWERED, UartRadar, area_shift

_BAUD = const(115_200)
_RANGES = const(29)
_STEP_UM = const(51_440)
_FIRST_UM = const(385_760)  # four steps beyond the offset
_NEAREST_SHIFT = const(-4)
_FARTHEST_SHIFT = const(140)  # the module sees 9 m

# Frames are not escaped. This is their marker and length; a spare byte, their type and id, and a counter follow.
_MARKER = b"\x7c\x7c\x7c\x7c\xf6\0\0\0"
_TYPE = b"\xa0\x12\0\0\0\0"
_FLOAT_COUNT = b"\x3a\0\0\0"
_FLOATS_AT = const(23)
_FRAME_BYTES = const(_FLOATS_AT + 8 * _RANGES)

# Biased exponents. Bytes that have slipped seldom make a float from 2**-35 to 2.
_LEAST_EXPONENT = const(92)
_FULL_EXPONENT = const(123)  # the last that fits 16 bits, at 2**18 counts to 1.0
_MOST_EXPONENT = const(127)


@micropython.viper
def _decode(data: ptr8, at: int, frames: ptr16, to: int) -> bool:
    """All of I and then all of Q, as floats, to pairs of halfwords. Says whether every one is plausible."""
    for n in range(2 * _RANGES):
        exponent = (data[at + 3] << 1 | data[at + 2] >> 7) & 0xFF
        size = data[at + 2] << 8 | data[at + 1]
        if exponent > _MOST_EXPONENT or (exponent < _LEAST_EXPONENT and exponent | size | data[at] != 0):
            return False
        if exponent > _FULL_EXPONENT:
            size = 0x8000
        elif exponent:
            size = ((size | 0x8000) >> (_FULL_EXPONENT - exponent)) + 1 >> 1
        size = 0x8000 - size if data[at + 3] >> 7 else 0x8000 + size - (size >> 15)
        frames[to + (2 * n if n < _RANGES else 2 * (n - _RANGES) + 1)] = size
        at += 4
    return True


def _message(data: bytes) -> bytes:
    check, escaped = 0x7D, bytearray()
    for byte in data:
        check ^= byte
    for byte in data + bytes([check]):
        escaped.extend(bytes([0x7F, byte] if 0x7D <= byte <= 0x7F else [byte]))
    return b"\x7d" + bytes(escaped) + b"\x7e"


def _setting(key: int, layout: str, *values: float) -> bytes:
    return _message(struct.pack("<BBI" + layout, 0x50, 0x10, key, *values))


class X4(UartRadar):
    NAME = "an X4"
    STOP = _setting(0x10, "f", 0)
    PERIOD = 2_091_704  # asked for 32 frames a second, it gives 32.083
    may_reset = True  # not over its own USB, which a reset disconnects

    def __init__(self, counters: ptr32, line: SerialLine, range_mm: "list[int] | None") -> None:
        shift_um = _STEP_UM * max(_NEAREST_SHIFT, min(area_shift(range_mm, 386, 1826, _STEP_UM), _FARTHEST_SHIFT))
        distances_mm = [(_FIRST_UM + shift_um + n * _STEP_UM + 500) // 1000 for n in range(_RANGES)]
        super().__init__(block.ECHO, counters, line, distances_mm)
        ack = _message(b"\x10")
        settings = (
            _message(b"\x50\x20"),  # initialise the radar chip
            _setting(0x13, "B", 1),  # I and Q: before the area, whose rounding depends on it
            _setting(0x18, "f", 0.18),  # the antennas' offset, in metres
            _setting(0x14, "ff", 0.4 + shift_um / 1e6, 1.8 + shift_um / 1e6),  # the area, which is rounded outwards
            _setting(0x16, "I", 949),  # the sweep of the DAC
            _setting(0x17, "I", 1100),
            _setting(0x12, "I", 64),  # iterations, and pulses a step: as many as fit into a frame's time
            _setting(0x11, "I", 46),
            _setting(0x10, "f", 32),  # frames a second, which starts them
        )
        ping = _message(b"\x01\xae\xea\xaa\xee")
        if self.may_reset:  # and wait until it is ready
            self._steps = (
                (_BAUD, _message(b"\x22"), ack, 500, UNANSWERED),
                (_BAUD, b"", _message(b"\x30\x11\0\0\0"), 4000, ""),
            )
        else:
            self._steps = ((_BAUD, self.STOP, ack, 500, ""), (_BAUD, ping, ping[:2], 500, UNANSWERED))
        self._steps += (
            (_BAUD, ping, _message(b"\x01\xea\xae\xee\xaa"), 500, "it is in safe mode"),
            (_BAUD, _message(b"\x20\x13"), ack, 500, ""),  # stop, and manual mode: an X4M03 knows neither
            (_BAUD, _message(b"\x20\x12"), ack, 500, ""),
        ) + tuple((_BAUD, each, ack, 2000, "its firmware refuses to send raw frames") for each in settings)

    def _parse(self, data: ptr8, at: int, end: int) -> int:
        while True:
            start = data.find(_MARKER, at, end)
            if start < 0:
                return max(at, end - len(_MARKER))
            at = start + _FRAME_BYTES
            if at > end:
                return start
            if (
                data.startswith(_TYPE, start + 9)
                and data.startswith(_FLOAT_COUNT, start + 19)
                and _decode(data, start + _FLOATS_AT, self.frames, self._at + 1)
            ):
                self._keep(data[start + 15] | data[start + 16] << 8, at)
            else:
                at = start + 1  # if it was cut short, the next begins within it
