"""Runs the integer core on the host: under MicroPython, whose viper is much the faster, or else in this process."""

import importlib.util
import json
import struct
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from bedwatch import bundle
from bedwatch.errors import BedwatchError
from bedwatch.protocol import Event, Start, join_sections
from bedwatch.readings import Reading, from_fields, gap
from bedwatch_core import block, monitor, reading
from bedwatch_core.viper import as_octets

# -P: a file in the user's folder must not stand in for the module.
MICROPYTHON = (sys.executable, "-P", "-m", "micropython_unix")

_BATCH = 256  # a batch's readings fit into a pipe, so writing it whole cannot deadlock
_READING = struct.Struct(f"<{reading.FIELDS}H")
_RUNNER = Path(__file__).parent / "micropython" / "run_core.py"


def has_micropython() -> bool:
    return importlib.util.find_spec("micropython_unix") is not None


def require_micropython() -> None:
    if not has_micropython():
        raise BedwatchError("MicroPython has no build for this computer: use --on emulator, or a board's port")


class InProcess:
    """The core under CPython. `core` is another Monitor, such as the tests' range-checked one."""

    def __init__(self, core: Any = None) -> None:
        self.monitor: monitor.Monitor = core or monitor.Monitor()
        self._block = block.Block()

    def step(self, event: Event) -> tuple[int, ...]:
        """The reading's fields; none for a Start."""
        if isinstance(event, Start):
            self.monitor.restart(*event.arguments())
            return ()
        buffers = self._block.header, self._block.radar, self._block.oximeter, self._block.frames
        for buffer, section in zip(buffers, event.block.sections(), strict=False):
            as_octets(buffer)[: len(section)] = section
        self.monitor.step(self._block)
        return tuple(self.monitor.reading)

    def run(self, batch: list[Event]) -> list[tuple[int, ...]]:
        return [self.step(event) for event in batch]

    def close(self) -> None:
        pass


class UnderMicroPython:
    """The same source in a child process, which runs micropython/run_core.py."""

    def __init__(self) -> None:
        command = [*MICROPYTHON, str(_RUNNER), str(bundle.CORE.parent)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)

    def run(self, batch: list[Event]) -> list[tuple[int, ...]]:
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        try:
            self._process.stdin.write(b"".join(map(self._message, batch)))
            self._process.stdin.flush()
            return [
                () if isinstance(e, Start) else _READING.unpack(self._process.stdout.read(_READING.size)) for e in batch
            ]
        except (BrokenPipeError, struct.error):
            raise BedwatchError(f"the core stopped under MicroPython, with status {self._process.wait()}") from None

    @staticmethod
    def _message(event: Event) -> bytes:
        if isinstance(event, Start):
            return b"S" + json.dumps(event.arguments()).encode() + b"\n"
        header, radar, oximeter, *_ = event.block.sections()
        frames = join_sections([event.block.frames])
        return b"B" + header + radar.ljust(4 * block.RADAR_HZ, b"\0") + oximeter + frames

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()


def fields(events: Iterable[Event]) -> Iterator[tuple[Event, int, tuple[int, ...]]]:
    """Each event with its time_s and the core's fields for it."""
    remaining, offset_s = iter(events), 0
    with closing(UnderMicroPython() if has_micropython() else InProcess()) as core:
        while batch := list(islice(remaining, _BATCH)):
            for event, result in zip(batch, core.run(batch), strict=True):
                if isinstance(event, Start):
                    offset_s = event.offset_s
                    yield event, offset_s, result
                else:
                    yield event, offset_s + event.block.second + 1, result


def readings(events: Iterable[Event]) -> Iterator[Reading]:
    """One Reading for each second, from the first block to the last. A second with no block is a blank one."""
    previous = None
    for event, time_s, result in fields(events):
        if not isinstance(event, Start):
            for missing_s in range(time_s if previous is None else previous + 1, time_s):
                yield gap(missing_s, event.block.channels)
            yield from_fields(time_s, result)
            previous = time_s
