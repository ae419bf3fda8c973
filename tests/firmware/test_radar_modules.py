"""What is each radar's own: its vendor's bytes, real recordings, and its ways of going wrong."""

import itertools
import json
import re
import struct

import numpy as np
import pytest

from bedwatch.sim.scenes import Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health, reading
from firmware_host import LOCK_HEAP, delays_ms, frames_of, needs_micropython, stopwatch


def overheard(plug_in, radar, model=None, **settings):
    """All that a board sends in setting its radar up, and the host."""
    host, sent = plug_in(stopwatch(radar), radar=radar, **settings), []
    module = host.board.sensors.radar
    vars(module).update(model or {})
    host.listen(0)
    module.write = lambda data, baud, write=module.write: (sent.append(data), write(data, baud))
    host.listen(4)
    return sent, host


@pytest.mark.parametrize("radar", ["x4", "xm125"])
@pytest.mark.parametrize(
    ("range_m", "covered_mm"),
    [([1.5, 2.4], (1500, 2400)), ([0.2, 1], (200, 1000)), ([0, 9], (386, 1499)), ([40, 50], (4000, 5000))],
)
def test_the_area_moves_to_cover_range_m(streaming, radar, range_m, covered_mm):
    host = streaming(radar, range_m=range_m, oximeter="none")
    distances_mm = frames_of(host.listen(1)).distances_mm
    assert distances_mm == pytest.approx(host.radar._distances_mm, abs=1)
    assert distances_mm[-1] >= covered_mm[1]
    assert distances_mm[0] <= covered_mm[0] or range_m[0] == 40


def test_the_x4_is_sent_the_vendors_bytes(plug_in):
    assert [command.hex(" ") for command in overheard(plug_in, "x4")[0][-13:]] == [
        "7d 22 5f 7e",
        "7d 01 ae ea aa ee 7c 7e",
        "7d 20 13 4e 7e",
        "7d 20 12 4f 7e",
        "7d 50 20 0d 7e",
        "7d 50 10 13 00 00 00 01 2f 7e",
        "7d 50 10 18 00 00 00 ec 51 38 3e 9e 7e",
        "7d 50 10 14 00 00 00 cd cc cc 3e 66 66 e6 3f 03 7e",
        "7d 50 10 16 00 00 00 b5 03 00 00 9d 7e",
        "7d 50 10 17 00 00 00 4c 04 00 00 62 7e",
        "7d 50 10 12 00 00 00 40 00 00 00 6f 7e",
        "7d 50 10 11 00 00 00 2e 00 00 00 02 7e",
        "7d 50 10 10 00 00 00 00 00 00 42 6f 7e",
    ]


def test_an_x4m03_streams_though_it_has_no_modes(streaming):
    assert streaming("x4", model={"has_modes": False}).listen(1)[0].block.frames


def test_an_x4_in_safe_mode_is_reported(streaming):
    host = streaming("x4", model={"safe_mode": True})
    host.listen(9)
    assert "safe mode" in host.faults[0]


def played(streaming, radar, payloads):
    """The last 80 frames that come when these take the place of the end of each of the module's."""
    host, payloads = streaming(radar), iter(payloads)
    host.radar.damage = lambda message: message[: -len(payload := next(payloads))] + payload
    return frames_of(host.listen(3)).echo[-80:]


def test_a_real_x4s_floats_become_their_nearest_counts(streaming, reference_data):
    path = reference_data / "radars" / "xethru_baseband_iq_20170913_150437.dat"
    floats = np.fromfile(path, "<f4").reshape(-1, 114)[:, 6:].reshape(-1, 2, 54)[:, :, :29]
    echo = played(streaming, "x4", (frame.tobytes() for frame in floats))
    counts = 2**18 * (floats[:, 0] + 1j * floats[:, 1])
    first = abs(counts - echo[0]).sum(axis=1).argmin()
    assert abs((counts[first : first + 80] - echo).view(float)).max() < 0.75


@pytest.mark.parametrize(
    ("value", "counts"),
    [(0.0, 0), (-0.0, 0), (1e-9, 0), (0.12499999, 32767), (0.5, 32767), (-0.125, -32768), (-1.9, -32768)]
    + [(value, None) for value in (2.0, 1e-20, 1e-44, np.inf, np.nan)],
)
def test_an_x4s_floats_saturate_and_an_implausible_one_spoils_its_frame(streaming, value, counts):
    host = streaming("x4", oximeter="none")
    host.radar.damage = lambda message: message[:-4] + struct.pack("<f", value)
    second = host.listen(2)[1]
    assert (frames_of([second]).echo[0, -1].imag if second.block.frames else None) == counts


@pytest.mark.parametrize("counter", [1, 0x7000])
def test_an_x4_frame_with_a_false_counter_is_refused(streaming, counter):
    host, frames = streaming("x4"), itertools.count()
    host.listen(4)
    host.radar.damage = lambda sent: sent if next(frames) != 9 else sent[:15] + struct.pack("<H", counter) + sent[17:]
    seconds = host.listen(2)
    assert (seconds[-1].health[health.RADAR_FRAMES_LOST], abs(delays_ms(seconds)).max() < 5) == (1, True)


@pytest.mark.parametrize(("radar", "model"), [("x4", {"_counter": 0xFFF0}), ("xm125", {"tick": 2**32 - 7000})])
def test_the_modules_own_count_wraps_unnoticed(streaming, radar, model):
    host = streaming(radar, model=model)
    if radar == "x4":  # which counts from 0 at each set-up
        vars(host.radar).update(model)
        host.start()
    seconds = host.listen(5)
    assert seconds[-1].health[health.RADAR_LOST] == seconds[-1].health[health.RADAR_FRAMES_LOST] == 0


@pytest.fixture(scope="module")
def a121():
    return pytest.importorskip("acconeer.exptool.a121", reason="pip install --no-deps acconeer-exptool")


@pytest.mark.parametrize("version", [(1, 8, 0), (1, 9, 0), (1, 10, 0), (1, 12, 0)])
def test_the_xm125_is_sent_what_the_vendors_tool_would_send(plug_in, a121, version):
    from acconeer.exptool.a121._core.communication.exploration_protocol import get_exploration_protocol
    from packaging.version import Version

    protocol = get_exploration_protocol(Version(".".join(map(str, version))))
    sensor = a121.SensorConfig(start_point=119, num_points=21, step_length=24, hwaas=384, frame_rate=32.0)
    session = a121.SessionConfig(sensor)
    session.validate()
    sent, host = overheard(plug_in, "xm125", {"version": version})
    host.board.to_board += b"\x03"
    host.listen(0.1)
    vendors = [protocol.get_system_info_command(), protocol.setup_command(session)]
    vendors += [protocol.start_streaming_command(), protocol.stop_streaming_command()]
    expected = list(map(json.loads, vendors))
    (sweep,) = expected[1]["groups"][0][0]["config"]["subsweeps"]
    assert not sweep.pop("iq_imbalance_compensation", False)  # which servers before 1.10 do not know
    assert list(map(json.loads, sent[-4:])) == expected


def test_the_vendors_tool_reads_the_xm125s_model_as_the_driver_does(plug_in, a121):
    from acconeer.exptool.a121._core.communication.exploration_protocol import ExplorationProtocol

    host, said = plug_in(Sleeper(radar="xm125").read(6).blocks(), radar="xm125"), []
    host.board.sensors.radar.damage = lambda message: said.append(message) or message
    ours = frames_of(host.start().listen(4)).echo
    lines = [message.split(b"\n", 1) for message in said]
    messages = [ExplorationProtocol.parse_message(json.loads(line), payload) for line, payload in lines]
    (setup,) = [message for message in messages if hasattr(message, "grouped_metadatas")]
    layout = [{1: setup.grouped_metadatas[0][0]}], [{1: a121.SensorConfig(num_points=21)}]
    results = [each.get_extended_results(1000, *layout)[0][1] for each in messages if hasattr(each, "frame_blob")]
    theirs = np.concatenate([result.frame for result in results])
    first = abs(theirs - ours[0]).sum(axis=1).argmin()
    assert np.array_equal(ours, theirs[first : first + len(ours)])


def test_a_real_a121s_samples_come_unchanged(streaming, reference_data):
    h5py = pytest.importorskip("h5py")
    with h5py.File(reference_data / "radars" / "a121_breathing_sitting.h5") as file:
        sweeps = file["sessions/session_0/group_0/entry_0/result/frame"][:200, 0]
    echo = played(streaming, "xm125", (sweep.tobytes() for sweep in sweeps))
    real = sweeps["real"] + 1j * sweeps["imag"]
    first = abs(real - echo[0]).sum(axis=1).argmin()
    assert np.array_equal(echo, real[first : first + 80])


def test_a_really_damaged_xm125_header_costs_only_its_frame(streaming, reference_data):
    header = (reference_data / "radars" / "xm125_damaged_header.txt").read_bytes().strip() + b"\n"
    host, frames = streaming("xm125"), itertools.count()
    host.radar.damage = lambda message: message if next(frames) != 9 else header + bytes(range(192))
    seconds = host.listen(2)
    assert ([second.block.flags & block.RADAR_GAP for second in seconds], host.faults) == ([0, 0], [])
    assert seconds[-1].health[health.RADAR_FRAMES_LOST] == 2  # and the one before, whose end cannot be proved


@pytest.mark.parametrize("line", [b'{"payload_size":0,"status":"log","log":"x"}', b'{"status":"log","log":"x"}'])
def test_an_xm125s_log_lines_cost_no_frame(streaming, line):
    host = streaming("xm125")
    for _ in range(4):
        host.radar._send(line + b"\n")
        seconds = host.listen(0.5)
    assert seconds[-1].health[health.RADAR_LOST] == seconds[-1].health[health.RADAR_FRAMES_LOST] == 0


@pytest.mark.parametrize(("streams", "why"), [(False, "nothing is heard"), (True, "takes no commands")])
def test_an_xm125_that_noise_has_left_deaf_is_reported_with_the_cure(streaming, streams, why):
    host = streaming("xm125")
    host.radar.deaf, host.radar.hung = True, not streams
    host.board.power_cycle()
    host.listen(1)
    host.start().listen(13)
    assert re.search(f"{why}.*Unplug it", host.faults[-1])
    host.radar.power_cycle()
    assert host.listen(8)[-1].block.frames


def test_an_xm125_that_no_break_reaches_is_stopped_and_set_up_again(streaming):
    host = streaming("xm125")
    host.radar._hear_framing_error = lambda: None
    host.board.power_cycle()
    host.listen(4)
    assert (bool(host.start().listen(2)[-1].block.frames), host.faults) == (True, [])


def test_an_xm125_that_needs_calibration_is_set_up_again(streaming):
    host = streaming("xm125")
    host.radar.needs_calibration = True
    seconds = host.listen(4)
    assert (bool(seconds[0].block.frames), bool(seconds[-1].block.frames), host.faults) == (False, True, [])


def test_an_xm125_that_saturates_gives_no_frame_until_its_gain_is_low_enough(streaming):
    host = streaming("xm125")
    host.radar.most_gain = 9
    seconds = host.listen(13)
    assert (any(second.block.frames for second in seconds[:8]), bool(seconds[-1].block.frames)) == (False, True)
    assert ["saturated" in fault for fault in host.faults] == [True]


@pytest.mark.parametrize(("baud", "frame_hz"), [(115_200, 8.0), (115_200, 15.6), (1_382_400, 20.0)])
def test_an_ld6002s_baud_rate_and_frame_rate_are_found_with_nothing_sent(streaming, baud, frame_hz):
    host = streaming("ld6002", model={"baud": baud, "frame_hz": frame_hz})
    seconds = host.listen(15)
    assert 1 / np.diff(frames_of(seconds[8:]).times_s) == pytest.approx(frame_hz, rel=0.02)
    assert (seconds[-1].health[health.RADAR_LOST], host.faults, host.radar.heard) == (0, [], b"")


def test_an_ld6002s_phase_wraps_with_its_halfword(streaming):
    host, phases = streaming("ld6002"), itertools.count(-1000, 12.5)
    host.radar._playback.phase = lambda _: next(phases)
    echo = frames_of(host.listen(9)[1:]).echo[:, 0]
    assert set(np.diff(echo.real) % 65536) == {12.5 * block.PHASE_PER_RADIAN}


@pytest.mark.parametrize("frame_hz", [10.0, 16.1, 20.0])
def test_an_ld6002s_zeros_at_half_the_rate_are_an_empty_bed_and_no_fault(streaming, frame_hz):
    blocks = Sleeper(Scene(spans=[Span("empty", 10, 40)]), radar="ld6002").read(95).blocks()
    host = streaming("ld6002", blocks, {"frame_hz": frame_hz}, oximeter="none")
    seconds = host.listen(85)
    away, back = frames_of(seconds[8:40]), frames_of(seconds[60:])
    assert (away.echo.any(), seconds[40].reading[reading.STATE]) == (False, reading.STATE_EMPTY)
    assert 1 / np.diff(away.times_s).mean() == pytest.approx(frame_hz / 2, rel=0.02)
    assert 1 / np.diff(back.times_s) == pytest.approx(frame_hz, rel=0.03)
    assert seconds[-1].reading[reading.RR] == pytest.approx(140, abs=10)
    last = seconds[-1].health
    assert (last[health.RADAR_LOST], last[health.RADAR_FRAMES_LOST], host.faults) == (0, 0, [])


def test_an_ld6002_that_starts_with_nobody_there_is_timed_when_someone_comes(streaming):
    blocks = Sleeper(Scene(spans=[Span("empty", -40, 52)]), radar="ld6002").read(30).blocks()
    host = streaming("ld6002", blocks, oximeter="none")
    seconds = host.listen(20)
    assert sum(not second.block.frames for second in seconds) <= 3
    assert (1 / np.diff(frames_of(seconds[14:]).times_s), host.faults) == (pytest.approx(20, rel=0.02), [])


@pytest.mark.parametrize(("before_hz", "after_hz"), [(16, 8), (8, 16), (16, 14), (14, 16)])
def test_an_ld6002_that_changes_its_pace_is_timed_again(streaming, before_hz, after_hz):
    host = streaming("ld6002", model={"frame_hz": before_hz})
    seconds = host.listen(3)
    host.radar._frame_hz = after_hz
    seconds += host.listen(16)
    assert 1 / np.diff(frames_of(seconds[-5:]).times_s) == pytest.approx(after_hz, rel=0.02)
    assert (abs(delays_ms(seconds[5:])).max() < 45, seconds[-1].health[health.RADAR_FRAMES_LOST]) == (True, 0)
    assert host.faults == []


def test_an_ld6002_whose_phases_stop_while_it_sees_someone_gives_no_pause_and_no_empty_bed(streaming):
    host = streaming("ld6002", Sleeper(radar="ld6002").read(140).blocks(), oximeter="none")
    assert host.listen(35)[-1].reading[reading.STATE] == reading.STATE_STILL
    host.radar.phases_stop = True
    stopped = {(*each.reading[: reading.HR + 1], each.reading[reading.RR]) for each in host.listen(60)[4:]}
    assert stopped == {(reading.STATE_STARTING, reading.RADAR_OFFLINE, reading.ABSENT, reading.ABSENT)}
    assert ["sends no phases" in fault for fault in host.faults] == [True]
    host.radar.phases_stop = False
    assert host.listen(35)[-1].reading[reading.RR] == pytest.approx(140, abs=10)


def real_ld6002(streaming, reference_data, name):
    """Plays a capture over and over, a frame of phases to each period."""
    capture = bytes.fromhex((reference_data / "radars" / name).read_text())
    starts = [at - 3 for at in range(len(capture)) if capture.startswith(b"\0\x0c\x0a\x13", at)]
    pieces = itertools.cycle([capture[at:end] for at, end in itertools.pairwise([0, *starts[1:], len(capture)])])
    host = streaming("ld6002")
    host.radar.damage = lambda message: next(pieces) if message[5:7] == b"\x0a\x13" else b""
    return host, {round(block.PHASE_PER_RADIAN * struct.unpack_from("<f", capture, at + 8)[0]) for at in starts}


@pytest.mark.parametrize(("name", "count"), [("mr60bha2_2024_phases.hex", 6), ("ld6002_recent_firmware.hex", 4)])
def test_only_the_total_phase_is_taken_from_a_real_ld6002(streaming, reference_data, name, count):
    host, phases = real_ld6002(streaming, reference_data, name)
    assert set(frames_of(host.listen(3)[1:]).echo[:, 0]) == phases
    assert len(phases) == count


def test_a_real_ld6002_that_sends_rates_and_no_phases_gives_no_reading(streaming, reference_data):
    host, _ = real_ld6002(streaming, reference_data, "mr60bha2_zero_readings.hex")
    last = host.listen(6)[-1].reading
    assert (last[reading.RADAR], last[reading.HR], last[reading.RR]) == (reading.RADAR_OFFLINE, *[reading.ABSENT] * 2)
    assert "sends no phases" in host.faults[0]


@needs_micropython
def test_iq_gives_64_frames_a_second_of_its_two_inputs_and_allocates_nothing(plug_in):
    blocks = list(Sleeper(radar="iq").read(5).blocks())
    host = plug_in(blocks, LOCK_HEAP, radar="iq").start()
    seconds = host.listen(3)
    frames, true = frames_of(seconds), frames_of([seconds[0]._replace(block=each) for each in blocks[:3]])
    assert (frames.distances_mm, seconds[0].block.radar, host.faults) == ((0,), b"", [])
    assert np.array_equal(frames.times_s, np.arange(3 * 64) / 64)
    assert abs(frames.echo - true.echo).mean() < 0.1 * true.echo.std()


@pytest.mark.parametrize("code", [0, 2000, 4095])
def test_iq_that_is_flat_or_at_a_rail_is_offline_until_it_comes_back(plug_in, code):
    host = plug_in(Sleeper(radar="iq").read(9).blocks(), radar="iq")
    host.board.sensors.adc_stuck_at = code
    assert host.start().listen(4)[-1].reading[reading.RADAR] == reading.RADAR_OFFLINE
    host.board.sensors.adc_stuck_at = None
    assert host.listen(3)[-1].reading[reading.RADAR] == reading.RADAR_OK
    assert ["flat, or at a rail" in fault for fault in host.faults] == [True]
