"""The unchanged firmware on the local board: its modes, and the faults of its host and of itself."""

import random
import re
import runpy

import pytest

from bedwatch import bundle
from bedwatch.checkup import equivalence
from bedwatch.protocol import FrameSplitter, Start
from bedwatch.runner.fingerprint import this_core
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import __version__, block, health, reading, settings, wire
from firmware_host import LOCK_HEAP, light, needs_micropython, slips

COUNTERS = slice(health.BUSY_US)
SABOTAGE = """
import time
from bedwatch_core.monitor import Monitor
step = Monitor.step
def sabotaged(self, samples):
    if samples.header[0] == 3:
        Monitor.step = step
        {}
    step(self, samples)
Monitor.step = sabotaged
"""


def sleeper(seconds=float("inf")):
    return (samples for chunk in Sleeper().chunks(seconds) for samples in chunk.blocks())


def test_a_terminal_sees_one_readable_line_a_second(plug_in):
    lines = plug_in().lines(20.5)
    assert [int(re.match(r"bedwatch (\d+) s \| ", line)[1]) for line in lines] == list(range(1, 21))
    spo2, pulse = re.search(r"SpO2 (\d+\.\d) % uncalibrated, PI \d\.\d\d %, pulse (\d+\.\d)/min", lines[-1]).groups()
    assert (float(spo2), float(pulse)) == pytest.approx((97.5, 75), abs=0.5)


@pytest.mark.parametrize(
    ("words", "prefix"),
    [("STATES", "STATE_"), ("RADAR_REASONS", "RADAR_"), ("PROBE_REASONS", "PROBE_"), ("PULSE_NOTES", "NOTE_")],
)
def test_the_line_has_the_right_word_for_every_code(words, prefix):
    words = runpy.run_path(str(bundle.FIRMWARE / "bedwatch_firmware" / "text.py"))[words]
    words = words.replace("low oxygen or swapped", "swapped")
    codes = {prefix + word.upper().replace(" ", "_"): code for code, word in enumerate(words.split(","))}
    assert codes == {name: code for name, code in vars(reading).items() if name.startswith(prefix)}


def test_hello_describes_the_board_and_its_settings(plug_in):
    hello = plug_in(bed="Zoë's bed 🛏", spo2_curve=[104_000, -17_000, 0]).start().hello
    assert (hello["protocol"], hello["firmware"], hello["mode"]) == (wire.PROTOCOL_VERSION, __version__, "stream")
    assert hello["settings"] == settings.check(
        {"version": 1, "bed": "Zoë's bed 🛏", "spo2_curve": [104_000, -17_000, 0]}
    )
    assert hello["problems"] == []


@pytest.mark.parametrize("interpreter", [pytest.param("micropython", marks=needs_micropython), "cpython"])
def test_streamed_readings_are_what_the_host_computes_from_the_streamed_samples(plug_in, interpreter):
    curve = [104_000, -17_000, 0]
    host = plug_in(sleeper(), interpreter=interpreter, spo2_curve=curve)
    host.listen(3.3)
    seconds = host.start().listen(40)
    assert [second.block.second for second in seconds] == list(range(40))
    assert [frame.sequence for frame in host.frames] == list(range(41))
    assert seconds[-1].reading[reading.SPO2] != reading.ABSENT
    assert not any(seconds[-1].health[COUNTERS])
    comparison = equivalence.compare_log([Start(0, curve, core=this_core()), *seconds])
    assert (comparison.seconds, comparison.difference) == (40, None)


def test_start_stop_start_begins_afresh(plug_in, oximeter):
    host = plug_in(oximeter=oximeter).start()
    assert host.listen(15)[-1].reading[reading.SPO2] != reading.ABSENT
    host.send(wire.STOP)
    assert [line[:8] for line in host.lines(2)] == ["bedwatch"] * 2
    again = host.start().listen(15)
    assert (again[0].block.second, again[0].reading[reading.SPO2]) == (0, reading.ABSENT)
    assert again[-1].reading[reading.SPO2] != reading.ABSENT
    assert len(host.of(wire.HELLO)) == 2


def test_a_host_that_stops_keeping_in_touch_gets_text_again(plug_in):
    host = plug_in(oximeter="none").start()
    assert len(host.listen(40)) == 40  # it has promised nothing
    for _ in range(2):
        host.send(wire.KEEP_ALIVE)
        assert len(host.listen(25)) == 25
    assert len(host.listen(6)) == 5
    assert host.lines(1)[0].startswith("bedwatch")


def test_ctrl_c_leaves_a_prompt_with_the_leds_off_and_no_reboot(plug_in, oximeter):
    host = plug_in(oximeter=oximeter).start()
    host.listen(1)
    assert host.chip.leds_on
    host.board.to_board += b"\x03\x03"
    assert host.lines(60)[-1] == ">>> "
    assert (host.chip.leds_on, host.board.resets) == (False, 0)
    host.board.to_board += b"\x04"
    assert host.lines(1.5)[-1].startswith("bedwatch 1 s")


@pytest.mark.parametrize("console_baud", [0, 115_200])
def test_a_host_that_opens_the_port_and_does_not_read_costs_frames_but_no_radar_sample(plug_in, console_baud):
    host = plug_in(console_baud=console_baud).start()
    host.board.run(30)
    seconds = host.listen(3)
    missing = set(range(33)) - {second.block.second for second in seconds}
    assert len(missing) == seconds[-1].health[health.FRAMES_DROPPED] > 20
    assert seconds[-1].health[health.RADAR_LOST] == host.board.resets == 0
    assert max(slips(seconds)) < 1


def test_a_host_that_joins_at_any_byte_finds_the_next_frame(plug_in):
    host = plug_in().start()
    host.heard = b""
    host.listen(2)
    for joined in range(2, host.heard.index(b"~~")):
        assert FrameSplitter().feed(host.heard[joined:]) == host.frames[-1:]


def test_random_bytes_from_the_host_are_counted_and_disturb_nothing(plug_in):
    host, noise = plug_in().start(), random.Random(1)
    seconds = []
    for _ in range(10):
        host.board.to_board += noise.randbytes(3000).replace(b"\x03", b"")
        seconds += host.listen(1)
    assert [second.block.second for second in seconds] == list(range(10))
    assert seconds[-1].health[health.INPUT_REJECTED] > 50
    assert (max(slips(seconds)), host.faults) == (pytest.approx(0, abs=1), [])
    assert host.start().listen(1)[0].block.second == 0  # though the noise ended in mid-run


def test_random_bytes_towards_the_host_cost_only_the_frames_that_they_hit(plug_in):
    host, noise = plug_in().start(), random.Random(2)
    host.heard = b""
    host.listen(6)
    stream = bytearray(host.heard)
    stream[len(stream) * 5 // 12 : 0] = noise.randbytes(500)
    assert FrameSplitter().feed(noise.randbytes(500) + stream) == host.frames[1:3] + host.frames[4:]


def test_a_command_of_an_unknown_kind_is_counted(plug_in):
    host = plug_in().start()
    host.send(0x7F, b"from a later release")
    assert host.listen(1)[0].health[health.INPUT_REJECTED] == 1


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "not JSON"),
        (b'{"version": 1, "bed": "cut sh', "not JSON"),
        (bytes(range(128, 256)), "not JSON"),
        (b"[" * 2000, "not JSON"),
        (b" " * 5000, "longer than"),
        (b'{"version": 2}', "version must be 1"),
        (b'{"version": 1, "radar": "three"}', 'xm125, ld6002, none, not "three"'),
        (b'{"version": 1, "pins": {"sda": true}}', "pins.sda must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_corrupt_settings_are_reported_and_the_defaults_used(plug_in, contents, cause):
    host = plug_in()
    (host.board.folder / settings.FILE).write_bytes(contents)
    assert cause in host.lines(1.5)[0]
    assert host.start().listen(1)[0].block.channels == block.RESP | block.HEART | block.RED_IR
    assert host.faults == host.hello["problems"]
    assert cause in host.faults[0]
    assert (host.board.folder / settings.FILE).read_bytes() == contents


def test_a_missing_settings_file_is_no_problem(plug_in):
    host = plug_in()
    (host.board.folder / settings.FILE).unlink()
    assert host.start().hello["problems"] == []


def test_an_exception_in_the_loop_is_reported_and_then_streaming_starts_again(plug_in):
    host = plug_in(preamble=SABOTAGE.format("raise KeyError('a bug')")).start()
    seconds = host.listen(8)
    assert [frame.kind for frame in host.frames[3:7]] == [wire.SECOND, wire.FAULT, wire.HELLO, wire.SECOND]
    assert re.search(r"(?s)Traceback.*sabotaged.*KeyError: '?a bug", host.faults[0])
    assert [second.block.second for second in seconds] == [0, 1, 2, 0, 1, 2]
    assert (seconds[-1].health[health.RADAR_LOST], seconds[-1].health[health.OXIMETER_LOST]) == (256, 100)
    assert host.board.resets == 0


def test_a_hang_is_ended_by_the_watchdog(plug_in):
    host = plug_in(preamble=SABOTAGE.format("while True: time.sleep_ms(100)")).start()
    host.listen(11)
    assert host.board.resets == 0
    assert host.lines(3)[0].startswith("bedwatch 1 s")
    assert host.board.resets == 1


def test_a_fault_that_recovery_cannot_clear_is_ended_by_the_watchdog(plug_in):
    host = plug_in(preamble=SABOTAGE.format("Monitor.restart = None; raise KeyError")).start()
    host.listen(13)
    assert (host.board.resets, len(host.faults)) == (1, 8)


@pytest.mark.parametrize("wrap_s", [2**30 / 1e6, 2**30 / 1e3], ids=["microseconds", "milliseconds"])
def test_the_tick_counters_wrap_unnoticed(plug_in, oximeter, wrap_s):
    host = plug_in(oximeter=oximeter, uptime_s=wrap_s - 3.4).start()
    host.send(wire.KEEP_ALIVE)
    seconds = host.listen(8)
    assert [len(light(second, 0)) for second in seconds[1:]] == [50] * 7
    assert (any(seconds[-1].health[COUNTERS]), max(slips(seconds)) < 1) == (False, True)
    assert seconds[-1].block.oximeter_millihertz == pytest.approx(50_000, rel=0.003)


@needs_micropython
def test_streaming_allocates_nothing(plug_in, oximeter):
    host = plug_in(sleeper(), LOCK_HEAP, oximeter=oximeter).start()
    host.listen(5)
    host.chip.transmission = 0.2  # a change of LED current,
    host.board.stall(1.5)  # an overflow and a late second
    host.send(wire.KEEP_ALIVE)
    last = host.listen(28)[-1]
    assert (host.faults, last.block.second, last.reading[reading.PROBE]) == ([], 33, reading.PROBE_OK)


@needs_micropython
def test_the_locked_heap_would_show_an_allocation(plug_in):
    host = plug_in(preamble=LOCK_HEAP + SABOTAGE.format("[self] * 9")).start()
    host.listen(5)
    assert "MemoryError" in host.faults[0]


@needs_micropython
@pytest.mark.slow
def test_a_day_passes_with_no_allocation_no_heap_growth_and_no_lost_sample(plug_in):
    from bedwatch.sim.night import night

    blocks = (samples for chunk in Sleeper(night()).chunks() for samples in chunk.blocks())
    host = plug_in(blocks, LOCK_HEAP, uptime_s=2**30 / 1e3 - 40_000).start()
    heap_bytes = set()
    for minute in range(1, 24 * 60 + 1):
        last = host.listen(60)[-1]
        assert (last.block.second, host.faults, any(last.health[COUNTERS])) == (60 * minute - 1, [], False)
        host.frames, host.heard = [], b""
        if minute > 60:
            heap_bytes.add(last.health[health.BUSY_US])
    assert len(heap_bytes) == 1
