"""An emulated Pico behind a loopback port, which pyserial and mpremote open as they would a board's."""

import select
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bedwatch.sim.emulator import EmulatedPico

_SLICE_S = 0.01
_CATCH_UP_S = 2.0  # busy code emulates slowly; this much lost time is made up while the chip sleeps
_BACKLOG_BYTES = 1 << 16


class PortServer:
    """One client at a time, whose connection is the port's DTR. It outlasts a reset of the chip."""

    def __init__(self, pico: EmulatedPico, real_time: bool = True) -> None:
        self._pico, self._real_time = pico, real_time
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def serve(self, stop: threading.Event) -> None:
        pico = self._pico
        epoch_s = time.monotonic() - pico.now_s
        try:
            while not stop.is_set():
                ahead_s = pico.now_s - (time.monotonic() - epoch_s)
                epoch_s += max(0, -ahead_s - _CATCH_UP_S)
                self._exchange(min(max(ahead_s, 0), _SLICE_S) if self._real_time else 0)
                pico.run_slice(_SLICE_S if ahead_s < _SLICE_S or not self._real_time else _SLICE_S / 20)
        finally:
            self._hang_up()
            self._listener.close()

    def _exchange(self, wait_s: float) -> None:
        pico, client = self._pico, self._client
        listening = [client] if client and len(pico.to_board) < _BACKLOG_BYTES else []
        if client and pico.from_board:
            wait_s = 0
        ready = select.select([self._listener, *listening], [], [], wait_s)[0]
        if client:
            try:
                if client in ready:
                    data = client.recv(_BACKLOG_BYTES)
                    if not data:
                        raise ConnectionResetError
                    pico.to_board += data
                    return  # a client that wrote, closed and came back must be seen to close first
                if pico.from_board:
                    del pico.from_board[: client.send(pico.from_board)]
            except BlockingIOError:
                pass
            except OSError:
                self._hang_up()
        if self._listener in ready:
            self._accept()

    def _accept(self) -> None:
        client = self._listener.accept()[0]
        if self._client:
            client.close()  # busy, as an exclusive serial port would be
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client = client
        self._pico.from_board.clear()
        self._pico.port_open = True

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
            self._pico.run(_SLICE_S)  # the client's last bytes still arrive
            self._pico.to_board.clear()
            self._pico.port_open = False


@contextmanager
def serving(pico: EmulatedPico, real_time: bool = True) -> Iterator[str]:
    """Runs `pico` in a thread, no faster than the wall clock if `real_time`, and yields its port's URL."""
    server, stop = PortServer(pico, real_time), threading.Event()
    thread = threading.Thread(target=server.serve, args=(stop,), name="emulated Pico", daemon=True)
    thread.start()
    try:
        yield server.url
    finally:
        stop.set()
        thread.join()
