"""Wires the sensor models to an emulated Pico's pins, as boards/pico.toml has them."""

import math
from collections.abc import Callable, Iterable, Mapping

from bedwatch.flashing import board_types
from bedwatch.protocol import Block
from bedwatch.sim.boards.emulator import CLOCK_HZ, EmulatedPico
from bedwatch.sim.chips.afe4490 import Afe4490
from bedwatch.sim.chips.max30102 import Max30102
from bedwatch.sim.radars.module import Module
from bedwatch.sim.sensors import Sensors

_FIRST_ADC_PIN = 26
_I2C_CLOCKS_A_BYTE = 9  # with its acknowledgement
_READING = 1  # rp2040py's I2CMode
_UARTIFLS = 0x34  # which rp2040py ignores
_UART_IRQ_BYTES = 4, 8, 16, 24, 28  # by its field RXIFLSEL
_UART_CLOSED_S = 0.1


def attach_sensors(
    pico: EmulatedPico, blocks: Callable[[], Iterable[Block] | None] = lambda: None, radar: str = "two_band"
) -> Sensors:
    """A radar and both oximeters, of which the board's settings choose one. Each call of `blocks` plays from the start.

    They begin to play when the board first looks at them. The result holds the radar and the MAX30102.
    """
    pins = board_types.load("pico").pins
    started_s = math.inf

    def clock() -> float:
        nonlocal started_s
        started_s = min(started_s, pico.now_s)
        return pico.now_s - started_s

    sensors, for_spi = Sensors(blocks(), clock, "max30102", radar), Sensors(blocks(), clock, "afe4490")
    started_s = math.inf
    assert isinstance(sensors.oximeter, Max30102) and isinstance(for_spi.oximeter, Afe4490)  # noqa: PT018
    _wire_radar(pico, pins, sensors)
    _wire_uart(pico, pins, sensors.radar, clock)
    _wire_i2c(pico, pins, sensors.oximeter)
    _wire_spi(pico, pins, for_spi.oximeter, clock)
    return sensors


def _wire_radar(pico: EmulatedPico, pins: Mapping[str, int], sensors: Sensors) -> None:
    adc, convert = pico.mcu.adc, pico.mcu.adc.on_adc_read
    slots = {pins["resp"] - _FIRST_ADC_PIN: 0, pins["heart"] - _FIRST_ADC_PIN: 1}

    def on_read(channel: int) -> None:
        if channel in slots:
            adc.channel_values[channel] = sensors.adc(slots[channel])
        convert(channel)

    adc.on_adc_read = on_read


def _wire_uart(pico: EmulatedPico, pins: Mapping[str, int], module: Module | None, clock: Callable[[], float]) -> None:
    """Bytes come in bursts, so as to raise as many interrupts as a real UART's FIFO would."""
    uart = pico.mcu.uart[pins["uart"]]
    levels, read, write = 0, uart.read_uint32, uart.write_uint32

    def on_write(offset: int, value: int) -> None:
        nonlocal levels
        if offset == _UARTIFLS:
            levels = value
        write(offset, value)

    def deliver() -> None:
        assert module
        if not (uart.enabled and uart.baud_divider):
            module.read(module.baud)
            alarm.schedule(_UART_CLOSED_S * 1e9)
            return
        for byte in module.read(uart.baud_rate):
            uart.feed_byte(byte)
        burst = _UART_IRQ_BYTES[levels >> 3 & 7]
        alarm.schedule(max(0, min(module.next_s(burst) - clock(), _UART_CLOSED_S)) * 1e9 + 1)

    def on_byte(byte: int) -> None:
        assert module
        module.write(bytes([byte]), uart.baud_rate)
        alarm.schedule(1)

    if module:
        alarm = pico.mcu.clock.create_alarm(deliver)
        uart.read_uint32 = lambda offset: levels if offset == _UARTIFLS else read(offset)
        uart.write_uint32 = on_write
        uart.on_byte, uart.on_baud_rate_change = on_byte, lambda _: alarm.schedule(1e6)


def _wire_i2c(pico: EmulatedPico, pins: Mapping[str, int], chip: Max30102) -> None:
    """MicroPython polls while a byte is on the bus, so that time is charged to the processor."""
    bus = pico.mcu.i2c[pins["i2c"]]

    def one_byte() -> None:
        pico.stall(_I2C_CLOCKS_A_BYTE * (bus.scl_low_period + bus.scl_high_period) / CLOCK_HZ)

    def on_connect(address: int, mode: int) -> None:
        one_byte()
        bus.complete_connect(chip.start(address, mode == _READING))

    def on_write(byte: int) -> None:
        one_byte()
        bus.complete_write(chip.write(byte))

    def on_read(_: bool) -> None:
        one_byte()
        bus.complete_read(chip.read())

    def on_stop() -> None:
        chip.stop()
        bus.complete_stop()

    bus.on_connect, bus.on_write_byte, bus.on_read_byte, bus.on_stop = on_connect, on_write, on_read, on_stop
    for line in ("sda", "scl"):
        pico.mcu.gpio[pins[line]].set_input_value(True)  # the module's pull-ups


def _wire_spi(pico: EmulatedPico, pins: Mapping[str, int], chip: Afe4490, clock: Callable[[], float]) -> None:
    bus, ready = pico.mcu.spi[pins["spi"]], pico.mcu.gpio[pins["adc_ready"]]
    selected = False

    def expect_ready() -> None:
        alarm.cancel()
        if (at_s := chip.next_ready_s()) < math.inf:
            alarm.schedule((at_s - clock()) * 1e9 + 1)

    def pulse_ready() -> None:
        ready.set_input_value(True)
        ready.set_input_value(False)
        expect_ready()

    def on_select(level: object, _: object) -> None:
        nonlocal selected
        if selected != (getattr(level, "name", "") == "LOW"):
            selected = not selected
            chip.select(selected)
            expect_ready()

    def on_transmit(byte: int) -> None:
        pico.stall(8 / bus.clock_frequency)
        bus.complete_transmit(chip.exchange(byte) if selected else 0)

    alarm = pico.mcu.clock.create_alarm(pulse_ready)
    pico.mcu.gpio[pins["cs"]].add_listener(on_select)
    bus.on_transmit = on_transmit
