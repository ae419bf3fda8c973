"""The `time`, `select` and serial port of the local board, in simulated time. Nothing here allocates once it runs."""

import sys
from array import array

import calls

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

MICROPYTHON = sys.implementation.name == "micropython"
POLLIN, POLLOUT = 1, 4

_TICKS = 1 << 30  # as on a 32-bit board
_QUEUE_DEPTH = 8  # of MicroPython's scheduled callbacks
_WRITE_TIMEOUT_US = 500_000  # of its USB serial port
_UART_FIFO_BYTES = 128

_source: "Any" = open(0, "rb")  # noqa: SIM115
_sink: "Any" = open(1, "wb")  # noqa: SIM115
_INT64 = "l" if MICROPYTHON else "q"  # MicroPython allocates to load a "q"
_request, _reply = array(_INT64, [0] * calls.FIELDS), array(_INT64, [0] * calls.FIELDS)
payload = bytearray(calls.MOST_BYTES)  # of the last reply


def call(kind: int, first: int = 0, second: int = 0, data: "Any" = b"", at: int = 0, count: int = 0) -> int:
    _request[0] = kind
    _request[1] = first
    _request[2] = second
    _request[3] = count
    _sink.write(_request)
    if MICROPYTHON:
        _sink.write(data, at, count)
    else:
        _sink.write(data[at : at + count])
        _sink.flush()
    if not _source.readinto(_reply):
        sys.exit()  # the parent has gone
    if MICROPYTHON:
        _source.readinto(payload, _reply[3])
    else:
        payload[: _reply[3]] = _source.read(_reply[3])
    if kind != calls.WAIT:
        clock.now_us = _reply[2]
    return _reply[0]


class Clock:
    """Time passes in wait(), and callbacks run there, as a board's scheduled ones do."""

    def __init__(self) -> None:
        self.now_us = 0
        self.ticks_offset_us = 0
        self.on_adc_ready: Callable[[], None] | None = None
        self._on_tick: Callable[[], None] | None = None
        self._tick_hz = self._ticks = self._timer_start_us = 0

    def set_timer(self, tick_hz: int, on_tick: "Callable[[], None] | None") -> None:
        self._tick_hz, self._on_tick = tick_hz, on_tick
        self._ticks, self._timer_start_us = 0, self.now_us

    def wait(self, timeout_us: int, events: int) -> bool:
        until_us = self.now_us + timeout_us
        while True:
            happened = call(calls.WAIT, until_us, events | (calls.ADC_READY if self.on_adc_ready else 0))
            flags = _reply[1]
            port.deliver(_reply[3])
            self._advance(_reply[2], bool(flags & calls.STALLED))
            if flags & calls.CTRL_C:
                raise KeyboardInterrupt
            if happened & calls.ADC_READY and self.on_adc_ready:
                self.on_adc_ready()
            if happened & events or self.now_us >= until_us:
                return bool(happened & events)

    def _advance(self, to_us: int, stalled: bool) -> None:
        if self._tick_hz:
            ticks = (to_us - self._timer_start_us) * self._tick_hz // 1_000_000
            if stalled:
                self._ticks = max(self._ticks, ticks - _QUEUE_DEPTH)
                self.now_us = to_us
            while self._on_tick and self._ticks < ticks:
                self._ticks += 1
                tick_us = self._timer_start_us + (self._ticks * 1_000_000 - 1) // self._tick_hz + 1  # rounded up
                self.now_us = max(self.now_us, tick_us)
                self._on_tick()
        self.now_us = to_us


class Port:
    """Both sys.stdin and sys.stdout, and their `buffer`s."""

    def __init__(self) -> None:
        self.buffer = self
        self.at = self.end = 0
        self.baud = self._uart_empty_us = 0  # of a UART that gets a copy, as an ESP32-S3's does
        self._input = bytearray(calls.MOST_BYTES)

    def deliver(self, count: int) -> None:
        if count:
            self.at, self.end = 0, count
            for i in range(count):
                self._input[i] = payload[i]

    def readinto(self, target: bytearray) -> int:
        for i in range(len(target)):
            while self.at == self.end:
                clock.wait(_WRITE_TIMEOUT_US, calls.READABLE)
            target[i] = self._input[self.at]
            self.at += 1
        return len(target)

    def write(self, data: "bytes | bytearray", start: int, count: int) -> int:
        """Like a board's, it gives up after half a second with no progress, and tries once more if it had made some."""
        if self.baud:
            self._copy_to_uart(count)
        done = 0
        while done < count:
            done += call(calls.WRITE, 0, 0, data, start + done, count - done)
            if done < count and not clock.wait(_WRITE_TIMEOUT_US * (2 if done else 1), calls.WRITABLE):
                break
        return count if self.baud else done

    def _copy_to_uart(self, count: int) -> None:
        byte_us = 10_000_000 // self.baud
        self._uart_empty_us = max(self._uart_empty_us, clock.now_us) + count * byte_us
        call(calls.BLOCK, max(0, self._uart_empty_us - _UART_FIFO_BYTES * byte_us - clock.now_us))


class poll:
    """For one stream and one event."""

    def register(self, stream: Port, event: int) -> None:
        self._event = calls.READABLE if event == POLLIN else calls.WRITABLE
        self._ready = ((stream, event),)

    def ipoll(self, timeout_ms: int) -> "tuple[tuple[Port, int], ...]":
        if (self._event == calls.READABLE and port.at < port.end) or clock.wait(1000 * timeout_ms, self._event):
            return self._ready
        return ()


clock, port = Clock(), Port()


def ticks_us() -> int:
    return (clock.now_us + clock.ticks_offset_us) % _TICKS


def ticks_ms() -> int:
    return (clock.now_us + clock.ticks_offset_us) // 1000 % _TICKS


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % _TICKS


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2


def sleep_us(us: int) -> None:
    clock.wait(us, 0)


def sleep_ms(ms: int) -> None:
    clock.wait(1000 * ms, 0)
