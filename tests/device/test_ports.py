import errno
import os
import socket
import sys
from types import SimpleNamespace

import pytest

from bedwatch import BedwatchError
from bedwatch.device import ports
from fake_board import FakeBoard

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def plug(monkeypatch):
    """Sets what the computer lists as attached: (port, serial number, vendor, product) each."""

    def attach(*devices):
        listed = [
            SimpleNamespace(device=port, serial_number=number, vid=vid, pid=pid, product="Board", description="")
            for port, number, vid, pid in devices
        ]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: listed)

    return attach


def test_the_only_board_is_found_among_modems_and_debug_probes(plug):
    plug(("/x/modem", "M", 0x1234, 1), ("/x/probe", "P", 0x2E8A, 0x000C), ("/x/pico", "A", 0x2E8A, 5))
    assert ports.find_port() == "/x/pico"


def test_no_board_and_several_boards_are_never_guessed_at(plug):
    plug()
    with pytest.raises(BedwatchError, match="no board found"):
        ports.find_port()
    plug(("/x/0", "A", 0x2E8A, 5), ("/x/1", "B", 0x303A, 0x4001))
    with pytest.raises(BedwatchError, match=r"/x/0 \(serial number A\), /x/1"):
        ports.find_port()


def test_a_board_is_followed_to_its_new_port_and_its_neighbour_is_not_taken_for_it(plug):
    plug(("/x/0", "B", 0x2E8A, 5), ("/x/1", "A", 0x2E8A, 5))
    assert ports.find_again("/x/0", "A") == "/x/1"
    plug(("/x/0", "B", 0x2E8A, 5))
    with pytest.raises(ports.DisconnectedError, match="serial number A is not plugged in"):
        ports.find_again("/x/0", "A")


@posix
def test_a_busy_port_says_so(tmp_path):
    with FakeBoard(link=tmp_path / "tty") as board, ports.Port(board.port), pytest.raises(BedwatchError, match="busy"):
        ports.Port(board.port)


@posix
def test_a_missing_permission_says_so(tmp_path, monkeypatch):
    def refuse(path, *_):  # root, who may run the tests, is refused nothing
        raise PermissionError(errno.EACCES, "Permission denied", path)

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(BedwatchError, match="no permission to open"):
            ports.Port(str(tmp_path / "tty"))


@posix
def test_what_is_no_port_says_what_it_is(tmp_path, plug):
    plug()
    (tmp_path / "notes.txt").write_text("kept")
    for name, message in ((tmp_path / "absent", "there is no port"), (tmp_path / "notes.txt", "not a serial port")):
        with pytest.raises(BedwatchError, match=message):
            ports.Port(str(name))
    assert (tmp_path / "notes.txt").read_text() == "kept"


def test_a_url_that_is_wrong_and_one_that_refuses_are_told_apart():
    with pytest.raises(BedwatchError, match="not a URL that pyserial can open"):
        ports.Port("nonsense://127.0.0.1")
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(BedwatchError, match="cannot connect"):
            ports.Port(f"socket://127.0.0.1:{unlistening.getsockname()[1]}")
