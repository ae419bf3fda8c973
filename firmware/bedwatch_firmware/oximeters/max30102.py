"""Maxim MAX30102 over I2C. Page numbers are those of its datasheet, 19-7740 revision 1."""

from time import sleep_ms

from bedwatch_core.viper import const, micropython, octets, ptr8, ptr32

from .i2c_bus import I2cBus

_ADDRESS = const(0x57)

# Registers, p. 10. The seven from _STATUS on are read in one burst.
_STATUS = const(0x00)
_INTERRUPT_ENABLE = const(0x02)
_WRITE_POINTER = const(0x04)
_OVERFLOWS = const(0x05)
_READ_POINTER = const(0x06)
_FIFO_DATA = const(0x07)
_FIFO_CONFIG = const(0x08)
_MODE = const(0x09)
_SPO2_CONFIG = const(0x0A)
_LED1 = const(0x0C)
_LED2 = const(0x0D)
_PART_ID = const(0xFF)

_PART = const(0x15)
_FULL = const(0x80)  # _STATUS and _INTERRUPT_ENABLE, p. 12
_AMBIENT_OVERFLOW = const(0x20)
_POWER_READY = const(0x01)
_SHUT_DOWN = const(0x80)  # _MODE, p. 18
_RESET = const(0x40)
_RED_AND_IR = const(0x03)
_MEAN_OF_4 = const(2 << 5)  # p. 17. No rollover, so that losses are counted; _FULL only when no place is left.
_200_HZ_18_BITS = const(2 << 5 | 2 << 2 | 3)  # pp. 18-19: 8192 nA, 200 a second, 411 us

_DEPTH = const(32)
_SAMPLE_BYTES = const(6)
_MOST_OVERFLOWS = const(31)
_RESET_MS = const(10)  # the datasheet gives no time


@micropython.viper
def _unpack(data: ptr8, count: int, out: ptr32, at: int) -> object:
    """p. 15: three bytes a value, high byte first, of which the top six bits are not data."""
    i = 0
    while i < count:
        out[at] = (data[i] & 3) << 16 | data[i + 1] << 8 | data[i + 2]
        at += 1
        i += 3


class Max30102:
    """A driver as probe.py describes. Its FIFO lasts 640 ms."""

    STEP_UA = 200  # p. 20
    SETTLING_S = 0

    def __init__(self, bus: I2cBus) -> None:
        self.lost = 0
        self.ambient = False
        self._bus = bus
        self._byte = octets(1)
        self._state = octets(_FIFO_DATA)
        # A read fills its buffer, and a slice would allocate. Half a second's samples take one to three of these.
        self._bursts = octets(24 * _SAMPLE_BYTES), octets(4 * _SAMPLE_BYTES), octets(_SAMPLE_BYTES)

    def describe(self) -> str:
        return f"MAX30102 at {hex(_ADDRESS)} on {self._bus.describe()}"

    def start(self, steps: int) -> None:
        self._bus.open()
        part = self._get(_PART_ID)
        if part != _PART:
            raise OSError(f"its part number is {hex(part)}, not {hex(_PART)}")
        self._reset()
        self._get(_STATUS)  # clears the _POWER_READY of power-up
        self._set(_INTERRUPT_ENABLE, _FULL | _AMBIENT_OVERFLOW)
        self._set(_FIFO_CONFIG, _MEAN_OF_4)
        self._set(_SPO2_CONFIG, _200_HZ_18_BITS)
        self.set_currents(steps, steps)
        self._set(_MODE, _RED_AND_IR)
        self._expect(_SPO2_CONFIG, _200_HZ_18_BITS)  # p. 19: a rate too high for the mode is lowered, in silence
        for register in (_WRITE_POINTER, _OVERFLOWS, _READ_POINTER):  # p. 13: writable only once a mode is set
            self._put(register, 0)

    def stop(self) -> None:
        self._bus.open()
        self._put(_MODE, _SHUT_DOWN | _RED_AND_IR)

    def set_currents(self, first: int, second: int) -> None:
        self._set(_LED1, first)
        self._set(_LED2, second)

    def read(self, pairs: ptr32, at: int) -> int:
        i2c, state = self._bus.i2c, self._state
        i2c.readfrom_mem_into(_ADDRESS, _STATUS, state)  # before the data, whose first byte zeroes _OVERFLOWS
        status = state[_STATUS]
        count = (state[_WRITE_POINTER] - state[_READ_POINTER]) % _DEPTH
        if not count:  # empty or full, and it may have filled between the reading of _STATUS and of the pointers
            status |= self._get(_STATUS)
        if status & _POWER_READY:
            raise OSError("its power failed")
        self.ambient = bool(status & _AMBIENT_OVERFLOW)
        self.lost = 0
        if status & _FULL and not count:
            count = _DEPTH
            lost = state[_OVERFLOWS] & _MOST_OVERFLOWS
            # At 0 a sample may yet be dropped before the data is read, some chips always say 1, and it stops at 31.
            self.lost = lost if 1 < lost < _MOST_OVERFLOWS else -1
        end = at + count
        for burst in self._bursts:
            while at + len(burst) // _SAMPLE_BYTES <= end:
                i2c.readfrom_mem_into(_ADDRESS, _FIFO_DATA, burst)
                _unpack(burst, len(burst), pairs, 2 * at)
                at += len(burst) // _SAMPLE_BYTES
        return count

    def _reset(self) -> None:
        self._put(_MODE, _RESET)
        for _ in range(_RESET_MS):
            sleep_ms(1)
            if not self._get(_MODE) & _RESET:
                return
        raise OSError("it does not finish its reset")

    def _set(self, register: int, value: int) -> None:
        self._put(register, value)
        self._expect(register, value)

    def _expect(self, register: int, value: int) -> None:
        if self._get(register) != value:
            raise OSError(f"register {hex(register)} reads {hex(self._byte[0])} after {hex(value)} was written")

    def _put(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._bus.i2c.writeto_mem(_ADDRESS, register, self._byte)

    def _get(self, register: int) -> int:
        self._bus.i2c.readfrom_mem_into(_ADDRESS, register, self._byte)
        return self._byte[0]
