"""Looks after any radar on a UART: sets it up, gathers its frames into seconds, and starts again when they fail.

A driver gives NAME, STOP, its `_steps` and _parse(). A step is (baud, command, reply, ms, complaint): send the command,
and wait that long for the reply. Without the reply, set-up fails with the complaint, or goes on if there is none.
"""

from time import ticks_add, ticks_diff, ticks_ms

from micropython import heap_lock, heap_unlock

from bedwatch_core import block, health
from bedwatch_core.radar.echo.resampler import LONGEST_TICKS
from bedwatch_core.viper import const, ptr8, ptr16, ptr32

from .frame_clock import MILLISECOND, SECOND, FrameClock
from .sampler import Sampler
from .serial_line import SerialLine

UNANSWERED = "nothing is heard: check its power, and whether TX and RX are swapped"  # the first step's complaint

_MOST_FRAMES = const(42)  # at 32 Hz, in a second that ends late; and room to decode one more
_FEWEST_FRAMES = const(4)
_MOST_LATE_MS = const(200)
_PATIENCE_S = const(6)  # for a radar that was powered up with the board

# A bad second is two strikes, and a good one takes one back.
_MOST_STRIKES = const(6)
STRIKES_AFTER_SET_UP = const(-4)


def area_shift(range_mm: "list[int] | None", first_mm: int, last_mm: int, step_um: int) -> int:
    """The fewest ranges by which to move an area outwards, for it to cover as much of `range_mm` as it can."""
    if not range_mm:
        return 0
    return sorted([0, 1000 * (range_mm[0] - first_mm) // step_um, -(1000 * (last_mm - range_mm[1]) // step_um)])[1]


class UartRadar(Sampler):
    """Never waits. Allocates only to put a problem into words."""

    USES_PAIRS = False
    NAME = ""
    ADVICE = ""  # that goes with any problem
    STOP = b""
    PERIOD = SECOND  # of the count that its frames carry
    COUNTS_A_FRAME = 1
    nap_ms = 113  # no multiple of a frame's period, so that some frame is always seen soon after it came

    _steps: "tuple[tuple[int, bytes, bytes, int, str], ...]"

    def __init__(self, channels: int, counters: ptr32, line: SerialLine, distances_mm: "list[int]") -> None:
        ranges = len(distances_mm)
        self._first, self._stride = block.DISTANCES + ranges, 2 * ranges + 1
        super().__init__(channels, counters, self._first + _MOST_FRAMES * self._stride)
        self.frames[block.RANGE_COUNT] = ranges
        for n, distance_mm in enumerate(distances_mm):
            self.frames[block.DISTANCES + n] = distance_mm
        self._line, self._clock = line, FrameClock()
        self._now = self._before = 0  # of this listen() and the last, in the frame clock's time
        self._strikes = 0
        self._streaming = False  # set-up is done
        self._online = False  # and a whole second has followed
        self._changed = False  # a frame of this second differs from the one before
        self._set_up_again()

    def start(self) -> None:
        """A radar that is streaming carries on."""
        super().start()
        self.problem, self._down_s = "", 0
        self._expected = self._online  # until it has streamed or failed, it loses nothing
        self._late, self._now = False, 0
        self._last_ticks = block.TICKS_AT_START
        self._begin_second()
        if self._streaming:
            self._resynchronise()

    def stop(self) -> None:
        if self._streaming and self.STOP:
            self._line.write(self.STOP)
        self._set_up_again()

    def pause(self) -> None:
        pass

    def listen(self) -> None:
        line = self._line
        intact = line.look()
        late_ms = ticks_diff(ticks_ms(), self.due_ms)
        self._late = late_ms > _MOST_LATE_MS
        self._before, self._now = self._now, SECOND + min(late_ms, _MOST_LATE_MS) * MILLISECOND
        if not self._streaming:
            self._set_up()
        elif self._late or not intact:
            self._whole, self._heard = False, True
            self._resynchronise()
        else:
            heap_lock()  # for speed: see Firmware._end_second
            try:
                while self._streaming and line.read():
                    self._heard = True
                    line.at = self._parse(line.data, line.at, line.end)
            finally:
                heap_unlock()

    def take(self, pairs: ptr16) -> bool:
        super().take(pairs)
        self._now -= SECOND
        self._last_ticks -= block.TICKS_A_SECOND
        count = self.frames[block.FRAME_COUNT] = (self._at - self._first) // self._stride
        whole = (
            self._clock.end_second()
            and self._whole
            and self._changed
            and count >= max(_FEWEST_FRAMES, self._lost)
            and block.TICKS_AT_START - self._last_ticks <= LONGEST_TICKS
        )
        self.offline = not (whole or (self._online and self._heard))
        health.count(self._health, health.RADAR_FRAMES_LOST, self._lost)
        if whole:
            self._online = self._expected = True
            self.problem, self._down_s, self._strikes = "", 0, max(0, self._strikes - 1)
        else:
            self._last_ticks = block.TICKS_AT_START
            if not self._late:  # which is no fault of the radar's
                self._strike(count)
            if self._expected:
                self._lose_second()
        self._begin_second()
        return whole

    def explain(self, cause: str) -> str:
        """A cause is "what was found: what to do". A computer replaces this method, since it has no wires to check."""
        return f"the radar is offline ({cause}): looking for {self.NAME}, with {self._line.wiring}{self.ADVICE}"

    def _parse(self, data: ptr8, at: int, end: int) -> int:
        """Decodes each frame of data[at:end] to `frames` after `_at`, and calls _keep(). Returns where to go on."""
        raise NotImplementedError

    def _keep(self, count: int, end: int) -> None:
        """Keeps the frame that was just decoded, whose last byte lay before `end`, if its count is plausible."""
        line, frames = self._line, self.frames
        at, stride = self._at, self._stride
        ticks = self._clock.place(count, self._now - (line.end - end + line.unread) * (10 * SECOND // line.baud))
        if ticks < 0:
            return
        if self._clock.counts > self.COUNTS_A_FRAME:
            self._lost += (self._clock.counts + self.COUNTS_A_FRAME // 2) // self.COUNTS_A_FRAME - 1
        if ticks - self._last_ticks > LONGEST_TICKS:
            self._whole = False
        frames[at] = self._last_ticks = ticks
        if not self._changed and at > self._first:
            for i in range(1, stride):
                self._changed |= frames[at + i] != frames[at + i - stride]
        if at + 2 * stride <= len(frames):
            self._at += stride
        else:
            self._whole = False

    def _begin_second(self) -> None:
        self._at, self._lost = self._first, 0
        self._whole, self._changed, self._heard = True, False, False

    def _resynchronise(self) -> None:
        self._line.discard()
        self._clock.restart()

    def _set_up_again(self) -> None:
        self._streaming = self._online = False
        self._step, self._reply, self._complaint = -1, b"", ""
        self._deadline_ms = ticks_ms()

    def _set_up(self) -> None:
        line, answered = self._line, False
        while not answered and line.read():
            answered = self._reply != b"" and line.find(self._reply) >= 0
        if not answered:
            if ticks_diff(ticks_ms(), self._deadline_ms) < 0:
                return
            if self._complaint:
                self._fail(self._diagnose(self._complaint), self._down_s >= _PATIENCE_S)
                return
        self._step += 1
        if self._step == len(self._steps):
            self._begin_streaming()
            return
        baud, command, self._reply, ms, self._complaint = self._steps[self._step]
        line.set_baud(baud)
        if command:
            self._send(command)
        self._deadline_ms = ticks_add(ticks_ms(), ms)

    def _send(self, command: bytes) -> None:
        self._line.discard()
        self._line.write(command)

    def _begin_streaming(self) -> None:
        self._streaming, self._strikes = True, STRIKES_AFTER_SET_UP
        self._clock.period = self.PERIOD
        self._resynchronise()

    def _diagnose(self, complaint: str) -> str:
        """Why set-up failed."""
        if complaint != UNANSWERED or self._line.at == self._line.end:
            return complaint
        if self._line.is_text():
            return "it talks, but runs the wrong firmware"
        return "its bytes make no sense: it is at another baud rate, or is another module"

    def _strike(self, count: int) -> None:
        self._down_s = min(self._down_s + 1, _PATIENCE_S)
        if self._streaming:
            self._strikes += 2
            if self._strikes >= _MOST_STRIKES:
                self._fail(self._symptom(count), True)

    def _symptom(self, count: int) -> str:
        """What was wrong with a second of `count` frames."""
        if not self._heard:
            return "it has stopped sending: check its power and wires"
        if count > 1 and not self._changed:
            return "its frames are frozen"
        return "its frames are damaged or irregular: check its supply, and shorten its wires"

    def _fail(self, cause: str, is_sure: bool) -> None:
        if self._online:
            health.count(self._health, health.RADAR_FAILURES, 1)
        if is_sure and not self.problem:
            self._expected = True
            self.problem = self.explain(cause)
        self._set_up_again()
        self._line.discard()
