"""`verify` raises no false alarm, and misses no true one."""

import json
import re
import shutil
from pathlib import Path

import pytest

from bedwatch import bundle, open_recording
from bedwatch.checkup.equivalence import compare_replay
from bedwatch.device.link import Link
from bedwatch.device.ports import Port
from bedwatch.protocol import Second
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.runner import engine, fingerprint
from bedwatch.sim.boards.local_board import LocalBoard, local_board
from bedwatch.sim.boards.local_port import serving
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import __version__, reading

DATA = Path(__file__).parents[1] / "data"
RECORDING = DATA / "recordings" / "pause-turn-leave.edf"
OURS = {"firmware": __version__, "core": fingerprint.this_core().fingerprint}
SPOIL_A_TABLE = "HAMMING = bytearray(HAMMING)\nHAMMING[200] ^= 16\n"
needs_micropython = pytest.mark.skipif(not engine.has_micropython(), reason="no MicroPython build for this computer")


def spoil(core):
    with (core / "dsp" / "fft_tables.py").open("a") as tables:
        tables.write(SPOIL_A_TABLE)
    return core


def write_log(path, *stretches):
    """As a board would have. Each stretch is its HELLO and a change, which may return None to lose a second."""
    with LogWriter(path) as log:
        for hello, change in stretches:
            log.hello(json.dumps(hello).encode())
            for event, _, result in engine.fields(Sleeper().events(20)):
                if isinstance(event, Second) and (second := change(event._replace(reading=result))):
                    log.second(second.payload())
    return path


def same(second):
    return second


def wrong_at_17_s(second):
    wrong = list(second.reading)
    wrong[reading.SPO2] += second.block.second == 16
    return second._replace(reading=wrong)


def test_a_log_whose_readings_are_the_hosts_passes(bedwatch, tmp_path):
    status, out, _ = bedwatch("verify", write_log(tmp_path / "a.bwlog", (OURS, same)))
    assert status == 0
    assert f"20 s, {20 * reading.FIELDS} integers" in out


@pytest.mark.parametrize("hello", [OURS, OURS | {"firmware": "9.9"}, {"firmware": __version__}])
def test_with_the_same_core_one_changed_reading_is_named(bedwatch, tmp_path, hello):
    status, out, _ = bedwatch("verify", write_log(tmp_path / "a.bwlog", (hello, wrong_at_17_s)))
    assert status == 1
    assert f"frame at 17 s, stage reading, index {reading.SPO2} (spo2_pct)" in out


def test_a_reading_that_lacks_a_field_fails(bedwatch, tmp_path):
    path = write_log(tmp_path / "a.bwlog", (OURS, lambda second: second._replace(reading=second.reading[:-1])))
    assert bedwatch("verify", path)[0] == 1


def test_a_log_that_begins_with_no_readings_is_still_compared_with_its_later_ones(bedwatch, tmp_path):
    path = write_log(tmp_path / "a.bwlog", (OURS, lambda second: second._replace(reading=())), (OURS, wrong_at_17_s))
    assert "MISMATCH with the logged readings: frame at 37 s" in bedwatch("verify", path)[1]


@pytest.mark.parametrize(
    ("hello", "release"),
    [({"firmware": "0.1.0"}, "bedwatch 0.1.0"), (OURS | {"core": "f00d"}, f"bedwatch {__version__} with core f00d")],
)
def test_another_cores_readings_are_not_compared_and_the_release_that_can_is_named(bedwatch, tmp_path, hello, release):
    status, out, _ = bedwatch("verify", write_log(tmp_path / "a.bwlog", (hello, wrong_at_17_s)))
    assert status == 0
    assert f": intact; another core computed 20 s of readings, which were not compared: {release} can" in out


def test_the_first_releases_log_passes_unless_it_is_damaged(bedwatch, tmp_path):
    status, out, _ = bedwatch("verify", DATA / "version-1.bwlog")
    assert (status, "bedwatch 0.1.0 can" in out) == (0, True)
    data = bytearray((DATA / "version-1.bwlog").read_bytes())
    (tmp_path / "cut.bwlog").write_bytes(data[:-700])
    assert bedwatch("verify", tmp_path / "cut.bwlog")[0] == 0
    data[len(data) // 2] ^= 1
    (tmp_path / "a.bwlog").write_bytes(data)
    status, out, _ = bedwatch("verify", tmp_path / "a.bwlog")
    assert (status, "DAMAGED" in out) == (1, True)


@pytest.mark.parametrize(("change", "expected"), [(same, 0), (wrong_at_17_s, 1)])
def test_of_a_board_that_was_flashed_midway_this_cores_part_is_compared(bedwatch, tmp_path, change, expected):
    path = write_log(tmp_path / "a.bwlog", ({"firmware": "0.1.0"}, wrong_at_17_s), (OURS, change))
    status, out, _ = bedwatch("verify", path)
    assert status == expected
    assert ("frame at 37 s" if expected else "ok, identical with the logged readings: 20 s") in out


def test_seconds_whose_settings_are_lost_are_not_held_against_earlier_ones(bedwatch, tmp_path):
    path = write_log(tmp_path / "a.bwlog", (OURS, same), (OURS | {"marked": 1}, wrong_at_17_s))
    path.write_bytes(path.read_bytes().replace(b"marked", b"spoilt"))
    status, out, _ = bedwatch("verify", path)
    assert (status, "20 s after lost frames could not be checked" in out) == (0, True)


def test_seconds_after_a_lost_frame_are_reported_as_unchecked(bedwatch, tmp_path):
    status, out, _ = bedwatch("verify", write_log(tmp_path / "a.bwlog", (OURS, lambda s: s.block.second != 12 and s)))
    assert status == 0
    assert "12 s, " in out
    assert "7 s after lost frames could not be checked" in out


def test_a_log_with_nothing_to_compare_does_not_pass(bedwatch, tmp_path):
    status, out, _ = bedwatch("verify", write_log(tmp_path / "a.bwlog", (OURS, lambda s: s.block.second and s)))
    assert status == 1
    assert "NOT VERIFIED" in out


def test_a_log_names_its_core(bedwatch, tmp_path):
    assert bedwatch("demo", "--fast", "--seconds", 3, "--out", tmp_path / "a.bwlog")[0] == 0
    assert OURS.items() <= open_recording(tmp_path / "a.bwlog").board.items()


def test_the_fingerprint_follows_the_source_and_not_its_place_or_line_endings(tmp_path):
    core = shutil.copytree(bundle.CORE, tmp_path / "core")
    for file in core.rglob("*.py"):
        file.write_text(file.read_text("utf-8"), "utf-8", newline="\r\n")
    assert fingerprint.of_source(core) == OURS["core"] != fingerprint.of_source(spoil(core))


@needs_micropython
def test_one_changed_table_entry_on_a_board_makes_verify_fail_and_say_where(bedwatch):
    with LocalBoard(interpreter="micropython") as board:
        spoil(board.folder / "bedwatch_core")
        with serving(board) as url:
            status, out, _ = bedwatch("verify", RECORDING, "--on", url)
    assert status == 1
    assert re.search(r"MISMATCH .* frame at \d+ s, stage \w+, index \d+: host \d+, board \d+", out)


def test_a_board_with_another_core_is_not_called_faulty(bedwatch, tmp_path):
    with local_board(core=spoil(shutil.copytree(bundle.CORE, tmp_path / "bedwatch_core"))) as url:
        status, out, err = bedwatch("verify", RECORDING, "--on", url)
    assert (status, out) == (1, "")
    assert "two cores cannot be compared. Run `bedwatch flash`" in err


def test_a_board_so_slow_that_it_is_asked_twice_passes():
    class Repeating(Port):
        def write(self, data):
            super().write(2 * data)

    with local_board() as url, Link(Repeating(url)) as link:
        link.start()
        comparison = compare_replay(Sleeper().events(5), link)
    assert (comparison.passed, comparison.seconds) == (True, 5)


def test_without_micropython_verify_refuses_rather_than_compare_cpython_with_itself(bedwatch, monkeypatch):
    monkeypatch.setattr(engine, "has_micropython", lambda: False)
    status, _, err = bedwatch("verify", RECORDING)
    assert status == 1
    assert "--on emulator" in err
