"""A MAX30102 as its I2C pins show it. Page numbers are those of its datasheet, 19-7740 revision 1.

Left out: the thermometer, the multi-LED mode and the interrupt pin.
"""

from bedwatch.sim.chips.optics import FULL_SCALE, OximeterChip

ADDRESS = 0x57

_STATUS, _ENABLE, _WRITE_POINTER, _OVERFLOWS, _READ_POINTER, _DATA = 0x00, 0x02, 0x04, 0x05, 0x06, 0x07
_FIFO_CONFIG, _MODE, _SPO2_CONFIG, _LED1, _LED2, _REVISION, _PART = 0x08, 0x09, 0x0A, 0x0C, 0x0D, 0xFE, 0xFF
_WRITABLE_BITS = {0x02: 0xE0, 0x03: 0x02, 0x08: 0xFF, 0x09: 0x87, 0x0A: 0x7F, 0x0C: 0xFF, 0x0D: 0xFF}  # p. 10
_ALMOST_FULL, _NEW_DATA, _AMBIENT_OVERFLOW, _POWER_READY = 0x80, 0x40, 0x20, 0x01
_SHUT_DOWN, _RESET, _ROLL_OVER = 0x80, 0x40, 0x10

_DEPTH = 32
_LEDS_IN_MODE = {2: 1, 3: 2}  # table 4
_RATES_HZ = (50, 100, 200, 400, 800, 1000, 1600, 3200)  # table 6
_TOP_RATE = {1: (7, 6, 6, 5), 2: (6, 5, 4, 3)}  # as a code, by LEDs in use and then by pulse width: tables 11 and 12
_MA_PER_STEP = 0.2
_REFERENCE_RANGE = 2  # 8192 nA, in which the light's counts are stated
_UNUSED_BITS = 0xFC_0000  # p. 15 gives them no value, so a driver must mask them
_RESET_S = 0.0005  # the datasheet gives no time


class Max30102(OximeterChip):
    """start(), write(), read() and stop() are the events on the bus; those that return a bool return the ACK."""

    part = 0x15
    overflows_stuck_at: int | None = None  # a real chip has been seen whose counter always reads 1

    def brown_out(self) -> None:
        self._reset()
        self.registers[_STATUS] = _POWER_READY
        self._resetting_until_s = 0.0
        self._held_clocks: float = 0
        self._address = 0
        self._addressed = self._wants_address = False

    @property
    def leds_on(self) -> bool:
        return bool(self._leds and any(self.registers[_LED1 : _LED1 + self._leds]))

    @property
    def sda_held(self) -> bool:
        return self._held_clocks > 0

    def jam(self, clocks: float = 8) -> None:
        """Holds SDA low, as after a transfer that was cut short, until SCL has been pulsed this often."""
        self._held_clocks = clocks

    def clock_pulse(self) -> None:
        self._held_clocks = max(0, self._held_clocks - 1)

    def start(self, address: int, reading: bool) -> bool:
        self._catch_up()
        self._addressed = self.plugged and address == ADDRESS and not self.sda_held
        self._wants_address = not reading
        self._sample = b""
        return self._addressed

    def write(self, byte: int) -> bool:
        if self._addressed and self._wants_address:
            self._address, self._wants_address = byte, False
        elif self._addressed:
            self._write_register(self._address, byte)
            self._address = min(self._address + 1, _PART)
        return self._addressed

    def read(self) -> int:
        if not self._addressed:
            return 0xFF
        address = self._address
        if address == _DATA:  # p. 14: the address stays
            return self._read_fifo()
        self._catch_up()  # a sample can arrive between two registers of one burst
        self._address = min(address + 1, _PART)
        if address == _OVERFLOWS and self.overflows_stuck_at is not None:
            return self.overflows_stuck_at
        value = {_PART: self.part, _REVISION: 3}.get(address, self.registers[address])
        if address == _STATUS:
            self.registers[_STATUS] = 0
        return value | (_RESET if address == _MODE and self._clock() < self._resetting_until_s else 0)

    def stop(self) -> None:
        self._addressed = False

    @property
    def _leds(self) -> int:
        return _LEDS_IN_MODE.get(self.registers[_MODE], 0)  # none if shut down

    @property
    def _period_s(self) -> float:
        averaged = 1 << min(self.registers[_FIFO_CONFIG] >> 5, 5)
        return averaged / (_RATES_HZ[self.registers[_SPO2_CONFIG] >> 2 & 7] * (1 + self.clock_error))

    def _reset(self) -> None:
        self.registers = bytearray(256)
        self._fifo = [bytes(6)] * _DEPTH
        self._full = False  # which the pointers cannot tell from empty
        self._sample = b""
        self._next_s = 0.0

    def _write_register(self, address: int, value: int) -> None:
        registers, was_running = self.registers, self._leds
        if self._clock() < self._resetting_until_s:
            return
        if address == _MODE and value & _RESET:  # p. 18: this is no _POWER_READY
            self._reset()
            self._resetting_until_s = self._clock() + _RESET_S
            return
        if address in (_WRITE_POINTER, _OVERFLOWS, _READ_POINTER):
            registers[address] = value % _DEPTH
            self._full = False
        registers[address] = value & _WRITABLE_BITS[address] if address in _WRITABLE_BITS else registers[address]
        if registers[_MODE] & _SHUT_DOWN:
            registers[_STATUS] = 0
        if self._leds:  # p. 19: too high a rate is lowered in the register
            config = registers[_SPO2_CONFIG]
            registers[_SPO2_CONFIG] = config & ~0x1C | min(config >> 2 & 7, _TOP_RATE[self._leds][config & 3]) << 2
            if not was_running:
                self._next_s = self._clock() + self._period_s

    def _read_fifo(self) -> int:
        registers = self.registers
        if not self._sample:  # p. 15: the pointer moves at a sample's first byte
            self._sample = self._fifo[registers[_READ_POINTER]]
            registers[_READ_POINTER] = (registers[_READ_POINTER] + 1) % _DEPTH
            registers[_OVERFLOWS] = 0
            registers[_STATUS] &= ~_NEW_DATA
            self._full = False
        byte, self._sample = self._sample[0], self._sample[1:]
        return byte

    def _catch_up(self) -> None:
        now_s, period_s = self._clock(), self._period_s
        while self._leds and self._next_s <= now_s:
            self._convert(self._next_s)
            self._next_s += period_s

    def _convert(self, time_s: float) -> None:
        registers = self.registers
        if self._full and not registers[_FIFO_CONFIG] & _ROLL_OVER:
            registers[_OVERFLOWS] = min(registers[_OVERFLOWS] + 1, _DEPTH - 1)
            return
        config = registers[_SPO2_CONFIG]
        gain = 2.0 ** (_REFERENCE_RANGE - (config >> 5))
        resolved = -1 << (3 - (config & 3))  # table 1: left-justified
        leak = max(0.0, self.ambient - 1) * FULL_SCALE  # it cancels as much as its full scale
        levels = self._received(time_s, _MA_PER_STEP * registers[_LED1], _MA_PER_STEP * registers[_LED2])
        counts = [min(round(gain * level + leak), FULL_SCALE - 1) & resolved for level in levels[: self._leds]]
        self._fifo[registers[_WRITE_POINTER]] = b"".join((_UNUSED_BITS | count).to_bytes(3) for count in counts)
        registers[_WRITE_POINTER] = (registers[_WRITE_POINTER] + 1) % _DEPTH
        if self._full:
            registers[_READ_POINTER] = registers[_WRITE_POINTER]
        free = (registers[_READ_POINTER] - registers[_WRITE_POINTER]) % _DEPTH
        self._full = not free
        raised = _NEW_DATA | (_ALMOST_FULL if free == registers[_FIFO_CONFIG] & 0x0F else 0)
        registers[_STATUS] |= (raised | (_AMBIENT_OVERFLOW if leak else 0)) & registers[_ENABLE]
