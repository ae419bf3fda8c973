"""An AFE4490 as its SPI and ADC_RDY pins show it. Page numbers are those of its datasheet, SBAS602H.

The chip takes any timing without complaint (p. 36). This model gives no light for a phase whose edges break the
datasheet's rules. Left out: diagnostics, separate gains, the second stage and the ambient DAC.
"""

import math

from bedwatch.sim.chips.optics import FULL_SCALE, OximeterChip

_CONTROL0, _PERIOD, _CONTROL1, _GAIN, _LED_CONTROL, _CONTROL2, _RESULTS = 0x00, 0x1D, 0x1E, 0x21, 0x22, 0x23, 0x2A
_RESET, _HOLD_TIMER, _READ_MODE, _TIMER_ON = 1 << 3, 1 << 1, 1, 1 << 8
_POWER_DOWN, _TRANSMITTER_DOWN = 1, 1 << 2
_WRITABLE_BITS = dict.fromkeys(range(0x01, 0x1E), 0xFFFF) | {
    _CONTROL1: 0x00_0FFF,
    0x20: 0x00_C7FF,
    _GAIN: 0x0F_C7FF,
    _LED_CONTROL: 0x03_FFFF,
    _CONTROL2: 0x07_8F07,
}

# Table 2. In the order of the results: the first register of the edge pairs for sampling and for the LED.
_PHASES = ((0x01, 0x03), (0x05, None), (0x07, 0x09), (0x0B, None))
_FIRST_CONVERSION, _FIRST_ADC_RESET = 0x0D, 0x15

_TICKS_HZ = 4e6
_CONVERSION_TICKS = 200  # 50 us
_OHMS = (500e3, 250e3, 100e3, 50e3, 25e3, 10e3, 1e6, 0)
_FULL_SCALE_MA = ((150, 100, 200, 150), (75, 50, 100, 75), (150, 100, 200, 150), (0, 0, 0, 0))  # table 6
_AMPS_PER_COUNT = 2e-6 / FULL_SCALE  # of the light: a choice of this model's probe
_CONVERTER_V, _AMPLIFIER_V = 1.2, 1.1  # the amplifier is specified to 1 V, and here stops a little later


class Afe4490(OximeterChip):
    """select() and exchange() are the events on the bus."""

    def brown_out(self) -> None:
        self.registers = [0] * 256
        self._frame = bytearray()
        self._selected = False
        self._reply = 0
        self._started_s = 0.0
        self._results: tuple[int, list[int]] = (0, [0] * 6)

    @property
    def leds_on(self) -> bool:
        return self._running and any(self._currents_ma)

    def select(self, active: bool) -> None:
        self._selected = active
        self._frame.clear()  # p. 53: bits short of a whole frame are ignored

    def exchange(self, byte: int) -> int:
        if not (self._selected and self.plugged):
            return 0
        frame, reading = self._frame, self.registers[_CONTROL0] & _READ_MODE
        frame.append(byte)
        if len(frame) == 1:
            self._reply = self._read_register(byte) if reading else 0
        out = self._reply >> 8 * (4 - len(frame)) & 0xFF
        if len(frame) == 4:
            if frame[0] == _CONTROL0 or not reading:
                self._write_register(frame[0], int.from_bytes(frame[1:]))
            frame.clear()
        return out

    def next_ready_s(self) -> float:
        return self._started_s + (self._periods + 1) * self._period_s if self._running else math.inf

    @property
    def _running(self) -> bool:
        registers = self.registers
        held = registers[_CONTROL0] & _HOLD_TIMER or registers[_CONTROL2] & _POWER_DOWN
        return bool(registers[_CONTROL1] & _TIMER_ON and not held and 800 <= registers[_PERIOD] <= 64_000)

    @property
    def _period_s(self) -> float:
        return (self.registers[_PERIOD] + 1) / (_TICKS_HZ * (1 + self.clock_error))

    @property
    def _periods(self) -> int:
        return math.floor((self._clock() - self._started_s) / self._period_s + 1e-6)

    @property
    def _currents_ma(self) -> tuple[float, float]:
        """LED2, which is the red one, then LED1."""
        leds, control = self.registers[_LED_CONTROL], self.registers[_CONTROL2]
        step_ma = 0 if control & _TRANSMITTER_DOWN else _FULL_SCALE_MA[leds >> 16][control >> 17] / 256
        return step_ma * (leds & 0xFF), step_ma * (leds >> 8 & 0xFF)

    def _write_register(self, address: int, value: int) -> None:
        was_running = self._running
        if address == _CONTROL0 and value & _RESET:
            self.registers = [0] * 256
        else:
            self.registers[address] = value & _WRITABLE_BITS.get(address, 3 if address == _CONTROL0 else 0)
        if self._running and not was_running:
            self._started_s, self._results = self._clock(), (0, [0] * 6)

    def _read_register(self, address: int) -> int:
        if not _RESULTS <= address < _RESULTS + 6:
            return 0 if address == _CONTROL0 else self.registers[address]
        if self._running and self._periods != self._results[0]:
            self._results = self._periods, self._convert(self._started_s + self._periods * self._period_s)
        return self._results[1][address - _RESULTS] & 0x3F_FFFF | 0x80_0000  # p. 43 gives the top two bits no value

    def _convert(self, time_s: float) -> list[int]:
        red, ir = self._received(time_s, *self._currents_ma)
        volts_per_count = 2 * _AMPS_PER_COUNT * _OHMS[self.registers[_GAIN] & 7]  # equation 2
        codes = []
        for phase, light in enumerate((red, 0, ir, 0)):
            volts = volts_per_count * (light + self.ambient * FULL_SCALE) if self._is_well_timed(phase) else 0
            codes.append(round(max(-_AMPLIFIER_V, min(volts, _AMPLIFIER_V)) / _CONVERTER_V * (1 << 21)))
        return [*codes, codes[0] - codes[1], codes[2] - codes[3]]

    def _is_well_timed(self, phase: int) -> bool:
        def edges(register: int) -> range:
            return range(self.registers[register], self.registers[register + 1] + 1)

        def overlap(one: range, other: range) -> bool:
            return one.start < other.stop and other.start < one.stop

        sample_register, led_register = _PHASES[phase]
        sample, quarter = edges(sample_register), (self.registers[_PERIOD] + 1) // 4
        conversion, reset = edges(_FIRST_CONVERSION + 2 * phase), edges(_FIRST_ADC_RESET + 2 * phase)
        if led_register and not edges(led_register).start < sample.start < sample.stop <= edges(led_register).stop:
            return False
        return (
            not any(overlap(sample, edges(led)) for _, led in _PHASES if led and led != led_register)
            and sample.start // quarter == (sample.stop - 1) // quarter == (phase - 1) % 4
            and (reset.start, reset.stop, conversion.stop) == (phase * quarter, conversion.start, (phase + 1) * quarter)
            and len(conversion) >= _CONVERSION_TICKS * ((self.registers[_CONTROL1] & 0xFF) + 1)
        )
