"""`bedwatch bench`: the firmware's time and memory. No figure is kept unless its result was the host's."""

import ast
import json
import subprocess
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from bedwatch import bundle
from bedwatch.checkup import equivalence
from bedwatch.checkup.known_answer import LOOP_S, SLEEPER, Exercise, Prompt
from bedwatch.device.link import Link, NoAnswerError, describe
from bedwatch.device.observation import observe, patience_s
from bedwatch.device.ports import Port
from bedwatch.device.repl import RawRepl
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_settings, board_types, install, release
from bedwatch.flashing.files import BoardFiles
from bedwatch.flashing.install import Say
from bedwatch.flashing.interpreter import borrowed, fresh_start, identify, onboard, take_over
from bedwatch.frames import Frames
from bedwatch.protocol import Block, Event, Second, Start
from bedwatch.runner import engine
from bedwatch.sim.scenes import FRAME_RADARS, Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health, settings, wire
from bedwatch_core.dsp import fft, fft_tables

BARS = {"frame_ms": 35, "fft_ms": 1.2, "cpu_pct": 4.5, "heap_kb": 135, "alloc_bytes_per_s": 0}
FRAME_BARS = BARS | {"frame_ms": 100, "cpu_pct": 12, "heap_kb": 170}  # for a radar with frames

# Programs may still ask for the stages of releases up to 0.2.0. Each is the sum of those that now do its work.
FORMER_STAGES = {
    "radar.breathing": ("radar.breaths", "radar.breathing_rate", "radar.pause"),
    "radar.presence": ("radar.state",),
    "radar.heaving": (),
}

# A fast pulse has the most beats to measure, and noise the most peaks to search.
_SLEEPER, _SLEEPER_S, _NOISE_S = Scene(heart_bpm=132, breath_bpm=24, spans=[Span("moving", 44, 3)]), 52, 24
_MEASURED_S = 16  # of streaming: four whole spectral frames
_WARM_UP_S, _FAST_WARM_UP_S = 64, 32  # by when every window is full: at any pulse, and at the simulated one
_KEEP_ALIVE_S = 5

Figures = dict[str, Any]


def bars(radar: str) -> dict[str, float]:
    return FRAME_BARS if radar in FRAME_RADARS else BARS


def on_emulator(image: Path | None, say: Say, radar: str = "two_band", oximeter: str = "max30102") -> Figures:
    from bedwatch.sim.boards import emulated_board, emulator, emulator_sensors

    def blocks() -> Iterator[Block]:
        for chunk in Sleeper(SLEEPER, radar=radar).chunks():
            yield from chunk.blocks()

    image = emulated_board.find_image(image)
    flash = emulated_board.installed_flash(image, [f"radar={radar}", f"oximeter={oximeter}"])
    pico = emulator.EmulatedPico(image, flash)
    emulator_sensors.attach_sensors(pico, blocks, radar)
    figures = on_board(emulator.DirectPort(pico), say, lambda: pico.busy_s)
    return figures | {"on": f"emulated Pico at {emulator.CLOCK_HZ / 1e6:g} MHz, {figures['on'].rpartition(', ')[2]}"}


def on_board(port: Port, say: Say, busy_s: Callable[[], float] | None = None) -> Figures:
    """`busy_s` counts the processor's waking time from outside. Without it, the firmware's own count is used."""
    with borrowed(take_over(port)) as repl:
        found, running = identify(repl), install.installed(files := BoardFiles(repl))
        radar = _radar_of(files)
        known = board_types.load_all()
        built = release.build(known[running.board], found.mpy) if running and running.board in known else None
        if not built or not running or built.folder != running.folder:
            raise BedwatchError(f"the board on {port.name} does not have this release: run `bedwatch flash` first")
        figures: Figures = {"on": f"{running.board} on {port.name}, {found.name}", "radar": radar}
        figures |= _core(repl, built.folder, radar, say)
        fresh_start(repl)
        warm_up_s = _FAST_WARM_UP_S if busy_s else _WARM_UP_S
        say(f"streaming for {warm_up_s + _MEASURED_S} s with the heap locked")
        figures |= _streaming(repl, port, built, warm_up_s, busy_s)
        total_us, worst_us, seconds = repl.value("tuple(driver_us)")
    figures["stages_ms"]["driver"] = {"mean": round(total_us / seconds / 1000, 3), "worst": worst_us / 1000}
    if radar in FRAME_RADARS:  # parsing is part of making a frame
        figures["frame_ms"] = round(figures["frame_ms"] + worst_us / 1000, 3)
    with Link(port) as link:
        return figures | {"heap_kb": round(observe(link, 1).description["heap_bytes"] / 1024, 1)}


def _radar_of(files: BoardFiles) -> str:
    try:
        return str(settings.parse(files.read(board_settings.PATH, settings.MOST_BYTES + 1) or b"")["radar"])
    except ValueError:  # the board then runs on the defaults too
        return "two_band"


def on_micropython(say: Say, radar: str = "two_band") -> Figures:
    """The core alone, on this computer's 64-bit MicroPython."""
    engine.require_micropython()
    folder = str(bundle.CORE.parent)
    with closing(_LocalPrompt()) as prompt:
        figures: Figures = {"on": "this computer's MicroPython, the core alone", "radar": radar}
        figures |= _core(prompt, folder, radar, say)
    stages = figures["stages_ms"]
    figures["cpu_pct"] = round((stages["radar"]["mean"] + stages["oximeter"]["mean"]) / 10, 4)
    with closing(_LocalPrompt()) as prompt:
        exercise = Exercise(prompt, folder)
        prompt.run("import gc\ndef used():\n gc.collect()\n return gc.mem_alloc()")
        figures["heap_kb"] = round(prompt.value("used()") / 1024, 1)
        prompt.run(_COUNT_ALLOCATION)
        blocks = _blocks(radar)
        for each in blocks:
            exercise.step(each)
        return figures | {"alloc_bytes_per_s": -(-prompt.value("allocated") // len(blocks))}


_COUNT_ALLOCATION = """\
allocated = 0
def run_core():
    global allocated
    before = used()
    monitor.step(samples)
    allocated += gc.mem_alloc() - before
"""


def _blocks(radar: str) -> list[Block]:
    if radar in FRAME_RADARS:
        return _frame_blocks(radar)
    blocks = list(Sleeper(_SLEEPER, radar=radar).read(_SLEEPER_S + _NOISE_S).blocks())
    noise = np.random.default_rng(0).normal(0x8000, 4000, (_NOISE_S, 2 * block.RADAR_HZ)).astype("<u2")
    noisy = (each._replace(radar=row.tobytes()) for each, row in zip(blocks[_SLEEPER_S:], noise, strict=True))
    return [*blocks[:_SLEEPER_S], *noisy]


def _frame_blocks(radar: str) -> list[Block]:
    """A few seconds of each kind, repeated: frames take far longer to send than to compute."""
    rng, loop = np.random.default_rng(0), list(Sleeper(SLEEPER, radar=radar).read(LOOP_S).blocks())
    noisy = []
    for each in loop:
        frames = Frames.unpack(each.frames)
        noise = rng.normal(0, 4000, (*frames.echo.shape, 2)).view(np.complex128)[..., 0]
        noisy.append(each._replace(frames=frames._replace(echo=noise).pack()))
    return [(loop if n < _SLEEPER_S else noisy)[n % LOOP_S]._replace(second=n) for n in range(_SLEEPER_S + _NOISE_S)]


def _core(prompt: Prompt, folder: str, radar: str, say: Say) -> Figures:
    say(f"timing the core on {_SLEEPER_S} s of a sleeper and {_NOISE_S} s of noise")
    exercise = Exercise(prompt, folder)
    prompt.run(onboard("stopwatch", "checkup") + "\nwatch_all(monitor)", 60)
    ffts = _ffts(prompt)  # before the blocks break up the heap
    times_ms = defaultdict(list)
    blocks = _blocks(radar)
    for each in blocks:
        exercise.step(each)
        times_us = prompt.value("times_us")
        times_us |= {former: sum(times_us.get(stage, 0) for stage in now) for former, now in FORMER_STAGES.items()}
        for stage, microseconds in times_us.items():
            times_ms[stage].append(microseconds / 1000)
    stages = {
        stage: {"mean": round(sum(times) / len(blocks), 3), "worst": max(times)}
        for stage, times in sorted(times_ms.items())
    }
    return {"frame_ms": stages["radar"]["worst"], **ffts, "stages_ms": stages}


def _ffts(prompt: Prompt) -> Figures:
    """Ours; the same source as bytecode; and the same method in floats."""
    samples = np.random.default_rng(0).integers(-(2**15), 2**15, fft.POINTS)
    ordered = np.zeros(fft.POINTS + 2, int)
    ordered[np.add.outer(list(fft_tables.SLOT), [0, 1]).ravel()] = samples
    words = (ordered + fft.INPUT_BIAS).tolist()
    fft.real_fft(expected := array("i", words))  # type: ignore[arg-type]
    exact = np.fft.rfft(samples).view(float)
    prompt.run(f"words = {words}\nbytecode = {{}}\nexec({_without_viper()!r}, bytecode)", 60)
    figures = {}
    for name, call, answer, tolerance in (
        ("fft_ms", "time_ours(words)", expected, 0),
        ("fft_bytecode_ms", "time_fft(bytecode['real_fft'], words[:])", expected, 0),
        ("fft_float_ms", f"time_fft(float_fft, [float(w - {fft.INPUT_BIAS}) for w in words])", exact, 10),
    ):
        microseconds, result = prompt.value(call, 60)
        if abs(np.subtract(result, answer)).max() > tolerance:
            raise BedwatchError(f"the FFT that was timed for {name} gave a wrong result")
        figures[name] = microseconds / 1000
    prompt.run("del words, bytecode")
    return figures


def _without_viper() -> str:
    tree = ast.parse((bundle.CORE / "dsp" / "fft.py").read_text("utf-8"))
    tree.body = [node for node in tree.body if not isinstance(node, ast.ImportFrom)]
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            node.decorator_list = []
    table = f"class fft_tables: SINE = {tuple(fft_tables.SINE)}"
    return f"{table}\nptr16 = ptr32 = lambda same: same\n{ast.unparse(tree)}"


def _streaming(
    repl: RawRepl, port: Port, built: release.Release, warm_up_s: int, busy_s: Callable[[], float] | None
) -> Figures:
    repl.run(install.main_parts(built)[0], 60)
    repl.run(onboard("stream", "checkup"), 60)
    repl.start("stream(firmware)")
    link, seconds, waking_s, start = Link(port), list[Second](), [], Start()
    while len(seconds) < warm_up_s + _MEASURED_S:
        frame = link.receive(patience_s(port))
        if frame is None:
            raise NoAnswerError(f"the firmware on {port.name} stopped streaming")
        if frame.kind == wire.FAULT:
            raise BedwatchError(f"bench needs working sensors: {frame.payload.decode(errors='replace')!a}")
        if frame.kind == wire.HELLO:
            start = Start.of(describe(frame))
        elif frame.kind == wire.SECOND:
            seconds.append(Second.from_payload(frame.payload))
            if len(seconds) > warm_up_s and seconds[-1].block.flags & block.RADAR_GAP:
                raise BedwatchError("bench needs working sensors: the radar's samples are being lost")
            own_count_s = sum(second.health[health.BUSY_US] for second in seconds) / 1e6
            waking_s.append(busy_s() if busy_s else own_count_s)
            if len(seconds) % _KEEP_ALIVE_S == 0:
                link.send(wire.KEEP_ALIVE)
    repl.enter()
    allocated = repl.value("allocated[0]")
    events: list[Event] = [start, *seconds]
    comparison = equivalence.compare_log(events)
    if not allocated and not comparison.passed:  # a turn that the lock cut short has spoilt the rest
        raise BedwatchError(f"the streamed readings are not the host's: {comparison.difference}")
    cpu_pct = 100 * (waking_s[-1] - waking_s[-1 - _MEASURED_S]) / _MEASURED_S
    return {"cpu_pct": round(cpu_pct, 2), "alloc_bytes_per_s": allocated}


class _LocalPrompt:
    def __init__(self) -> None:
        command = [*engine.MICROPYTHON, str(Path(__file__).parent / "onboard" / "prompt.py")]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def run(self, code: str, silence_s: float = 0) -> str:
        return str(self._ask(code, False))

    def value(self, expression: str, silence_s: float = 0) -> Any:
        return self._ask(expression, True)

    def close(self) -> None:
        self._process.communicate()

    def _ask(self, code: str, is_expression: bool) -> Any:
        assert self._process.stdin and self._process.stdout  # noqa: PT018
        print(json.dumps([code, is_expression]), file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        if not answer or answer.startswith("Traceback"):
            raise BedwatchError(f"MicroPython stopped: {answer}{self._process.stdout.read()}")
        return ast.literal_eval(answer)
