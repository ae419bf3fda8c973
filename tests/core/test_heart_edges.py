"""Hearts and machines that would give a plausible wrong rate: swept over rate, rhythm and noise, through the core."""

import math

import numpy as np
import pytest

from bedwatch import to_arrays
from bedwatch.runner import engine
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.scenes import Neighbour, Scene, Span
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper


def play(scene, seconds, seed=0, skip_s=0):
    readings = list(engine.readings(Sleeper(scene, seed).events(seconds, TWO_BANDS)))
    return to_arrays(readings[skip_s:])


def shares(rates, true_bpm):
    """Of the seconds: (right, wrong)."""
    error = abs(rates - true_bpm)
    return np.mean(error <= max(5, 0.06 * true_bpm)), np.mean(error > max(5, 0.06 * true_bpm))


@pytest.mark.parametrize(("noise", "least_right"), [(1, 0.9), (2, 0.5), (4, 0)])
@pytest.mark.parametrize("bpm", [32, 36, 190, 200, 212])
def test_a_very_slow_or_fast_heart_is_read_and_never_folded(bpm, noise, least_right):
    scene = Scene(heart_bpm=bpm, breath_bpm=9 if bpm < 40 else 22, noise=noise)
    right, wrong = shares(play(scene, 140, seed=bpm, skip_s=45)["hr_bpm"], bpm)
    assert (right >= least_right, wrong) == (True, 0)


@pytest.mark.parametrize("bpm", [26, 240, 260, 280, 295])
def test_a_heart_outside_the_range_is_blank(bpm):
    table = play(Scene(heart_bpm=bpm, breath_bpm=9 if bpm < 40 else 22), 120, seed=bpm, skip_s=30)
    assert np.isnan(table["hr_bpm"]).all()
    assert set(table["state"]) == {"still"}


@pytest.mark.parametrize(("scene", "bpm"), [("tachycardia", 200), ("bradycardia", 32)])
def test_a_sudden_change_to_an_extreme_rate_is_followed(scene, bpm):
    right, wrong = shares(play(SCENES[scene](0), 220, skip_s=135)["hr_bpm"], bpm)
    assert (right > 0.5, wrong) == (True, 0)


@pytest.mark.parametrize("coupling", [0.6, 0.67, 0.75])
@pytest.mark.parametrize("bpm", [60, 75, 90])
def test_bigeminy_is_counted_or_blank(bpm, coupling):
    scene = Scene(heart_bpm=bpm, coupling=coupling, spans=[Span("bigeminy", 0, math.inf)])
    hidden = coupling * 60 / bpm < 0.44  # the early beat then lies within the one before
    assert shares(play(scene, 150, seed=bpm)["hr_bpm"], bpm)[1] <= (0.07 if hidden else 0.02)


@pytest.mark.parametrize("ratio", [2.8, 2.95, 3, 3.05, 3.2])
def test_an_infants_heart_near_three_times_its_breathing_gives_both(ratio):
    scene = Scene(heart_bpm=45 * ratio, breath_bpm=45, breath_mm=1.5, heartbeat_mm=0.12)
    table = play(scene, 150, seed=round(100 * ratio), skip_s=45)
    right, wrong = shares(table["hr_bpm"], 45 * ratio)
    assert (right > 0.7, wrong) == (True, 0)
    assert np.mean(abs(table["rr_bpm"] - 45) < 4) > 0.8


def test_a_paced_heart_is_read_though_it_is_as_steady_as_a_machine():
    scene = Scene(heart_bpm=70, wander=0, sinus_arrhythmia=0, beat_jitter=0)
    assert play(scene, 90, skip_s=30)["hr_bpm"] == pytest.approx(70, abs=1)


def assert_nobody(table):
    assert np.isnan([table["hr_bpm"], table["rr_bpm"]]).all()
    assert set(table["state"]) <= {"empty", "unclear"}


@pytest.mark.parametrize("hz", [1.1, 1.4, 2.3])
def test_a_fan_that_is_left_on_is_no_sleeper_in_a_pause(hz):
    fan = Neighbour(0.39, 0.6, rattle_hz=hz)
    scene = Scene(spans=[Span("moving", 60, 8), Span("empty", 68, math.inf)], neighbours=[fan])
    assert_nobody(play(scene, 260, skip_s=170))


@pytest.mark.parametrize("rates_hz", [(1, 2.3), (1.1, 2.2), (1.3, 1.9), (4.9, 6)])
def test_two_pumps_are_no_sleeper(rates_hz):
    pumps = [Neighbour(0.5, 0.6, rattle_hz=hz) for hz in rates_hz]
    assert_nobody(play(Scene(spans=[Span("empty", -60, math.inf)], neighbours=pumps), 150, skip_s=45))
