"""The whole path: sleeper, sensor models, the real firmware, pyserial, the log."""

import csv
import random
import socket
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest

from bedwatch import open_board, open_recording
from bedwatch.runner import engine
from bedwatch.sim.boards.local_board import local_board
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.sleeper import Sleeper
from bedwatch.sim.truth import TrueSleeper
from fake_board import until


def truths(scene, seconds):
    sleeper = TrueSleeper(Sleeper(SCENES[scene](0)))
    return [sleeper.truth(n) for n, _ in zip(range(1, seconds + 1), sleeper.blocks(), strict=False)]


def test_its_readings_match_the_simulated_sleeper_and_its_log_verifies(bedwatch, tmp_path):
    status, out, err = bedwatch("demo", "--fast", "--seconds", 120, "--out", tmp_path / "demo.bwlog")
    assert status == 0
    assert "nothing lost" in err
    rows = list(csv.DictReader(out.splitlines()))
    assert [row["time_s"] for row in rows] == [str(n) for n in range(1, 121)]
    pairs = list(zip(rows, truths("still", 120), strict=True))[45:]
    for column, tolerance in {"hr_bpm": 3, "rr_bpm": 1, "spo2_pct": 1, "pulse_bpm": 3, "pi_pct": 0.4}.items():
        errors = [float(row[column]) - truth[column] for row, truth in pairs if row[column]]
        assert len(errors) > 0.9 * len(pairs), column
        assert np.abs(errors).max() <= tolerance, column
    status, out, _ = bedwatch("verify", tmp_path / "demo.bwlog")
    assert status == 0
    assert "120 s" in out


@pytest.mark.parametrize("radar", ["iq", "x4", "xm125", "ld6002"])
def test_each_radar_reads_the_sleeper_and_makes_a_small_log_that_verifies(bedwatch, tmp_path, radar):
    log = tmp_path / "demo.bwlog"
    status, out, err = bedwatch("demo", "--radar", radar, "--fast", "--seconds", 50, "--out", log)
    assert (status, "nothing lost" in err) == (0, True)
    last, truth = list(csv.DictReader(out.splitlines()))[-1], truths("still", 50)[-1]
    assert float(last["hr_bpm"]) == pytest.approx(truth["hr_bpm"], abs=3)
    assert float(last["rr_bpm"]) == pytest.approx(truth["rr_bpm"], abs=1)
    assert log.stat().st_size * 3600 / 50 < 20e6
    assert bedwatch("verify", log)[0] == 0


def test_it_says_when_it_falls_back_to_cpython_and_writes_no_log_unasked(bedwatch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(engine, "has_micropython", lambda: False)
    status, out, err = bedwatch("demo", "--fast", "--seconds", 3)
    assert (status, len(out.splitlines()), list(tmp_path.iterdir())) == (0, 4, [])
    assert "under CPython" in err


def test_the_truth_is_the_scenes_and_is_blank_where_there_is_none():
    pauses = truths("pauses", 100)
    assert pauses[50].pop("distance_m") == pytest.approx(0.7, abs=0.12)
    assert pauses[50] == pytest.approx({"hr_bpm": 62, "rr_bpm": 14, "spo2_pct": 97, "pulse_bpm": 62, "pi_pct": 2}, 0.06)
    assert pauses[70]["rr_bpm"] is None
    assert pauses[85]["rr_bpm"] == pytest.approx(14, 0.15)
    assert set(truths("empty", 40)[-1].values()) == {None}


@contextmanager
def cable(url):
    """A port that leads to the board at `url`, and the sockets at the two ends of the connection, once it is made."""
    ends = {}

    def carry(source, target):
        with source:
            with suppress(OSError):
                while data := source.recv(4096):
                    target.sendall(data)
            with suppress(OSError):
                target.shutdown(socket.SHUT_RDWR)

    def serve():
        with suppress(OSError):
            while host := listener.accept()[0]:
                board = socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2])))
                ends.update(host=host, board=board)
                for pair in ((host, board), (board, host)):
                    threading.Thread(target=carry, args=pair, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}", ends


def test_the_real_firmware_is_followed_through_noise_ctrl_c_and_a_pulled_cable(bedwatch, tmp_path):
    noise = random.Random(0).randbytes(3000)
    mishaps = [
        lambda ends: ends["host"].sendall(noise),
        lambda ends: ends["board"].sendall(noise.replace(b"\x03", b"")),
        lambda ends: ends["board"].sendall(b"\x03"),
        lambda ends: ends["board"].shutdown(socket.SHUT_RDWR),
    ]
    log = tmp_path / "night.bwlog"
    with local_board() as url, cable(url) as (port, ends), open_board(port, log=log) as board:
        for mishap in mishaps:
            mishap(ends)
            after_s = board.latest.time_s + 2
            until(lambda after_s=after_s: board.latest.time_s >= after_s and board.latest.radar == "ok")
    notes = [each.text for each in open_recording(log).annotations]
    assert "link lost: the firmware was stopped" in notes
    assert notes.count("link regained") == 2
    assert bedwatch("verify", log)[0] == 0
