import os

import numpy as np
import pytest

import bedwatch
from fake_board import FakeBoard, until


def test_a_slow_program_misses_no_reading_and_the_log_has_the_same_samples(tmp_path):
    with FakeBoard(bed="Room 4") as fake, bedwatch.open_board(fake.port, log=tmp_path / "a.bwlog") as board:
        until(lambda: board.latest.time_s > 20)
        assert [each.time_s for each in (*board.readings(5), *board.readings(5))] == list(range(1, 11))
        assert (board.bed, board.port, board.problem, board.board["id"]) == ("Room 4", fake.port, None, "e661")
    recording = bedwatch.open_recording(tmp_path / "a.bwlog")
    for channel, rate_hz in (("resp", 128), ("ir", 50)):
        assert np.array_equal(board.samples(channel, 10), recording.samples(channel)[-10 * rate_hz :])
    assert [each.time_s for each in board.readings()][-1] == recording.duration_s
    assert (board.latest.hr_bpm, board.problem) == (None, "closed")


def test_a_lost_board_is_blank_and_its_samples_are_nan():
    with FakeBoard() as fake, bedwatch.open_board(fake.port) as board:
        assert next(board.readings()).hr_bpm == 62
        fake.plugged = False
        until(lambda: board.problem)
        assert board.latest.hr_bpm is None
        assert next(each for each in board.readings() if each.hr_bpm is None).radar == "gap"
        assert np.isnan(board.samples("resp", 1)).sum() == 128


def test_samples_that_it_cannot_have_are_refused():
    with FakeBoard() as fake, bedwatch.open_board(fake.port) as board:
        next(board.readings())
        with pytest.raises(bedwatch.BedwatchError, match="it has resp, heart, red, ir"):
            board.samples("motion")
        with pytest.raises(bedwatch.BedwatchError, match="1 to 600 s"):
            board.samples("resp", 601)


def test_a_log_that_cannot_be_begun_frees_the_port(tmp_path):
    (tmp_path / "old").touch()
    with FakeBoard() as fake:
        with pytest.raises(bedwatch.BedwatchError, match="never overwrites"):
            bedwatch.open_board(fake.port, log=tmp_path / "old")
        bedwatch.open_board(fake.port).close()


def test_a_log_that_fails_later_is_raised_in_the_users_thread(tmp_path, monkeypatch):
    def fill(_descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill)
    with FakeBoard() as fake, bedwatch.open_board(fake.port, log=tmp_path / "a.bwlog") as board:  # noqa: SIM117
        with pytest.raises(bedwatch.BedwatchError, match="disk is full"):
            list(board.readings())
