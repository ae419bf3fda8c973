import pytest

from bedwatch import BedwatchError
from bedwatch.device.link import Link, NoAnswerError, describe
from bedwatch.device.ports import Port
from bedwatch.protocol import Frame
from bedwatch.sim.boards.local_board import LocalBoard
from bedwatch.sim.boards.local_port import serving
from bedwatch_core import wire
from fake_board import FakeBoard, until
from firmware_host import needs_micropython


def test_a_board_is_started_and_left_printing_text():
    with FakeBoard(bed="Room 4") as board:
        with Link(Port(board.port)) as link:
            assert describe(link.start())["settings"]["bed"] == "Room 4"
            assert link.receive(5).kind == wire.SECOND
            board.second_s = 60  # a socket that is closed with bytes unread may drop its own last ones
            while link.receive(0.1):
                pass
        until(lambda: board.mode == "text")


def test_firmware_that_was_stopped_at_the_prompt_is_run_again():
    with FakeBoard() as board:
        board.mode = "prompt"
        with Link(Port(board.port)) as link:
            assert link.start().kind == wire.HELLO
            assert link.soft_resets == 1


@needs_micropython
def test_firmware_that_dies_as_it_starts_is_reported_with_the_cause():
    with LocalBoard() as board:
        (board.folder / "bedwatch_firmware" / "setup.py").write_text("\nroom = bytearray(1 << 40)")
        with serving(board, False) as url, Link(Port(url)) as link:  # noqa: SIM117
            with pytest.raises(NoAnswerError, match=r"starts, with MemoryError: .*setup\.py, line 2\)"):
                link.start()


def test_firmware_that_fails_each_time_that_it_begins_to_stream_is_reported_with_the_cause():
    fault = b'Traceback (most recent call last):\n  File "loop.py", line 9, in _greet\nMemoryError: no room'
    with FakeBoard() as board, Link(Port(board.port)) as link:
        board.restart = Frame(wire.FAULT, 0, fault).encode
        with pytest.raises(NoAnswerError, match=r"starts, with MemoryError: no room \(loop\.py, line 9\)"):
            link.start(0.5)


def test_another_device_is_named_as_no_bedwatch_and_quoted_harmlessly():
    with FakeBoard() as board:
        board.mode = "other"
        with Link(Port(board.port)) as link, pytest.raises(NoAnswerError, match=r"not a bedwatch.*GPGGA") as raised:
            link.start(0.2)
    assert str(raised.value).isprintable()


def test_another_protocol_version_asks_for_a_flash():
    with FakeBoard(protocol=99) as board, Link(Port(board.port)) as link:  # noqa: SIM117
        with pytest.raises(BedwatchError, match=r"protocol 99.*bedwatch flash"):
            link.start()


def test_a_request_is_repeated_and_then_given_up():
    with FakeBoard() as board, Link(Port(board.port)) as link:
        with pytest.raises(NoAnswerError, match="stopped answering"):
            link.request(wire.REPLAY, b"", lambda frame: frame.kind == wire.REPLAYED, timeout_s=0.05)
        until(lambda: board.commands == [wire.REPLAY] * 3)


def test_a_slow_board_is_not_buried_in_starts(monkeypatch):
    monkeypatch.setattr("bedwatch.device.link._RETRY_S", 0.01)
    turns = iter(range(30, -1, -1))
    with FakeBoard() as board, Link(Port(board.port)) as link:
        board.restart = lambda: b""
        with pytest.raises(NoAnswerError):
            link.start(60, cancelled=lambda: not next(turns))
        until(lambda: wire.START in board.commands)
    assert 2 <= board.commands.count(wire.START) <= 5
