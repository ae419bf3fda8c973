"""MicroPython's raw REPL (docs/reference/repl.rst in its source), spoken directly: mpremote has no stable API."""

import ast
from typing import Any, Protocol

from bedwatch.errors import BedwatchError

RAW, FRIENDLY, INTERRUPT, END = b"\x01", b"\x02", b"\x03", b"\x04"
_RAW_PASTE = b"\x05A\x01"
_MORE = b"\x01"  # in raw-paste mode: the board has room for another window
_BANNER = b"raw REPL; CTRL-B to exit\r\n"
_ATTEMPTS = 6
_POLL_S = 0.05
_URL_PATIENCE = 4  # behind a URL may be a network, or an emulator that is far slower than a board


class Console(Protocol):
    """What is needed of a ports.Port."""

    name: str

    def read(self, timeout_s: float) -> bytes: ...
    def write(self, data: bytes) -> None: ...


class NoPromptError(BedwatchError):
    """The board fell silent, or never spoke MicroPython."""


class RemoteError(BedwatchError):
    """Code raised an exception on the board. The message is its traceback."""


def printable(data: bytes) -> str:
    """What a board said, made safe for a terminal."""
    text = data.decode(errors="replace").replace("\r", "").strip()
    return "".join(c if c.isprintable() or c == "\n" else "." for c in text)


class RawRepl:
    """Time limits count the port's own time-outs, so that on an emulator they are in emulated time."""

    def __init__(self, port: Console) -> None:
        self.port = port
        self._unread = bytearray()
        self._poll_s = _POLL_S * (_URL_PATIENCE if "://" in port.name else 1)

    def enter(self) -> None:
        """Stops whatever runs, from any state: a program, either prompt, or an upload that was cut off."""
        for attempt in range(_ATTEMPTS):
            self.port.write(INTERRUPT)
            # Ctrl-C empties the board's input and a second one would cut its clean-up short, so let it finish.
            self._await(b">>> ", 0.1 * 2**attempt)
            self.port.write(b"\r" + FRIENDLY + b"\r" + RAW if attempt else b"\r" + RAW)
            if self._await(_BANNER + b">", 0.5) is not None and self._in_step():
                return
        said = f"It said: {printable(bytes(self._unread[-200:]))}" if self._unread else "It said nothing."
        raise NoPromptError(f"no MicroPython prompt on {self.port.name}. {said}")

    def soft_reset(self) -> None:
        """A fresh interpreter, which stays at this prompt and does not run main.py."""
        self.port.write(END)
        self._expect(b"soft reboot\r\n", 5)
        if self._await(_BANNER + b">", 5) is None:
            self.enter()  # a boot.py that does not return

    def leave(self) -> None:
        """Restarts the interpreter, which runs main.py."""
        self.port.write(FRIENDLY)
        self._expect(b">>> ", 5)
        self.port.write(END)
        self._expect(b"soft reboot\r\n", 5)

    def run(self, code: str, silence_s: float = 20) -> str:
        """What `code` prints. It must not print Ctrl-D, nor be silent for longer than `silence_s`."""
        self.start(code)
        output = self._expect(END, silence_s)
        traceback = self._expect(END + b">", silence_s)
        if traceback:
            raise RemoteError(f"on the board: {printable(traceback)}")
        return output.decode(errors="replace")

    def value(self, expression: str, silence_s: float = 20) -> Any:
        text = self.run(f"print(repr({expression}))", silence_s)
        try:
            return ast.literal_eval(text.strip().splitlines()[-1])
        except (ValueError, SyntaxError, IndexError):
            raise RemoteError(f"the board's answer is garbled: {printable(text.encode()[-200:])}") from None

    def start(self, code: str) -> None:
        """Sends `code` in raw-paste mode, which has flow control, and does not wait for it to end."""
        self.port.write(_RAW_PASTE)
        self._expect(b"R\x01", 5)
        window = room = int.from_bytes(self._take(2), "little")
        data = code.encode()
        while data:
            while not room or self._unread:
                if self._take(1) != _MORE:  # the compiler has given up, and its reason follows
                    self.port.write(END)
                    return
                room += window
            self.port.write(data[:room])
            data, room = data[room:], max(0, room - len(data))
        self.port.write(END)
        self._expect(END, 20)

    def _in_step(self) -> bool:
        """Passes over any further banner, from an earlier attempt that was only slow."""
        self.port.write(b"print(6*7,'in step')" + END)
        return self._await(b"42 in step\r\n" + END + END + b">", 2) is not None

    def _receive(self) -> bytes:
        data = self.port.read(self._poll_s)
        self._unread += data
        return data

    def _take(self, count: int) -> bytes:
        for _ in range(round(20 / _POLL_S)):
            if len(self._unread) >= count:
                data = bytes(self._unread[:count])
                del self._unread[:count]
                return data
            self._receive()
        raise NoPromptError(f"the board on {self.port.name} stopped answering")

    def _await(self, ending: bytes, silence_s: float) -> bytes | None:
        """What comes before `ending`, or None if that does not come."""
        polls = round(silence_s / _POLL_S)
        limit = len(self._unread) + (1 << 20 if silence_s > 5 else 1 << 13)  # a device that never stops talking
        while (at := self._unread.find(ending)) < 0:
            if polls <= 0 or len(self._unread) > limit:
                return None
            polls -= not self._receive()
        before = bytes(self._unread[:at])
        del self._unread[: at + len(ending)]
        return before

    def _expect(self, ending: bytes, silence_s: float) -> bytes:
        before = self._await(ending, silence_s)
        if before is None:
            last = printable(bytes(self._unread[-200:]))
            raise NoPromptError(
                f"the board on {self.port.name} stopped answering" + (f" after: {last}" if last else "")
            )
        return before
