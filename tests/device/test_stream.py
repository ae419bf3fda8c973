import random
import sys

import pytest

from bedwatch import open_recording
from bedwatch.device import stream as module
from bedwatch.device.stream import Status, Stream
from bedwatch.protocol import Second, Start
from bedwatch.recordings.log.writer import LogWriter
from bedwatch_core import health, wire
from fake_board import FakeBoard


class Run:
    """Streams until `received_s` seconds have come, and checks what must hold whatever went wrong."""

    def __init__(self, board, folder, received_s=30, watch=lambda update: None):
        self.updates = []
        stream = Stream(board.port)

        def take(update):
            self.updates.append(update)
            watch(update)
            if update.status.received_s >= received_s or stream.time_s > received_s + 30:
                stream.stop.set()

        with board, LogWriter(folder / "night.bwlog") as log:
            stream.connect()
            stream.run(take, log)
            stream.close()
        self.status = stream.status
        self.readings = [update.reading for update in self.updates if update.reading]
        self.blank_s = [each.time_s for each in self.readings if each.hr_bpm is None]
        self.recording = open_recording(log.path)
        self.notes = [each.text for each in self.recording.annotations]

        assert [each.time_s for each in self.readings] == list(range(1, len(self.readings) + 1))
        assert self.status.received_s + self.status.lost_s == len(self.readings) == self.recording.duration_s
        assert self.status.received_s == received_s
        assert sum(isinstance(event, Second) for event in self.recording.events()) == received_s
        expected = None
        for event in self.recording.events():  # every logged reading can be recomputed from the log
            if isinstance(event, Start):
                expected = 0
            elif event.reading:
                assert event.block.second == expected
                expected += 1


def once(at, act):
    return lambda board, n, frame: act(board, frame) if n == at else frame


def test_a_healthy_board_is_started_once_kept_alive_and_loses_nothing(tmp_path):
    board = FakeBoard()
    run = Run(board, tmp_path)
    assert run.status == Status(received_s=30)
    assert (run.blank_s, run.notes) == ([], [])
    assert board.commands.count(wire.START) == 1
    assert wire.KEEP_ALIVE in board.commands


def test_seconds_ends_the_log_and_the_readings_together(tmp_path):
    with FakeBoard(second_s=0) as board, LogWriter(tmp_path / "a.bwlog") as log:
        stream, updates = Stream(board.port), []
        stream.connect()
        stream.run(updates.append, log, seconds=7)
        stream.close()
    assert len(updates) == open_recording(log.path).duration_s == 7


@pytest.mark.parametrize("damage", [lambda frame: b"", lambda frame: frame[:99] + frame[100:]], ids=["lost", "damaged"])
def test_a_lost_frame_is_counted_and_blank_and_restarts_the_core(tmp_path, damage):
    board = FakeBoard(mangle=once(10, lambda _, frame: damage(frame)))
    run = Run(board, tmp_path)
    assert (run.status.lost_frames, run.status.lost_s, run.status.outages) == (1, 1, 0)
    assert run.blank_s[:2] == [10, 11]
    assert run.notes == ["gap", "restart"]
    assert board.commands.count(wire.START) == 2


def test_a_restart_whose_hello_is_lost_is_not_taken_for_more_of_the_same(tmp_path):
    run = Run(FakeBoard(mangle=once(10, lambda board, frame: board.restart() and frame)), tmp_path)
    assert run.status.lost_frames == 1
    assert "restart" in run.notes


def test_random_bytes_between_frames_are_counted_and_cost_nothing(tmp_path):
    noise = random.Random(1)
    run = Run(FakeBoard(mangle=lambda _, n, frame: noise.randbytes(300) + frame), tmp_path)
    assert (run.blank_s, run.notes) == ([], [])
    assert run.status.noise_bytes > 0.95 * 30 * 300


def test_a_frame_with_a_good_checksum_and_no_sense_is_a_lost_one(tmp_path):
    run = Run(FakeBoard(mangle=once(10, lambda board, frame: frame + board.frame(wire.SECOND, b"\1\0x"))), tmp_path)
    assert run.status.lost_frames == 1


def test_joining_in_mid_frame_counts_no_loss(tmp_path):
    board = FakeBoard()
    restart = board.restart
    board.restart = lambda: restart()[20:] + restart()
    assert Run(board, tmp_path).status == Status(received_s=30)


def test_a_fault_is_logged_and_told_and_the_restart_after_it_is_followed(tmp_path):
    traceback = b"Traceback (most recent call last):\n  File x\nOSError: 5\n"
    crash = once(10, lambda board, frame: frame + board.frame(wire.FAULT, traceback) + board.restart())
    run = Run(FakeBoard(mangle=crash), tmp_path)
    assert [update.notice for update in run.updates if update.notice] == ["the board reports: OSError: 5"]
    assert (run.status.faults, run.status.lost_frames) == (1, 0)
    assert any("OSError: 5" in note for note in run.notes)


def test_samples_that_the_board_lost_add_up_across_its_restarts(tmp_path):
    def lose(board, n, frame):
        if n in (5, 20):
            board.counters = {health.RADAR_LOST: 128, health.OXIMETER_LOST: 3}
        return frame + board.restart() if n == 10 else frame

    status = Run(FakeBoard(mangle=lose), tmp_path).status
    assert (status.lost_radar_samples, status.lost_oximeter_samples) == (256, 6)


def become(mode, words=b""):
    def act(board, frame):
        board.mode = mode
        return frame + words

    return once(10, act)


@pytest.mark.parametrize(
    ("mangle", "why"),
    [
        (become("prompt", b"KeyboardInterrupt: \r\n>>> "), "the firmware was stopped"),
        (become("text"), "the board has rebooted or stopped streaming"),
    ],
    ids=["Ctrl-C", "reboot"],
)
def test_a_board_that_stops_streaming_is_started_again(tmp_path, mangle, why):
    run = Run(FakeBoard(mangle=mangle), tmp_path)
    assert {f"link lost: {why}", "link regained"} <= set(run.notes)
    assert (run.status.outages, run.status.problem) == (1, None)


def test_a_hung_board_has_its_reading_withdrawn_before_it_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "_DEAD", 3)
    board = FakeBoard(mangle=become("hung"))

    def recover(update):
        if update.status.outages and board.mode == "hung":
            board.mode = "text"

    run = Run(board, tmp_path, watch=recover)
    problems = list(dict.fromkeys(update.status.problem for update in run.updates))
    assert problems == [None, "waiting for the board", "the board has gone silent"]
    assert run.blank_s[:3] == [11, 12, 13]


def unplug(board, frame):
    board.plugged = False
    return b""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_an_unplugged_board_goes_blank_at_once_and_is_picked_up_with_the_gap_recorded(tmp_path):
    board = FakeBoard(link=tmp_path / "tty", mangle=once(10, unplug))

    def replug(update):
        board.plugged |= update.status.lost_s >= 2

    run = Run(board, tmp_path, watch=replug)
    first = next(update for update in run.updates if update.status.problem)
    assert "unplugged" in first.status.problem
    assert first.status.lost_s == 0
    (gap,) = [each for each in run.recording.annotations if each.text == "gap"]
    assert gap.duration_s == run.status.lost_s == len(run.blank_s) >= 2


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_another_board_on_the_same_port_is_never_logged_as_this_one(tmp_path):
    board = FakeBoard(link=tmp_path / "tty", mangle=once(10, unplug))

    def swap(update):
        if (problem := update.status.problem) and (not board.plugged or "another board" in problem):
            board.hello["id"] = "e661" if "another board" in problem else "stranger"
            board.plugged = True

    run = Run(board, tmp_path, watch=swap)
    assert any("another board" in (update.status.problem or "") for update in run.updates)
    assert b"stranger" not in run.recording.path.read_bytes()


def test_a_board_several_times_slower_than_real_time_has_no_gaps(tmp_path):
    board = FakeBoard(second_s=3)
    restart = board.restart
    board.restart = lambda: restart() + restart()  # as when START was repeated before it answered
    run = Run(board, tmp_path, received_s=2)
    assert run.status == Status(received_s=2)
    assert not any(update.status.problem for update in run.updates)
