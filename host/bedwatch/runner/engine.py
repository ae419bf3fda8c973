"""Runs the integer core on the host: under MicroPython, whose viper is much the faster, or else in this process."""

import importlib.util
import io
import json
import struct
import subprocess
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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
Step = tuple[Event, int, tuple[int, ...], bytes]  # an event, its time_s and its Result


def has_micropython() -> bool:
    return importlib.util.find_spec("micropython_unix") is not None


def require_micropython() -> None:
    if not has_micropython():
        raise BedwatchError("MicroPython has no build for this computer: use --on emulator, or a board's port")


def child_command(core: Path, stages: Sequence[str]) -> list[str]:
    """Runs the core in this folder on child_message()s. It answers each second with a reading, and these stages."""
    return [*MICROPYTHON, str(_RUNNER), str(core.parent), *stages]


def child_message(event: Event) -> bytes:
    if isinstance(event, Start):
        return b"S" + json.dumps(event.arguments()).encode() + b"\n"
    header, radar, oximeter, *_ = event.block.sections()
    frames = join_sections([event.block.frames])
    return b"B" + header + radar.ljust(4 * block.RADAR_HZ, b"\0") + oximeter + frames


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
        command = child_command(bundle.CORE, ("resp16", "heart16") * with_bands)
        self._bands_bytes = _BANDS_BYTES * with_bands
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._exchange = ThreadPoolExecutor(1)

    def results(self, events: Iterator[Event]) -> Iterator[tuple[Event, Result]]:
        """The child computes one batch while this process uses the last and reads the next."""
        running = None
        while batch := list(islice(events, _PIPE_BYTES // (_READING.size + self._bands_bytes))):
            earlier, running = running, self._exchange.submit(self._run, batch, b"".join(map(child_message, batch)))
            yield from earlier.result() if earlier else ()
        yield from running.result() if running else ()

    def _run(self, batch: list[Event], messages: bytes) -> list[tuple[Event, Result]]:
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        seconds = sum(not isinstance(event, Start) for event in batch)
        try:
            self._process.stdin.write(messages)
            self._process.stdin.flush()
            read = io.BytesIO(self._process.stdout.read(seconds * (_READING.size + self._bands_bytes))).read
            return [
                (e, ((), b""))
                if isinstance(e, Start)
                else (e, (_READING.unpack(read(_READING.size)), read(self._bands_bytes)))
                for e in batch
            ]
        except (BrokenPipeError, struct.error):
            raise BedwatchError(f"the core stopped under MicroPython, with status {self._process.wait()}") from None

    def close(self) -> None:
        self._process.kill()
        self._exchange.shutdown()
        self._process.communicate()


class Run:
    """One life of the core, under the faster interpreter. A recording that has grown can carry it on."""

    def __init__(self, with_bands: bool) -> None:
        self._core = UnderMicroPython(with_bands) if has_micropython() else InProcess()
        self._with_bands = with_bands
        self._offset_s = 0

    def feed(self, events: Iterable[Event]) -> Iterator[Step]:
        """It reads ahead, so take all of its steps before feeding it again."""
        for event, result in self._results(events):
            if isinstance(event, Start):
                self._offset_s = event.offset_s
                yield event, self._offset_s, *result
            else:
                yield event, self._offset_s + event.block.second + 1, *result

    def _results(self, events: Iterable[Event]) -> Iterator[tuple[Event, Result]]:
        if isinstance(self._core, UnderMicroPython):
            yield from self._core.results(iter(events))
            return
        for event in events:
            result = self._core.step(event)
            yield event, (result, self._core.bands() if self._with_bands and result else b"")

    def close(self) -> None:
        if isinstance(self._core, UnderMicroPython):
            self._core.close()


def fields(events: Iterable[Event]) -> Iterator[tuple[Event, int, tuple[int, ...]]]:
    """Each event with its time_s and the core's fields for it."""
    with closing(Run(with_bands=False)) as run:
        yield from (step[:3] for step in run.feed(events))


def fields_and_bands(events: Iterable[Event]) -> Iterator[Step]:
    """As fields(), with what InProcess.bands() gives for each second."""
    with closing(Run(with_bands=True)) as run:
        yield from run.feed(events)


def readings(events: Iterable[Event]) -> Iterator[Reading]:
    """One Reading for each second, from the first block to the last. A second with no block is a blank one."""
    return readings_of(fields(events))


def readings_of(steps: Iterable[tuple[Event, int, tuple[int, ...]] | Step]) -> Iterator[Reading]:
    previous = None
    for event, time_s, result, *_ in steps:
        if not isinstance(event, Start):
            for missing_s in range(time_s if previous is None else previous + 1, time_s):
                yield gap(missing_s, event.block.channels)
            yield from_fields(time_s, result)
            previous = time_s
