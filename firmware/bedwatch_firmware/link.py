"""The serial port: commands in, and frames or lines out. A host that does not read loses them, and holds nothing up."""

import select
import sys

from bedwatch_core import block, health, reading, wire
from bedwatch_core.viper import const, octets, ptr8, ptr32

BLOCK_BYTES = 3 * 2 + 4 * (block.HEADER_WORDS + block.RADAR_HZ + 2 * block.OXIMETER_CAPACITY)  # as three sections
_SECOND_BYTES = BLOCK_BYTES + 2 * 2 + 2 * reading.FIELDS + 4 * health.WORDS
_COMMAND_BYTES = const(128)
_MOST_BYTES_AT_ONCE = const(256)  # so that a flood of input cannot keep the loop from its sensors
_PATIENCE_MS = const(20)  # for the frame before to leave


class Link:
    """Allocates only in restart(), send_text() and print()."""

    def __init__(self, counters: ptr32) -> None:
        self._health = counters
        self._input, self._output = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._byte = octets(1)
        self.restart()

    def restart(
        self, send_bytes: int = 0, receive_bytes: int = _COMMAND_BYTES, patience_ms: int = _PATIENCE_MS
    ) -> None:
        """Numbers frames from 0 again, with room for payloads of these sizes."""
        self.encoder = wire.Encoder(max(send_bytes, _SECOND_BYTES))
        self.decoder = wire.Decoder(receive_bytes)
        self._patience_ms = patience_ms

    def wait(self, timeout_ms: int) -> bool:
        """Sleeps until there is input, and says whether there is."""
        for _ in self._readable.ipoll(timeout_ms):
            return True
        return False

    def receive(self) -> bool:
        """Call when wait() has said yes. Says whether `decoder` now holds a frame."""
        decoder, byte = self.decoder, self._byte
        for _ in range(_MOST_BYTES_AT_ONCE):
            self._input.readinto(byte)  # polling promises one byte, and asking for more could block
            decoder.feed(byte, 0, 1)
            if decoder.payload_bytes >= 0 or not self.wait(0):
                break
        health.count(self._health, health.INPUT_REJECTED, decoder.rejected)
        decoder.rejected = 0
        return decoder.payload_bytes >= 0

    def send(self) -> None:
        """Ends the encoder's frame and sends it."""
        self._offer(self.encoder.buffer, self.encoder.end())

    def send_text(self, kind: int, text: str) -> None:
        data = bytearray(text.encode())
        self.encoder.begin(kind)
        self.encoder.add(data, min(len(data), _SECOND_BYTES))
        self.send()

    def print(self, text: str) -> None:
        data = bytearray(text.replace("\n", "\r\n").encode() + b"\r\n")
        self._offer(data, len(data))

    def _offer(self, data: ptr8, count: int) -> None:
        if not self._write(data, count):
            health.count(self._health, health.FRAMES_DROPPED, 1)

    def _write(self, data: ptr8, count: int) -> bool:
        # The write that fills the host's buffers blocks for up to a second. Later ones are not tried.
        for _ in self._writable.ipoll(self._patience_ms):
            return self._output.write(data, 0, count) == count
        return False
