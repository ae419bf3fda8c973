import pytest

from bedwatch.protocol import unpack_fields
from bedwatch_core import block, health, reading
from firmware_host import slips


def test_both_bands_get_exactly_128_samples_a_second(plug_in):
    seconds = plug_in(oximeter="none").start().listen(70)
    assert len(slips(seconds)) == 70 * 128
    assert max(slips(seconds, 0) + slips(seconds, 1)) < 1


def test_a_single_output_radar_is_the_motion_channel(plug_in):
    seconds = plug_in(radar="single", oximeter="none").start().listen(2)
    assert (seconds[0].block.channels, max(slips(seconds)) < 1) == (block.MOTION, True)
    assert not any(unpack_fields(seconds[0].block.radar)[1::2])


def test_with_no_radar_the_oximeter_still_gets_its_seconds(plug_in):
    last = plug_in(radar="none").start().listen(12)[-1]
    assert (last.block[:4], last.reading[reading.PROBE]) == ((11, block.RED_IR, 0, b""), reading.PROBE_OK)


def test_a_pin_that_cannot_be_sampled_is_reported(plug_in):
    host = plug_in(pins={"heart": 40}).start()
    assert host.listen(1)[0].reading[reading.RADAR] == reading.RADAR_ABSENT
    assert "GPIO [0, 40] cannot be sampled" in host.faults[0]


def test_a_short_stall_is_counted_as_lateness_and_shifts_nothing(plug_in):
    host = plug_in(oximeter="none").start()
    host.board.stall(0.04)
    seconds = host.listen(2)
    assert (
        seconds[-1].health[health.RADAR_LATE] == sum(slip > 0.9 for slip in slips(seconds)) == pytest.approx(5, abs=1)
    )
    assert (seconds[0].block.flags, seconds[-1].health[health.RADAR_LOST]) == (0, 0)


@pytest.mark.parametrize(("stall_s", "lost_s"), [(0.1, 1), (0.9, 2), (5, 6)])
def test_a_long_stall_is_a_counted_gap_and_shifts_nothing(plug_in, stall_s, lost_s):
    host = plug_in(oximeter="none").start()
    seconds = host.listen(2)
    host.board.stall(stall_s)
    seconds += host.listen(3)
    assert [second.block.second for second in seconds] == list(range(len(seconds)))
    gaps = [second for second in seconds if second.block.flags & block.RADAR_GAP]
    assert [(gap.block.radar, gap.reading[reading.RADAR]) for gap in gaps] == [(b"", reading.RADAR_GAP)] * lost_s
    assert (seconds[-1].health[health.RADAR_LOST], max(slips(seconds)) < 1) == (128 * lost_s, True)


def test_a_timer_that_dies_is_started_again(plug_in):
    preamble = """
import machine
read = machine.ADC.read_u16
def last_read(self):
    machine.ADC.read_u16 = read
    machine.Timer(0).deinit()
    return read(self)
def start(self, freq, callback):
    init(self, freq, callback)
    starts.append(freq)
    if len(starts) == 2:
        machine.ADC.read_u16 = last_read
init, starts, machine.Timer.init = machine.Timer.init, [], start
"""
    host = plug_in(preamble=preamble, oximeter="none")
    host.listen(0.1)
    seconds = host.start().listen(5)
    assert seconds[0].block.flags == block.RADAR_GAP
    assert (seconds[-1].block.flags, max(slips(seconds[2:])) < 1) == (0, True)


@pytest.mark.parametrize(("code", "why"), [(0, "railed"), (4095, "railed"), (2000, "flat")])
def test_a_railed_or_flat_adc_gives_a_reason_and_no_rate(plug_in, code, why):
    host = plug_in(oximeter="none")
    host.board.sensors.adc_stuck_at = code
    assert f"radar {why}" in host.lines(20.5)[-1]
    last = host.start().listen(40)[-1].reading
    assert (last[reading.HR], last[reading.RR]) == (reading.ABSENT, reading.ABSENT)


@pytest.mark.parametrize("paced", [True, False])
def test_a_console_that_is_copied_to_a_uart_makes_no_sample_late_because_writes_are_paced(plug_in, paced):
    unpace = "" if paced else "import bedwatch_board\nbedwatch_board.BOARD['console_baud'] = 0\n"
    last = plug_in(preamble=unpace, console_baud=115_200).start().listen(4)[-1]
    assert any(last.health[: health.BUSY_US]) != paced
