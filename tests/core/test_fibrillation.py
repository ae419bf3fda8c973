import csv
from array import array
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import checked_core
from bedwatch_core.oximeter.fibrillation import WINDOW, is_fibrillation

checked = checked_core.load("oximeter.fibrillation")
SEEDS = range(100)


def flagged(intervals, oldest=0):
    return is_fibrillation(array("H", np.round(intervals).astype(int).tolist()), oldest)


def fibrillating(seed, mean_ms=700, spread=0.2):
    return np.maximum(mean_ms * np.random.default_rng(seed).lognormal(0, spread, WINDOW), 250)


def sinus(seed, swing=0.03):
    rng = np.random.default_rng(seed)
    breath = np.cumsum(2 * np.pi / rng.uniform(3.5, 7) * rng.lognormal(0, 0.1, WINDOW))
    return rng.uniform(650, 1200) * (1 + swing * np.sin(breath) + rng.normal(0, 0.012, WINDOW))


def with_ectopic_beats(seed, gaps, compensated):
    rng, intervals = np.random.default_rng([seed, 1]), sinus(seed)
    earliness, at = rng.uniform(0.2, 0.45), seed % 3
    while at < WINDOW - 1:
        early_ms = intervals[at] * rng.normal(earliness, 0.03)
        intervals[at] -= early_ms
        intervals[at + 1] += early_ms if compensated else early_ms / 4
        at += rng.choice(gaps)
    return intervals


@pytest.mark.parametrize("mean_ms", [400, 700, 1200])
@pytest.mark.parametrize("spread", [0.13, 0.2, 0.3])
def test_random_intervals_are_fibrillation_at_any_rate(mean_ms, spread):
    assert sum(flagged(fibrillating(seed, mean_ms, spread)) for seed in SEEDS) >= 95


@pytest.mark.parametrize("swing", [0, 0.05, 0.1, 0.2])
def test_sinus_arrhythmia_is_not_fibrillation(swing):
    assert sum(flagged(sinus(seed, swing)) for seed in SEEDS) <= 2


@pytest.mark.parametrize("compensated", [True, False], ids=["ventricular", "atrial"])
@pytest.mark.parametrize("gaps", [[2], [3], [4], [2, 3, 4], range(2, 20)], ids=str)
def test_ectopic_beats_are_not_fibrillation(gaps, compensated):
    assert sum(flagged(with_ectopic_beats(seed, gaps, compensated)) for seed in SEEDS) <= 5


@pytest.mark.parametrize("wrong_ms", [0, 120, 2900, 9000, 65535])
def test_a_few_gaps_or_false_beats_do_not_change_the_answer(wrong_ms):
    for make, expected in ((fibrillating, True), (sinus, False)):
        windows = np.array([make(seed) for seed in SEEDS])
        windows[:, [0, 17, 18, 40, 63]] = wrong_ms
        assert sum(flagged(window) == expected for window in windows) >= 98


def test_more_than_a_quarter_of_gaps_is_no_evidence():
    intervals = fibrillating(0)
    intervals[:16] = 0
    assert flagged(intervals)
    intervals[16] = 0
    assert not flagged(intervals)


def test_the_ring_may_start_anywhere_and_is_left_as_it_was():
    for seed in SEEDS:
        intervals = fibrillating(seed, spread=0.06).astype(int)  # borderline, so that any slip in the order shows
        ring = array("H", np.roll(intervals, seed).tolist())
        assert is_fibrillation(ring, seed % WINDOW) == flagged(intervals)
        assert ring.tolist() == np.roll(intervals, seed).tolist()


@pytest.mark.parametrize("value", [0, 199, 200, 800, 3000, 65535])
def test_equal_intervals_are_not_fibrillation(value):
    assert not checked.is_fibrillation(array("H", [value] * WINDOW), 0)


_INTERVALS = st.sampled_from([0, 200, 201, 1500, 2999, 3000, 65535]) | st.integers(200, 3000)


@given(st.lists(_INTERVALS, min_size=WINDOW, max_size=WINDOW), st.integers(0, WINDOW - 1))
def test_every_intermediate_fits_32_bits(intervals, oldest):
    assert checked.is_fibrillation(array("H", intervals), oldest) == flagged(intervals, oldest)


def test_a_correlation_over_almost_no_energy_fits_32_bits():
    for third_ms in range(1500, 1700):
        assert not checked.is_fibrillation(array("H", [2800, 200, third_ms] + [1500] * 61), 0)


def test_real_rhythms_are_told_apart(reference_data):
    calls = Counter()
    for path in (reference_data / "intervals").glob("*.csv"):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        for start in range(0, len(rows) - WINDOW, WINDOW):
            window = rows[start : start + WINDOW]
            labels = {row["rhythm"] for row in window}
            if labels == {"AFIB"} or not labels & {"AFIB", "AFL"}:
                calls["AFIB" in labels, flagged([min(int(row["rr_ms"]), 65535) for row in window])] += 1
    assert calls[True, True] / (calls[True, True] + calls[True, False]) > 0.98
    assert calls[False, False] / (calls[False, False] + calls[False, True]) > 0.98
