"""RP2040 and RP2350: the ADC runs freely and DMA stores every result, so no code is in the way of a sample.

One DMA channel fills a ring of 1.25 s, and a second one sends it back to the start. (DMA can wrap by itself, but only
in a buffer aligned to its size, which would take twice the heap.) Registers: RP2040 datasheet 4.9.6 and 2.5.7.
"""

from time import sleep_us, ticks_add, ticks_diff, ticks_ms

import rp2
from machine import ADC, Pin, mem32
from uctypes import addressof

from bedwatch_core import block, health
from bedwatch_core.viper import const, halfwords, micropython, ptr16, ptr32, words

from .sampler import HALF_SECOND_MS, Sampler

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SECOND = const(1024)  # conversions: for each sample, four of either band or eight of a single output
_HALF = const(128)  # halfwords in half of a block
_RING = const(1280)  # outlasts the longest that a write to USB blocks, which is a second
_DIVIDER = const(46874 << 8)  # 48 MHz / (1 + 46874) is 1024 Hz exactly
_SLACK_MS = const(3)  # from a second's last conversion to take(): both clocks are read in whole steps of about 1 ms
_MOST_SKEW = const(8)  # conversions, between where DMA is and where the clock says that it should be
_MOST_LATE_MS = const(730)  # after this, DMA may have come round to the half second that is being read

_FIRST_PIN = const(26)
_FCS = const(0x08)  # CS is at the base
_FIFO = const(0x0C)
_DIV = const(0x10)
_CS_EN = const(1)
_CS_START_MANY = const(1 << 3)
_CS_AINSEL_AT = const(12)
_CS_RROBIN_AT = const(16)
_FCS_TO_DMA = const(1 << 24 | 1 << 3 | 1)  # a threshold of one result, DREQ_EN, EN
_FCS_EMPTY = const(1 << 8)
_FCS_UNDER_OVER = const(3 << 10)
_FIFO_DEPTH = const(8)  # on RP2350; 4 on RP2040
_CONVERSION_US = const(2)
_WRITE_ADDR_TRIG = const(11)  # among a DMA channel's registers


@micropython.viper
def _decimate(ring: ptr16, at: int, pairs: ptr16, start: int, single: int) -> int:
    """Half a second of sums of 12-bit conversions, scaled to 16 bits. Returns where the next begins."""
    for i in range(start, start + _HALF, 2):
        first = ring[at] + ring[at + 2] + ring[at + 4] + ring[at + 6]
        second = ring[at + 1] + ring[at + 3] + ring[at + 5] + ring[at + 7]
        at += 8
        if at == _RING:
            at = 0
        if single:
            pairs[i] = (first + second) << 1
            pairs[i + 1] = 0
        else:
            pairs[i] = first << 2
            pairs[i + 1] = second << 2
    return at


def _control(channel: "Any", chain_to: int, **fields: int) -> int:
    """A channel that chains to itself starts none. MicroPython 1.24 and 1.25 put that default in RP2350's ring bits."""
    return int(channel.pack_ctrl(chain_to=chain_to, ring_size=0, ring_sel=False, **fields))


class DmaSampler(Sampler):
    def __init__(self, channels: int, counters: ptr32, inputs: "list[int]", chip: str) -> None:
        super().__init__(channels, counters)
        self._adc, self._request = (0x4004C000, 36) if chip == "rp2040" else (0x400A0000, 48)
        self._fcs = self._adc + _FCS  # too large for a small int, so worked out once
        self._single = len(inputs) == 1
        self._inputs = (inputs[0] - _FIRST_PIN) << _CS_AINSEL_AT
        for pin in inputs:
            ADC(Pin(pin))  # makes the pad analogue and powers the ADC
            self._inputs |= 1 << pin - _FIRST_PIN + _CS_RROBIN_AT
        self._ring = halfwords(_RING)
        self._ring_address = words(1)
        self._ring_address[0] = addressof(self._ring)
        self._fill: Any = rp2.DMA()  # the stubs lack its attributes
        self._rewind: Any = rp2.DMA()
        self._at = 0
        self._first_half_intact = False

    def start(self) -> None:
        self.stop()
        fill, rewind = self._fill, self._rewind
        rewind.config(
            read=self._ring_address,
            write=fill.registers[_WRITE_ADDR_TRIG:],
            count=1,
            ctrl=_control(rewind, rewind.channel, inc_read=False, inc_write=False),
        )
        paced = _control(fill, rewind.channel, size=1, inc_read=False, treq_sel=self._request, high_pri=True)
        fill.config(read=self._adc + _FIFO, write=self._ring, count=_RING, ctrl=paced, trigger=True)
        mem32[self._adc + _DIV] = _DIVIDER
        mem32[self._fcs] = _FCS_TO_DMA | _FCS_UNDER_OVER  # writing those two flags clears them
        mem32[self._adc] = self._inputs | _CS_EN | _CS_START_MANY
        self.due_ms = ticks_add(ticks_ms(), 1000 + _SLACK_MS)
        self._at = 0

    def stop(self) -> None:
        """Also clears up after any earlier program, since a soft reset leaves the ADC running."""
        mem32[self._adc] = _CS_EN
        sleep_us(2 * _CONVERSION_US)
        for channel in (self._rewind, self._fill):
            # Disabled first, or aborting one could start the other (RP2350-E5).
            channel.ctrl = _control(channel, channel.channel, enable=False)
            channel.active(False)
        for _ in range(_FIFO_DEPTH):
            if not mem32[self._fcs] & _FCS_EMPTY:
                mem32[self._adc + _FIFO]
        mem32[self._fcs] = 0
        mem32[self._adc + _DIV] = 0

    def poll(self, pairs: ptr16) -> None:
        self._at = _decimate(self._ring, self._at, pairs, 0, self._single)
        # Like the checks in take(), this follows the copy that it vouches for.
        self._first_half_intact = ticks_diff(ticks_ms(), self.due_ms) + HALF_SECOND_MS <= _MOST_LATE_MS

    def take(self, pairs: ptr16) -> bool:
        self._at = _decimate(self._ring, self._at, pairs, _HALF, self._single)
        ahead = (_RING - self._fill.count - self._at) % _RING  # conversions into the next second
        now_ms = ticks_ms()
        late_ms = ticks_diff(now_ms, self.due_ms)
        if late_ms > _MOST_LATE_MS:
            super().take(pairs)
            return self._lose_second()
        skew = ahead - (late_ms + _SLACK_MS) * _SECOND // 1000
        if abs(skew) > _MOST_SKEW or mem32[self._fcs] & _FCS_UNDER_OVER:
            # Results carry no channel number, so after one is lost the two bands would be exchanged for ever.
            health.count(self._health, health.RADAR_LOST, (late_ms + _SLACK_MS) * block.RADAR_HZ // 1000)
            self.start()
            return self._lose_second()
        self.due_ms = ticks_add(now_ms, (_SECOND - ahead) * 1000 // _SECOND + _SLACK_MS)
        return self._first_half_intact or self._lose_second()
