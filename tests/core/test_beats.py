import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import finger
from bedwatch_core import block
from bedwatch_core.oximeter import chain as oximeter
from bedwatch_core.oximeter.beats import median
from bedwatch_core.viper import halfwords
from finger import blocks, blood, column, light, run


def pulse(counts, **options):
    return column(run(blocks(counts, **options)), "pulse_bpm")


@pytest.mark.parametrize("bpm", [30, 36, 45, 60, 80, 100, 125, 150, 180, 200, 220])
@pytest.mark.parametrize("seed", range(3))
def test_every_rate_is_right_from_a_cold_start(bpm, seed):
    wave = blood(finger.beats(bpm, 25, seed=seed), 25) + 0.3 * np.sin(np.arange(1250) * 0.03)  # and breathing
    for found in (pulse(light(wave)), pulse(finger.pleth(wave), channels=block.PLETH)):
        assert np.isfinite(found[11:]).all()
        assert np.nanmax(abs(found / bpm - 1)) < 0.02


@pytest.mark.parametrize("bpm", [30, 45, 70, 100, 140])
@pytest.mark.parametrize("notch", [0, 0.6, 0.9])
def test_a_dicrotic_wave_is_never_a_beat(bpm, notch):
    for seed in range(4):
        found = pulse(light(blood(finger.beats(bpm, 20, seed=seed), 20, notch=notch)))
        assert np.isfinite(found[14:]).all()
        assert np.nanmax(abs(found / bpm - 1)) < 0.02


@pytest.mark.parametrize(("before", "after"), [(60, 120), (120, 60), (180, 60), (40, 200), (200, 40), (80, 40)])
def test_a_sudden_change_of_rate_leaves_no_half_or_double(before, after):
    found = pulse(light(blood(finger.beats(lambda t: before if t < 20 else after, 50), 50)))
    assert found[36:] == pytest.approx(after, rel=0.02)
    assert 0.97 * min(before, after) < np.nanmin(found) < np.nanmax(found) < 1.03 * max(before, after)


@pytest.mark.parametrize("size", [0, 0.15, 0.6])
def test_an_ectopic_beat_counts_however_weak_its_pulse(size):
    times, sizes = np.arange(-2, 62, 0.8), np.ones(80)
    times[12::9] -= 0.25
    sizes[12::9] = size
    readings = run(blocks(light(blood(times, 60, sizes=sizes))))[12:]
    given = [each for each in readings if size or each.pulse_bpm]  # two with no pulse at all could as well be pauses
    assert len(given) > 0.7 * len(readings)
    assert column(given, "pulse_bpm") == pytest.approx(75, abs=2.5)
    assert size or np.mean([each.pulse_note == "missed_beats" for each in readings]) > 0.9


def test_a_couplet_counts_when_only_its_second_beat_sends_a_pulse():
    times, sizes = np.arange(-2, 62, 0.7), np.ones(92)
    for n in range(14, 88, 13):
        times[n : n + 2] = times[n - 1] + np.array([0.6, 1.3]) * 0.7
        sizes[n : n + 2] = 0, 0.4
    assert pulse(light(blood(times, 60, sizes=sizes, tempo=0.8)))[12:] == pytest.approx(60 / 0.7, abs=1)


def test_a_weak_beat_counts_from_half_an_interval_on():
    intervals = np.tile([0.9] * 9 + [0.5, 0.9], 7)
    times = np.cumsum(intervals) - 3
    found = pulse(light(blood(times, 60, sizes=np.where(intervals < 0.9, 0.2, 1), tempo=0.7, notch=0)))
    assert found[12:].mean() == pytest.approx(60 / intervals.mean(), abs=1)


def test_bigeminy_reads_as_its_mean_rate():
    times = np.cumsum([-3] + [0.5, 1.0] * 30)
    found = pulse(light(blood(times, 40, sizes=[1, 0.6] * 31, tempo=0.85)))
    assert found[12:] == pytest.approx(80, abs=3)


@pytest.mark.parametrize("bpm", [50, 80, 110])
def test_an_irregular_rhythm_is_followed(bpm):
    times = finger.beats(bpm, 120, spread=0.2)
    found = pulse(light(blood(times, 120, sizes=np.minimum(np.diff(times, prepend=-4) * bpm / 60, 1.2))))[12:]
    true = [60 / np.diff(times[(times > t - 9.4) & (times < t - 0.4)]).mean() for t in range(13, 121)]
    assert np.isfinite(found).mean() > 0.95
    assert np.nanmean(abs(found - true)) < 0.04 * bpm


def test_beats_are_timed_to_a_tenth_of_a_sample():
    times = finger.beats(60, 70, spread=0.03)
    core = oximeter.Oximeter()
    run(blocks(light(blood(times, 70, tempo=1))), core=core)
    found = np.roll(core.beats.spans_ms, -core.beats.end)
    assert abs(found - 1000 * np.diff(times[times < 69.55])[-64:]).max() <= 2


@pytest.mark.parametrize("hz", [45.5, 49.25, 50.75, 54.5])
def test_the_stated_rate_is_the_clock(hz):
    assert pulse(light(blood(np.arange(-2, 31, 0.5), 30, hz)), hz=hz)[9:] == pytest.approx(120, abs=0.15)


@pytest.mark.parametrize("band", [(0.1, 1), (0.5, 2), (1, 3), (0.4, 4), (0.2, 20)])
def test_motion_alone_is_no_pulse(band):
    assert np.isnan(pulse(light(np.zeros(15_000), motion=finger.sway(300, *band)))).all()


@pytest.mark.parametrize("hz", [4.3, 5, 6, 7])
def test_a_tremor_is_no_pulse(hz):
    assert np.isnan(pulse(finger.pleth(np.sin(2 * np.pi * hz * np.arange(1500) / 50)), channels=block.PLETH)).all()


@given(st.lists(st.integers(0, 65535), min_size=64, max_size=64), st.integers(0, 63), st.integers(1, 64))
def test_the_median_is_the_lower_one_of_the_entries_that_are_not_zero(values, end, count):
    ring = halfwords(64)
    ring[:] = type(ring)("H", values)
    entries = sorted(filter(None, (values[i % 64] for i in range(end - count, end)))) or [0]
    assert median(ring, end, count) == entries[(len(entries) - 1) // 2]
