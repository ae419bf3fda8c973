"""The local board through its port, as `demo` and `verify` use it."""

import time

import pytest

from bedwatch.device.link import Link
from bedwatch.device.ports import Port
from bedwatch.protocol import Second
from bedwatch.sim.boards.local_board import LocalBoard, local_board
from bedwatch_core import health, wire
from firmware_host import ramp, slips


def receive(link, count):
    return [Second.from_payload(link.receive(20).payload) for _ in range(count)]


def test_a_fast_board_waits_for_a_slow_host_and_needs_no_keep_alive():
    with local_board(ramp(), real_time=False) as url, Link(Port(url)) as link:
        link.start()
        link.send(wire.KEEP_ALIVE)
        time.sleep(1)
        seconds = receive(link, 400)
    assert [second.block.second for second in seconds] == list(range(400))
    assert (seconds[-1].health[health.FRAMES_DROPPED], max(slips(seconds)) < 1) == (0, True)


def test_a_real_time_board_is_no_faster_than_the_clock():
    with local_board(ramp()) as url, Link(Port(url)) as link:
        began_s = time.monotonic()
        link.start()
        assert receive(link, 1)[0].block.second == 0
        assert time.monotonic() - began_s > 1


def test_a_host_starts_firmware_that_a_stray_ctrl_c_has_stopped():
    with local_board(ramp()) as url, Link(Port(url)) as link:
        link.port.write(b"\x03")
        assert (link.start().kind, link.soft_resets) == (wire.HELLO, 1)


def test_closing_ends_the_child_and_removes_its_files():
    with LocalBoard(ramp()) as board:
        board.run(0.1)
        child = board._child
    assert (child.poll() is None, board.folder.exists()) == (False, False)


def test_bad_settings_are_refused_before_anything_starts():
    with pytest.raises(ValueError, match="oximeter must be one of"):
        LocalBoard(settings={"oximeter": "max30100"})
