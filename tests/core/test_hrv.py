import numpy as np
import pytest

import finger
from bedwatch import signal
from bedwatch.sim.scenes import Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block
from bedwatch_core.oximeter import chain as oximeter
from finger import blocks, blood, column, light, run

METRICS = ("sdnn_ms", "rmssd_ms", "pnn50_pct")


def breathing_heart(swing_s):
    """Its 16 intervals repeat, so that any 64 have nearly the same variability."""
    return np.cumsum(0.9 + swing_s * np.sin(np.arange(130) * 2 * np.pi * 3 / 16)) - 3


@pytest.mark.parametrize("swing_s", [0.005, 0.03, 0.1])
def test_the_integers_are_the_float_toolkits_on_the_same_intervals(swing_s):
    core = oximeter.Oximeter()
    for second in blocks(light(blood(breathing_heart(swing_s), 70, tempo=1))):
        if (found := run([second], core=core)[0]).rhythm:
            break
    expected = signal.hrv_metrics(np.roll(core.beats.spans_ms, -core.beats.end))
    assert [getattr(found, name) for name in METRICS] == pytest.approx([expected[name] for name in METRICS], abs=0.06)


@pytest.mark.parametrize("hz", [49.3, 50])
@pytest.mark.parametrize("swing_s", [0, 0.02, 0.1])
def test_variability_is_the_hearts_and_not_the_sampling_grids(hz, swing_s):
    times = breathing_heart(swing_s)
    found = run(blocks(light(blood(times, 80, hz, tempo=1)), hz))[-1]
    expected = signal.hrv_metrics(1000 * np.diff(times)[:64])
    assert found.rhythm == "regular"
    assert (found.sdnn_ms, found.rmssd_ms) == pytest.approx((expected["sdnn_ms"], expected["rmssd_ms"]), 0.03, 1.2)


@pytest.mark.parametrize("size", [0, 0.6])
def test_ectopic_beats_are_neither_variability_nor_fibrillation(size):
    times, sizes = breathing_heart(0.02), np.ones(130)
    expected = signal.hrv_metrics(1000 * np.diff(times))["rmssd_ms"]
    times[10::17] -= 0.25
    sizes[10::17] = size
    readings = run(blocks(light(blood(times, 110, sizes=sizes, tempo=1))))[75:]
    assert {each.rhythm for each in readings} == {"regular"}
    assert column(readings, "rmssd_ms") == pytest.approx(expected, rel=0.12)


@pytest.mark.parametrize("seed", range(3))
def test_fibrillation_is_flagged_and_has_no_hrv(seed):
    chunk = Sleeper(Scene(heart_bpm=88, spans=[Span("af", 0, 200)]), seed).read(150)
    readings = run(chunk.blocks(block.RED_IR))[60:]
    assert np.mean([each.rhythm == "irregular" for each in readings]) > 0.8
    assert all(each.sdnn_ms is None for each in readings if each.rhythm != "regular")


def test_hrv_waits_for_64_intervals_after_a_start_and_after_a_gap():
    seconds = blocks(finger.steady(150, bpm=60))
    seconds[75] = seconds[75]._replace(flags=block.OXIMETER_GAP)
    given = np.isfinite(column(run(seconds), "sdnn_ms"))
    assert not given[:64].any()
    assert given[68:75].all()
    assert not given[75:140].any()
    assert given[145:].all()


@pytest.mark.parametrize(("noise", "has_hrv"), [(0.03, True), (0.07, True), (0.09, False)])
def test_hrv_stops_before_noise_adds_12_ms_though_the_rate_goes_on(noise, has_hrv):
    wave = blood(np.arange(-2, 92, 1.003), 90) + np.random.default_rng(0).normal(0, noise, 4500)
    readings = run(blocks(finger.pleth(wave), channels=block.PLETH))
    assert np.isfinite(column(readings, "pulse_bpm")).mean() > 0.85
    assert any(each.rhythm for each in readings) == has_hrv
    assert not (column(readings, "rmssd_ms") >= 12).any()
