"""Nights that are not calm: jerks, motors, arrivals, silent pauses and a probe that slips. All are simulated."""

import numpy as np
import pytest
from scipy import signal

import finger
from bedwatch import to_arrays
from bedwatch.protocol import Second, Start
from bedwatch.runner import engine
from bedwatch.sim.night import night
from bedwatch.sim.scenes import Finger, Scene, Span, step
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from bedwatch_core.radar.movement import Activity


def watch(scene, radar, seconds, seed=0):
    return to_arrays(engine.readings(Sleeper(scene, seed, radar=radar).events(seconds)))


@pytest.mark.parametrize("usual", [0, 1, 24, 1000, 10**6])
@pytest.mark.parametrize("times", [5, 60])
def test_a_lasting_rise_of_any_size_becomes_the_usual_within_a_minute(usual, times):
    activity = Activity()
    activity.usual, activity.now = usual, times * (usual + 1)
    for active_s in range(1, 61):
        activity.move(active_s)
    assert not activity.exceeds(4)


def test_a_faint_echo_whose_noise_rises_for_good_does_not_stay_moving():
    chunk, rng = Sleeper(radar="x4").read(150), np.random.default_rng(0)
    for second, frames in enumerate(chunk.frames):
        noise = rng.normal(0, 6 * (second >= 50), (*frames.echo.shape, 2)).view(complex)[..., 0]
        frames.echo[:] = frames.echo / 150 + noise
    table = to_arrays(engine.readings([Start(), *map(Second, chunk.blocks(block.ECHO))]))
    assert "moving" in table["state"][50:55]
    assert "moving" not in table["state"][100:]


@pytest.mark.parametrize("radar", ["xm125", "x4"])
@pytest.mark.parametrize("seed", range(3))
def test_a_bed_is_not_empty_once_the_sleeper_has_got_in(radar, seed):
    states = watch(night(seed), radar, 200, seed)["state"]
    assert set(states[60:120]) == {"empty"}
    assert "moving" in states[120:125]
    assert "empty" not in states[123:]
    assert set(states[175:]) == {"still"}


@pytest.mark.parametrize("radar", ["xm125", "x4", "iq"])
@pytest.mark.parametrize("seed", range(2))
def test_a_long_pause_after_a_turn_is_no_empty_bed_even_with_no_heartbeat_to_hear(radar, seed):
    scene = Scene(heartbeat_mm=0, spans=[Span("moving", 50, 6), Span("pause", 56, 80)])
    assert "empty" not in watch(scene, radar, 170, seed)["state"]


@pytest.mark.parametrize("radar", ["xm125", "two_band"])
@pytest.mark.parametrize("seed", range(2))
def test_leg_jerks_leave_over_a_third_of_the_rates(radar, seed):
    table = watch(Scene(spans=[Span("moving", at_s, 4) for at_s in range(50, 300, 23)]), radar, 300, seed)
    for column, true_bpm, tolerance in (("hr_bpm", 62, 5), ("rr_bpm", 14, 3)):
        errors = abs(table[column][60:] - true_bpm)
        assert np.isfinite(errors).mean() > 1 / 3
        assert np.sum(errors > tolerance) <= 2


@pytest.mark.parametrize("rpm", [1440, 1465, 1490, 2930])
@pytest.mark.parametrize("seed", range(2))
def test_a_motor_that_shakes_the_bed_lends_no_heart_rate(rpm, seed):
    scene = Scene(heartbeat_mm=0.14, shake_hz=rpm / 60, shake_mm=0.05)
    assert np.sum(abs(watch(scene, "xm125", 200, seed)["hr_bpm"] - 62) > 10) <= 2


def slipping(start_s, length_s, through, round_it, **scene):
    slip = [(start_s, 0), (start_s + 3, 1), (start_s + length_s, 1), (start_s + length_s + 3, 0)]
    probe = Finger(slip=slip, slip_through=through, slip_round=round_it)
    return finger.column(finger.run(Sleeper(Scene(finger=probe, **scene)).read(260).blocks(block.RED_IR)), "spo2_pct")


@pytest.mark.parametrize(("through", "round_it"), [(0.35, (0.4, 0.3)), (0.5, (0.2, 0.6)), (0.3, (0.2, 0.45))])
@pytest.mark.parametrize("length_s", [20, 60])
def test_a_probe_that_slips_shows_no_fall_and_reads_again_once_it_is_back(through, round_it, length_s):
    spo2 = slipping(40, length_s, through, round_it)
    assert np.nanmin(spo2) > 95
    assert spo2[40 + length_s + 20 :] == pytest.approx(97, abs=1)


def test_a_true_fall_after_a_slip_is_followed():
    assert slipping(40, 40, 0.35, (0.4, 0.3), spo2_pct=step(97, 86, 140, 20))[180:] == pytest.approx(86, abs=1)


def test_a_probe_that_stays_where_it_slipped_to_is_believed_after_two_minutes():
    spo2 = slipping(40, 1000, 0.5, (0.2, 0.6))
    assert np.isnan(spo2[55:155]).all()
    assert np.isfinite(spo2[180:]).all()


@pytest.mark.parametrize("bpm", [55, 66, 90])
@pytest.mark.parametrize("corner_hz", [0.8, 1.5])
def test_a_hobby_sensors_high_passed_pulse_is_read(bpm, corner_hz):
    band = signal.butter(2, [corner_hz, 6], "bandpass", fs=50, output="sos")
    wave = signal.sosfilt(band, finger.blood(finger.beats(bpm, 40), 40))
    readings = finger.run(finger.blocks(finger.pleth(wave), channels=block.PLETH))
    assert finger.column(readings, "pulse_bpm")[20:] == pytest.approx(bpm, abs=2)
