"""A radar on this computer's USB, made to look like a board: the port of a process that runs the firmware on it."""

import json
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from bedwatch.device.ports import DisconnectedError, Port
from bedwatch.device.usb_radars import Whereabouts

_READ_BYTES = 1 << 16
_EXIT_S = 3.0


class UsbRadar:
    """As ports.UsbBoard. `settings` are a board's, already checked."""

    def __init__(self, port: str, settings: Mapping[str, Any]) -> None:
        self.port = port
        self._settings = settings
        self._whereabouts = Whereabouts(port)

    def find_again(self) -> str:
        return self._whereabouts.find_again()

    def open(self, name: str) -> Port:
        return _FirmwarePort(name, self._whereabouts.unique_id, json.dumps(self._settings))


class _FirmwarePort(Port):
    """A process of its own keeps the radar's timing apart from the log's disk and the terminal's drawing.

    If the radar's port cannot be opened, the first read() says why.
    """

    def __init__(self, name: str, unique_id: str, settings: str) -> None:
        self.name = name
        command = [sys.executable, "-P", "-X", "utf8", "-m", "bedwatch.device.as_board", name, unique_id, settings]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe)
        self._output: queue.SimpleQueue[bytes] = queue.SimpleQueue()  # empty bytes come last
        self._last_words = ""
        self._reader = threading.Thread(target=self._read_all, name=name, daemon=True)
        self._reader.start()

    def read(self, timeout_s: float) -> bytes:
        try:
            data = self._output.get(timeout=timeout_s)
        except queue.Empty:
            return b""
        if not data:
            self._output.put(data)
            raise DisconnectedError(self._last_words or f"the process that reads {self.name} has ended")
        return data

    def write(self, data: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError):  # read() has the reason
            self._process.stdin.write(data)

    def close(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)
        self._process.kill()
        self._process.wait()
        self._reader.join()

    def _read_all(self) -> None:
        assert self._process.stdout and self._process.stderr  # noqa: PT018
        with self._process.stdout as output, self._process.stderr as errors:
            while data := output.read(_READ_BYTES):
                self._output.put(data)
            self._last_words = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        self._output.put(b"")
