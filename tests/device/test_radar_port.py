"""The firmware on this computer, against simulated radars behind real pseudo-terminals and sockets."""

import os
import re
import signal
import sys
import time

import pytest

from bedwatch import BedwatchError, bundle, open_recording
from bedwatch.checkup import equivalence
from bedwatch.device.as_board import advice
from bedwatch.device.ports import Port
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.sim.boards.loopback import in_thread
from bedwatch_core import block, health
from firmware_host import delays_ms, stopwatch
from plugged import Bridge, followed, plugged
from viewing import until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and pseudo-terminals")
every_radar = pytest.mark.parametrize("radar", ["xm125", "x4", "ld6002"])


def firmware_pid(updates):
    return updates.stream._link.port._process.pid


@every_radar
def test_a_computer_that_stalls_for_a_second_has_a_counted_gap_and_no_wrong_time(radar):
    with plugged(radar, stopwatch(radar)) as usb, followed(radar, usb.port) as updates:
        until(updates.has_frames)
        time.sleep(0.5)
        os.kill(firmware_pid(updates), signal.SIGSTOP)
        time.sleep(1)
        os.kill(firmware_pid(updates), signal.SIGCONT)
        resumed = len(updates)
        until(lambda: updates.has_frames(resumed + 2))
    seconds = updates.seconds
    assert [each.block.second for each in seconds] == list(range(len(seconds)))
    flags = [each.block.flags & block.RADAR_GAP for each in seconds]
    gaps = sum(flags[flags.index(0) :])
    assert seconds[-1].health[health.RADAR_LOST] >= block.RADAR_HZ * gaps > 0
    assert abs(delays_ms(seconds)).max() < 100


def test_an_unplugged_radar_is_found_again_and_its_log_verifies(tmp_path):
    port, path = tmp_path / "tty", tmp_path / "a.bwlog"
    first, second = plugged("xm125"), plugged("xm125")
    port.symlink_to(first.__enter__().port)
    with LogWriter(path) as log, followed("xm125", port, log) as updates:
        until(updates.has_frames)
        port.unlink()
        first.__exit__(None, None, None)
        until(lambda: "there is no port" in (updates[-1].status.problem or ""))
        gone = len(updates)
        with second as usb:
            port.symlink_to(usb.port)
            until(lambda: updates.has_frames(gone))
            updates.stream.stop.set()
    assert updates.notices[:2] == [f"link lost: {port} has gone: the radar was unplugged", "link regained"]
    times_s = [each.reading.time_s for each in updates if each.reading]
    assert times_s == list(range(1, len(times_s) + 1))
    assert equivalence.compare_log(open_recording(path).events()).passed


def test_an_xm125_gets_rts_dtr_and_a_real_break_at_one_baud_rate_and_is_stopped_at_the_end():
    bridge = Bridge("xm125", stopwatch("xm125"))
    with in_thread(bridge.serve, "bridge"):
        with followed("xm125", bridge.port) as updates:
            until(updates.has_frames)
            assert (bridge.rts, bridge.dtr, bridge.rtscts) == (True, True, False)
        until(lambda: bridge.heard.endswith(b'{"cmd":"stop_streaming"}\n'))
    assert (bridge.breaks > 0, bridge.bauds - {9600}, b"\0" in bridge.heard) == (True, {115_200}, False)


@pytest.mark.parametrize("baud", [115_200, 1_382_400])
def test_an_ld6002s_baud_rate_is_found_with_nothing_sent(baud):
    bridge = Bridge("ld6002", stopwatch("ld6002"))
    bridge.module.baud = baud
    with in_thread(bridge.serve, "bridge"), followed("ld6002", bridge.port) as updates:
        until(updates.has_frames)
    assert (bridge.baudrate, bridge.heard, bridge.breaks) == (baud, b"", 0)


@pytest.mark.parametrize("radar", ["xm125", "x4"])
def test_a_radar_that_was_left_streaming_is_taken_over_with_no_reset(radar):
    """No break passes through a socket, and an X4 that is reset leaves the USB."""
    with plugged(radar, by_url=True) as usb:
        with followed(radar, usb.port) as updates:
            until(updates.has_frames)
            updates.stream.stop.set()
            os.kill(firmware_pid(updates), signal.SIGKILL)
        assert usb.module._frame_hz
        with followed(radar, usb.port) as updates:
            until(updates.has_frames)
    assert usb.module.boots == 1


@pytest.mark.parametrize(
    ("radar", "model", "cure"),
    [
        ("xm125", {"wrong_firmware": True}, "put Acconeer's exploration server on it"),
        ("xm125", {"plugged_in": False}, "unplug it for a moment.*exploration server"),
        ("x4", {"wrong_firmware": True}, "update its firmware"),
        ("x4", {"safe_mode": True}, "safe mode.*update its firmware"),
        ("ld6002", {"wrong_firmware": True}, "not an LD6002B or C"),
    ],
)
def test_the_wrong_firmware_gets_advice_that_names_no_wire(radar, model, cure):
    with plugged(radar, model=model) as usb, followed(radar, usb.port) as updates:
        (notice,) = until(lambda: updates.notices)
    assert re.match(f"the radar is offline .*{cure}", notice)
    assert not re.search("GPIO|wire|TX", notice)


def test_each_remedy_answers_something_that_a_driver_says():
    source = "".join(path.read_text() for path in (bundle.FIRMWARE / "bedwatch_firmware" / "radars").glob("*.py"))
    assert [finding for finding in advice._REMEDIES if f'"{finding}' not in source] == []


def test_a_port_that_cannot_be_had_says_why(tmp_path):
    with pytest.raises(BedwatchError, match="there is no port"), followed("x4", tmp_path / "absent"):
        pass
    with plugged("x4") as usb, Port(usb.port), pytest.raises(BedwatchError, match="is busy"), followed("x4", usb.port):
        pass
