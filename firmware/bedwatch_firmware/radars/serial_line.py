"""A radar's UART, as a window on the bytes that have come. Nothing here waits, or allocates while it streams."""

import machine
from machine import UART, Pin

from bedwatch_core.viper import const, micropython, octets, ptr8

_CHUNK = const(512)
_SLACK = const(256)  # an ESP32's buffer is full before its last byte
_KEPT = const(384)  # of bytes not yet parsed: more than any message that a driver needs whole

# MicroPython takes an interrupt for every 4 bytes, which at 8 kB/s costs an RP2 5 % of its time. Half a FIFO still
# leaves 1.4 ms to spare at the usual rate. RP2040 datasheet 4.2.8, RP2350 datasheet 12.1.8.
_USUAL_BAUD = const(115_200)
_IFLS = const(0x34)
_RX_HALF_FULL = const(2 << 3)


@micropython.viper
def _move_down(data: ptr8, at: int, end: int, by: int) -> object:
    while at < end:
        data[at - by] = data[at]
        at += 1


class SerialLine:
    """data[at:end] is what has been read. Its owner moves `at` past what it has done with."""

    def __init__(self, pins: "dict[str, int]", rx_bytes: int, tx_bytes: int, chip: str) -> None:
        self.wiring = f"its TX to GPIO {pins['rx']} and its RX to GPIO {pins['tx']}"
        self.data = octets(_KEPT + _CHUNK)
        self._chunk = memoryview(self.data)[_KEPT:]  # new bytes always land here, since a new view would allocate
        self.at = self.end = _KEPT
        self.unread = 0
        self.baud, self._rx_bytes, self._tx_bytes = _USUAL_BAUD, rx_bytes, tx_bytes
        rx = Pin(pins["rx"], Pin.IN, Pin.PULL_UP)  # so that a loose wire is silent
        self._uart = UART(pins["uart"], self.baud, tx=Pin(pins["tx"]), rx=rx, txbuf=tx_bytes, rxbuf=rx_bytes)
        base, apart = {"rp2040": (0x40034000, 0x4000), "rp2350": (0x40070000, 0x8000)}.get(chip, (0, 0))
        self._ifls = base and base + apart * pins["uart"] + _IFLS  # too large for a small int, so worked out once
        self._interrupt_less()

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            self.baud = baud
            # Before MicroPython 1.25 an RP2 makes new buffers here, of 256 bytes unless told. Later ones, and an
            # ESP32, keep those whose size is unchanged.
            self._uart.init(baudrate=baud, txbuf=self._tx_bytes, rxbuf=self._rx_bytes)
            self._interrupt_less()
            self.discard()

    def write(self, command: bytes) -> None:
        self._uart.write(command)

    def look(self) -> bool:
        """Counts what waits to be read, and says whether that is all that came: the buffer overflows in silence."""
        self.unread = self._uart.any()
        return self.unread < self._rx_bytes - _SLACK

    def read(self) -> bool:
        """Adds some of what look() found, and says whether there was any. To ask for more than that would wait."""
        count = self.unread if self.unread < _CHUNK else _CHUNK
        if not count:
            return False
        by = self.end - _KEPT
        at = self.at if self.at > by else by
        _move_down(self.data, at, self.end, by)
        self._uart.readinto(self._chunk, count)
        self.unread -= count
        self.at, self.end = at - by, _KEPT + count
        return True

    def discard(self) -> None:
        for _ in range(2):  # stale bytes wait in the UART's own FIFO until the buffer has room
            self.look()
            while self.read():
                self.at = self.end
        self.at = self.end

    def find(self, wanted: bytes) -> int:
        return self.data.find(wanted, self.at, self.end)

    def is_text(self) -> bool:
        """At a wrong baud rate, about half of the bytes have their top bit set."""
        at = self.at
        while at < self.end and 0 < self.data[at] < 0x80:
            at += 1
        return at == self.end and at - self.at > 8

    def _interrupt_less(self) -> None:
        if self._ifls and self.baud == _USUAL_BAUD:
            machine.mem32[self._ifls] = _RX_HALF_FULL
