"""Texas Instruments AFE4490 over SPI. Page numbers are those of its datasheet, SBAS602H.

It has no FIFO and cannot go below 62.5 Hz. So it converts at 100 Hz, an interrupt keeps each result in a ring, and
read() gives the mean of each two.
"""

from time import sleep_ms, ticks_diff, ticks_us

from bedwatch_core.viper import const, micropython, octets, ptr8, ptr32, words

from .spi_bus import SpiBus

# Registers, pp. 56-84.
_CONTROL0 = const(0x00)  # write-only
_FIRST_EDGE = const(0x01)
_PERIOD_COUNT = const(0x1D)
_CONTROL1 = const(0x1E)
_GAIN = const(0x21)  # for both LEDs
_LED_CONTROL = const(0x22)
_CONTROL2 = const(0x23)

_RESET = const(1 << 3)  # _CONTROL0
_READ_MODE = const(1)
_RUN_MEAN_OF_16 = const(1 << 8 | 15)  # _CONTROL1; 16 conversions take 0.8 ms of the 2.5 that a phase has (p. 44)
_250_KOHM_30_PF = const(4 << 3 | 1)  # _GAIN: 2 uA gives the full 1 V, and settles with a time constant of 7.5 us
_RANGE_50_MA = const(1 << 16)  # _LED_CONTROL, with _REFERENCE_FOR_3_V (table 6)
_DRIVER_OFF = const(3 << 16)
_REFERENCE_FOR_3_V = const(1 << 17)  # _CONTROL2

# In ticks of 4 MHz.
_QUARTER = const(10_000)
_PULSE = const(2400)
_SETTLING = const(400)
_ADC_RESET = const(6)  # p. 38: long enough for no crosstalk between phases

# LED2 (red), its ambient, LED1 (IR), its ambient; then a setting, to show that the chip and the wires are still there.
_REQUEST = b"\x2a\0\0\0\x2b\0\0\0\x2c\0\0\0\x2d\0\0\0\x22\0\0\0"
_SATURATED = const(1_747_000)  # 1 V of the converter's 1.2: the amplifier's limit
_FULL_SCALE = const(262_143)

# Flags above a result in the ring.
_VALUE = const(0xFF_FFFF)
_BRIGHT = const(1 << 24)
_GARBLED = const(1 << 25)
_AFTER_STALL = const(1 << 26)

_RING = const(128)  # conversions
_MOST_PAIRS = const(48)
_STALL_US = const(30_000)  # where interrupts are queued, the queue holds out for this long
_TICKS_MASK = const(0x3FFF_FFFF)  # ticks_us() wraps at 2**30 on every board

# What the interrupt shares precedes the ring, in the same buffer: viper reaches a word far sooner than an attribute.
_STORED = const(0)  # conversions, modulo 2**16
_READY_US = const(1)  # when the last one came
_SETTING = const(2)  # what _LED_CONTROL should read; 0 keeps the interrupt off the bus
_RESULTS = const(3)


def _edges() -> "list[int]":
    """Registers 0x01 to 0x1C (p. 36). Ambient is sampled straight after its LED, so that lamps' flicker cancels."""
    red, ir, window = 4 * _QUARTER - _PULSE, 2 * _QUARTER - _PULSE, _PULSE - _SETTLING - 2
    edges = [red + _SETTLING, red + _SETTLING + window, red, red + _PULSE - 1, _SETTLING, _SETTLING + window]
    edges += [ir + _SETTLING, ir + _SETTLING + window, ir, ir + _PULSE - 1]
    edges += [2 * _QUARTER + _SETTLING, 2 * _QUARTER + _SETTLING + window]
    for start in range(0, 4 * _QUARTER, _QUARTER):
        edges += [start + _ADC_RESET, start + _QUARTER - 1]
    for start in range(0, 4 * _QUARTER, _QUARTER):
        edges += [start, start + _ADC_RESET - 1]
    return edges


@micropython.viper
def _average(ring: ptr32, source: int, count: int, out: ptr32, at: int) -> int:
    """`count` pairs, scaled so that saturation is full scale. Returns all their flags."""
    flags = 0
    for i in range(2 * count):
        place = _RESULTS + ((source + 2 * i - (i & 1)) & (2 * _RING - 1))
        earlier = ring[place]
        later = ring[place + 2]
        flags |= earlier | later
        light = ((earlier & _VALUE) + (later & _VALUE)) * 77 >> 10
        if light > _FULL_SCALE:
            light = _FULL_SCALE
        out[at + i] = light
    return flags


class Afe4490:
    """A driver as probe.py describes. Its ring lasts 960 ms."""

    STEP_UA = 195  # 50 mA / 256
    SETTLING_S = 2  # p. 17: a second after a reset, and another after a change of reference

    def __init__(self, bus: SpiBus) -> None:
        self.lost = 0
        self.ambient = False
        self._bus = bus
        self._frame = octets(4)
        self._reply = octets(len(_REQUEST))
        self._ring = words(_RESULTS + 2 * _RING)

    def describe(self) -> str:
        return f"AFE4490 on {self._bus.describe()}"

    def start(self, steps: int) -> None:
        self._ring[_SETTING] = 0
        self._bus.open()
        self._select, self._transfer = self._bus.select, self._bus.spi.write_readinto  # so the interrupt need not look
        self._exchange(_CONTROL0, _RESET)
        sleep_ms(1)
        self._set(_PERIOD_COUNT, 4 * _QUARTER - 1)  # first: with no part number to read, this shows that it is there
        for register, edge in enumerate(_edges(), _FIRST_EDGE):
            self._set(register, edge)
        self._set(_GAIN, _250_KOHM_30_PF)
        self._set(_CONTROL2, _REFERENCE_FOR_3_V)
        self.set_currents(steps, steps)
        self._set(_CONTROL1, _RUN_MEAN_OF_16)
        self._ring[_STORED] = self._taken = 0  # from here on, the first belongs to the interrupt
        self._ring[_READY_US] = ticks_us()  # type: ignore[assignment]  # the stubs hide that ticks are ints
        self._bus.listen(self._on_ready)

    def stop(self) -> None:
        self._ring[_SETTING] = 0
        self._bus.open()
        self._exchange(_CONTROL0, 0)
        self._exchange(_LED_CONTROL, _DRIVER_OFF)
        self._exchange(_CONTROL1, 0)

    def set_currents(self, first: int, second: int) -> None:
        self._ring[_SETTING] = 0
        setting = _RANGE_50_MA | second << 8 | first  # LED1 is the infrared one
        self._set(_LED_CONTROL, setting)
        self._ring[_SETTING] = setting

    def read(self, pairs: ptr32, at: int) -> int:
        waiting = ((self._ring[_STORED] - self._taken) & 0xFFFF) // 2
        count = min(waiting, _MOST_PAIRS)
        flags = _average(self._ring, 2 * (self._taken + 2 * (waiting - count)), count, pairs, 2 * at)
        self._taken = (self._taken + 2 * waiting) & 0xFFFF
        if flags & _GARBLED:
            raise OSError("its settings no longer read back")
        self.ambient = bool(flags & _BRIGHT)
        ready_us = self._ring[_READY_US]
        stalled = flags & _AFTER_STALL or ticks_diff(ticks_us(), ready_us) > _STALL_US
        self.lost = -1 if stalled else waiting - count
        return count

    @micropython.viper
    def _on_ready(self, _: object) -> object:
        """Keeps red and IR less their ambient. It is all one kernel, since at 100 Hz every call and look-up counts."""
        ring = ptr32(self._ring)
        if not ring[_SETTING]:
            return None
        select = self._select
        target = self._reply
        select(0)
        self._transfer(_REQUEST, target)  # p. 55: many frames may share one select
        select(1)
        now_us = int(ticks_us())  # type: ignore[call-overload]
        reply = ptr8(target)
        flags = 0
        if (now_us - ring[_READY_US]) & _TICKS_MASK > _STALL_US:
            flags = _AFTER_STALL
        ring[_READY_US] = now_us
        if reply[17] << 16 | reply[18] << 8 | reply[19] != ring[_SETTING]:
            flags |= _GARBLED
        at = _RESULTS + 2 * (ring[_STORED] & (_RING - 1))
        for i in range(1, 17, 8):  # results are 22-bit two's complement (p. 43)
            lit = (((reply[i] & 0x3F) << 16 | reply[i + 1] << 8 | reply[i + 2]) ^ 0x20_0000) - 0x20_0000
            dark = (((reply[i + 4] & 0x3F) << 16 | reply[i + 5] << 8 | reply[i + 6]) ^ 0x20_0000) - 0x20_0000
            if dark > _SATURATED // 2:
                flags |= _BRIGHT
            light = lit - dark
            if lit >= _SATURATED:
                light = 2 * _SATURATED  # enough to clip the mean that it is part of
            if light < 0:
                light = 0
            ring[at] = light | flags
            at += 1
        ring[_STORED] = (ring[_STORED] + 1) & 0xFFFF

    def _set(self, register: int, value: int) -> None:
        """Leaves the chip in read mode (p. 54)."""
        self._exchange(_CONTROL0, 0)
        self._exchange(register, value)
        self._exchange(_CONTROL0, _READ_MODE)
        found = self._exchange(register, 0)
        if found != value:
            raise OSError(f"register {hex(register)} reads {hex(found)} after {hex(value)} was written")

    def _exchange(self, register: int, value: int) -> int:
        bus, frame = self._bus, self._frame
        frame[0] = register
        frame[1] = value >> 16
        frame[2] = value >> 8 & 0xFF
        frame[3] = value & 0xFF
        bus.select(0)
        bus.spi.write_readinto(frame, frame)
        bus.select(1)
        return frame[1] << 16 | frame[2] << 8 | frame[3]
