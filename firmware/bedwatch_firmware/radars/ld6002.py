"""Hi-Link's LD6002, which is also the radar of Seeed's MR60BHA2: the phase of the chest, 8 to 20 times a second.

It streams unasked, and is sent nothing. Its own rates and its filtered phases are passed over. While it sees nobody,
its phases are zero, and come at half the rate.
"""

from bedwatch_core import block
from bedwatch_core.viper import const, micropython, ptr8, ptr32

from .frame_clock import MILLISECOND, SECOND
from .serial_line import SerialLine
from .uart_radar import STRIKES_AFTER_SET_UP, UNANSWERED, UartRadar

_HEADER_BYTES = const(8)  # 01, then sequence, length and type as big-endian halfwords, then their check
_LONGEST_DATA = const(255)  # of the frames that are followed; it may send longer ones
_PHASES = b"\x00\x0c\x0a\x13"  # the length and type of three floats, of which the first is the total phase
_NOBODY = b"\0\0\0\0"  # a phase of exactly zero
_UNIT_EXPONENT = const(140)  # at which a float's mantissa counts 1/1024 radian
_MOST_EXPONENT = const(145)

_TIMED = 3 * SECOND // 2
_PROMPT = 30 * MILLISECOND  # between two calls of listen(), for a frame's arrival to be worth timing
_MOST_JITTER = const(3)  # periods

_NO_PHASES = "it sends no phases: its target is lost or beyond 1.5 m, or it runs the wrong firmware"


@micropython.viper
def _is_checked(data: ptr8, at: int, end: int) -> bool:
    """Whether the last of these bytes is the complement of the XOR of the others."""
    check = 0
    while at < end:
        check ^= data[at]
        at += 1
    return check == 0xFF


def _phase(data: ptr8, at: int) -> int:
    """A float of radians as a halfword of Block.frames, or -1 if it is too large to be a phase."""
    exponent = (data[at + 3] << 1 | data[at + 2] >> 7) & 0xFF
    if exponent > _MOST_EXPONENT:
        return -1
    mantissa = (data[at + 2] | 0x80) << 16 | data[at + 1] << 8 | data[at]
    size = (mantissa << 6 >> min(_UNIT_EXPONENT + 5 - exponent, 30)) + 1 >> 1
    return (block.ZERO - size if data[at + 3] >> 7 else block.ZERO + size) & 0xFFFF


class Ld6002(UartRadar):
    NAME = "an LD6002 with its P19 grounded"
    nap_ms = 17  # under half a period, to tell which frame a frame is

    def __init__(self, counters: ptr32, line: SerialLine) -> None:
        super().__init__(block.PHASE, counters, line, [0])
        self._steps = ((1_382_400, b"", _PHASES, 1000, UNANSWERED),)
        self._other_steps = ((115_200, b"", _PHASES, 1000, UNANSWERED),)
        self._framed = False  # whether any frame has passed its checks
        self._missed = False  # whether one of any type was lost since the last phase
        self._sequence = self._count = 0
        self._was_idle = False
        self._timed, self._first_arrival = -1, 0  # periods so far; -1 before the first frame
        self._has_period = False

    def _begin_streaming(self) -> None:
        super()._begin_streaming()
        self._has_period = False

    def _begin_second(self) -> None:
        super()._begin_second()
        self._framed = False
        self._first_arrival = max(self._first_arrival - SECOND, -8 * SECOND)

    def _resynchronise(self) -> None:
        super()._resynchronise()
        self._timed = -1

    def _parse(self, data: ptr8, at: int, end: int) -> int:
        while True:
            start = data.find(b"\x01", at, end)
            if start < 0:
                return end
            body = start + _HEADER_BYTES
            if body > end:
                return start
            at = start + 1
            length = data[start + 3] << 8 | data[start + 4]
            if length > _LONGEST_DATA or not _is_checked(data, start, body):
                continue
            after = body + length + 1 if length else body
            if after > end:
                return start
            if length and not _is_checked(data, body, after):
                continue
            at = after
            sequence = data[start + 1] << 8 | data[start + 2]
            self._missed |= sequence != (self._sequence + 1) & 0xFFFF
            self._sequence, self._framed = sequence, True
            if self._streaming and data.startswith(_PHASES, start + 3):
                self._take_phase(_phase(data, body), data.startswith(_NOBODY, body), after)

    def _take_phase(self, phase: int, is_idle: bool, end: int) -> None:
        if phase < 0:
            self._missed = True
            return
        clock = self._clock
        if is_idle or self._was_idle:  # zeros keep another pace, and need no exact time: each has that of its arrival
            self._was_idle, self._changed, self._timed = is_idle, True, -1
            clock.restart()
        # Phases are not numbered. This one came after the last listen(), which says how many are missing.
        periods = clock.counts_until(self._before)
        if clock.misfit or (periods > _MOST_JITTER and not self._missed):  # its pace has changed
            self._whole = self._has_period = False
            self._timed = -1
            clock.restart()
        if is_idle or self._has_period:
            self._count = (self._count + (max(periods, 1) if self._missed else 1)) & 0xFFFF
            self._missed = False
            self.frames[self._at + 1], self.frames[self._at + 2] = phase, block.ZERO
            self._keep(self._count, end)
        else:
            self._measure_period()

    def _measure_period(self) -> None:
        """It depends on the module's firmware."""
        is_prompt = self._now - self._before < _PROMPT
        if self._timed >= 0:
            self._timed += 1
            elapsed = self._now - self._first_arrival
            if is_prompt and elapsed >= _TIMED:
                self._clock.period, self._has_period = min(elapsed // self._timed, SECOND // 4), True
        elif is_prompt:
            self._timed, self._first_arrival = 0, self._now
            if self._down_s <= 1:  # it was working, so the seconds that this takes are no fault
                self._strikes = STRIKES_AFTER_SET_UP

    def _diagnose(self, complaint: str) -> str:
        line = self._line
        self._framed = False
        self._parse(line.data, line.at, line.end)
        if self._framed:
            return _NO_PHASES
        self._steps, self._other_steps = self._other_steps, self._steps
        return super()._diagnose(complaint)

    def _symptom(self, count: int) -> str:
        return _NO_PHASES if self._framed and not count else super()._symptom(count)
