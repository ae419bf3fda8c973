"""The `machine` of the local board: as much of it as the firmware uses. Its sensors are in the parent process."""

import calls
from fake_system import call, clock, payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ADC_SLOTS: "dict[int, int]" = {}  # by pin

_ADC_HZ = 128
_message = bytearray(2)


def unique_id() -> bytes:
    return b"\x51\x0e\xe9\x00"


def _collect(target: "bytearray | memoryview") -> None:
    for i in range(len(target)):
        target[i] = payload[i]


class Pin:
    IN, OUT, OPEN_DRAIN, PULL_UP, PULL_DOWN, IRQ_RISING = 0, 1, 2, 3, 4, 5

    def __init__(self, number: int, mode: int = -1, pull: int = -1, value: "int | None" = None) -> None:
        self.number = number
        if value is not None:
            self(value)

    def __call__(self, level: "int | None" = None) -> int:
        return call(calls.PIN_READ, self.number) if level is None else call(calls.PIN_WRITE, self.number, level)

    def irq(self, handler: "Callable[[Pin], None] | None", trigger: int = 0) -> None:
        clock.on_adc_ready = (lambda: handler(self)) if handler else None


class ADC:
    def __init__(self, pin: Pin) -> None:
        if pin.number not in ADC_SLOTS:
            raise ValueError("invalid pin")
        self._slot = ADC_SLOTS[pin.number]
        self._second = -1
        self._samples = bytearray(4 * _ADC_HZ)

    def read_u16(self) -> int:
        sample = clock.now_us * _ADC_HZ // 1_000_000
        if sample // _ADC_HZ != self._second:
            self._second = sample // _ADC_HZ
            now_us = clock.now_us  # a callback's time lags the parent's
            call(calls.ADC, self._second)
            clock.now_us = now_us
            _collect(self._samples)
        at = sample % _ADC_HZ * 4 + 2 * self._slot
        code = self._samples[at] | self._samples[at + 1] << 8
        return code << 4 | code >> 8


class Timer:
    def __init__(self, number: int) -> None:
        pass

    def init(self, freq: int, callback: "Callable[[Timer], None]") -> None:
        clock.set_timer(freq, lambda: callback(self))

    def deinit(self) -> None:
        clock.set_timer(0, None)


class I2C:
    def __init__(self, number: int, sda: Pin, scl: Pin, freq: int, timeout: int) -> None:
        pass

    def scan(self) -> "list[int]":
        return [address for address in range(0x08, 0x78) if not call(calls.I2C_WRITE, address)]

    def writeto_mem(self, address: int, register: int, data: bytearray) -> None:
        _message[0] = register
        (_message[1],) = data
        self._check(call(calls.I2C_WRITE, address, 0, _message, 0, 2))

    def readfrom_mem_into(self, address: int, register: int, target: "bytearray | memoryview") -> None:
        _message[0] = register
        self._check(call(calls.I2C_READ, address, len(target), _message, 0, 1))
        _collect(target)

    def _check(self, errno: int) -> None:
        if errno:
            raise OSError(errno)


class SPI:
    def __init__(self, number: int, hz: int, polarity: int, phase: int, sck: Pin, mosi: Pin, miso: Pin) -> None:
        self._mode_0 = not polarity and not phase

    def write_readinto(self, data: "bytes | bytearray", target: bytearray) -> None:
        call(calls.SPI, self._mode_0, 0, data, 0, len(data))
        _collect(target)


class UART:
    def __init__(self, number: int, baudrate: int, tx: Pin, rx: Pin, txbuf: int, rxbuf: int) -> None:
        if tx.number == rx.number:
            raise ValueError("bad RX pin")
        call(calls.UART_OPEN, tx.number, rx.number)
        self.init(baudrate, txbuf, rxbuf)

    def init(self, baudrate: int, txbuf: int = 256, rxbuf: int = 256) -> None:
        """As on an RP2 before MicroPython 1.25, a size that is not given is forgotten."""
        self._tx_bytes = txbuf
        call(calls.UART_INIT, baudrate, rxbuf)

    def write(self, data: bytes) -> None:
        call(calls.UART_WRITE, 0, 0, data, 0, min(len(data), self._tx_bytes))

    def any(self) -> int:
        return call(calls.UART_ANY)

    def readinto(self, target: bytearray, count: int) -> None:
        for i in range(call(calls.UART_READ, count)):
            target[i] = payload[i]


class WDT:
    def __init__(self, timeout: int) -> None:
        self._timeout_ms = timeout
        self.feed()

    def feed(self) -> None:
        call(calls.WATCHDOG, self._timeout_ms)
