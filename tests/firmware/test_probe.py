"""Both oximeter drivers against the models of their chips, inside the running firmware."""

import math
from statistics import mean

import pytest

from bedwatch.sim.boards.local_wiring import PINS
from bedwatch_core import block, health, reading
from firmware_host import IR, RED, light, slips


def flags(seconds):
    return [second.block.flags for second in seconds]


def assert_radar_carried_on(seconds):
    assert [second.block.second for second in seconds] == list(range(len(seconds)))
    assert seconds[-1].health[health.RADAR_LOST] == 0
    assert sum(slip > 1 for slip in slips(seconds)) <= seconds[-1].health[health.RADAR_LATE] <= 3  # one bus timeout


def assert_every_pair_is_delivered_or_counted(seconds, within):
    delivered = sum(len(light(second, 0)) for second in seconds)
    assert delivered + seconds[-1].health[health.OXIMETER_LOST] == pytest.approx(50 * len(seconds), abs=within)


@pytest.mark.parametrize("interpreter", [None, "cpython"])  # CPython also checks the kernels' indices
def test_red_and_ir_arrive_at_50_hz_in_18_bit_counts(plug_in, oximeter, interpreter):
    seconds = plug_in(oximeter=oximeter, interpreter=interpreter).start().listen(12)[4:]
    assert flags(seconds) == [0] * 8
    assert [second.block.oximeter_millihertz for second in seconds] == pytest.approx([50_000] * 8, abs=15)
    red, ir = ([count for second in seconds for count in light(second, slot)] for slot in (0, 1))
    assert (len(red), mean(red), mean(ir)) == pytest.approx((400, RED, IR), rel=0.03)
    assert (max(ir) - min(ir)) / mean(ir) == pytest.approx(0.02, rel=0.02)
    assert seconds[-1].reading[reading.RATIO] == pytest.approx(500, abs=10)


@pytest.mark.parametrize("error", [-0.015, 0.015])
def test_the_true_rate_is_measured_so_that_the_pulse_is_right(plug_in, oximeter, error):
    host = plug_in(oximeter=oximeter)
    host.chip.clock_error = error
    last = host.start().listen(30)[-1]
    assert last.block.oximeter_millihertz == pytest.approx(50_000 * (1 + error), rel=0.001)
    assert (last.reading[reading.PULSE], last.health[health.OXIMETER_LOST]) == (pytest.approx(750, abs=3), 0)


def test_a_chip_at_the_wrong_rate_is_reported_and_gives_no_reading(plug_in):
    host = plug_in()
    host.chip.clock_error = -0.74  # as one user found
    last = host.start().listen(15)[-1]
    assert last.block.oximeter_millihertz == pytest.approx(13_000, rel=0.01)
    assert (last.reading[reading.PROBE], last.reading[reading.PULSE]) == (reading.PROBE_WRONG_RATE, reading.ABSENT)


def test_the_swap_setting_puts_a_swapped_module_right(plug_in, oximeter):
    ratios = []
    for swap in (False, True):
        host = plug_in(oximeter=oximeter, swap_red_ir=swap)
        host.chip.swapped = True
        ratios.append(host.start().listen(16)[-1].reading[reading.RATIO])
    assert ratios == pytest.approx([2000, 500], rel=0.03)


@pytest.mark.parametrize("transmission", [0.12, 9])
def test_the_led_current_is_adjusted_to_the_finger_and_then_left_alone(plug_in, oximeter, transmission):
    host = plug_in(oximeter=oximeter)
    host.chip.transmission = transmission
    seconds = host.start().listen(24)
    currents = [second.health[health.RED_LED_UA :] for second in seconds]
    changes = [n for n in range(1, 23) if currents[n] != currents[n - 1]]
    assert changes
    assert all(seconds[n + 1].block.flags & block.OXIMETER_ADJUSTING for n in changes)
    assert flags(seconds[12:]) == [0] * 12
    assert all(40_000 < mean(light(seconds[-1], slot)) < 230_000 for slot in (0, 1))
    assert seconds[-1].reading[reading.RATIO] == pytest.approx(500, abs=10)


def test_the_current_is_not_raised_for_an_empty_probe(plug_in):
    host = plug_in()
    host.chip.transmission = 0.12
    raised = host.start().listen(5)[-1]
    host.chip.transmission = 0.005
    empty = host.listen(6)[-1]
    assert (raised.health[health.IR_LED_UA], empty.health[health.IR_LED_UA]) == (51_000, 12_800)
    assert empty.reading[reading.PROBE] == reading.PROBE_NO_FINGER


def test_too_much_ambient_light_is_flagged(plug_in, oximeter):
    host = plug_in(oximeter=oximeter).start()
    host.chip.ambient = 0.2
    assert mean(light(host.listen(4)[-1], 1)) == pytest.approx(IR, rel=0.03)
    host.chip.ambient = 1.2
    assert host.listen(2)[-1].reading[reading.PROBE] == reading.PROBE_AMBIENT_LIGHT


@pytest.mark.parametrize("ambient", [-0.3, -1 / 2**21])
def test_negative_afe4490_results_keep_their_sign(plug_in, ambient):
    host = plug_in(oximeter="afe4490")
    host.chip.ambient = ambient
    last = host.start().listen(4)[-1]
    assert (last.block.flags, mean(light(last, 1))) == (0, pytest.approx(IR, rel=0.03))


def test_a_saturated_afe4490_reads_full_scale_even_under_ambient_light(plug_in):
    host = plug_in(oximeter="afe4490")
    host.chip.ambient, host.chip.transmission = 0.4, 1.6
    assert set(light(host.start().listen(1)[0], 1)) == {block.OXIMETER_FULL_SCALE}


@pytest.mark.parametrize("stall_s", [0.7, 1.1, 3])
def test_an_overflow_is_counted_and_no_reading_spans_it(plug_in, oximeter, stall_s):
    host = plug_in(oximeter=oximeter).start()
    seconds = host.listen(12)
    assert seconds[-1].reading[reading.SPO2] != reading.ABSENT
    host.board.stall(stall_s)
    seconds += host.listen(3)
    assert seconds[12].block.flags & block.OXIMETER_GAP
    assert {second.reading[reading.SPO2] for second in seconds[12:]} == {reading.ABSENT}
    assert seconds[-1].health[health.OXIMETER_LOST] > 10
    assert_every_pair_is_delivered_or_counted(seconds, within=2)


def test_a_max30102_whose_overflow_counter_always_reads_1_gives_readings_and_counts_its_losses(plug_in):
    host = plug_in()
    host.chip.overflows_stuck_at = 1
    seconds = host.start().listen(12)
    assert (flags(seconds[4:]), seconds[-1].health[health.OXIMETER_LOST]) == ([0] * 8, 0)
    assert seconds[-1].reading[reading.SPO2] != reading.ABSENT
    host.board.stall(3)
    seconds += host.listen(3)
    assert seconds[12].block.flags & block.OXIMETER_GAP
    assert_every_pair_is_delivered_or_counted(seconds, within=2)


@pytest.mark.parametrize(
    ("oximeter", "place"),
    [
        ("max30102", "MAX30102 at 0x57 on I2C{i2c} (SDA GPIO {sda}, SCL GPIO {scl}), where no address".format(**PINS)),
        ("afe4490", f"CS GPIO {PINS['cs']}"),
    ],
)
def test_an_oximeter_missing_at_boot_is_named_once_and_found_later(plug_in, oximeter, place):
    host = plug_in(oximeter=oximeter)
    host.chip.plugged = False
    assert place in host.lines(1.5)[0]
    seconds = host.start().listen(10)
    assert {second.reading[reading.PROBE] for second in seconds} == {reading.PROBE_OFFLINE}
    host.chip.plugged = True
    seconds += host.listen(16)
    assert [place in fault for fault in host.faults] == [True]
    assert (seconds[-1].reading[reading.PROBE], seconds[-1].health[health.OXIMETER_LOST]) == (reading.PROBE_OK, 0)
    assert_radar_carried_on(seconds)


@pytest.mark.parametrize(
    ("oximeter", "damage", "repair", "cause"),
    [
        (
            "max30102",
            lambda chip: setattr(chip, "plugged", False),
            lambda chip: setattr(chip, "plugged", True),
            "no an",
        ),
        (
            "afe4490",
            lambda chip: setattr(chip, "plugged", False),
            lambda chip: setattr(chip, "plugged", True),
            "no sam",
        ),
        ("max30102", lambda chip: chip.brown_out(), lambda _: None, "its power failed"),
        ("afe4490", lambda chip: chip.brown_out(), lambda _: None, "no samples"),
        ("max30102", lambda chip: chip.jam(), lambda _: None, "no answer"),
        ("max30102", lambda chip: chip.jam(math.inf), lambda chip: chip.jam(3), "no answer"),
        ("afe4490", lambda chip: chip.registers.__setitem__(0x22, 0), lambda _: None, "no longer read back"),
    ],
    ids=["unplugged", "unplugged", "browned out", "browned out", "stuck", "shorted", "upset"],
)
def test_the_radar_carries_on_and_a_failed_oximeter_comes_back(plug_in, oximeter, damage, repair, cause):
    host = plug_in(oximeter=oximeter).start()
    seconds = host.listen(12)
    damage(host.chip)
    seconds += host.listen(4)
    assert {second.reading[reading.SPO2] for second in seconds[12:]} == {reading.ABSENT}
    repair(host.chip)
    seconds += host.listen(15)
    assert (seconds[-1].reading[reading.PROBE], seconds[-1].health[health.OXIMETER_FAILURES]) == (reading.PROBE_OK, 1)
    assert [cause in fault for fault in host.faults] == [True]
    assert_every_pair_is_delivered_or_counted(seconds, within=4)
    assert_radar_carried_on(seconds)


def test_another_part_at_the_same_address_is_refused(plug_in):
    host = plug_in()
    host.chip.part = 0x11  # a MAX30100
    host.start().listen(1)
    assert "its part number is 0x11, not 0x15" in host.faults[0]
    assert "where 0x57 answers" in host.faults[0]


def test_a_configuration_that_the_chip_alters_is_refused_with_the_leds_off(plug_in, monkeypatch):
    monkeypatch.setattr("bedwatch.sim.chips.max30102._TOP_RATE", {2: (1, 1, 1, 1)})
    host = plug_in().start()
    assert host.listen(1)[0].reading[reading.PROBE] == reading.PROBE_OFFLINE
    assert "register 0xa reads 0x47 after 0x4b was written" in host.faults[0]
    assert not host.chip.leds_on


def test_with_no_oximeter_the_block_has_no_such_channel(plug_in):
    host = plug_in(oximeter="none").start()
    (second,) = host.listen(1)
    assert (second.block.channels, second.reading[reading.PROBE]) == (block.RESP | block.HEART, reading.PROBE_ABSENT)
    assert host.faults == []
