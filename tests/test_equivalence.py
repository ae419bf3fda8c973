"""The same core on CPython, MicroPython and a 32-bit target: identical integers at every stage."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import checked_core
from bedwatch import open_recording
from bedwatch.checkup.equivalence import compare_replay
from bedwatch.device.link import Link
from bedwatch.device.ports import Port
from bedwatch.protocol import Block, Second, Start
from bedwatch.recordings.log.writer import write_log
from bedwatch.runner import engine
from bedwatch.sim.boards.local_board import local_board
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper
from bedwatch_core import block

SHIPPED = Path(__file__).parent / "data" / "recordings"
REFERENCE_SETS = ("bedside", "scenes", "mmwave", "fmcw", "chest", "uwb", "oximetry")
needs_micropython = pytest.mark.skipif(not engine.has_micropython(), reason="no MicroPython build for this computer")


def recordings_in(folder):
    suffixes = (".bwlog", ".edf", ".bdf", ".hea", ".csv")
    return sorted(p for p in folder.iterdir() if p.suffix.lower() in suffixes and not p.name.endswith(".truth.csv"))


def pytest_generate_tests(metafunc):
    if "recording" in metafunc.fixturenames:
        folder = metafunc.config.getoption("--recordings") or SHIPPED
        if not (folder.is_dir() and (paths := recordings_in(folder))):
            raise pytest.UsageError(f"there is no recording in {folder}")
        metafunc.parametrize("recording", paths, ids=lambda path: path.name)


# Each gives values of 0 to 1, at these times.
EXTREMES = {
    "zero": lambda t, _: 0 * t,
    "full scale": lambda t, _: 0 * t + 1,
    "mid scale": lambda t, _: 0 * t + 0.5,
    "random": lambda t, rng: rng.random(len(t)),
    "random rails": lambda t, rng: rng.integers(0, 2, len(t)),
    "slow square": lambda t, _: t % 4 < 2,
    "heart square, just inside the rails": lambda t, _: 0.03 + 0.94 * (t % 0.8 < 0.3),
    "full-scale sine": lambda t, _: 0.5 + 0.49 * np.sin(2 * np.pi * 1.3 * t),
    "one count, then full scale": lambda t, rng: 0.5 + (rng.random(len(t)) - 0.5) * np.where(t < 25, 3e-5, 0.98),
}


def extreme(name, channels, seconds=44):
    rng = np.random.default_rng(0)

    def pairs(second, rate_hz, full_scale, dtype):
        time_s = np.repeat(second + np.arange(rate_hz) / rate_hz, 2)
        return (full_scale * EXTREMES[name](time_s, rng)).astype(dtype).tobytes()

    yield Start()
    for second in range(seconds):
        radar = pairs(second, block.RADAR_HZ, block.RADAR_FULL_SCALE, "<u2")
        light = pairs(second, block.OXIMETER_HZ, block.OXIMETER_FULL_SCALE, "<i4")
        yield Second(Block(second, channels, 0, radar, light))


def range_checked(events):
    """The readings of the core that raises wherever 32 bits would not do."""
    core = engine.InProcess(checked_core.load("monitor").Monitor())
    return [core.step(event) for event in events]


def fields(events):
    return [result for _, _, result in engine.fields(events)]


@pytest.fixture(scope="module")
def micropython():
    with local_board(interpreter="micropython") as url, Link(Port(url)) as link:
        link.start()
        yield link


@needs_micropython
def test_micropython_matches_cpython_at_every_stage_of_a_recording(recording, micropython):
    comparison = compare_replay(open_recording(recording).events(), micropython)
    assert comparison.passed, comparison.verdict("micropython")


def test_every_value_computed_from_a_recording_fits_32_bits(recording):
    opened = open_recording(recording)
    assert range_checked(opened.events()) == fields(opened.events())


@pytest.mark.parametrize("channels", [TWO_BANDS | block.RED_IR, block.MOTION | block.PLETH], ids=["two", "single"])
@pytest.mark.parametrize("name", EXTREMES)
class TestExtremeInput:
    @needs_micropython
    def test_micropython_matches_cpython_at_every_stage(self, name, channels, micropython):
        comparison = compare_replay(extreme(name, channels), micropython)
        assert comparison.passed, comparison.verdict("micropython")

    def test_every_value_fits_32_bits(self, name, channels):
        assert range_checked(extreme(name, channels)) == fields(extreme(name, channels))


@needs_micropython
def test_any_kind_of_recording_may_follow_any_other(micropython):
    kinds = (TWO_BANDS | block.RED_IR, block.RED_IR, block.MOTION | block.PLETH, block.RESP, block.HEART, 0)
    recordings = [list(Sleeper().events(3, channels)) for channels in kinds]
    for first, second in itertools.permutations(recordings, 2):
        for events in (first, second, first + second):  # two files, and a restart within one
            comparison = compare_replay(events, micropython)
            assert comparison.passed, comparison.verdict("micropython")


@pytest.mark.slow
@pytest.mark.parametrize("folder", REFERENCE_SETS)
class TestReferenceRecordings:
    @needs_micropython
    def test_micropython_matches_cpython_on_all(self, bedwatch, reference_data, folder):
        status, out, _ = bedwatch("verify", *(reference_data / folder).iterdir(), "--on", "micropython")
        assert status == 0, out
        assert out.count(": ok") == len(recordings_in(reference_data / folder))

    def test_every_value_fits_32_bits_on_all(self, reference_data, folder):
        for opened in map(open_recording, recordings_in(reference_data / folder)):
            assert range_checked(opened.events()) == fields(opened.events())

    @pytest.mark.emulator
    def test_the_emulated_pico_matches_cpython_on_the_smallest(self, bedwatch, reference_data, folder, emulator_image):
        path = min(recordings_in(reference_data / folder), key=lambda each: each.stat().st_size)
        status, out, _ = bedwatch("verify", path, "--on", "emulator", "--image", emulator_image)
        assert status == 0, out


@pytest.mark.emulator
@pytest.mark.slow
def test_the_emulated_pico_takes_several_kinds_of_recording_in_one_call(bedwatch, tmp_path, emulator_image):
    kinds = (TWO_BANDS | block.RED_IR, block.RED_IR, block.MOTION, block.PLETH)
    for channels in kinds:
        write_log(tmp_path / f"{channels}.bwlog", Sleeper().events(4, channels))
    status, out, _ = bedwatch("verify", *(tmp_path / f"{kind}.bwlog" for kind in kinds), "--on", "emulator")
    assert (status, out.count(": ok")) == (0, len(kinds)), out
