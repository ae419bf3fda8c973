import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from bedwatch import BedwatchError, open_recording
from bedwatch.readings import CSV_HEADER
from bedwatch_core import wire
from fake_board import FakeBoard, until

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and pseudo-terminals")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def logging(board, *options, **streams):
    command = [sys.executable, "-m", "bedwatch", "log", "--port", board.port, "--out", "night.bwlog", *options]
    with subprocess.Popen(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams) as process:
        try:
            yield process
        finally:
            process.kill()


def logged_s():
    try:
        return open_recording("night.bwlog").duration_s
    except BedwatchError:
        return 0


def test_it_writes_a_row_a_second_a_log_named_for_the_bed_and_a_summary(bedwatch, tmp_path):
    with FakeBoard(bed="Room 4") as board:
        status, out, err = bedwatch("log", "--port", board.port, "--seconds", 20)
    (log,) = tmp_path.iterdir()
    assert status == 0
    assert out.splitlines()[0] == CSV_HEADER
    rows = list(csv.DictReader(out.splitlines()))
    assert [(row["time_s"], row["hr_bpm"]) for row in rows] == [(str(n), "62.0") for n in range(1, 21)]
    assert re.fullmatch(r"Room-4-\d{4}-\d\d-\d\d-\d{6}\.bwlog", log.name)
    assert (open_recording(log).duration_s, open_recording(log).bed) == (20, "Room 4")
    assert f"Room-4: 0:00:20 in {log.name}; nothing lost" in err


def test_json_lines_have_null_for_a_blank(bedwatch):
    with FakeBoard() as board:
        _, out, _ = bedwatch("log", "--port", board.port, "--seconds", 2, "--format", "jsonl")
    rows = [json.loads(line) for line in out.splitlines()]
    assert [(row["time_s"], row["spo2_pct"], row["ratio"]) for row in rows] == [(1, 97, None), (2, 97, None)]


def test_several_boards_get_a_log_each_whatever_their_names_and_one_failing_stops_no_other(bedwatch, tmp_path):
    hostile = "=1+1,\x1b[2J/../x"
    with FakeBoard(hostile) as one, FakeBoard(hostile) as two, FakeBoard(protocol=99) as old:
        ports = [word for board in (one, old, two) for word in ("--port", board.port)]
        status, out, err = bedwatch("log", *ports, "--seconds", 10, "--out", "ward.bwlog")
    assert status == 1
    assert "protocol 99" in err
    beds = [row["bed"] for row in csv.DictReader(out.splitlines())]
    assert sorted(map(beds.count, set(beds))) == [10, 10]
    assert {path.name for path in tmp_path.iterdir()} == {f"ward-{bed}.bwlog" for bed in beds}
    assert all(re.fullmatch(r"1-1-2J-x[-\d]*", bed) for bed in beds)
    assert [open_recording(path).duration_s for path in tmp_path.iterdir()] == [10, 10]


@pytest.mark.parametrize(
    ("options", "expected", "message"),
    [
        (["--out", "old.bwlog"], 1, "never overwrites"),
        (["--out", "readings.csv"], 2, "--out names the log"),
        (["--out", "-"], 2, "--out names the log"),
        (["--out", "nowhere/new.bwlog"], 1, "no such folder"),
        (["--out", "nowhere/"], 1, "no such folder"),
        (["--seconds", "0"], 2, "above 0"),
        (["--seconds", "nan"], 2, "above 0"),
        (["--mqtt-ca", "ca.pem"], 2, "needs --mqtt"),
    ],
)
def test_a_mistake_is_refused_before_the_board_is_disturbed(bedwatch, tmp_path, options, expected, message):
    (tmp_path / "old.bwlog").write_text("kept")
    with FakeBoard() as board:
        status, _, err = bedwatch("log", "--port", board.port, *options)
    assert (status, board.commands) == (expected, [])
    assert message in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


def test_a_port_named_twice_is_wrong_usage(bedwatch):
    assert bedwatch("log", "--port", "tty", "--port", "./tty")[0] == 2


@posix
def test_a_port_that_cannot_be_opened_leaves_one_message_and_no_log(bedwatch, tmp_path):
    status, out, err = bedwatch("log", "--port", tmp_path / "absent")
    assert (status, out, len(err.splitlines()), list(tmp_path.iterdir())) == (1, "", 1, [])


def test_on_a_disk_that_fills_the_readings_go_on_and_the_log_still_opens(bedwatch, monkeypatch):
    def fill(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill)
    with FakeBoard(second_s=0.02) as board:
        status, out, err = bedwatch("log", "--port", board.port, "--out", "night.bwlog", "--seconds", 80)
    assert (status, len(out.splitlines())) == (1, 81)
    assert ("the disk is full" in err, board.commands.count(wire.START), len(os.listdir())) == (True, 1, 1)
    assert logged_s() > 0


def test_on_a_full_disk_no_file_is_made_until_there_is_room(bedwatch, monkeypatch, tmp_path):
    def usage(_):
        assert board.sent > 30 or not list(tmp_path.iterdir())
        return SimpleNamespace(total=10**11, free=10**10 * (board.sent > 30))

    monkeypatch.setattr(shutil, "disk_usage", usage)
    with FakeBoard(second_s=0.02) as board:
        status, out, err = bedwatch("log", "--port", board.port, "--out", ".", "--seconds", 90)
    (log,) = map(open_recording, tmp_path.iterdir())
    assert (status, len(out.splitlines()), err.count("the disk is full")) == (1, 91, 1)
    assert f"{90 - log.duration_s} s were not logged" in err
    assert (30 < log.duration_s < 60, log.annotations, log.warnings) == (True, (), ())


@pytest.mark.parametrize(("free_mb", "said"), [(300, ["only 3 more days"]), (900, [])])
def test_under_a_week_of_room_is_said_once(bedwatch, monkeypatch, free_mb, said):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=2 * 10**8, free=free_mb * 10**6))
    with FakeBoard() as board:
        status, _, err = bedwatch("log", "--port", board.port, "--seconds", 40)
    assert (status, re.findall(r"only \d+ more days", err)) == (0, said)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_ends_it_cleanly(name):
    with (
        FakeBoard(second_s=0.02) as board,
        logging(board, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process,
    ):
        first = os.read(process.stdout.fileno(), 1 << 16)  # rows are flushed as they come
        process.send_signal(getattr(signal, name))
        out, err = process.communicate(timeout=30)
    assert process.returncode == 0
    assert b"nothing lost" in err
    recording = open_recording("night.bwlog")
    assert (recording.duration_s, recording.warnings) == (len((first + out).splitlines()) - 1, ())


@posix
def test_kill_9_loses_at_most_two_seconds():
    with FakeBoard(second_s=0.5) as board, logging(board) as process:
        until(lambda: board.sent >= 4)
        sent = board.sent
        process.kill()
        process.wait()
    assert logged_s() >= sent - 2


@posix
def test_a_closed_pipe_ends_it_cleanly():
    with FakeBoard() as board, logging(board) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(30) == 0
        assert b"nothing lost" in process.stderr.read()


def test_it_logs_with_no_standard_output_at_all(bedwatch, monkeypatch):
    with FakeBoard() as board, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        assert bedwatch("log", "--port", board.port, "--seconds", 5, "--out", "night.bwlog")[0] == 0
        sys.stdout.close()
    assert logged_s() == 5


@posix
def test_a_stalled_pipe_costs_the_log_nothing_and_cannot_keep_it_from_ending():
    with FakeBoard(second_s=0) as board, logging(board, "--format", "jsonl") as process:
        until(lambda: os.path.exists("night.bwlog") and os.path.getsize("night.bwlog") > 1_500_000)  # 500 KB of rows
        board.second_s = 0.5
        process.terminate()
        assert process.wait(30) == 0
        assert b"nothing lost" in process.stderr.read()
    assert open_recording("night.bwlog").annotations == ()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_rows_that_cannot_be_written_do_not_stop_the_log():
    with (
        FakeBoard() as board,
        open("/dev/full", "w") as full,
        logging(board, "--seconds", "50", stdout=full) as process,
    ):
        assert process.wait(30) == 1
        assert b"cannot write the readings" in process.stderr.read()
    assert logged_s() == 50


@contextmanager
def on_a_terminal(board, *options):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    with open(ours, "rb", 0) as screen, logging(board, *options, stdout=theirs, env=environment) as process:
        os.close(theirs)
        yield process, screen


@posix
def test_a_terminal_gets_the_live_view_and_closing_it_ends_the_log_cleanly():
    with FakeBoard(second_s=0.05) as board, on_a_terminal(board) as (process, screen):
        seen = b""
        while b"uncalibrated" not in seen:
            seen += screen.read(1 << 16)
        screen.close()
        assert process.wait(30) == 0
        assert b"nothing lost" in process.stderr.read()


@posix
def test_a_stalled_terminal_costs_the_log_nothing():
    with FakeBoard() as board, on_a_terminal(board, "--seconds", "300") as (process, screen):
        screen.read(1)
        os.write(screen.fileno(), b"\x13")  # Ctrl-S
        until(lambda: board.sent >= 300 and logged_s() == 300)
        assert process.poll() is None
        process.terminate()
        assert process.wait(30) == 0
