"""An emulated Pico behind a loopback port, which pyserial and mpremote open as they would a board's."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bedwatch.sim.boards.emulator import EmulatedPico
from bedwatch.sim.boards.loopback import Loopback, in_thread

_SLICE_S = 0.01
_CATCH_UP_S = 2.0  # busy code emulates slowly; this much lost time is made up while the chip sleeps


class PortServer:
    """Its port outlasts a reset of the chip."""

    def __init__(self, pico: EmulatedPico, real_time: bool = True) -> None:
        self._pico, self._real_time = pico, real_time
        self._port = Loopback(pico, self._deliver_last_bytes)
        self.url = self._port.url

    def serve(self, stop: threading.Event) -> None:
        pico = self._pico
        epoch_s = time.monotonic() - pico.now_s
        try:
            while not stop.is_set():
                ahead_s = pico.now_s - (time.monotonic() - epoch_s)
                epoch_s += max(0, -ahead_s - _CATCH_UP_S)
                self._port.exchange(min(max(ahead_s, 0), _SLICE_S) if self._real_time else 0)
                pico.run_slice(_SLICE_S if ahead_s < _SLICE_S or not self._real_time else _SLICE_S / 20)
        finally:
            self._port.close()

    def _deliver_last_bytes(self) -> None:
        self._pico.run(_SLICE_S)
        self._pico.to_board.clear()


@contextmanager
def serving(pico: EmulatedPico, real_time: bool = True) -> Iterator[str]:
    """Runs `pico` in a thread, no faster than the wall clock if `real_time`, and yields its port's URL."""
    server = PortServer(pico, real_time)
    with in_thread(server.serve, "emulated Pico"):
        yield server.url
