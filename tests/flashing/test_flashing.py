"""The real firmware on an emulated Pico, with a stock MicroPython image and sensors at its pins."""

import csv
import io
import json
import subprocess
import sys
from contextlib import contextmanager

import pytest

from bedwatch.checkup import bench, equivalence, known_answer
from bedwatch.device import ports
from bedwatch.device.link import Link
from bedwatch.device.observation import observe
from bedwatch.errors import BedwatchError
from bedwatch.flashing import board_settings, board_types, install, release
from bedwatch.flashing import flash as flashing
from bedwatch.flashing.interpreter import identify
from bedwatch.flashing.mpy import MpyFormat
from bedwatch.protocol import Second, Start
from bedwatch.recordings import open_recording
from bedwatch.sim.boards import emulated_board
from bedwatch.sim.boards.emulator import DirectPort, EmulatedPico
from bedwatch.sim.boards.emulator_sensors import attach_sensors
from bedwatch_core import block, health, settings
from emulated import Desk, hear, pico_w_image

pytestmark = pytest.mark.emulator
COUNTERS = slice(health.RADAR_LOST, health.FRAMES_DROPPED + 1)


@contextmanager
def emulate(*arguments):
    command = [sys.executable, "-m", "bedwatch", "emulate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
    assert process.returncode == 0


@pytest.mark.slow
def test_flash_then_log_then_verify_lose_no_sample_and_differ_in_no_bit(emulator_image, bedwatch, tmp_path):
    log, short = tmp_path / "night.bwlog", tmp_path / "short.edf"
    assert bedwatch("simulate", "--seconds", 3, "--out", short)[0] == 0
    with emulate("--image", emulator_image) as url:
        status, _, err = bedwatch("flash", "--port", url, "--image", emulator_image, "--set", "bed=Zoë's")
        assert (status, "warns" in err) == (0, False), err
        status, out, err = bedwatch("log", "--port", url, "--seconds", 60, "--out", log)
        assert status == 0, err
        assert bedwatch("verify", short, "--on", url)[0] == 0
    assert bedwatch("verify", log)[0] == 0

    recording = open_recording(log)
    seconds = [event for event in recording.events() if isinstance(event, Second)]
    assert recording.bed == "Zoë's"
    assert [second.block.second for second in seconds] == list(range(60))
    assert not any(second.block.flags or any(second.health[COUNTERS]) for second in seconds)
    last = list(csv.DictReader(io.StringIO(out)))[-1]
    for column, truth in {"hr_bpm": 62, "pulse_bpm": 62, "rr_bpm": 14, "spo2_pct": 97}.items():
        assert float(last[column]) == pytest.approx(truth, abs=3)


@pytest.fixture(scope="module")
def installed(emulator_image):
    return emulated_board.installed_flash(emulator_image)


@pytest.fixture
def running(emulator_image, installed):
    pico = EmulatedPico(emulator_image, installed)
    pico.sensors = attach_sensors(pico)
    emulated_board.boot(pico)
    assert pico.watchdog_armed
    return pico


@pytest.mark.slow
def test_a_terminal_shows_lines_and_ctrl_c_leaves_a_prompt_that_the_watchdog_does_not_end(running):
    port = DirectPort(running)
    hear(port, b"bedwatch 2 s", 3)
    port.write(b"\x03")
    hear(port, b">>> ", 1)
    running.run(12)
    assert (running.resets, running.sensors.oximeter.leds_on) == (0, False)
    assert observe(Link(port), 1).seconds  # as `log` restarts it


@pytest.mark.slow
def test_the_watchdog_restarts_firmware_that_hangs(running):
    running.run(1)
    running.mcu.core.pm = True  # interrupts masked: it never wakes
    running.mcu.core.waiting = True
    running.stall(9)
    running.run(0.1)
    assert running.resets == 1
    seen = observe(Link(DirectPort(running)), 2)
    assert not any(seen.seconds[-1].health[COUNTERS])


@pytest.mark.slow
def test_mpremote_gets_into_running_firmware(emulator_image):
    pytest.importorskip("mpremote")
    with emulated_board.emulated_board(emulator_image, real_time=True) as url:
        command = [sys.executable, "-m", "mpremote", "connect", url, "fs", "ls"]
        assert "main.py" in subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
        with Link(ports.Port(url)) as link:
            assert observe(link, 1).seconds


@pytest.mark.slow
def test_flashing_over_running_firmware_keeps_settings_and_files(running, monkeypatch):
    desk = Desk(None, pico=running)
    desk.files.write(flashing.SETTINGS, board_settings.updated(None, ["bed=Room 4"], board_types.load("pico")))
    desk.files.write("/boot.py", b"import machine; machine.WDT(timeout=2000)")
    desk.repl.leave()
    hear(desk.port, b"bedwatch 1 s", 4)
    monkeypatch.setattr(ports, "Port", lambda _: DirectPort(running))
    # The self-test takes longer than either watchdog.
    seen = flashing.flash("emulator", None, None, ["oximeter=afe4490"], lambda *_: running.run(10), print)
    assert {"bed": "Room 4", "oximeter": "afe4490"}.items() <= seen.description["settings"].items()
    assert (running.resets, seen.problems) == (0, [])

    seen = observe(Link(DirectPort(running)), 12)
    assert not any(seen.seconds[-1].health[COUNTERS])
    assert seen.seconds[-1].block.oximeter_millihertz == pytest.approx(1000 * block.OXIMETER_HZ, rel=0.01)
    assert equivalence.compare_log([Start.of(seen.description), *seen.seconds]).passed


def staged(image, flash, monkeypatch, file, old, new):
    """A Pico at its prompt, to which a changed release has already been sent."""
    board = board_types.load("pico")
    sources = release.sources(board)
    assert old in sources[file]
    monkeypatch.setattr(release, "sources", lambda _: sources | {file: sources[file].replace(old, new)})
    built = release.build(board, MpyFormat(6, 3, "armv6m"))
    files = {f"{built.folder}/{name}": data for name, data in built.files.items()}
    monkeypatch.setattr(install, "stage", lambda *_: None)  # which would read it all back, for minutes
    return Desk(image, emulated_board.with_files(flash, files))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("self.second = 0\n        self._link", r"(?s)loop\.py.*ZeroDivisionError"),
        ("self._past_half = False", r"ZeroDivisionError.*loop\.py"),
        ("self._link.begin(wire.SECOND)", r"ZeroDivisionError.*loop\.py"),
    ],
    ids=["loading", "beginning", "streaming"],
)
def test_a_release_that_fails_on_trial_never_runs(emulator_image, installed, monkeypatch, line, cause):
    desk = staged(emulator_image, installed, monkeypatch, "bedwatch_firmware/loop.py", line, f"divmod(1, 0); {line}")
    before = install.installed(desk.files)
    with pytest.raises(BedwatchError, match=cause):
        flashing.put_firmware(desk.repl, None, ["bed=new"], lambda *_: None, print)
    files = Desk(None, pico=desk.pico).files
    assert (install.installed(files), files.kind(flashing.SETTINGS)) == (before, "")


@pytest.mark.slow
@pytest.mark.parametrize(("taken_bytes", "cause"), [(18_000, "risks a MemoryError"), (24_000, "MemoryError: memory")])
def test_settings_that_leave_too_little_heap_are_refused_and_the_board_works_on(
    emulator_image, monkeypatch, taken_bytes, cause
):
    image = pico_w_image()
    flash = emulated_board.installed_flash(image, ["bed=old"])
    boot = {"/boot.py": f"taken = bytearray({taken_bytes})".encode()}
    pico = EmulatedPico(image, emulated_board.with_files(flash, boot))
    attach_sensors(pico)
    monkeypatch.setattr(install, "stage", lambda *_: None)  # it has this release
    monkeypatch.setattr(ports, "Port", lambda _: DirectPort(pico))
    with pytest.raises(BedwatchError, match=f"(?s)keeps its program and settings.*{cause}.*too small"):
        flashing.flash("emulator", None, None, ["bed=new", "radar=xm125", "oximeter=afe4490"], lambda *_: None, print)
    seen = observe(Link(DirectPort(pico)), 1)
    assert {"bed": "old", "radar": "two_band"}.items() <= seen.description["settings"].items()


@pytest.mark.slow
def test_a_release_whose_arithmetic_is_wrong_never_runs(emulator_image, installed, monkeypatch):
    desk = staged(emulator_image, installed, monkeypatch, "bedwatch_core/radar/bands.py", ">> 3", ">> 4")
    before = install.installed(desk.files)
    with pytest.raises(BedwatchError, match=r"differs from the host's, first in stage \w+16 at 1 s"):
        flashing.put_firmware(desk.repl, None, [], known_answer.check, print)
    assert install.installed(desk.files) == before


@pytest.mark.slow
def test_unreadable_settings_are_set_aside_and_a_bad_pin_changes_nothing(emulator_image, installed):
    desk, said = Desk(emulator_image, installed), []
    desk.files.write(flashing.SETTINGS, b"{oops")
    with pytest.raises(BedwatchError, match=r"pins\.resp must be one of"):
        flashing.put_firmware(desk.repl, None, ["pins.resp=3"], lambda *_: None, said.append)
    assert desk.files.read(flashing.SETTINGS, 99) == b"{oops"
    flashing.put_firmware(desk.repl, None, ["radar=single"], lambda *_: None, said.append)
    assert desk.files.read("/bedwatch_settings_unreadable.json", 99) == b"{oops"
    assert settings.FILE not in desk.files.names(install.installed(desk.files).folder)  # the trial's
    assert json.loads(desk.files.read(flashing.SETTINGS, 999))["radar"] == "single"
    assert "bedwatch_settings_unreadable.json" in said[-1]


@pytest.mark.parametrize(
    "program",
    [
        "while True: print('x' * 99)",
        "import machine, time\nw = machine.WDT(timeout=500)\nwhile True: w.feed(); time.sleep_ms(9)",
        "import time\nfor _ in 'ab':\n try: time.sleep(99)\n except KeyboardInterrupt: pass",
    ],
    ids=["floods the port", "has a short watchdog", "ignores Ctrl-C at first"],
)
def test_a_board_is_taken_over_from_a_program_that(emulator_image, program):
    desk = Desk(emulator_image)
    desk.repl.start(program)
    desk.pico.run(0.02)
    again = Desk(None, pico=desk.pico)
    desk.pico.run(1)
    assert (identify(again.repl).chip, desk.pico.resets) == ("rp2040", 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("radar", "oximeter"),
    [("two_band", "max30102"), ("two_band", "afe4490"), ("x4", "max30102"), ("xm125", "max30102")],
)
def test_the_emulated_pico_meets_every_bar(emulator_image, radar, oximeter):
    figures = bench.on_emulator(emulator_image, print, radar, oximeter)
    assert {name: figures[name] for name, bar in bench.bars(radar).items() if figures[name] > bar} == {}
    assert figures["fft_ms"] < figures["fft_bytecode_ms"] < figures["fft_float_ms"]
