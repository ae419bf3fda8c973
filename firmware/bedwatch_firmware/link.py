"""The serial port: commands in, and frames or lines out. A host that does not read loses them, and holds nothing up."""

import select
import sys

from bedwatch_core import health, wire
from bedwatch_core.viper import const, micropython, octets, ptr8, ptr32

_COMMAND_BYTES = const(128)
_RUN_BYTES = const(128)  # at a time, so that a flood of input cannot keep the loop from its sensors
_PATIENCE_MS = const(100)  # for earlier output to leave, which takes 16 ms or more on a port that has just been opened


class Link:
    """A frame is begin(), additions to `encoder`, and end(). Only restart(), send_text() and print() allocate."""

    def __init__(self, counters: ptr32) -> None:
        self.encoder = wire.Encoder(self._send_piece)
        self._health = counters
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._readable.ipoll(0)  # the first call allocates
        self._writable.ipoll(0)
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._byte, self._run = octets(1), octets(_RUN_BYTES)
        self._flowing = False  # whether the host has taken all of this frame so far
        self.restart()

    def restart(self, room: "ptr8 | None" = None, patience_ms: int = _PATIENCE_MS) -> None:
        """`room` is for commands longer than the usual."""
        self.encoder.sequence = 0
        self.decoder = wire.Decoder(_COMMAND_BYTES)
        if room:
            self.decoder.buffer = room
        self._patience_ms = patience_ms

    def wait(self, timeout_ms: int) -> bool:
        """Sleeps until there is input, and says whether there is."""
        return _is_ready(self._readable, timeout_ms)

    def receive(self) -> bool:
        """Call when wait() has said yes. Says whether `decoder` now holds a frame."""
        decoder = self.decoder
        decoder.feed(self._run, 0, self._read_run())
        health.count(self._health, health.INPUT_REJECTED, decoder.rejected)
        decoder.rejected = 0
        return decoder.payload_bytes >= 0

    def begin(self, kind: int) -> None:
        # The write that fills the host's buffers blocks for up to a second. Later ones are not tried.
        self._flowing = _is_ready(self._writable, self._patience_ms)
        self.encoder.begin(kind)

    def end(self) -> None:
        self.encoder.end()
        if not self._flowing:
            health.count(self._health, health.FRAMES_DROPPED, 1)

    def send_text(self, kind: int, text: str) -> None:
        data = bytearray(text.encode())
        self.begin(kind)
        self.encoder.add(data, len(data))
        self.end()

    def print(self, text: str) -> None:
        if _is_ready(self._writable, self._patience_ms):
            data = bytearray((text + "\n").replace("\n", "\r\n").encode())
            self._write(data, len(data))

    @micropython.viper
    def _read_run(self) -> int:
        """Up to the end of a frame, and a byte at a time: polling promises only one, and a longer read could block."""
        count = 0
        run = ptr8(self._run)
        byte = ptr8(self._byte)
        target = self._byte
        source = self._input
        poller = self._readable
        ready = True
        while ready and count < _RUN_BYTES:
            source.readinto(target)
            run[count] = byte[0]
            count += 1
            ready = False
            if byte[0] != int(wire.FLAG):
                for _ in poller.ipoll(0):
                    ready = True
        return count

    def _send_piece(self, data: ptr8, count: int) -> None:
        self._flowing = self._flowing and self._write(data, count)

    def _write(self, data: ptr8, count: int) -> bool:
        return self._output.write(data, 0, count) == count


def _is_ready(poller: select.poll, timeout_ms: int) -> bool:
    for _ in poller.ipoll(timeout_ms):
        return True
    return False
