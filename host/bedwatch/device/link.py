"""Frames over a port: commands that are repeated until answered, and the handshake that starts a board streaming."""

import contextlib
import itertools
import json
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Self

from bedwatch.device.ports import DisconnectedError, Port
from bedwatch.device.repl import printable
from bedwatch.errors import BedwatchError
from bedwatch.protocol import Frame, FrameSplitter
from bedwatch_core import wire

HANDSHAKE_TIMEOUT_S = 10.0
_RETRY_S = 1.0
_ATTEMPTS = 3
_HEARD_BYTES = 400  # enough for a traceback

# MicroPython's console. The firmware passes over _ASK_FOR_PROMPT as noise, so that is safe to send to a slow board.
_ASK_FOR_PROMPT = b"\x02\r"  # leave the raw REPL, which echoes nothing; end the line
_PROMPTS = (b">>> ", b"\n... ", b"\n=== ")  # ordinary, continued statement, paste mode
_LINE_OF_TEXT = re.compile(rb"[ -~]{16}\r\n")  # longer than noise or samples will spell
_CRASH = re.compile(rb'File "([^"<]+)", line (\d+).*\n(\w*(?:Error|Exception).*?)\r?\n')  # a traceback's end
_SOFT_RESET = b"\x03\x02\x04"  # drop what was typed; leave the raw REPL; run main.py afresh
_SOFT_RESET_TIMEOUT_S = 60.0  # an emulated board takes many seconds to load the firmware
_MOST_SOFT_RESETS = 2

Test = Callable[[Frame], bool]


class NoAnswerError(BedwatchError):
    """The port is open, but no bedwatch firmware answers on it."""


class Link:
    """Owns an open port. Any method may raise DisconnectedError."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.soft_resets = 0  # how often start() found the firmware stopped, and ran it again
        self._splitter = FrameSplitter()
        self._frames: deque[Frame] = deque()
        self._heard = b""  # the last bytes to have come since a frame did
        self.crash = ""  # the last exception that the board told of since start(), and where it arose
        self.sequence = 0  # of the last command
        self._request = b""

    @property
    def rejected_bytes(self) -> int:
        return self._splitter.rejected_bytes

    @property
    def at_prompt(self) -> bool:
        """Whether MicroPython's prompt has come since the last frame, which means that the firmware has stopped."""
        return any(prompt in self._heard for prompt in _PROMPTS)

    @property
    def printing(self) -> bool:
        """Whether a line of text has come since the last frame, as from a board that has just booted."""
        return bool(_LINE_OF_TEXT.search(self._heard))

    def send(self, kind: int, payload: bytes = b"") -> None:
        self.port.write(self._encode(kind, payload))

    def receive(self, timeout_s: float) -> Frame | None:
        """The next frame, or None if none comes in time."""
        deadline = time.monotonic() + timeout_s
        while not self._frames:
            data = self.port.read(max(0.0, deadline - time.monotonic()))
            self._frames.extend(self._splitter.feed(data))
            self._note_crash(data)
            self._heard = (self._splitter.pending if self._frames else self._heard + data)[-_HEARD_BYTES:]
            if not self._frames and time.monotonic() >= deadline:
                return None
        return self._frames.popleft()

    def request(self, kind: int, payload: bytes, is_answer: Test, timeout_s: float = 5.0) -> list[Frame]:
        """Sends a command until its answer comes. Returns every frame up to and including that.

        The command is repeated, under the same sequence number, after `timeout_s` without an answer.
        """
        self._request = self._encode(kind, payload)
        return self.repeat(is_answer, timeout_s)

    def repeat(self, is_answer: Test, timeout_s: float = 5.0) -> list[Frame]:
        """The last request once more, under its own sequence number."""
        for _ in range(_ATTEMPTS):
            self.port.write(self._request)
            frames = self._collect(is_answer, timeout_s)
            if frames and is_answer(frames[-1]):
                return frames
        raise NoAnswerError(f"the board on {self.port.name} has stopped answering{self._last_words()}")

    def start(self, timeout_s: float = HANDSHAKE_TIMEOUT_S, cancelled: Callable[[], bool] = lambda: False) -> Frame:
        """Restarts the board's core and has it stream. Returns its HELLO; frames that came before it are dropped.

        Firmware that was stopped at the REPL is run again. Any other program is left running.
        `cancelled` is asked about once a second.
        """
        deadline = time.monotonic() + timeout_s
        self.crash = ""
        resets_left = _MOST_SOFT_RESETS
        starts_due = _ever_rarer()
        while time.monotonic() < deadline and not cancelled():
            if self.at_prompt:
                if not resets_left:
                    break
                resets_left -= 1
                self.soft_resets += 1
                self._heard = b""
                self.port.write(_SOFT_RESET)
                deadline = time.monotonic() + max(timeout_s, _SOFT_RESET_TIMEOUT_S)
                self._collect(lambda _: False, _RETRY_S / 2)
                self._heard = self._heard.rpartition(b"soft reboot")[2]  # prompts before that are out of date
                starts_due = _ever_rarer()
            if next(starts_due):
                self.send(wire.START)
            frames = self._collect(is_hello, _RETRY_S)
            if frames and is_hello(frames[-1]):
                self._check_version(frames[-1])
                return frames[-1]
            if not frames and not self.at_prompt:
                self.port.write(_ASK_FOR_PROMPT)
        if self.crash:
            raise NoAnswerError(
                f"the program on {self.port.name} fails as it starts, with {self.crash}: "
                "`bedwatch flash` installs this release, once it has proved that it starts with your settings"
            )
        if self.at_prompt:
            raise NoAnswerError(
                f"{self.port.name} runs MicroPython, but the bedwatch firmware does not start: "
                f"install it with `bedwatch flash`{self._last_words()}"
            )
        raise NoAnswerError(
            f"{self.port.name} is not a bedwatch, or needs `bedwatch flash`: "
            f"nothing answered in {timeout_s:g} s{self._last_words()}"
        )

    def close(self) -> None:
        """Leaves the board printing its lines of text, if it is still there, and closes the port."""
        with contextlib.suppress(DisconnectedError):
            self.send(wire.STOP)
        self.port.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _encode(self, kind: int, payload: bytes) -> bytes:
        self.sequence = (self.sequence + 1) & 0xFFFF
        return Frame(kind, self.sequence, payload).encode()

    def _collect(self, is_last: Test, timeout_s: float) -> list[Frame]:
        deadline = time.monotonic() + timeout_s
        frames = []
        while (left_s := deadline - time.monotonic()) > 0 and (frame := self.receive(left_s)):
            frames.append(frame)
            if is_last(frame):
                break
        return frames

    def _note_crash(self, data: bytes) -> None:
        """Its traceback comes as a FAULT once the firmware streams, and as text before."""
        faults = [frame.payload + b"\n" for frame in self._frames if frame.kind == wire.FAULT]
        for text in faults if self._frames else [self._heard + data]:
            if crash := _CRASH.search(text):
                self.crash = printable(crash.expand(rb"\3 (\1, line \2)"))

    def _check_version(self, hello: Frame) -> None:
        version = describe(hello).get("protocol")
        if version != wire.PROTOCOL_VERSION:
            raise BedwatchError(
                f"the board on {self.port.name} speaks protocol {version!r} and this bedwatch speaks "
                f"{wire.PROTOCOL_VERSION}: run `bedwatch flash` to match them"
            )

    def _last_words(self) -> str:
        words = " ".join(self._heard.decode("ascii", "replace").split())
        return f" (it said {words[-200:]!a})" if words else ""


def _ever_rarer() -> Iterator[bool]:
    """True the 1st, 2nd, 4th, 8th... time. A slow board gets round to every START in the end, and each restarts it."""
    return (turn.bit_count() == 1 for turn in itertools.count(1))


def is_hello(frame: Frame) -> bool:
    return frame.kind == wire.HELLO


def describe(hello: Frame) -> dict[str, Any]:
    """What a HELLO says of the board: its versions and settings. Empty if that cannot be read."""
    with contextlib.suppress(ValueError):
        if isinstance(description := json.loads(hello.payload), dict):
            return description
    return {}
