"""The modules that the firmware expects of MicroPython, made of this computer's clock and this process's pipes."""

import gc
import operator
import os
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Self

from bedwatch.device.as_board.uart import Uart
from bedwatch.device.usb_radars import BOARD_NAME
from bedwatch.runner import fingerprint
from bedwatch.uptime import elapsed_s

_POLLIN, _POLLOUT = 1, 4


class _Console:
    """A board's USB port: both sys.stdin and sys.stdout. A thread reads, since Windows cannot poll a pipe."""

    def __init__(self) -> None:
        self.buffer = self
        self._typed = deque[int]()
        self._closed = False
        threading.Thread(target=self._listen, daemon=True).start()

    def has_input(self, timeout_ms: int) -> bool:
        """Commands can wait for the sleep to end, and only sleep() is precise on Windows."""
        if timeout_ms and not self._typed:
            time.sleep(timeout_ms / 1000)
        if self._closed:
            raise KeyboardInterrupt
        return bool(self._typed)

    def readinto(self, target: bytearray) -> None:
        target[0] = self._typed.popleft()

    def write(self, data: bytearray, at: int, count: int) -> int:
        try:
            return os.write(sys.stdout.fileno(), data[at : at + count])
        except OSError:
            raise KeyboardInterrupt from None

    def _listen(self) -> None:
        while data := os.read(sys.stdin.fileno(), 1 << 12):
            self._typed.extend(data)
        self._closed = True


class _Poll:
    def register(self, console: _Console, event: int) -> None:
        self._console, self._event = console, event

    def ipoll(self, timeout_ms: int) -> Sequence[int]:
        return [self._event] if self._event == _POLLOUT or self._console.has_input(timeout_ms) else []


class _Absent:
    """A pin or a watchdog, of which a computer needs neither."""

    IN = PULL_UP = 0

    def __call__(self, *_: object, **__: object) -> Self:
        return self

    def feed(self) -> None:
        pass


def modules(uart: Uart, unique_id: bytes) -> dict[str, object]:
    """Ticks run on while the computer sleeps, so that the time is counted as lost. They never wrap."""
    console = _Console()
    pins = {"uart": 0, "tx": 0, "rx": 0}
    board = {"name": BOARD_NAME, "chip": "computer", "sampler": "", "console_baud": 0, "pins": pins}
    return {
        "bedwatch_board": SimpleNamespace(BOARD=board, CORE=fingerprint.this_core().fingerprint),
        "gc": SimpleNamespace(collect=gc.collect, mem_alloc=int),
        "machine": SimpleNamespace(UART=uart, Pin=_Absent(), WDT=_Absent(), unique_id=lambda: unique_id),
        "micropython": SimpleNamespace(heap_lock=int, heap_unlock=int),
        "select": SimpleNamespace(poll=_Poll, POLLIN=_POLLIN, POLLOUT=_POLLOUT),
        "sys": SimpleNamespace(
            stdin=console,
            stdout=console,
            modules=sys.modules,
            implementation=SimpleNamespace(version=()),  # which HELLO gives as MicroPython's
            print_exception=lambda error, file: traceback.print_exception(error, file=file),
        ),
        "time": SimpleNamespace(
            ticks_ms=lambda: int(1e3 * elapsed_s()),
            ticks_us=lambda: int(1e6 * elapsed_s()),
            ticks_add=operator.add,
            ticks_diff=operator.sub,
            sleep_ms=lambda ms: time.sleep(ms / 1000),
        ),
    }
