"""A radar's UART, as a window on the bytes that have come. Nothing here waits, or allocates once it is made."""

from machine import UART, Pin

from bedwatch_core.viper import const, micropython, octets, ptr8

_CHUNK = const(256)
_KEPT = const(384)  # of bytes not yet parsed: more than any message that a driver needs whole
_TX_BYTES = const(512)  # more than any command


@micropython.viper
def _move(source: ptr8, at: int, end: int, target: ptr8, to: int) -> int:
    """Returns where the copy ends."""
    while at < end:
        target[to] = source[at]
        at += 1
        to += 1
    return to


class SerialLine:
    """data[at:end] is what has been read. Its owner moves `at` past what it has done with."""

    def __init__(self, pins: "dict[str, int]", rx_bytes: int) -> None:
        self.wiring = f"its TX to GPIO {pins['rx']} and its RX to GPIO {pins['tx']}"
        self.data, self._chunk = octets(_KEPT + _CHUNK), octets(_CHUNK)
        self.at = self.end = self.unread = 0
        self.baud, self._rx_bytes = 115_200, rx_bytes
        rx = Pin(pins["rx"], Pin.IN, Pin.PULL_UP)  # so that a loose wire is silent
        self._uart = UART(pins["uart"], self.baud, tx=Pin(pins["tx"]), rx=rx, txbuf=_TX_BYTES, rxbuf=rx_bytes)

    def set_baud(self, baud: int) -> None:
        if baud != self.baud:
            self.baud = baud
            self._uart.init(baudrate=baud)
            self.discard()

    def write(self, command: bytes) -> None:
        self._uart.write(command)

    def look(self) -> bool:
        """Counts what waits to be read, and says whether that is all that came: the buffer overflows in silence."""
        self.unread = self._uart.any()
        return self.unread < self._rx_bytes - _CHUNK  # an ESP32's is full before its last byte

    def read(self) -> bool:
        """Adds some of what look() found, and says whether there was any. To ask for more than that would wait."""
        count = min(self.unread, _CHUNK)
        if not count:
            return False
        self._uart.readinto(self._chunk, count)
        self.unread -= count
        if self.end + count > _KEPT + _CHUNK:
            self.end = _move(self.data, max(self.at, self.end - _KEPT), self.end, self.data, 0)
            self.at = 0
        self.end = _move(self._chunk, 0, count, self.data, self.end)
        return True

    def discard(self) -> None:
        for _ in range(2):  # stale bytes wait in the UART's own FIFO until the buffer has room
            self.look()
            while self.read():
                self.at = self.end
        self.at = self.end = 0

    def find(self, wanted: bytes) -> int:
        return self.data.find(wanted, self.at, self.end)

    def is_text(self) -> bool:
        """At a wrong baud rate, about half of the bytes have their top bit set."""
        at = self.at
        while at < self.end and 0 < self.data[at] < 0x80:
            at += 1
        return at == self.end and at - self.at > 8
