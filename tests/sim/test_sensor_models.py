"""The models against their datasheets, since the drivers are tested against the models."""

import math

import pytest

from bedwatch.protocol import Block
from bedwatch.sim.chips.afe4490 import Afe4490
from bedwatch.sim.chips.max30102 import Max30102
from bedwatch.sim.sensors import Sensors
from firmware_host import ramp

# AFE4490 datasheet, table 2: registers 0x01 to 0x1D for 500 Hz.
TABLE_2 = [6050, 7998, 6000, 7999, 50, 1998, 2050, 3998, 2000, 3999, 4050, 5998, 4, 1999, 2004, 3999, 4004, 5999]
TABLE_2 += [6004, 7999, 0, 3, 2000, 2003, 4000, 4003, 6000, 6003, 7999]


class Bench:
    def __init__(self, model):
        self.now_s = 0.0
        self.chip = model(lambda: self.now_s, lambda time_s: (1000 * time_s, 100_001))

    def put(self, register, *values):
        assert self.chip.start(0x57, False)
        assert all(map(self.chip.write, (register, *values)))

    def get(self, register, count=1):
        self.put(register)
        self.chip.start(0x57, True)
        return [self.chip.read() for _ in range(count)]

    def frame(self, register, value=0):
        self.chip.select(True)
        reply = bytes(map(self.chip.exchange, bytes([register]) + value.to_bytes(3)))
        self.chip.select(False)
        return int.from_bytes(reply[1:])


@pytest.fixture
def max30102():
    """At 50 Hz, 18 bits, 8192 nA and 12.8 mA."""
    bench = Bench(Max30102)
    bench.put(0x0C, 64, 64)
    bench.put(0x09, 3, 0x43)
    return bench


@pytest.fixture
def afe4490():
    bench = Bench(Afe4490)
    for register, value in [*enumerate(TABLE_2, 1), (0x21, 1), (0x23, 1 << 17), (0x22, 0x01_4040), (0x1E, 0x100)]:
        bench.frame(register, value)
    return bench


def test_a_max30102_answers_at_its_address_and_reports_power_up_once(max30102):
    assert not max30102.chip.start(0x56, False)
    assert max30102.get(0xFF) + max30102.get(0x00) + max30102.get(0x00) == [0x15, 1, 0]


def test_a_full_fifo_keeps_the_oldest_samples_and_counts_up_to_31(max30102):
    max30102.now_s = 0.81
    assert max30102.get(0x04, 3) == [0, 8, 0]
    max30102.now_s = 2
    assert max30102.get(0x05) == [31]
    assert max30102.get(0x07, 12) == [0xFC, 0, 20, 0xFD, 0x86, 0xA1, 0xFC, 0, 40, 0xFD, 0x86, 0xA1]
    assert max30102.get(0x04, 3) == [0, 0, 2]


def test_a_stuck_overflow_counter_reads_the_same_empty_or_full(max30102):
    max30102.chip.overflows_stuck_at = 1
    assert max30102.get(0x04, 3) == [0, 1, 0]
    max30102.now_s = 0.81
    assert max30102.get(0x04, 3) == [0, 1, 0]


def test_a_fifo_can_fill_within_a_burst(max30102):
    max30102.put(0x02, 0x80)
    max30102.now_s = 0.639
    assert max30102.get(0x00) == [0x01]
    max30102.now_s = 0.641
    assert [max30102.chip.read() for _ in range(6)][3:] == [0, 0, 0]
    assert max30102.get(0x00) == [0x80]


def test_a_short_pulse_leaves_the_low_bits_empty(max30102):
    max30102.put(0x0A, 0x40)
    max30102.now_s = 0.021
    assert max30102.get(0x07, 6)[3:] == [0xFD, 0x86, 0xA0]


def test_too_high_a_rate_is_lowered_without_complaint(max30102):
    max30102.put(0x0A, 6 << 2 | 3)
    assert max30102.get(0x0A) == [3 << 2 | 3]


def test_a_reset_clears_itself_and_is_no_power_up(max30102):
    max30102.put(0x09, 0x40)
    assert max30102.get(0x09) == [0x40]
    max30102.now_s = 0.001
    assert max30102.get(0x00) + max30102.get(0x09, 4) == [0] * 5


def test_an_afe4490_reads_only_in_read_mode_and_writes_only_outside_it(afe4490):
    assert afe4490.frame(0x1D, 7999) == 0
    afe4490.frame(0x00, 1)
    assert [afe4490.frame(0x1D, 1234), afe4490.frame(0x1D)] == [7999, 7999]


def test_the_datasheets_own_timing_gives_light_at_500_hz(afe4490):
    assert afe4490.chip.next_ready_s() == pytest.approx(0.002)
    afe4490.now_s = 0.002
    afe4490.frame(0x00, 1)
    volts = 2 * 250e3 * 2e-6 * 100_001 / 2**18 * 12.5 / 12.8
    assert afe4490.frame(0x2F) & 0x3F_FFFF == round(volts / 1.2 * 2**21)


@pytest.mark.parametrize(("register", "value"), [(0x07, 2000), (0x0A, 3000), (0x11, 4003), (0x1E, 0x10F)])
def test_timing_that_breaks_the_datasheets_rules_gives_no_light(afe4490, register, value):
    afe4490.frame(register, value)
    afe4490.now_s = 0.002
    afe4490.frame(0x00, 1)
    assert afe4490.frame(0x2C) & 0x3F_FFFF == 0


def test_an_afe4490_that_has_browned_out_is_silent(afe4490):
    afe4490.chip.brown_out()
    assert (afe4490.chip.next_ready_s(), afe4490.chip.leds_on) == (math.inf, False)


def test_sensors_play_their_blocks_and_then_go_flat():
    now_s = 0.5
    sensors = Sensors([next(ramp()), Block(1, 0)], lambda: now_s)
    assert (sensors.adc(0), sensors.adc(1)) == (64, 4031)
    now_s = 2.5
    assert sensors.adc(0) == 2048
