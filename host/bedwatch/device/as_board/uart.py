"""MicroPython's machine.UART, on a serial port of this computer."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from bedwatch.device.ports import DisconnectedError, Port

_BREAK_BAUD = 1200  # a driver makes a break by sending a zero more slowly than this


class Uart:
    """If the port goes away, the process ends: the firmware would take any other exception for a passing fault."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._received = bytearray()
        self._baud = self._rx_bytes = 0

    def __call__(self, number: int, baudrate: int, rxbuf: int, **_: object) -> Self:
        self._rx_bytes = rxbuf
        self.init(baudrate)
        return self

    def init(self, baudrate: int, **_: object) -> None:
        self._baud = baudrate
        if baudrate >= _BREAK_BAUD:
            self._port.set_baud(baudrate)

    def write(self, data: bytes) -> None:
        with self._or_exit():
            if self._baud >= _BREAK_BAUD:
                self._port.write(data)
            else:  # a port that cannot change its rate would put a stray zero before the next command
                self._port.send_break()

    def any(self) -> int:
        """It overflows as a board's does, which is how the driver learns that what it holds is stale."""
        with self._or_exit():
            while data := self._port.read(0):
                self._received += data
        del self._received[self._rx_bytes :]
        return len(self._received)

    def readinto(self, target: memoryview, count: int) -> None:
        target[:count] = self._received[:count]
        del self._received[:count]

    @contextmanager
    def _or_exit(self) -> Iterator[None]:
        try:
            yield
        except DisconnectedError:
            sys.exit(f"{self._port.name} has gone: the radar was unplugged")
