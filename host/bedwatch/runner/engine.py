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
from bedwatch_core.radar.bands import DECIMATED_HZ
from bedwatch_core.viper import as_octets

# -P: a file in the user's folder must not stand in for the module.
MICROPYTHON = (sys.executable, "-P", "-m", "micropython_unix")

_PIPE_BYTES = 12_000  # a batch's results fit into any pipe, so writing it whole cannot deadlock
_BANDS_BYTES = 2 * 4 * DECIMATED_HZ
_READING = struct.Struct(f"<{reading.FIELDS}H")
_RUNNER = Path(__file__).parent / "micropython" / "run_core.py"

Result = tuple[tuple[int, ...], bytes]  # a reading's fields, and the bands if they were asked for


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

    def bands(self) -> bytes:
        """The newest second's resp16, then its heart16, as int32. They mean nothing unless its radar was `ok`."""
        bands = self.monitor.radar.bands
        return bytes(bands.resp16) + bytes(bands.heart16)


class UnderMicroPython:
    """The same source in a child process, which runs micropython/run_core.py."""

    def __init__(self, with_bands: bool) -> None:
        command = [*MICROPYTHON, str(_RUNNER), str(bundle.CORE.parent), *["bands"] * with_bands]
        self._bands_bytes = _BANDS_BYTES * with_bands
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)

    def results(self, events: Iterator[Event]) -> Iterator[tuple[Event, Result]]:
        while batch := list(islice(events, _PIPE_BYTES // (_READING.size + self._bands_bytes))):
            yield from zip(batch, self._run(batch), strict=True)

    def _run(self, batch: list[Event]) -> list[Result]:
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        read = self._process.stdout.read
        try:
            self._process.stdin.write(b"".join(map(self._message, batch)))
            self._process.stdin.flush()
            return [
                ((), b"") if isinstance(e, Start) else (_READING.unpack(read(_READING.size)), read(self._bands_bytes))
                for e in batch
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
    return ((event, time_s, result) for event, time_s, result, _ in _timed(_results(events, with_bands=False)))


def fields_and_bands(events: Iterable[Event]) -> Iterator[tuple[Event, int, tuple[int, ...], bytes]]:
    """As fields(), with what InProcess.bands() gives for each second."""
    return _timed(_results(events, with_bands=True))


def _results(events: Iterable[Event], with_bands: bool) -> Iterator[tuple[Event, Result]]:
    if has_micropython():
        with closing(UnderMicroPython(with_bands)) as child:
            yield from child.results(iter(events))
    else:
        core = InProcess()
        for event in events:
            result = core.step(event)
            yield event, (result, core.bands() if with_bands and result else b"")


def _timed(results: Iterable[tuple[Event, Result]]) -> Iterator[tuple[Event, int, tuple[int, ...], bytes]]:
    offset_s = 0
    for event, result in results:
        if isinstance(event, Start):
            offset_s = event.offset_s
            yield event, offset_s, *result
        else:
            yield event, offset_s + event.block.second + 1, *result


def readings(events: Iterable[Event]) -> Iterator[Reading]:
    """One Reading for each second, from the first block to the last. A second with no block is a blank one."""
    previous = None
    for event, time_s, result in fields(events):
        if not isinstance(event, Start):
            for missing_s in range(time_s if previous is None else previous + 1, time_s):
                yield gap(missing_s, event.block.channels)
            yield from_fields(time_s, result)
            previous = time_s
