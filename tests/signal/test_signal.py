import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bedwatch import signal
from bedwatch.toolkit import classes

pytestmark = pytest.mark.filterwarnings("error")


def sine(bpm, seconds=60, rate_hz=25):
    return np.sin(2 * np.pi * bpm / 60 * np.arange(seconds * rate_hz) / rate_hz + 1)


def indices(found):
    return [peak["index"] for peak in found["peaks"]]


@pytest.mark.parametrize(
    ("interval_ms", "classification", "rhythm"),
    [
        (3000, "BRADYCARDIA", "SINUS_BRADYCARDIA"),
        (1001, "BRADYCARDIA", "SINUS_BRADYCARDIA"),
        (1000, "NORMAL_SINUS", "NORMAL_SINUS_RHYTHM"),
        (600, "NORMAL_SINUS", "NORMAL_SINUS_RHYTHM"),
        (599, "TACHYCARDIA", "SINUS_TACHYCARDIA"),
        (400, "TACHYCARDIA", "SINUS_TACHYCARDIA"),
        (399, "SEVERE_TACHYCARDIA", "SVT_POSSIBLE"),
    ],
)
def test_a_steady_rate_is_classed_by_its_boundaries(interval_ms, classification, rhythm):
    steady, bpm = [interval_ms] * 5, 60_000 / interval_ms
    assert signal.heart_rate_from_rr(steady) == {"mean_hr_bpm": bpm, "classification": classification}
    assert signal.classify_rhythm(steady) == {"rhythm": rhythm, "heart_rate": bpm, "regularity": "REGULAR"}


def test_variation_over_a_quarter_is_irregular_at_any_rate():
    assert signal.classify_rhythm([600, 800, 1000])["regularity"] == "REGULAR"
    for intervals in ([599, 800, 1001], [250, 350, 450]):
        found = signal.classify_rhythm(intervals)
        assert (found["rhythm"], found["regularity"]) == ("ATRIAL_FIBRILLATION_SUSPECTED", "IRREGULAR")


def test_hrv_follows_the_standard_formulas():
    assert signal.hrv_metrics([700, 800, 900, 850, 750]) == {
        "sdnn_ms": pytest.approx((25_000 / 4) ** 0.5),
        "rmssd_ms": pytest.approx((32_500 / 4) ** 0.5),
        "pnn50_pct": 75,
        "autonomic_status": "NORMAL_HRV",
    }


def test_unsigned_intervals_do_not_wrap_round_and_a_step_of_50_ms_does_not_count():
    assert signal.hrv_metrics(np.array([810, 800], np.uint16))["rmssd_ms"] == 10
    assert signal.hrv_metrics(1000 * np.diff(np.cumsum([0.8, 0.85] * 20)))["pnn50_pct"] == 0


@pytest.mark.parametrize("function", [signal.heart_rate_from_rr, signal.classify_rhythm, signal.hrv_metrics])
@pytest.mark.parametrize("wrong", [0, -800, 0.8, 199, 3001])
def test_an_impossible_interval_is_named(function, wrong):
    with pytest.raises(ValueError, match=r"rr_intervals_ms\[2\] is .* from 200 to 3000 ms"):
        function([800, 810, wrong, 790])


def test_detect_af_judges_the_last_64_intervals_and_passes_over_gaps():
    random, steady = np.random.default_rng(0).uniform(450, 1000, 64).tolist(), [800] * 64
    assert signal.detect_af(steady + random) is True
    assert signal.detect_af(random + steady) is False
    for gap_ms in (0, -5, 65_536 + 400, 600_000):
        assert signal.detect_af([*random[:30], gap_ms, *random[31:]]) is True
    assert signal.detect_af([65_536 + interval for interval in random[:-1]] + [800]) is False


@pytest.mark.parametrize(("intervals", "why"), [([800] * 63, "at least 64"), ([0.8] * 64, "another unit")])
def test_detect_af_refuses_too_few_intervals_and_seconds(intervals, why):
    with pytest.raises(ValueError, match=why):
        signal.detect_af(intervals)


def test_detect_af_gives_the_same_answers_from_several_threads():
    windows = np.random.default_rng(0).normal(800, 45, (1500, 64))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(signal.detect_af, windows)) == list(map(signal.detect_af, windows))


@pytest.mark.parametrize(
    ("ratio", "pct", "status"),
    [
        (0.2, 100, "NORMAL"),
        (0.6, 95, "NORMAL"),
        (0.604, 94.9, "MILD_HYPOXEMIA"),
        (0.8, 90, "MILD_HYPOXEMIA"),
        (0.804, 89.9, "MODERATE_HYPOXEMIA"),
        (1, 85, "MODERATE_HYPOXEMIA"),
        (1.004, 84.9, "SEVERE_HYPOXEMIA"),
    ],
)
def test_spo2_follows_the_line_up_to_100(ratio, pct, status):
    found = signal.spo2_from_ratio(ratio * 0.07 * 900, 900, 0.07 * 1300, 1300)
    assert found == pytest.approx({"spo2_pct": pct, "ratio": ratio, "clamped": ratio < 0.4, "status": status})


@pytest.mark.parametrize(
    ("light", "why"),
    [
        ((10, 0, 20, 1000), "red_dc must be above zero"),
        ((10, 1000, 20, -1), "ir_dc must be above zero"),
        ((10, 1000, 0, 1000), "ir_ac must be above zero"),
        ((0, 1000, 20, 1000), "red_ac must be above zero"),
        ((1000, 10, 1000, 20), "swapped"),
        ((50, 1000, 10, 1000), "negative"),
    ],
)
def test_light_without_a_pulse_or_a_level_gives_no_spo2(light, why):
    with pytest.raises(ValueError, match=why):
        signal.spo2_from_ratio(*light)


@pytest.mark.parametrize(
    ("ac", "status"),
    [(0, "LOW_PERFUSION"), (4.9, "LOW_PERFUSION"), (5, "BORDERLINE"), (10, "BORDERLINE"), (10.1, "NORMAL")],
)
def test_perfusion_is_classed_by_its_boundaries(ac, status):
    assert signal.perfusion_index(ac, 1000) == {"perfusion_index_pct": pytest.approx(ac / 10), "status": status}


def test_the_breathing_and_hrv_classes_have_their_boundaries():
    breathing = ["BRADYPNEA", "NORMAL", "NORMAL", "TACHYPNEA", "TACHYPNEA", "SEVERE_TACHYPNEA"]
    assert [classes.breathing_class(bpm) for bpm in (11.9, 12, 20, 20.1, 30, 30.1)] == breathing
    assert [classes.hrv_class(ms) for ms in (49.9, 50, 100, 100.1)] == ["LOW_HRV", *["NORMAL_HRV"] * 2, "HIGH_HRV"]


def test_peaks_of_a_notched_noisy_ecg_give_its_rhythm():
    time_s, beats_s = np.arange(2500) / 250, np.arange(0.4, 9.7, 0.8)
    waves = ((0, 1.2, 0.012), (0.06, 0.8, 0.012), (0.3, 0.3, 0.05))  # R, a second R, and T
    ecg = sum(size * np.exp(-0.5 * ((time_s - b - at) / width) ** 2) for b in beats_s for at, size, width in waves)
    found = signal.detect_peaks(ecg + np.random.default_rng(0).normal(0, 0.01, 2500), sampling_rate_hz=250)
    assert indices(found) == [round(250 * beat_s) for beat_s in beats_s]
    assert found["inter_peak_intervals"] == [800] * 11
    assert signal.classify_rhythm(found["inter_peak_intervals"])["heart_rate"] == 75


@pytest.mark.parametrize("offset", [0, 1000])
def test_ripples_on_a_slow_wave_are_no_peaks_even_without_a_rate(offset):
    wave = np.roll(sine(12, rate_hz=100), 140) + np.random.default_rng(0).normal(offset, 0.02, 6000)
    assert signal.detect_peaks(np.round(wave, 2))["peaks_detected"] == 12


def test_a_ripple_on_a_crest_that_an_end_cuts_off_is_no_peak():
    assert indices(signal.detect_peaks([0.9, 0.95, 0.5, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0.5, 0.95, 0.9])) == [7]


def test_the_taller_of_two_peaks_within_the_refractory_period_is_kept():
    wave = [0, 1, 0, 2, 0, 0, 0, 0, 1, 0]
    assert indices(signal.detect_peaks(wave)) == [3, 8]
    assert indices(signal.detect_peaks(wave, refractory=2)) == [1, 3, 8]
    assert indices(signal.detect_peaks(wave, sampling_rate_hz=10, refractory=600)) == [3]


def test_a_plateau_is_one_peak_and_neither_an_end_nor_the_threshold_itself_is_one():
    assert indices(signal.detect_peaks([3, 0, 1, 1, 1, 0, 0, 0, 0, 0.5, 0, 3])) == [3]
    assert signal.detect_peaks([2] * 9) == {"peaks_detected": 0, "peaks": [], "inter_peak_intervals": []}


@pytest.mark.parametrize("window", [1, 4, 5, 700, 3000])
def test_a_moving_average_is_the_mean_of_each_whole_window(window):
    data = np.random.default_rng(0).normal(100, 1, 3000)
    means = np.lib.stride_tricks.sliding_window_view(data, window).mean(axis=1)
    assert signal.moving_average(data, window) == {"smoothed": pytest.approx(means.tolist()), "window": window}


def test_anomalies_lie_on_either_side_of_the_baseline_even_one_of_zero():
    data = [5] * 20 + [9, 1]
    assert [(a["index"], a["z_score"] > 0) for a in signal.detect_anomaly(data)["anomalies"]] == [(20, 1), (21, 0)]
    assert signal.detect_anomaly(data, threshold_sd=4)["anomalies_detected"] == 0
    assert signal.detect_anomaly(data, baseline_mean=0)["anomalies_detected"] == 21


def test_flat_data_has_no_anomaly_and_cannot_be_held_against_another_baseline():
    assert signal.detect_anomaly([0.1] * 7, threshold_sd=0.5)["anomalies"] == []
    assert signal.detect_anomaly([0.1] * 7, baseline_mean=0.1)["anomalies"] == []
    with pytest.raises(ValueError, match="flat"):
        signal.detect_anomaly([0.1] * 7, baseline_mean=3)


@pytest.mark.parametrize("bpm", [5, 8, 15, 25, 40, 60, 100])
@pytest.mark.parametrize("rate_hz", [10, 25, 500])
def test_breathing_rate_withstands_offset_drift_noise_and_the_pulse(bpm, rate_hz):
    wave = sine(bpm, rate_hz=rate_hz) + 0.2 * sine(71, rate_hz=rate_hz)
    wave += np.linspace(500, 510, len(wave)) + np.random.default_rng(0).normal(0, 0.2, len(wave))
    found = signal.respiratory_rate(wave, rate_hz)
    assert found == {"respiratory_rate_bpm": pytest.approx(bpm, rel=0.02), "status": classes.breathing_class(bpm)}


@pytest.mark.parametrize(
    "wave",
    [np.full(1500, 0.1), np.linspace(3, 9, 1500), np.arange(1500) // 750, sine(15, 5), sine(2), sine(200)]
    + [np.random.default_rng(seed).normal(size=1500) for seed in range(10)],
)
def test_a_waveform_without_two_possible_breaths_has_no_rate(wave):
    with pytest.raises(ValueError, match=r"no (regular )?breathing"):
        signal.respiratory_rate(wave)


def test_results_are_plain_python_values():
    intervals, wave, light = np.float32([800, 900]), np.float32(sine(15)), np.float32([1, 90, 2, 90])
    results = [f(intervals) for f in (signal.heart_rate_from_rr, signal.classify_rhythm, signal.hrv_metrics)]
    results += [f(wave) for f in (signal.detect_peaks, signal.moving_average, signal.respiratory_rate)]
    results += [
        signal.detect_anomaly(wave, None, 1),
        signal.spo2_from_ratio(*light),
        signal.perfusion_index(*light[:2]),
    ]
    assert repr(json.loads(json.dumps(results))) == repr(results)
