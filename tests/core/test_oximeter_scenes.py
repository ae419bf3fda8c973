"""The oximeter on simulated hearts and fingers that could mislead it."""

import math

import numpy as np
import pytest

from bedwatch.sim.scenes import Finger, Scene, Span, step
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from finger import column, is_blank, run


def watch(seconds=45, throughout=None, seed=0, channels=block.RED_IR, **scene):
    """The readings after the first 15 s."""
    spans = [Span(throughout, 0, math.inf)] if throughout else []
    return run(Sleeper(Scene(spans=spans, **scene), seed).read(seconds).blocks(channels))[15:]


@pytest.mark.parametrize("bpm", [30, 250, 295])
def test_a_pulse_is_read_from_30_to_300(bpm):
    assert column(watch(30, heart_bpm=bpm, wander=0), "pulse_bpm") == pytest.approx(bpm, rel=0.04)


@pytest.mark.parametrize("bpm", [330, 400])
def test_a_faster_wave_is_not_folded_into_the_range(bpm):
    assert all(map(is_blank, watch(30, heart_bpm=bpm)))


@pytest.mark.parametrize(("bpm", "coupling", "deficit"), [(50, 0.55, 1), (50, 0.7, 3), (75, 0.65, 1), (75, 0.7, 3)])
def test_bigeminy_is_counted_and_is_not_called_regular(bpm, coupling, deficit):
    readings = watch(100, "bigeminy", heart_bpm=bpm, coupling=coupling, finger=Finger(deficit=deficit))[10:]
    assert column(readings, "pulse_bpm") == pytest.approx(bpm, rel=0.12)
    assert all(each.rhythm is each.rmssd_ms is None for each in readings)


@pytest.mark.parametrize(("bpm", "coupling", "deficit"), [(50, 0.55, 3), (75, 0.55, 3), (100, 0.55, 1), (100, 0.7, 5)])
def test_bigeminy_that_cannot_be_counted_has_a_note(bpm, coupling, deficit):
    readings = watch(45, "bigeminy", heart_bpm=bpm, coupling=coupling, finger=Finger(deficit=deficit))
    assert all(each.pulse_note for each in readings if each.pulse_bpm)


@pytest.mark.parametrize("bpm", [60, 80])
@pytest.mark.parametrize("conducted", [2, 3, 4])
def test_dropped_beats_are_counted_right_or_have_a_note(bpm, conducted):
    readings = watch(60, "heart_block", conducted, heart_bpm=bpm, conducted=conducted)
    plain = [each for each in readings if each.pulse_bpm and not each.pulse_note]
    assert column(plain, "pulse_bpm") == pytest.approx(bpm * conducted / (conducted + 1), abs=8)
    assert np.isfinite(column(readings, "spo2_pct")).mean() > 0.8


@pytest.mark.parametrize("bpm", [130, 160])
def test_fast_fibrillation_is_read_with_a_warning(bpm):
    readings = watch(80, "af", heart_bpm=bpm)
    assert np.nanmedian(column(readings, "pulse_bpm")) == pytest.approx(bpm, rel=0.08)
    assert np.mean([bool(each.pulse_note) or each.rhythm == "irregular" for each in readings]) > 0.9


@pytest.mark.parametrize(("bpm", "breath_bpm"), [(60, 10), (60, 15), (55, 18)])
@pytest.mark.parametrize("swing", [0.12, 0.2])
def test_strong_sinus_arrhythmia_is_regular(bpm, breath_bpm, swing):
    readings = watch(120, heart_bpm=bpm, breath_bpm=breath_bpm, sinus_arrhythmia=swing)[65:]
    assert {(each.rhythm, each.pulse_note) for each in readings} == {("regular", None)}


@pytest.mark.parametrize("bpm", [45, 70, 120])
@pytest.mark.parametrize("spo2_pct", [97, 78])
def test_a_cold_finger_is_read(bpm, spo2_pct):
    readings = watch(seed=bpm, heart_bpm=bpm, spo2_pct=spo2_pct, pi_pct=0.1, noise=0.5)
    found = column(readings, "spo2_pct")
    assert np.isfinite(found).mean() > 0.8
    assert np.nanmax(abs(found - spo2_pct)) < 2


@pytest.mark.parametrize("red_noise", [15, 50])
def test_noisy_red_leaves_the_pulse(red_noise):
    readings = watch(pi_pct=0.5, finger=Finger(red_noise=red_noise))
    assert {(each.probe, each.spo2_pct) for each in readings} == {("noisy", None)}
    assert column(readings, "pulse_bpm") == pytest.approx(62, abs=4)


@pytest.mark.parametrize("bpm", [35, 70, 200])
@pytest.mark.parametrize(("channels", "probe"), [(block.RED_IR, "inverted"), (block.PLETH, "ok")])
def test_a_wave_upside_down_gives_the_pulse_alone(bpm, channels, probe):
    readings = watch(30, channels=channels, heart_bpm=bpm, finger=Finger(inverted=True))
    assert {(each.probe, each.spo2_pct) for each in readings} == {(probe, None)}
    assert column(readings, "pulse_bpm") == pytest.approx(bpm, rel=0.07)


@pytest.mark.parametrize("hz", [0.5, 0.8, 1.2, 2, 3, 4.5])
@pytest.mark.parametrize("noise", [1, 8])
def test_a_flickering_lamp_is_no_pulse(hz, noise):
    assert all(map(is_blank, watch(45, "finger_off", noise=noise, finger=Finger(flicker_hz=hz))))


@pytest.mark.parametrize("spo2_pct", [97, 88])
def test_swapped_colours_give_no_spo2(spo2_pct):
    assert {each.probe for each in watch(25, spo2_pct=spo2_pct, finger=Finger(swapped=True))} == {"swapped"}


@pytest.mark.parametrize("size_pct", [0.1, 0.2, 0.3, 0.5])
def test_small_motion_hardly_moves_spo2(size_pct):
    found = column(watch(120, finger=Finger(fidget_pct=step(0, size_pct, 20, 1))), "spo2_pct")
    assert np.nanmax(abs(found - 97)) < 2


@pytest.mark.parametrize("size_pct", [0.5, 1, 3, 10])
@pytest.mark.parametrize("delay_s", [0, 0.2, 0.3, 0.6])
def test_tapping_in_time_with_the_heart_does_not_lower_spo2(size_pct, delay_s):
    readings = watch(50, finger=Finger(tap_pct=step(0, size_pct, 20, 1), tap_delay_s=delay_s))
    assert np.nanmin(column(readings, "spo2_pct")) > 95


@pytest.mark.parametrize("size_pct", [3, 6])
@pytest.mark.parametrize("hz", [0.8, 1.7, 3])
def test_tapping_from_the_start_does_not_read_as_85(size_pct, hz):
    assert not (column(watch(60, finger=Finger(tap_pct=size_pct, tap_hz=hz)), "spo2_pct") < 94).any()


def test_tapping_is_still_not_believed_after_five_minutes():
    readings = watch(360, finger=Finger(tap_pct=step(0, 4, 20, 1), tap_hz=1.7))
    assert np.nanmin(column(readings, "spo2_pct")) > 95
