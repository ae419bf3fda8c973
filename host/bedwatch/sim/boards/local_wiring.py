"""The pins and buses of the local board, between its fake `machine` and the sensor models."""

import errno
import math
from array import array

from bedwatch.sim.boards.micropython import calls
from bedwatch.sim.chips.afe4490 import Afe4490
from bedwatch.sim.chips.max30102 import Max30102
from bedwatch.sim.radars.module import Module
from bedwatch.sim.sensors import Sensors
from bedwatch_core.settings import PIN_ROLES

PINS = {role: pin for pin, role in enumerate(PIN_ROLES)}
ADC_SLOTS = [(PINS["resp"], 0), (PINS["motion"], 0), (PINS["i"], 0), (PINS["heart"], 1), (PINS["q"], 1)]

_I2C_BYTE_US = 23  # at 400 kHz
_I2C_TIMEOUT_US = 20_000


class Wiring:
    def __init__(self, sensors: Sensors) -> None:
        self._sensors = sensors
        self._i2c_chip = sensors.oximeter if isinstance(sensors.oximeter, Max30102) else None
        self._spi_chip = sensors.oximeter if isinstance(sensors.oximeter, Afe4490) else None
        self._scl = 1
        self._radar: Module | None = None  # once a UART is open on its pins
        self._received = bytearray()
        self._baud = self._rx_bytes = 0

    def next_adc_ready_us(self) -> float:
        ready_s = self._spi_chip.next_ready_s() if self._spi_chip else math.inf
        return math.ceil(ready_s * 1e6) if ready_s < math.inf else ready_s

    def serve(self, call: int, first: int, second: int, payload: bytes) -> tuple[int, bytes, int]:
        """The result, the reply's payload, and the microseconds that the call took."""
        if call == calls.BLOCK:
            return 0, b"", first
        if call == calls.ADC:
            return 0, array("H", self._sensors.adc_second(first)).tobytes(), 0
        if call in (calls.I2C_WRITE, calls.I2C_READ):
            return self._transfer_i2c(first, payload, second)
        if calls.UART_OPEN <= call <= calls.UART_READ:
            return *self._serve_uart(call, first, second, payload), 0
        if call == calls.SPI:
            chip = self._spi_chip if first else None  # in another mode than 0 it understands nothing
            return 0, bytes(map(chip.exchange, payload)) if chip else bytes(len(payload)), 0
        if call == calls.PIN_READ:
            return int(not (first == PINS["sda"] and self._i2c_chip and self._i2c_chip.sda_held)), b"", 0
        if first == PINS["cs"] and self._spi_chip:
            self._spi_chip.select(not second)
        if first == PINS["scl"] and self._i2c_chip:
            if second and not self._scl:
                self._i2c_chip.clock_pulse()
            self._scl = second
        return 0, b"", 0

    def _serve_uart(self, call: int, first: int, second: int, payload: bytes) -> tuple[int, bytes]:
        if self._radar and self._baud:
            self._received += self._radar.read(self._baud)
            del self._received[self._rx_bytes :]
        if call == calls.UART_OPEN:
            self._radar = self._sensors.radar if (first, second) == (PINS["tx"], PINS["rx"]) else None
            self._received.clear()
        elif call == calls.UART_INIT:
            self._baud, self._rx_bytes = first, second
        elif call == calls.UART_WRITE and self._radar:
            self._radar.write(payload, self._baud)
        elif call == calls.UART_READ:
            data = bytes(self._received[:first])
            del self._received[:first]
            return len(data), data
        return len(self._received), b""

    def _transfer_i2c(self, address: int, written: bytes, read_count: int) -> tuple[int, bytes, int]:
        chip = self._i2c_chip
        if chip and chip.sda_held:
            return errno.ETIMEDOUT, b"", _I2C_TIMEOUT_US
        if not (chip and chip.start(address, False) and all(map(chip.write, written))):
            return errno.EIO, b"", _I2C_BYTE_US
        if read_count:
            chip.start(address, True)
        data = bytes(chip.read() for _ in range(read_count))
        chip.stop()
        return 0, data, _I2C_BYTE_US * (2 + len(written) + read_count)
