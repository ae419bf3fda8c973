"""What every radar on a UART does: boot, send its bytes at its baud rate, make frames, and go wrong."""

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from bedwatch.sim.chips.optics import Clock
from bedwatch.sim.radars.playback import Playback

_BITS_A_BYTE = 10
_BAUD_TOLERANCE = 0.03


class Module(ABC):
    """It is powered up at time 0 of `clock`. The attributes without an underscore are for tests to change."""

    BOOT_S: float
    BAUD = 115_200

    def __init__(self, clock: Clock, playback: Playback) -> None:
        self.baud = self.BAUD
        self.plugged_in = True
        self.wrong_firmware = False
        self.speed = 1.0  # of its clock, against the board's
        self.hung = False  # it measures no more, until it boots
        self.frozen = False  # it repeats one measurement, until it boots
        self.damage: Callable[[bytes], bytes] = lambda message: message
        self.boots = 0
        self._clock, self._playback = clock, playback
        self._noise = random.Random(0)
        self._outgoing: deque[tuple[float, bytes]] = deque()  # each with the time at which its first byte begins
        self._now_s = self._idle_s = self._measured_s = 0.0
        self._reboot()

    def power_cycle(self) -> None:
        self._advance()
        self._outgoing.clear()
        self._reboot()

    def write(self, data: bytes, baud: int) -> None:
        """The board sends these."""
        self._advance()
        if not self.plugged_in or self._ready_s < math.inf:
            return
        if self._matches(baud):
            self._hear(data)
        else:
            self._hear_framing_error()

    def read(self, baud: int) -> bytes:
        """What a board at this rate has received since the last call."""
        self._advance()
        data, byte_s = b"", _BITS_A_BYTE / self.baud
        while self._outgoing:
            start_s, message = self._outgoing[0]
            count = max(0, int((self._now_s - start_s) / byte_s + 1e-6))
            data += message[:count]
            if count < len(message):
                self._outgoing[0] = start_s + count * byte_s, message[count:]
                break
            self._outgoing.popleft()
        if not self.plugged_in:
            return b""
        return data if self._matches(baud) else self._noise.randbytes(math.ceil(len(data) * min(1, baud / self.baud)))

    def next_s(self, count: int) -> float:
        """When `count` more bytes will have come, or the end of a message; or when it may next have one to send."""
        if not self._outgoing:
            return min(self._ready_s, self._frame_s)
        start_s, message = self._outgoing[0]
        return start_s + min(count, len(message)) * _BITS_A_BYTE / self.baud

    @abstractmethod
    def _on_boot(self) -> None: ...

    @abstractmethod
    def _hear(self, data: bytes) -> None: ...

    @abstractmethod
    def _send_frame(self, time_s: float) -> None:
        """With what the playback has at this time."""

    def _hear_framing_error(self) -> None:
        return

    def _reboot(self, after_s: float = 0) -> None:
        self._ready_s = self._now_s + after_s + self.BOOT_S
        self._stream(0)

    def _stream(self, frame_hz: float) -> None:
        self._frame_hz = frame_hz
        self._frame_s = self._now_s + 1 / frame_hz if frame_hz else math.inf

    def _send(self, message: bytes, after_s: float = 0.001) -> None:
        start_s, message = max(self._now_s + after_s, self._idle_s), self.damage(message)
        self._outgoing.append((start_s, message))
        self._idle_s = start_s + len(message) * _BITS_A_BYTE / self.baud

    def _advance(self) -> None:
        now_s = self._clock()
        while (event_s := min(self._ready_s, self._frame_s)) <= now_s:
            self._now_s = event_s
            if event_s == self._ready_s:
                self._ready_s, self.hung, self.frozen = math.inf, False, False
                self.boots += 1
                self._on_boot()
                continue
            self._frame_s += 1 / (self._frame_hz * self.speed)
            if not self.frozen:
                self._measured_s = event_s
            if not self.hung:
                self._send_frame(self._measured_s)
        self._now_s = now_s

    def _matches(self, baud: int) -> bool:
        return abs(baud / self.baud - 1) < _BAUD_TOLERANCE
