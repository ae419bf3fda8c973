"""A board with no hardware: the unchanged firmware in a child process, whose clock and sensors are simulated here.

The child stops at each call that it makes (micropython/calls.py) until it is answered, so a run is repeatable.
"""

import json
import math
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, Self

from bedwatch import bundle
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_types, release
from bedwatch.protocol import Block
from bedwatch.runner import engine
from bedwatch.sim.boards import local_wiring
from bedwatch.sim.boards.local_port import serving
from bedwatch.sim.boards.micropython import calls
from bedwatch.sim.sensors import Sensors
from bedwatch_core import settings as core_settings
from bedwatch_core import wire

Interpreter = Literal["micropython", "cpython"]

_RUNNER = Path(__file__).parent / "micropython" / "run_firmware.py"
_MESSAGE = struct.Struct(f"={calls.FIELDS}q")
_PORT_BYTES = 4096 + 256  # what a serial driver takes before its program has to read, and the board's own FIFO
_BOARD = {"name": "simulated", "chip": "simulated", "sampler": "timer", "pins": local_wiring.PINS}


class LocalBoard:
    """Time passes only in run(), and the first run() boots it. `folder` is its file system."""

    def __init__(
        self,
        blocks: Iterable[Block] | None = None,
        *,
        settings: Mapping[str, Any] | None = None,
        interpreter: Interpreter | None = None,
        core: Path = bundle.CORE,
        uptime_s: float = 0,
        console_baud: int = 0,
    ) -> None:
        """`settings` are changes from the defaults. `uptime_s` is where its tick counters start.

        With `console_baud`, its port is like an ESP32-S3's, which copies the output to a UART.
        """
        chosen = core_settings.check({"version": core_settings.VERSION, **(settings or {})})
        if interpreter == "micropython" and not engine.has_micropython():
            raise BedwatchError("MicroPython is not installed here: it has wheels for Linux x86-64 and macOS arm64")
        self.interpreter = interpreter or ("micropython" if engine.has_micropython() else "cpython")
        self.to_board, self.from_board = bytearray(), bytearray()
        self.port_open = False
        self.resets = 0
        self._now_us = 0
        self.sensors = Sensors(blocks, lambda: self._now_us / 1e6, chosen["oximeter"], chosen["radar"])
        self._wiring = local_wiring.Wiring(self.sensors)
        self._arguments = json.dumps(
            {"ticks_offset_us": round(uptime_s * 1e6), "adc_slots": local_wiring.ADC_SLOTS, "baud": console_baud}
        )
        self._child: subprocess.Popen[bytes] | None = None
        self._wait: tuple[int, int] | None = None  # the WAIT that is not yet answered: until when, and for what
        self._watchdog_us = math.inf

        self._temporary = tempfile.TemporaryDirectory(prefix="bedwatch-", ignore_cleanup_errors=True)
        self.folder = Path(self._temporary.name)
        for source, target in ((bundle.FIRMWARE, self.folder), (core, self.folder / "bedwatch_core")):
            ignore = shutil.ignore_patterns("__pycache__", ".*")
            shutil.copytree(source, target, ignore=ignore, copy_function=shutil.copyfile, dirs_exist_ok=True)
            target.chmod(0o700)  # the source may be read-only
        board = f"BOARD = {dict(_BOARD, console_baud=console_baud)!r}\n"
        (self.folder / f"{board_types.MODULE}.py").write_text(board + release.core_source(core))
        (self.folder / core_settings.FILE).write_bytes(json.dumps(chosen, ensure_ascii=False).encode())

    @property
    def now_s(self) -> float:
        return self._now_us / 1e6

    @property
    def idle_s(self) -> float:
        """How long it will sleep for, unless the port wakes it."""
        return max(0, self._wake_us() - self._now_us) / 1e6 if self._wait and not self._port_events() else 0

    def run(self, seconds: float) -> None:
        """With 0, it runs until it next sleeps."""
        end_us = self._now_us + round(seconds * 1e6)
        while True:
            if self._wait is None:
                self._serve_call()
            elif events := self._port_events():
                self._end_wait(events)
            elif (wake_us := self._wake_us()) > max(end_us, self._now_us):
                self._now_us = max(end_us, self._now_us)
                return
            elif wake_us == self._watchdog_us:
                self._now_us = max(int(wake_us), self._now_us)
                self.power_cycle()
            else:
                events = calls.ADC_READY if wake_us == self._wiring.next_adc_ready_us() else 0
                self._now_us = max(int(wake_us), self._now_us)
                self._end_wait(events)

    def stall(self, seconds: float) -> None:
        """Time in which no Python code runs, callbacks included, as in a long garbage collection."""
        self.run(0)
        self._end_wait(0)  # the callbacks that are due already run on time
        self.run(0)
        self._now_us += round(seconds * 1e6)
        self._end_wait(0, calls.STALLED)

    def power_cycle(self) -> None:
        """Of the board alone: the sensors keep their state."""
        self._end_child()
        self.to_board.clear()
        self._watchdog_us = math.inf
        self.resets += 1

    def close(self) -> None:
        self._end_child()
        self._temporary.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wake_us(self) -> float:
        until_us, events = self._wait or (0, 0)
        ready_us = self._wiring.next_adc_ready_us() if events & calls.ADC_READY else math.inf
        return min(until_us, ready_us, self._watchdog_us)

    def _port_events(self) -> int:
        if wire.CTRL_C in self.to_board:
            return calls.READABLE
        writable = not self.port_open or len(self.from_board) < _PORT_BYTES
        events = (calls.READABLE if self.to_board else 0) | (calls.WRITABLE if writable else 0)
        return events & self._wait[1] if self._wait else 0

    def _end_wait(self, events: int, flags: int = 0) -> None:
        data = b""
        if wire.CTRL_C in self.to_board:
            flags |= calls.CTRL_C
            del self.to_board[: self.to_board.index(wire.CTRL_C) + 1]  # MicroPython drops what came before it
        elif events & calls.READABLE:
            data = bytes(self.to_board[: calls.MOST_BYTES])
            del self.to_board[: len(data)]
        self._wait = None
        self._reply(events, data, flags)

    def _serve_call(self) -> None:
        child = self._child = self._child or self._boot()
        assert child.stdout
        header = child.stdout.read(_MESSAGE.size)
        if len(header) < _MESSAGE.size:
            if child.wait():
                raise BedwatchError(f"the simulated board crashed, with status {child.returncode}")
            self._end_child()  # a soft reset
            return
        call, first, second, count = _MESSAGE.unpack(header)
        payload = child.stdout.read(count)
        if call == calls.WAIT:
            self._wait = first, second
        elif call == calls.WRITE:
            taken = payload[: _PORT_BYTES - len(self.from_board)] if self.port_open else b""
            self.from_board += taken
            self._reply(len(taken) if self.port_open else count)
        elif call == calls.WATCHDOG:
            self._watchdog_us = self._now_us + 1000 * first
            self._reply(0)
        else:
            result, data, took_us = self._wiring.serve(call, first, second, payload)
            self._now_us += took_us
            self._reply(result, data)

    def _reply(self, result: int, payload: bytes = b"", flags: int = 0) -> None:
        assert self._child and self._child.stdin  # noqa: PT018
        with suppress(BrokenPipeError):  # the next read reports it
            self._child.stdin.write(_MESSAGE.pack(result, flags, self._now_us, len(payload)) + payload)
            self._child.stdin.flush()

    def _boot(self) -> "subprocess.Popen[bytes]":
        interpreter = ["-m", "micropython_unix"] if self.interpreter == "micropython" else ["-B"]
        command = [sys.executable, "-P", *interpreter, str(_RUNNER), str(_RUNNER.parent), self._arguments]
        # In a session of its own, so that Ctrl-C at the user's terminal reaches only this process.
        pipe = subprocess.PIPE
        return subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=self.folder, start_new_session=True)

    def _end_child(self) -> None:
        if self._child:
            self._child.kill()
            self._child.communicate()
        self._child = self._wait = None


@contextmanager
def local_board(blocks: Iterable[Block] | None = None, *, real_time: bool = True, **options: Any) -> Iterator[str]:
    """The pyserial URL of a LocalBoard. Replay goes as fast as it can, even in real time."""
    with LocalBoard(blocks, **options) as board, serving(board, real_time) as url:
        yield url
