import math

import numpy as np
import pytest

from bedwatch import BedwatchError, open_recording
from bedwatch.sim.sleeper import Sleeper


@pytest.fixture
def opened(saved):
    def save_and_open(rate_hz, **columns):
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        return open_recording(saved("\n".join([",".join(columns), *rows])), rate_hz=rate_hz)

    return save_and_open


def test_a_flat_radar_at_another_rate_is_flat_and_has_no_heart_rate(opened):
    readings = list(opened(20, resp=[-1.5] * 1000, heart=[-1.5] * 1000).readings())
    assert {reading.hr_bpm for reading in readings} == {None}
    assert readings[-1].radar == "flat"


@pytest.mark.parametrize("rate_hz", [2, 3, 4.5])
@pytest.mark.parametrize("two_bands", [False, True])
def test_a_slow_radar_gives_breathing_and_no_heart_rate(opened, rate_hz, two_bands):
    pairs = np.frombuffer(b"".join(event.block.radar for event in list(Sleeper().events(60))[1:]), "<u2")
    resp, heart = pairs.reshape(-1, 2)[np.arange(0, 60 * 128, 128 / rate_hz).astype(int)].T
    recording = opened(rate_hz, resp=resp, heart=heart) if two_bands else opened(rate_hz, motion=resp + heart / 10)
    readings = list(recording.readings())
    assert "a heart rate needs 6" in recording.warnings[0]
    assert {reading.hr_bpm for reading in readings} == {None}
    assert readings[-1].rr_bpm == pytest.approx(14, abs=1)


def test_a_slow_heart_band_alone_is_refused(opened):
    with pytest.raises(BedwatchError, match="a heart rate needs 6"):
        opened(3, heart=range(30)).readings()


def test_less_than_a_second_is_refused_as_when_the_rate_is_wrong(opened):
    with pytest.raises(BedwatchError, match=r"only 0\.1 s of samples"):
        opened(1000, resp=range(100)).readings()


def test_times_beyond_either_end_are_cut_to_the_recording(opened):
    recording = opened(10, resp=range(30))
    assert len(recording.samples("resp", -math.inf, math.inf)) == 30
    assert [len(recording.samples("resp", start_s)) for start_s in (2, 3, 1e30, math.inf)] == [10, 0, 0, 0]
    with pytest.raises(BedwatchError, match="NaN"):
        recording.samples("resp", math.nan)


def test_light_scaled_from_0_to_1_gives_a_pulse_and_no_spo2(opened):
    pairs = np.frombuffer(b"".join(event.block.oximeter for event in list(Sleeper().events(30))[1:]), "<i4")
    red, ir = ((colour - colour.min()) / np.ptp(colour) for colour in pairs.reshape(-1, 2).T)
    recording = opened(50, red=red, ir=ir)
    readings = list(recording.readings())
    assert "SpO2 needs the raw light" in recording.warnings[0]
    assert {(reading.spo2_pct, reading.pi_pct) for reading in readings} == {(None, None)}
    assert readings[-1].pulse_bpm == pytest.approx(62, abs=4)
