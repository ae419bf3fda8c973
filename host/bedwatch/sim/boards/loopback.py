"""A simulated board's serial port as a loopback socket, which pyserial and mpremote open as they would a real one."""

import select
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

_BACKLOG_BYTES = 1 << 16


class SerialEnds(Protocol):
    to_board: bytearray
    from_board: bytearray
    port_open: bool


class Loopback:
    """One client at a time, whose connection is the port's DTR. `on_leaving` is called just before that drops."""

    def __init__(self, board: SerialEnds, on_leaving: Callable[[], None] = lambda: None) -> None:
        self._board, self._on_leaving = board, on_leaving
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.url = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def exchange(self, wait_s: float) -> bytes:
        """Moves bytes as soon as any can be moved. Returns those that went to the board."""
        board, client = self._board, self._client
        readers = [client] if client and len(board.to_board) < _BACKLOG_BYTES else []
        writers = [client] if client and board.from_board else []
        readable, writable, _ = select.select([self._listener, *readers], writers, [], wait_s)
        try:
            if client in readable:
                if not (data := client.recv(_BACKLOG_BYTES)):
                    raise ConnectionResetError
                board.to_board += data
                return data  # a client that wrote, closed and came back must be seen to close first
            if client in writable:
                del board.from_board[: client.send(board.from_board)]
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()
        if self._listener in readable:
            self._accept()
        return b""

    def close(self) -> None:
        self._listener.close()
        self._hang_up()

    def _accept(self) -> None:
        client = self._listener.accept()[0]
        if self._client:
            client.close()  # busy, as an exclusive serial port would be
            return
        client.setblocking(False)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BACKLOG_BYTES)
        self._client, self._board.port_open = client, True

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
            self._on_leaving()
        self._board.port_open = False
        self._board.from_board.clear()


@contextmanager
def in_thread(serve: Callable[[threading.Event], None], name: str) -> Iterator[None]:
    """Runs `serve`, which returns once its event is set, and on leaving waits for it."""
    stop = threading.Event()
    thread = threading.Thread(target=serve, args=(stop,), name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
