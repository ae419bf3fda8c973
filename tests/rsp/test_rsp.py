import math

import numpy as np
import pytest

from bedwatch import rsp

pytestmark = pytest.mark.filterwarnings("error")

HZ = 25


def sine(bpm, seconds=60, degrees=0):
    return np.sin(2 * np.pi * bpm / 60 * np.arange(seconds * HZ) / HZ + math.radians(degrees))


def noise(seed, size=1.0, seconds=60):
    return np.random.default_rng(seed).normal(0, size, seconds * HZ)


def is_no_rate(result):
    return math.isnan(result[0]) and result[1] == 0


def test_clean_keeps_breathing_in_place_and_removes_offset_and_hum():
    cleaned = rsp.clean(sine(15, 240) + 100 + sine(600, 240), sample_rate=HZ)
    assert np.abs(cleaned - sine(15, 240))[1500:-1500].max() < 0.01


@pytest.mark.parametrize("bpm", [5, 7.3, 14.1, 33.3, 60, 170])
def test_the_fft_rate_is_finer_than_a_bin_and_needs_no_cleaning(bpm):
    raw = sine(bpm) + np.linspace(2000, 2005, 60 * HZ) + noise(0, 0.1)
    assert rsp.compute_respiratory_rate(raw, HZ)[0] == pytest.approx(bpm, abs=0.05)


def test_the_fft_rate_keeps_to_its_band_and_works_at_a_low_sample_rate():
    assert rsp.compute_respiratory_rate(sine(10) + 0.3 * sine(40), HZ, lowcut=0.5)[0] == pytest.approx(40, abs=0.05)
    assert rsp.compute_respiratory_rate(sine(13)[::10], HZ / 10)[0] == pytest.approx(13, abs=0.05)


@pytest.mark.parametrize("bpm", [7, 14.1, 30, 45])
def test_the_peak_rate_is_that_of_the_crests(bpm):
    assert sine(bpm)[rsp.find_peaks(sine(bpm), HZ)].min() > 0.99
    assert rsp.compute_respiratory_rate(sine(bpm), HZ, "peak") == pytest.approx((bpm, 1), rel=0.01)


@pytest.mark.parametrize("bpm", [4, 70, 100])
def test_breaths_that_the_peak_finder_cannot_follow_give_no_rate(bpm):
    assert is_no_rate(rsp.compute_respiratory_rate(rsp.clean(sine(bpm) + noise(0, 0.1), sample_rate=HZ), HZ, "peak"))


@pytest.mark.parametrize("method", ["fft", "peak"])
@pytest.mark.parametrize(
    "data",
    [
        np.zeros(1500),
        np.full(1500, 0.1),
        rsp.clean(np.full(1500, 2048.3), sample_rate=HZ),
        np.linspace(-1, 1, 250),
        sine(15, 4),
        *(rsp.clean(noise(seed), sample_rate=HZ) for seed in range(5)),
    ],
)
def test_a_signal_without_breathing_gives_no_rate(data, method):
    assert is_no_rate(rsp.compute_respiratory_rate(data, HZ, method))


def test_a_flat_signal_goes_through_every_step_as_no_peaks():
    peaks = rsp.filter_peaks(rsp.find_peaks([0.1] * 500, HZ, breath_offset=0), HZ)
    intervals = rsp.compute_rr_intervals(peaks)
    for result in (peaks, intervals, rsp.filter_rr_intervals(intervals, HZ), rsp.filter_peaks([])):
        assert (result.shape, result.dtype) == ((0,), np.int64)


def test_a_lone_peak_has_no_interval_and_is_kept():
    assert (rsp.compute_rr_intervals([7]).tolist(), rsp.filter_peaks([7]).tolist()) == ([], [7])


@pytest.mark.parametrize("peaks", [[5, 9, 9], np.array([5, 9, 7], np.uint16)])
def test_peaks_out_of_order_are_refused(peaks):
    with pytest.raises(ValueError, match=r"peaks\[2\]"):
        rsp.compute_rr_intervals(peaks)


def test_intervals_are_rejected_by_length_and_by_change():
    intervals = [40, 41, 4, 42, 300, 40, 0]
    assert rsp.filter_rr_intervals(intervals, 10).tolist() == [0, 0, 1, 0, 1, 0, 1]
    assert rsp.filter_rr_intervals(intervals, 10, 0, math.inf, None).tolist() == [0, 0, 0, 0, 0, 0, 1]
    assert rsp.filter_rr_intervals([40, 41, 20, 38, 40], 10).tolist() == [0, 0, 1, 0, 0]


@pytest.mark.parametrize("lead", [-179, -135, -90, -20, 0, 5, 45, 90, 150, 179, 180])
@pytest.mark.parametrize("bpm", [8, 15.4, 40])
def test_the_phase_is_the_known_one(bpm, lead):
    found = rsp.compute_dual_band_metrics(0.6 * sine(bpm, degrees=lead) + noise(1, 0.02), 0.4 * sine(bpm) + 9, HZ)
    assert found.phase == pytest.approx(abs(lead), abs=0.6)
    assert lead in (0, 180) or found.rc_lead is (lead > 0)
    assert found.lbi == pytest.approx(1 / abs(0.6 * np.exp(1j * math.radians(lead)) + 0.4), rel=0.02)
    assert found.rc_percent == pytest.approx(60, abs=0.5)
    assert [found.rc_rr, found.ab_rr, found.vt_rr] == pytest.approx([bpm] * 3, abs=0.4)
    assert found.qos > 0.98


@pytest.mark.parametrize("seed", range(20))
def test_noisy_paradoxical_breathing_is_near_180_degrees(seed):
    found = rsp.compute_dual_band_metrics(
        sine(15) + noise(seed, 0.3), -sine(15) + noise(seed + 99, 0.3), HZ, fft_len=8192
    )
    assert found.phase > 175
    assert found.lbi == 10


def test_bands_that_cancel_exactly_still_have_a_rate():
    found = rsp.compute_dual_band_metrics(sine(15), -sine(15), HZ)
    assert (found.phase, found.lbi, found.vt_rr) == pytest.approx((180, 10, 15), abs=0.4)


def test_dual_quality_ignores_scale_and_falls_with_noise_and_disagreement():
    def quality(rc, ab):
        return rsp.compute_dual_band_metrics(rc, ab, HZ).qos

    noisy = sine(15) + noise(0, 2)
    assert quality(1e6 * noisy, 1e6 * sine(15)) == pytest.approx(quality(noisy, sine(15)))
    assert quality(sine(40), sine(15)) < 0.01 < quality(noisy, sine(15)) < 0.8


def test_a_dead_band_blanks_its_own_figures_and_the_comparisons():
    found = rsp.compute_dual_band_metrics(sine(15), np.full(1500, 7.0), HZ)
    assert found.rc_rr == pytest.approx(15, abs=0.4)
    assert np.isnan([found.ab_rr, found.ab_pk_freq, found.phase, found.lbi, found.rc_percent]).all()
    assert found.qos == 0


@pytest.mark.parametrize(("length", "sample_rate", "bpm"), [(1, 1000, 15), (10_000, 1000, 15), (999, 12.5, 7.5)])
def test_synthesize_gives_exactly_the_length_asked_for(length, sample_rate, bpm):
    assert [len(each) for each in rsp.synthesize(length, sample_rate, bpm)] == [length] * 3


@pytest.mark.parametrize("bpm", [6, 15, 40])
def test_synthetic_breathing_has_its_rate_and_its_masks_mark_it(bpm):
    np.random.seed(0)
    airflow, segments, fiducials = rsp.synthesize(30_000, 100, bpm)
    assert rsp.compute_respiratory_rate(airflow, 100)[0] == pytest.approx(bpm, rel=0.03)
    assert airflow[segments == rsp.RspSegment.inhale].min() >= 0 >= airflow[segments == rsp.RspSegment.exhale].max()
    for label, sign in ((rsp.RspFiducial.inhale_peak, 1), (rsp.RspFiducial.exhale_trough, -1)):
        marks, flow = np.flatnonzero(fiducials[:-1] == label), sign * airflow
        assert len(marks) == pytest.approx(5 * bpm, abs=2)
        assert np.all((flow[marks] > 0.4) & (flow[marks] >= flow[marks - 1]) & (flow[marks] >= flow[marks + 1]))
    np.random.seed(0)
    assert np.array_equal(rsp.synthesize(30_000, 100, bpm)[0], airflow)


@pytest.mark.parametrize(
    ("call", "why"),
    [
        (lambda: rsp.clean(sine(15), sample_rate=5), "half of sample_rate"),
        (lambda: rsp.clean(sine(15), 3, 0.05), "must be below highcut"),
        (lambda: rsp.clean(sine(15), None, None), "both be None"),
        (lambda: rsp.clean([1] * 21), "at least 22"),
        (lambda: rsp.find_peaks(sine(15, 10)), "250 samples at 1000 Hz"),
        (lambda: rsp.compute_respiratory_rate(sine(15, 10)), "too short"),
        (lambda: rsp.compute_respiratory_rate(sine(15), HZ, "guess"), '"fft" or "peak"'),
        (lambda: rsp.compute_dual_band_metrics(sine(15), sine(15, 30), HZ), "1500 and 750"),
        (lambda: rsp.synthesize(respiratory_rate=0), "from 1 to 180"),
        (lambda: rsp.synthesize(100, 1, 15), "4 samples a breath"),
    ],
)
def test_a_mistake_is_named(call, why):
    with pytest.raises(ValueError, match=why):
        call()
