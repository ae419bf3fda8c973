import itertools
import math

import numpy as np
import pytest
from scipy import signal as dsp

from bedwatch import protocol, signal
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.night import NIGHT_S, night
from bedwatch.sim.scenes import Scene, Span, step
from bedwatch.sim.sleeper import ADC_FULL_SCALE, RADAR_HZ, Sleeper
from bedwatch_core import block


def rate_bpm(instants_s):
    return 60 / np.diff(instants_s).mean()


def between(counts, start_s, end_s, rate_hz=RADAR_HZ):
    return counts[start_s * rate_hz : end_s * rate_hz].astype(float)


@pytest.mark.parametrize("name", SCENES)
def test_the_samples_do_not_depend_on_how_they_are_read(name):
    whole = Sleeper(SCENES[name](1), 1, oximeter_hz=49.3).read(150)
    sleeper = Sleeper(SCENES[name](1), 1, oximeter_hz=49.3)
    pieces = [sleeper.read(seconds) for seconds in (1, 1, 59, 12, 1, 20, 56)]
    for field in ("resp", "heart", "motion", "red", "ir", "beats_s", "breaths_s", "spo2_pct"):
        np.testing.assert_array_equal(np.concatenate([getattr(p, field) for p in pieces]), getattr(whole, field))


def test_another_seed_is_another_sleeper():
    assert Sleeper(seed=1).read(5).beats_s[0] != Sleeper(seed=2).read(5).beats_s[0]


@pytest.mark.parametrize(("heart_bpm", "breath_bpm"), [(40, 5), (62, 14), (np.int64(180), 60)])
def test_the_truth_has_the_scenes_rates_and_the_sensors_show_them(heart_bpm, breath_bpm):
    chunk = Sleeper(Scene(heart_bpm, breath_bpm)).read(240)
    assert rate_bpm(chunk.beats_s) == pytest.approx(heart_bpm, rel=0.04)
    assert rate_bpm(chunk.breaths_s) == pytest.approx(breath_bpm, rel=0.04)
    for counts in (chunk.resp, chunk.motion):
        seen = signal.respiratory_rate(counts, RADAR_HZ)["respiratory_rate_bpm"]
        assert seen == pytest.approx(rate_bpm(chunk.breaths_s), rel=0.01)
    dips = -(chunk.ir - dsp.savgol_filter(chunk.ir.astype(float), 151, 1))
    assert signal.detect_peaks(dips, 600, 50)["peaks_detected"] == pytest.approx(len(chunk.beats_s), abs=2)


def test_the_heart_band_jumps_at_each_true_beat():
    chunk = Sleeper(Scene(spans=[Span("pause", 0, math.inf)])).read(30)
    peaks_s = np.array([p["index"] for p in signal.detect_peaks(chunk.heart, 2120, RADAR_HZ)["peaks"]]) / RADAR_HZ
    for beat_s in chunk.beats_s[:-1]:
        assert np.count_nonzero((peaks_s > beat_s + 0.05) & (peaks_s < beat_s + 0.2)) == 1


@pytest.mark.parametrize(("spo2_pct", "pi_pct"), [(97, 2), (85, 1), (92, 6)])
def test_the_light_carries_the_true_spo2_and_perfusion(spo2_pct, pi_pct):
    chunk = Sleeper(Scene(spo2_pct=spo2_pct, pi_pct=pi_pct)).read(30)
    edges = np.searchsorted(chunk.oximeter_time_s, chunk.beats_s)[:-1]
    red_ac, ir_ac = (np.median([np.ptp(x[a : a + 25]) for a in edges]) for x in (chunk.red, chunk.ir))
    found = signal.spo2_from_ratio(red_ac, chunk.red.mean(), ir_ac, chunk.ir.mean())
    assert found["spo2_pct"] == pytest.approx(spo2_pct, abs=1.5)
    assert signal.perfusion_index(ir_ac, chunk.ir.mean())["perfusion_index_pct"] == pytest.approx(pi_pct, rel=0.1)
    assert set(chunk.spo2_pct) == {spo2_pct}


def test_a_pause_stops_the_breathing_and_not_the_heart_and_lowers_spo2_later():
    chunk = Sleeper(SCENES["pauses"](0)).read(200)
    assert not np.any((chunk.breaths_s > 140) & (chunk.breaths_s < 165))
    assert between(chunk.motion, 141, 164).std() < between(chunk.motion, 100, 130).std() / 10
    assert np.count_nonzero((chunk.beats_s > 140) & (chunk.beats_s < 165)) > 20
    assert chunk.spo2_pct.argmin() == 180


def test_movement_swamps_the_heart_band_and_an_empty_bed_is_only_noise():
    chunk = Sleeper(SCENES["leaves"](0)).read(260)
    still, moving, empty, back = (between(chunk.heart, *s).std() for s in ((30, 80), (91, 97), (110, 190), (220, 260)))
    assert moving > 5 * still > 100 * empty > 0
    assert back == pytest.approx(still, rel=0.4)
    assert (chunk.heart.min(), chunk.heart.max()) == (0, ADC_FULL_SCALE)
    assert between(chunk.ir, 100, 197, 50).max() < 1000
    assert np.isnan(chunk.spo2_pct[99:198]).all()
    for instants_s in (chunk.beats_s, chunk.breaths_s):
        assert not np.any((instants_s > 98) & (instants_s < 198))


@pytest.mark.parametrize(("name", "expected"), [("fibrillation", True), ("still", False), ("infant", False)])
def test_only_the_fibrillation_scene_fibrillates(name, expected):
    assert signal.detect_af(1000 * np.diff(Sleeper(SCENES[name](0)).read(90).beats_s)) is expected


def test_a_step_changes_the_rate():
    beats_s = Sleeper(Scene(heart_bpm=step(60, 100, at_s=40))).read(90).beats_s
    assert [rate_bpm(beats_s[beats_s < 40]), rate_bpm(beats_s[beats_s > 45])] == pytest.approx([60, 100], rel=0.06)


def test_a_script_repeats():
    assert [span.start_s for span in SCENES["restless"](0).timeline(500) if span.kind == "moving"] == [
        70,
        170,
        310,
        410,
    ]
    breaths_s = Sleeper(SCENES["pauses"](0)).read(400).breaths_s
    assert not np.any((breaths_s > 360) & (breaths_s < 375))


@pytest.mark.parametrize("seed", range(20))
def test_a_night_is_always_in_exactly_one_state_and_pauses_only_while_still(seed):
    spans = night(seed).timeline(NIGHT_S)
    states = [span for span in spans if span.kind in ("still", "moving", "empty")]
    assert [0, *itertools.accumulate(span.length_s for span in states)] == [*(s.start_s for s in states), NIGHT_S]
    for _, start_s, length_s in (span for span in spans if span.kind == "pause"):
        assert any(s.kind == "still" and s.start_s <= start_s <= s.start_s + s.length_s - length_s for s in states)


@pytest.mark.parametrize("oximeter_hz", [50, 49.3, 50.1, 51.7])
def test_blocks_lose_no_sample_at_any_oximeter_rate(oximeter_hz):
    start, *seconds = Sleeper(oximeter_hz=oximeter_hz).events(200)
    whole = Sleeper(oximeter_hz=oximeter_hz).read(200)
    assert start == protocol.Start()
    assert [second.block.second for second in seconds] == list(range(200))
    assert np.array_equal(np.frombuffer(b"".join(s.block.oximeter for s in seconds), "<i4")[1::2], whole.ir)
    assert np.array_equal(np.frombuffer(b"".join(s.block.radar for s in seconds), "<u2")[1::2] >> 4, whole.heart)


def test_a_single_output_and_a_pleth_take_the_cores_slots():
    chunk = Sleeper().read(1)
    (only,) = chunk.blocks(block.MOTION | block.PLETH)
    assert np.array_equal(np.frombuffer(only.radar, "<u2")[::2] >> 4, chunk.motion)
    assert np.corrcoef(np.frombuffer(only.oximeter, "<i4")[1::2], chunk.ir)[0, 1] == pytest.approx(-1)
