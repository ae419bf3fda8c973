"""What every radar on a UART does, against the model of its module."""

import itertools
import random
import re

import numpy as np
import pytest

from bedwatch.sim.scenes import FRAME_RADARS
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health, reading, wire
from firmware_host import LOCK_HEAP, delays_ms, frames_of, needs_micropython, stopwatch

pytestmark = pytest.mark.parametrize("radar", ["x4", "xm125", "ld6002"])

OFFLINE = block.RADAR_GAP | block.RADAR_OFFLINE


def flags(seconds):
    return [second.block.flags & OFFLINE for second in seconds]


def test_it_gives_every_frame_at_its_ranges_and_loses_nothing(streaming, radar):
    host = streaming(radar)
    seconds = host.listen(6)
    frames, expected = frames_of(seconds), FRAME_RADARS[radar]
    assert {second.block.channels for second in seconds} == {expected.channels | block.RED_IR}
    assert frames.distances_mm == pytest.approx(expected.distances_mm, abs=1)
    assert np.all(frames.echo.imag == expected.distances_mm)
    assert np.diff(frames.echo[:, 0].real) == pytest.approx(1000 / expected.frame_hz, abs=1.5)
    last = seconds[-1].health
    assert (flags(seconds), host.faults, any(last[: health.BUSY_US] + last[-2:])) == ([0] * 6, [], False)


@pytest.mark.parametrize("speed", [pytest.param(0.98, marks=pytest.mark.slow), 1.02])
def test_frame_times_follow_a_drifting_clock_and_not_the_jitter_of_their_arrival(streaming, radar, speed):
    host, jitter, seconds = streaming(radar, model={"speed": speed}), random.Random(0), []
    for _ in range(25):
        host.radar.speed += 0.00005
        host.board.stall(held_s := jitter.randrange(15) / 100)
        seconds += host.listen(1 - held_s)
    assert not any(flags(seconds))
    delays = delays_ms(seconds[10:])
    assert abs(delays).max() < 8
    assert abs(np.diff(delays)).max() < 2  # the stopwatch itself reads whole milliseconds


def test_lost_frames_leave_holes_and_are_counted(streaming, radar):
    host, messages = streaming(radar), itertools.count()
    host.listen(5)
    host.radar.damage = lambda message: message * (next(messages) % 23 != 9)
    seconds = host.listen(5)
    holes = np.diff(frames_of(seconds).times_s) * FRAME_RADARS[radar].frame_hz > 1.5
    assert not any(flags(seconds))
    assert seconds[-1].health[health.RADAR_FRAMES_LOST] == holes.sum() > 1
    assert abs(delays_ms(seconds)).max() < 10


@pytest.mark.parametrize(
    ("fault", "pins", "why"),
    [
        ({"plugged_in": False}, {}, "nothing is heard: check its power"),
        ({}, {"tx": 7, "rx": 6}, "whether TX and RX are swapped"),
        ({"wrong_firmware": True}, {}, "firmware"),
    ],
    ids=["missing", "swapped", "firmware"],
)
def test_a_radar_that_cannot_be_set_up_is_reported_once_and_the_oximeter_carries_on(streaming, radar, fault, pins, why):
    host = streaming(radar, model=fault, pins=pins)
    seconds = host.listen(16)
    (sentence,) = host.faults
    assert why in sentence
    assert flags(seconds) == [OFFLINE] * 16
    last = seconds[-1]
    assert (last.reading[reading.RADAR], last.reading[reading.PROBE]) == (reading.RADAR_OFFLINE, reading.PROBE_OK)
    assert (last.health[health.RADAR_LOST] > 0, last.health[health.OXIMETER_LOST]) == (True, 0)
    host.send(wire.STOP)
    assert re.search(rf"\| radar offline \|.*{why}", host.lines(1)[0])


def test_a_radar_at_another_baud_rate_is_told_from_a_silent_one(streaming, radar):
    host = streaming(radar)
    host.radar.baud = 921_600
    host.radar._hear_framing_error = lambda: None
    host.listen(5)
    host.start().listen(13)
    assert "another baud rate" in host.faults[-1]


def unplug(module):
    module.plugged_in = False


@pytest.mark.parametrize(
    ("mishap", "why"),
    [
        (unplug, "stopped sending"),
        (lambda module: setattr(module, "hung", True), "stopped sending"),
        (lambda module: setattr(module, "frozen", True), "frozen"),
        (lambda module: setattr(module, "damage", lambda sent: random.Random(sent).randbytes(len(sent))), "damaged"),
    ],
    ids=["unplugged", "silent", "frozen", "garbage"],
)
def test_a_stream_that_fails_is_a_counted_gap_with_one_reason_until_it_is_back(streaming, radar, mishap, why):
    host = streaming(radar)
    mishap(host.radar)
    seconds = host.listen(4)
    assert all(flags(seconds)[1:])
    host.radar.plugged_in, host.radar.damage = True, lambda message: message
    if radar == "ld6002":  # which has no command to reset it
        host.radar.power_cycle()
    seconds += host.listen(9)
    (sentence,) = host.faults
    assert why in sentence
    assert flags(seconds)[-2:] == [0, 0]
    last = seconds[-1].health
    assert last[health.RADAR_LOST] == block.RADAR_HZ * np.count_nonzero(flags(seconds))
    assert (last[health.RADAR_FAILURES], last[health.OXIMETER_LOST]) == (1, 0)


def test_a_radar_that_resets_is_set_up_again(streaming, radar):
    host = streaming(radar)
    host.radar.power_cycle()
    seconds = host.listen(9)
    assert (flags(seconds)[0], flags(seconds)[-1]) == (block.RADAR_GAP, 0)


def test_a_radar_that_is_plugged_in_late_is_found(streaming, radar):
    host = streaming(radar, model={"plugged_in": False})
    host.radar.plugged_in = True
    assert flags(host.listen(8))[-1] == 0


@pytest.mark.parametrize("stall_s", [1.0, 5.5])
def test_a_board_that_is_held_up_has_a_counted_gap_and_does_not_blame_the_radar(streaming, radar, stall_s):
    host = streaming(radar)
    boots = host.radar.boots
    host.board.stall(stall_s)
    seconds = host.listen(5)
    gaps = np.count_nonzero(flags(seconds))
    assert int(stall_s) <= gaps <= stall_s + 1
    assert (seconds[-1].health[health.RADAR_LOST], host.faults, host.radar.boots) == (block.RADAR_HZ * gaps, [], boots)
    assert abs(delays_ms(seconds)).max() < 50


def test_a_host_that_does_not_read_costs_at_most_the_seconds_in_which_a_write_blocks(streaming, radar):
    host = streaming(radar)
    host.board.run(15)
    seconds = host.listen(3)
    assert (flags(seconds)[-3:], host.faults) == ([0] * 3, [])
    assert seconds[-1].health[health.RADAR_LOST] <= 2 * block.RADAR_HZ


def test_a_paced_link_leaves_time_for_the_radar_and_the_oximeter(streaming, radar):
    seconds = streaming(radar, console_baud=115_200).listen(6)
    assert ([second.block.flags for second in seconds[1:]], any(seconds[-1].health[: health.BUSY_US])) == (
        [0] * (len(seconds) - 1),
        False,
    )


def test_the_tick_counter_wraps_unnoticed(streaming, radar):
    seconds = streaming(radar, uptime_s=2**30 / 1e3 - 7.4).listen(5)
    assert (flags(seconds), abs(delays_ms(seconds)).max() < 45) == ([0] * 5, True)


def test_ctrl_c_stops_a_radar_that_can_be_stopped_and_it_is_set_up_again(streaming, radar):
    host = streaming(radar)
    host.board.to_board += b"\x03"
    host.listen(1)
    host.radar.read(host.radar.baud)
    host.listen(1)
    assert bool(host.radar.read(host.radar.baud)) == (radar == "ld6002")
    host.board.to_board += b"\x04"
    assert "radar" not in host.lines(6.5)[-1]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_no_damage_to_the_stream_raises_an_error_or_brings_a_frame_of_slipped_bytes(streaming, radar, seed):
    """Under CPython, which checks the bounds that viper does not."""
    host, draw = streaming(radar, interpreter="cpython", oximeter="none"), random.Random(seed)

    def damage(message):
        at, end = sorted(draw.randrange(len(message)) for _ in range(2))
        cut, lost = message[:at], message[:at] + message[at + draw.randint(1, 8) :]
        foreign = message[: end + 1] + draw.randbytes(draw.randint(1, 300)) if end == len(message) - 1 else message[at:]
        return draw.choice([cut, lost, foreign, message[:at] + message, draw.randbytes(at) + message] + [message] * 20)

    host.radar.damage = damage
    seconds = host.listen(15)
    frames = frames_of(seconds)
    assert (len(frames.times_s) > 100, seconds[-1].health[health.RADAR_FRAMES_LOST] > 10) == (True, True)
    assert not any("Traceback" in fault for fault in host.faults)
    assert np.all(frames.echo.imag == FRAME_RADARS[radar].distances_mm)
    assert abs(delays_ms(seconds)).max() < 45


@needs_micropython
def test_setting_up_streaming_and_resynchronising_allocate_nothing(plug_in, radar):
    host = plug_in(stopwatch(radar), LOCK_HEAP, radar=radar).start()
    host.listen(6)
    host.board.stall(1.5)
    assert (flags(host.listen(6))[-1], host.faults) == (0, [])


def test_the_line_of_text_has_the_distance_if_the_radar_has_ranges(plug_in, radar):
    line = plug_in(Sleeper(radar=radar).read(31).blocks(), radar=radar, oximeter="none").lines(29.5)[-1]
    assert re.search(r"still, heart" if radar == "ld6002" else r"still at 0\.[67]\d m, heart", line)


def test_pins_that_the_uart_cannot_use_are_reported(plug_in, radar):
    host = plug_in(radar=radar, pins={"tx": 1, "rx": 1}).start()
    assert host.listen(1)[0].reading[reading.RADAR] == reading.RADAR_ABSENT
    assert "cannot be opened" in host.faults[0]
