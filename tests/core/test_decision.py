import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import checked_core
from bedwatch_core.decision import Hysteresis
from bedwatch_core.radar import measures
from bedwatch_core.radar.decide import rate as rates

integers = checked_core.load("dsp.integers")


def turns(odds):
    hysteresis = Hysteresis(threshold=10, depth=20)
    return "".join("#" if hysteresis.step(each) else "." for each in odds)


def test_clear_odds_decide_at_once_and_marginal_ones_have_to_last():
    assert turns([30, -10, 30]) == "#.#"
    assert turns([15] * 5 + [5] * 5) == "...#####.."


def test_odds_that_flicker_about_the_threshold_change_nothing():
    assert turns([20, 0] * 4) == "." * 8
    assert turns([30] + [0, 20] * 4) == "#" * 9


@given(st.integers(-(2**26), 2**26), st.integers(-300, 300), st.integers(1, 64))
def test_a_running_mean_reaches_any_steady_value_and_never_passes_it(value, off, steps):
    mean = value + off
    for _ in range(abs(off)):
        before, mean = mean, integers.toward(mean, value, steps)
        assert min(before, value) <= mean <= max(before, value)
    assert mean == value


@given(st.integers(0, 2**25), st.integers(0, 2**25))
def test_octaves_are_the_logarithm_of_the_ratio(value, unit):
    assert 2 ** (integers.octaves(value, unit) / 16) == pytest.approx((value + 1) / (unit + 1), rel=0.11)


@pytest.mark.parametrize(("rate", "chance", "shown"), [(700, 0.6, 700), (1150, 0.6, 0), (1150, 0.9, 1150)])
def test_a_shown_heart_rate_vouches_for_one_near_it_and_for_no_other(monkeypatch, rate, chance, shown):
    heart, values = rates.HeartRate(), [0] * measures.COUNT
    monkeypatch.setattr(rates, "infer", lambda *_: 0)
    for values[measures.TRACK_RATE], likely in ((650, 0.99), (rate, chance)):
        monkeypatch.setattr(rates, "SCRATCH", [rates.EVEN + round(16 * math.log(likely / (1 - likely))), 0])
        heart.step(values, False)
    assert heart.rate == shown
