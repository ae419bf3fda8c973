"""The run loop. It wakes when the host speaks, and twice a second: to collect samples, and then to step the core.

A radar on a UART wakes it more often, to be listened to.
"""

import gc
import io
import json
import sys
from time import sleep_ms, ticks_diff, ticks_ms, ticks_us

import machine
from micropython import heap_lock, heap_unlock

from bedwatch_board import BOARD, CORE
from bedwatch_core import __version__, block, health, reading, wire
from bedwatch_core.monitor import Monitor
from bedwatch_core.viper import as_octets, const, halfwords, words

from . import watchdog
from .radars.sampler import HALF_SECOND_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .replay import Replay

_WAVE_BYTES = const(64)
_KEEP_ALIVE_MS = const(30_000)
_REPLAY_SILENCE_MS = const(600_000)  # so that a board whose `verify` was killed goes back to its bed
_AFTER_FAULT_MS = const(1000)  # so that a fault that persists does not flood the host


class Firmware:
    """Prints lines, streams frames or replays. While it streams, turn() allocates nothing."""

    def __init__(self) -> None:
        from . import setup

        self.health = words(health.WORDS)
        self.second = 0
        self._link = setup.make_link(self.health)
        self._problems: list[str] = []
        self._settings = chosen = setup.read_settings(self._problems)
        self._range_mm = setup.range_mm(chosen)
        self._pins = dict(BOARD["pins"], **chosen["pins"])
        self._sampler = setup.make_sampler(chosen, self._pins, self.health, self._problems)
        frames = self._sampler.frames
        self.monitor = Monitor(self._sampler.channels, frames[block.RANGE_COUNT] if frames else 0)
        self.samples = block.Block(0)
        self.samples.frames = frames
        if not self._sampler.USES_PAIRS:
            self.samples.radar = halfwords(0)
        self._probe = setup.make_probe(chosen["oximeter"], chosen["swap_red_ir"], self._pins, self.health)
        self._replay: Replay | None = None
        self._streaming = False
        self._silence_limit_ms = 0  # 0 until the host promises to keep in touch
        self._heard_ms = ticks_ms()
        _unload("bedwatch_firmware", "setup")
        _unload("bedwatch_core", "settings")

    def run(self) -> None:
        """Returns only by Ctrl-C, with the sensors and the watchdog stopped."""
        fault = None
        try:
            guard = watchdog.arm()
            while True:
                try:  # if recovery fails in its turn, time after time, the watchdog is not fed
                    if fault:
                        self._recover(fault)
                    else:
                        self.begin(False)
                    while True:
                        self.turn()
                        guard.feed()
                except Exception as error:
                    fault = error
        except KeyboardInterrupt:
            pass
        finally:
            while True:
                try:
                    watchdog.disarm(BOARD["chip"])
                    self.stop()
                    break
                except KeyboardInterrupt:  # tools send Ctrl-C more than once
                    pass
        self._link.print("\nbedwatch has stopped: Ctrl-D runs it again")

    def begin(self, streaming: bool) -> None:
        """Restarts the core, the sensors and the counters."""
        self._streaming, self._replay = streaming, None
        self._sampler.pause()
        self._link.restart()
        self.monitor.restart(self._settings["spo2_curve"], self._range_mm)
        for word in range(health.WORDS):
            self.health[word] = 0
        self.second = self._busy_us = 0
        self._past_half = False
        self._radar_problem = self._probe_problem = ""
        if streaming:
            _unload("bedwatch_firmware", "text")
            self._greet("stream", self._settings)
            for problem in self._problems:
                self._report(problem)
        self.samples.header[block.CHANNELS] = self._sampler.channels | (block.RED_IR if self._probe else 0)
        self.samples.header[block.OXIMETER_COUNT] = 0
        self.samples.header[block.OXIMETER_MILLIHERTZ] = 1000 * block.OXIMETER_HZ
        if self._probe:
            self._probe.start()
        self._sampler.start()

    def stop(self) -> None:
        if self._probe:
            self._probe.stop()
        self._sampler.stop()

    def turn(self) -> None:
        """Sleeps until there is something to do, and does it."""
        nap_ms = HALF_SECOND_MS if self._replay else max(0, min(self._ms_to_wake(), self._sampler.nap_ms))
        has_input = self._link.wait(nap_ms)
        began_us = ticks_us()
        if has_input and self._link.receive():
            self._heard_ms = ticks_ms()
            self._obey(self._link.decoder.buffer[0])
        elif self._silence_limit_ms and ticks_diff(ticks_ms(), self._heard_ms) > self._silence_limit_ms:
            self._obey(wire.STOP)
        if self._replay:
            return
        self._sampler.listen()
        if self._ms_to_wake() <= 0:
            self._past_half = not self._past_half
            if self._past_half:
                self._sampler.poll(self.samples.radar)
                if self._probe:
                    self._probe.poll(self.samples.oximeter)
            else:
                self._end_second()
        self._busy_us += ticks_diff(ticks_us(), began_us)

    def _ms_to_wake(self) -> int:
        return ticks_diff(self._sampler.due_ms, ticks_ms()) - (0 if self._past_half else HALF_SECOND_MS)

    def _end_second(self) -> None:
        samples, sampler, probe = self.samples, self._sampler, self._probe
        has_radar = sampler.take(samples.radar)
        flags = 0
        if sampler.channels and not has_radar:
            flags = block.RADAR_GAP | (block.RADAR_OFFLINE if sampler.offline else 0)
        samples.header[block.FLAGS] = flags | (probe.finish(samples) if probe else 0)
        samples.header[block.SECOND] = self.second
        self.second += 1
        # MicroPython searches the heap for each large function's frame, unless it is locked. It then takes the stack.
        heap_lock()
        try:
            self.monitor.step(samples)
        finally:
            heap_unlock()
        self.health[health.BUSY_US] = self._busy_us
        self._busy_us = 0
        problem = probe.problem if probe else ""
        if not self._streaming:
            from . import text

            problems = self._problems + [sampler.problem, problem]
            self._link.print(text.line(self.second, self.monitor.reading, self.health, problems))
            return
        if sampler.problem and sampler.problem != self._radar_problem:
            self._report(sampler.problem)
        if problem and problem != self._probe_problem:
            self._report(problem)
        self._radar_problem, self._probe_problem = sampler.problem, problem
        self._send_second(sampler.channels if has_radar else 0)

    def _send_second(self, radar_channels: int) -> None:
        samples, encoder = self.samples, self._link.encoder
        self._link.begin(wire.SECOND)
        encoder.add_section(as_octets(samples.header), 4 * block.HEADER_WORDS)
        encoder.add_section(as_octets(samples.radar), 4 * block.RADAR_HZ if radar_channels & block.ANY_ANALOGUE else 0)
        encoder.add_section(as_octets(samples.oximeter), 8 * samples.header[block.OXIMETER_COUNT])
        encoder.add_section(as_octets(self.monitor.reading), 2 * reading.FIELDS)
        encoder.add_section(as_octets(self.health), 4 * health.WORDS)
        if radar_channels & (block.ANY_FRAMES | block.MOTION):  # other radars' waves are only means of their samples
            size = block.frames_bytes(samples.frames) if radar_channels & block.ANY_FRAMES else 0
            encoder.add_section(as_octets(samples.frames), size)
            bands = self.monitor.radar.bands
            encoder.add_section(as_octets(bands.resp16), _WAVE_BYTES)
            encoder.add_section(as_octets(bands.heart16), _WAVE_BYTES)
        self._link.end()

    def _obey(self, command: int) -> None:
        if command == wire.KEEP_ALIVE:
            self._silence_limit_ms = self._silence_limit_ms or _KEEP_ALIVE_MS
        elif command == wire.START:
            self._silence_limit_ms = 0
            self.begin(True)
        elif command == wire.STOP:
            self._silence_limit_ms = 0
            self._streaming = False
            if self._replay:
                self.begin(False)
        elif command in (wire.BEGIN_REPLAY, wire.REPLAY):
            try:
                self._obey_replay(command)
            except ValueError as error:
                self._link.send_text(wire.FAULT, f"replay refused: {error}")
            except MemoryError as error:
                self._link.send_text(wire.FAULT, f"replay refused: too little heap ({error})")
        else:
            health.count(self.health, health.INPUT_REJECTED, 1)

    def _obey_replay(self, command: int) -> None:
        if command == wire.BEGIN_REPLAY:
            gc.collect()
            from .replay import Replay

            self._replay = Replay(self._link, self.monitor, self._replay)
            self._streaming, self._silence_limit_ms = False, _REPLAY_SILENCE_MS
            self.stop()
            self._replay.begin()
            self._greet("replay", dict(self._settings, spo2_curve=self._replay.curve, range_m=self._replay.range_m))
        elif self._replay:
            self._replay.answer()
        else:
            raise ValueError("BEGIN_REPLAY must come first")

    def _greet(self, mode: str, chosen: "dict[str, Any]") -> None:
        gc.collect()
        heap_bytes = gc.mem_alloc()
        hello = {
            "protocol": wire.PROTOCOL_VERSION,
            "firmware": __version__,
            "core": CORE,
            "board": BOARD["name"],
            "chip": BOARD["chip"],
            "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
            "id": machine.unique_id().hex(),
            "mode": mode,
            "settings": chosen,
            "pins": self._pins,
            "problems": self._problems,
            "heap_bytes": heap_bytes,
        }
        self._link.send_text(wire.HELLO, json.dumps(hello))

    def _report(self, message: str) -> None:
        if self._streaming or self._replay:
            self._link.send_text(wire.FAULT, message)
        else:
            self._link.print(message)

    def _recover(self, fault: Exception) -> None:
        with io.StringIO() as words:
            sys.print_exception(fault, words)
            self._report(words.getvalue().strip())
        sleep_ms(_AFTER_FAULT_MS)
        self.begin(self._streaming)
        # The pause, and the second that was cut short.
        if self._sampler.channels:
            health.count(self.health, health.RADAR_LOST, 2 * block.RADAR_HZ)
        if self._probe and not self._probe.problem:
            health.count(self.health, health.OXIMETER_LOST, 2 * block.OXIMETER_HZ)


def _unload(package: str, module: str) -> None:
    """Gives back the heap of code that is not needed for now."""
    if loaded := sys.modules.pop(package + "." + module, None):
        loaded.__dict__.clear()  # or a stale pointer on the stack could keep it all
        delattr(sys.modules[package], module)
