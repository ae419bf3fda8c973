"""A radar's model behind a serial port of this computer, as if its own USB were plugged in."""

import os
import select
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

from bedwatch.protocol import Block
from bedwatch.sim.boards.loopback import Loopback, SerialEnds
from bedwatch.sim.sensors import Sensors
from bedwatch.sim.sleeper import Sleeper

_LATENCY_S = 0.004  # a bridge gathers bytes for about this long
_BUFFER_BYTES = 1 << 12


class _PseudoTerminal:
    """As a Loopback. It carries no baud rate, handshake lines or break."""

    def __init__(self, ends: SerialEnds) -> None:
        import tty

        self._ends = ends
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.url = os.ttyname(slave)
        os.close(slave)  # so that reading fails unless a program has it open
        os.set_blocking(self._master, False)

    def exchange(self, wait_s: float) -> None:
        ends = self._ends
        select.select([self._master] * ends.port_open, [], [], wait_s)
        try:
            ends.to_board += (data := os.read(self._master, _BUFFER_BYTES))
            ends.port_open = bool(data)
        except OSError as error:
            ends.port_open = isinstance(error, BlockingIOError)
        if ends.port_open and ends.from_board:
            with suppress(OSError):
                del ends.from_board[: os.write(self._master, ends.from_board)]

    def close(self) -> None:
        os.close(self._master)


class PluggedRadar:
    """`port` is a pseudo-terminal, or a URL where there are none. It is powered up when that is first opened."""

    def __init__(self, radar: str, blocks: Iterable[Block] | None = None, *, by_url: bool = False) -> None:
        self.to_board, self.from_board = bytearray(), bytearray()
        self.port_open = False
        self._started_s: float | None = None
        module = Sensors(_seconds(Sleeper(radar=radar)) if blocks is None else blocks, self._clock, "none", radar).radar
        assert module
        self.module = module
        self._port = Loopback(self) if by_url or sys.platform == "win32" else _PseudoTerminal(self)
        self.port = self._port.url

    def serve(self, stop: threading.Event) -> None:
        """Ending is unplugging."""
        module = self.module
        try:
            while not stop.is_set():
                self._port.exchange(_LATENCY_S)
                if self.port_open and self._started_s is None:
                    self._started_s = time.monotonic()
                if self.to_board:
                    module.write(bytes(self.to_board), module.baud)
                    self.to_board.clear()
                self.from_board += module.read(module.baud)
                del self.from_board[_BUFFER_BYTES * self.port_open :]
        finally:
            self._port.close()

    def _clock(self) -> float:
        return 0 if self._started_s is None else time.monotonic() - self._started_s


def _seconds(sleeper: Sleeper) -> Iterator[Block]:
    """One at a time: simulating a minute would hold its frames up."""
    while True:
        yield from sleeper.read(1).blocks()
