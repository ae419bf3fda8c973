"""Any other chip: a timer's callback reads the ADC.

A callback can be late, bunched with others or dropped, all in silence. So the clock, not the count of callbacks, says
which sample is being taken: there are exactly 128 a second, and none is ever shifted.
"""

from time import ticks_add, ticks_diff, ticks_ms, ticks_us

from machine import ADC, Pin, Timer

from bedwatch_core import block, health
from bedwatch_core.viper import const, halfwords, micropython, ptr16, ptr32

from .sampler import Sampler

_SECOND = const(256)  # halfwords
_PERIOD_US = const(7812)  # and a half
_SLACK_MS = const(12)  # from a second's last tick to take(): a period and a half
_MOST_LATE_MS = const(980)  # after this, the ring may have come round to the second that is being read
_MOST_LATE_SAMPLES = const(7)  # in a row; the core works on means of 8


@micropython.viper
def _copy_second(ring: ptr16, at: int, pairs: ptr16) -> object:
    for i in range(_SECOND):
        pairs[i] = ring[at + i]


class TimerSampler(Sampler):
    def __init__(self, channels: int, counters: ptr32, inputs: "list[int]") -> None:
        super().__init__(channels, counters)
        converters = [ADC(Pin(pin)) for pin in inputs]
        if hasattr(ADC, "ATTN_11DB"):  # ESP32: the widest range
            for converter in converters:
                converter.atten(ADC.ATTN_11DB)
        self._first = converters[0]
        self._second = converters[1] if len(converters) > 1 else None
        self._ring = halfwords(2 * _SECOND)
        self._whole = bytearray(2)  # for each second of the ring: filled, with no hole, and not yet taken
        self._timer = Timer(0)

    def start(self) -> None:
        self.stop()
        self._write_at = self._read_at = self._whole[0] = self._whole[1] = 0
        self._holed = False
        self._slot_us = ticks_add(ticks_us(), _PERIOD_US // 2)  # so that each tick is in the middle of its slot
        self._timer.init(freq=block.RADAR_HZ, callback=self._on_tick)
        self.due_ms = ticks_add(ticks_ms(), 1000 + _SLACK_MS)

    def stop(self) -> None:
        self._timer.deinit()

    def take(self, pairs: ptr16) -> bool:
        at = self._read_at
        self._read_at ^= _SECOND
        _copy_second(self._ring, at, pairs)
        whole = self._whole[at // _SECOND]
        self._whole[at // _SECOND] = False
        late_ms = ticks_diff(ticks_ms(), self.due_ms)
        super().take(pairs)
        if late_ms > _MOST_LATE_MS:
            return self._lose_second()
        if ticks_diff(ticks_us(), self._slot_us) > 1_000_000:  # the timer has died
            self.start()
        return bool(whole) or self._lose_second()

    def _on_tick(self, _: Timer) -> None:
        behind_us = ticks_diff(ticks_us(), self._slot_us)
        if behind_us < 0:
            return  # an earlier callback of this bunch has taken the sample
        first = self._first.read_u16()
        second = self._second.read_u16() if self._second else 0
        late = 2 * behind_us // (2 * _PERIOD_US + 1)  # slots that have passed with no callback
        holed = late > _MOST_LATE_SAMPLES
        if late and not holed:
            health.count(self._health, health.RADAR_LATE, late)
        while late >= 0:
            self._holed |= holed and late > 0
            self._store(first, second)
            late -= 1

    def _store(self, first: int, second: int) -> None:
        at = self._write_at
        self._ring[at] = first
        self._ring[at + 1] = second
        self._slot_us = ticks_add(self._slot_us, _PERIOD_US + (at >> 1 & 1))
        self._write_at = (at + 2) % (2 * _SECOND)
        if self._write_at % _SECOND == 0:
            self._whole[at // _SECOND] = not self._holed
            self._holed = False
