"""A local board behind a loopback port, which pyserial opens as it would a board's."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from bedwatch.protocol import Frame
from bedwatch.sim.boards.loopback import Loopback, SerialEnds, in_thread
from bedwatch_core import wire

_LONGEST_WAIT_S = 0.1  # before looking whether to stop
_MOST_BEHIND_S = 2.0  # time beyond this, as when the computer slept, is not made up
_STEP_S = 0.1  # at most, between reads of the port: a second of frames can be more than its buffer holds
_KEEP_ALIVE = Frame(wire.KEEP_ALIVE, 0).encode()
_KEEP_ALIVE_S = 20.0


class Board(SerialEnds, Protocol):
    @property
    def now_s(self) -> float: ...
    @property
    def idle_s(self) -> float: ...
    def run(self, seconds: float) -> None: ...


class _Server:
    """The board's clock starts with the first byte from a client.

    If not in real time, the clock runs only while a client is connected and has taken all the output. No client can
    keep time with that, so the server sends the keep-alives.
    """

    def __init__(self, board: Board, real_time: bool) -> None:
        self._board, self._real_time = board, real_time
        self._port = Loopback(board)
        self._epoch_s: float | None = None  # the monotonic time at which the board's was 0
        self._between_frames = True
        self._kept_alive_s = 0.0
        self.url = self._port.url
        self.error: Exception | None = None

    def serve(self, stop: threading.Event) -> None:
        try:
            while not stop.is_set():
                self._board.run(0)
                if data := self._port.exchange(self._wait_s()):
                    self._between_frames = data[-1] == wire.FLAG
                    self._epoch_s = self._epoch_s or time.monotonic()
                self._advance()
        except Exception as error:
            self.error = error
        finally:
            self._port.close()

    @property
    def _racing(self) -> bool:
        return not self._real_time and bool(self._epoch_s and self._board.port_open) and not self._board.from_board

    def _behind_s(self) -> float:
        if self._epoch_s is None or not self._real_time:
            return 0
        behind_s = time.monotonic() - self._epoch_s - self._board.now_s
        self._epoch_s += max(0, behind_s - _MOST_BEHIND_S)
        return min(behind_s, _MOST_BEHIND_S)

    def _wait_s(self) -> float:
        if self._real_time and self._epoch_s:
            return max(0, min(self._board.idle_s - self._behind_s(), _LONGEST_WAIT_S))
        return 0 if self._racing else _LONGEST_WAIT_S

    def _advance(self) -> None:
        board = self._board
        if self._racing:
            if self._between_frames and board.now_s > self._kept_alive_s + _KEEP_ALIVE_S:
                board.to_board += _KEEP_ALIVE
                self._kept_alive_s = board.now_s
            board.run(_STEP_S)
        else:
            board.run(max(0, min(self._behind_s(), _STEP_S)))


@contextmanager
def serving(board: Board, real_time: bool = True) -> Iterator[str]:
    """Runs `board` in a thread, and yields its port's URL. If the board fails, its error is raised on leaving."""
    board.run(0)  # so that a slow boot does not count against a client's timeout
    server = _Server(board, real_time)
    try:
        with in_thread(server.serve, "local board"):
            yield server.url
    finally:
        if server.error:
            raise server.error
