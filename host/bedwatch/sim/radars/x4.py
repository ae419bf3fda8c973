"""An X4M200 in manual mode, after Novelda's XTAN-11 and its open XEP firmware. The wrong firmware has no raw frames."""

import math
import re
import struct
from functools import reduce
from operator import xor

import numpy as np

from bedwatch.sim.radars.module import Module

_MESSAGE = re.compile(rb"\x7d((?:\x7f.|[^\x7d\x7e\x7f])+)\x7e", re.DOTALL)
_ACK = b"\x10"
_UNKNOWN, _BAD_CHECK, _FAILED = 1, 2, 0x21
_BOOTING, _READY = 0x10, 0x11
_PING, _PONG, _SAFE_MODE = 0xEEAAEAAE, 0xAAEEAEEA, 0xFFEEFEEF
_FPS, _PULSES, _ITERATIONS, _IQ, _AREA, _DAC_MIN, _DAC_MAX, _OFFSET = 0x10, 0x11, 0x12, 0x13, 0x14, 0x16, 0x17, 0x18
_LAYOUTS = {_FPS: "<f", _IQ: "<B", _AREA: "<ff", _OFFSET: "<f"} | dict.fromkeys(
    (_PULSES, _ITERATIONS, _DAC_MIN, _DAC_MAX), "<I"
)
_BIN_M = 0.05144
_PULSE_HZ = 15.1875e6
_TIMER_ERROR = 32.0833 / 32
_COUNTS = 1 << 18  # to 1.0


def _escaped(data: bytes) -> bytes:
    return b"\x7d" + re.sub(rb"[\x7d-\x7f]", b"\x7f\\g<0>", data + bytes([reduce(xor, data, 0x7D)])) + b"\x7e"


def _error(code: int) -> bytes:
    return struct.pack("<BI", 0x20, code)


class X4(Module):
    BOOT_S = 0.8
    safe_mode = False
    has_modes = True  # an X4M03 has none

    def _on_boot(self) -> None:
        self._heard = b""
        self._manual = not self.has_modes
        self._initialise()
        for state in (_BOOTING, _READY):
            self._send(_escaped(struct.pack("<BI", 0x30, state)))

    def _initialise(self) -> None:
        self._settings: dict[int, float] = {
            _IQ: 0,
            _OFFSET: 0,
            _ITERATIONS: 16,
            _PULSES: 300,
            _DAC_MIN: 0,
            _DAC_MAX: 2047,
        }
        self._distances_mm: list[float] = []
        self._counter = 0
        self._stream(0)

    def _hear(self, data: bytes) -> None:
        self._heard += data
        while found := _MESSAGE.search(self._heard):
            self._heard = self._heard[found.end() :]
            message = re.sub(rb"\x7f(.)", rb"\1", found[1], flags=re.DOTALL)
            self._send(_escaped(_error(_BAD_CHECK) if reduce(xor, message, 0x7D) else self._obey(message[:-1])))

    def _obey(self, command: bytes) -> bytes:
        if command == b"\x22":
            self._reboot(0.5)
        elif command == struct.pack("<BI", 1, _PING):
            return struct.pack("<BI", 1, _SAFE_MODE if self.safe_mode else _PONG)
        elif command in (b"\x20\x12", b"\x20\x13") and self.has_modes:
            self._manual = command == b"\x20\x12"
        elif command[:1] != b"\x50" or self.wrong_firmware:
            return _error(_UNKNOWN)
        elif not self._manual:
            return _error(_FAILED)
        elif command == b"\x50\x20":
            self._initialise()
        else:
            key = int.from_bytes(command[2:6], "little")
            if command[1] != 0x10 or key not in _LAYOUTS or len(command) != 6 + struct.calcsize(_LAYOUTS[key]):
                return _error(_UNKNOWN)
            self._set(key, *struct.unpack(_LAYOUTS[key], command[6:]))
        return _ACK

    def _set(self, key: int, value: float, end: float = 0) -> None:
        settings = self._settings
        settings[key] = value
        if key == _AREA and settings[_IQ]:
            first, last = ((metres - settings[_OFFSET]) / _BIN_M for metres in (value, end))
            bins = range(math.floor(first), math.ceil(last) + 1)
            self._distances_mm = [1000 * (settings[_OFFSET] + n * _BIN_M) for n in bins]
        elif key == _FPS:
            pulses = settings[_ITERATIONS] * settings[_PULSES] * (settings[_DAC_MAX] - settings[_DAC_MIN] + 1)
            self._stream(min(value * _TIMER_ERROR, 0.95 * _PULSE_HZ / pulses) if self._distances_mm else 0)

    def _send_frame(self, time_s: float) -> None:
        self._counter += 1
        if (echo := self._playback.echo(time_s, self._distances_mm)) is not None:
            floats = (np.concatenate([echo.real, echo.imag]) / _COUNTS).astype("<f4")
            data = struct.pack("<BBIII", 0xA0, 0x12, 0, self._counter, len(floats)) + floats.tobytes()
            self._send(struct.pack("<4sIx", b"\x7c" * 4, len(data)) + data)
