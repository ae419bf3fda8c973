import math

import numpy as np
import pytest
from scipy import signal

from bedwatch.analysis.hindsight import heart_rate
from bedwatch.analysis.hindsight.scoring import score
from bedwatch.sim.scenes import Scene, Span
from bedwatch_core import reading
from scored import made_up, watched

HOUR = ("still", 3600)


def cycling(usual, swing, period_s):
    """For the middle 20 minutes of an hour."""
    return lambda time_s: usual + swing * np.sin(2 * np.pi * time_s / period_s) * (abs(time_s - 1800) < 600)


def flagged(timeline):
    return {
        name: np.flatnonzero(sign.disturbed) for name, sign in score(timeline).signs.items() if sign.disturbed.any()
    }


@pytest.mark.parametrize(
    ("sign", "night"),
    [
        ("chest", {"depth": cycling(1, 0.5, 55)}),
        ("heart", {"heart_bpm": cycling(60, 5, 25)}),
        ("heart", {"heart_bpm": cycling(60, 5, 50)}),
        ("heart", {"heart_bpm": cycling(60, 7, 80)}),
        ("oxygen", {"spo2_pct": cycling(94, 3, 55)}),
    ],
)
def test_each_sign_shows_by_itself_and_only_while_it_lasts(sign, night):
    ((name, minutes),) = flagged(made_up(HOUR, **night)).items()
    assert name == sign
    assert set(range(24, 36)) <= set(minutes) <= set(range(17, 43))


@pytest.mark.parametrize(
    "night",
    [
        {},
        {"heart_bpm": cycling(60, 4, 10)},
        {"heart_bpm": cycling(60, 5, 400)},
        {"depth": cycling(1, 0.15, 55)},
        {"spo2_pct": lambda time_s: np.interp(time_s, [900, 920, 940], [97, 91, 97])},
    ],
    ids=["steady", "waves of blood pressure", "slow changes of rate", "slight changes of depth", "one desaturation"],
)
def test_an_ordinary_hour_is_known_to_be_undisturbed(night):
    assert score(made_up(HOUR, **night)).disturbed.letters() == "N" * 60


@pytest.mark.parametrize("period_s", [25, 35, 50, 80])
@pytest.mark.parametrize("shape", [np.sin, signal.sawtooth, lambda angle: -signal.sawtooth(angle)])
def test_a_swing_of_one_beat_a_minute_is_no_apnoea_however_regular_it_is(period_s, shape):
    timeline = made_up(HOUR, heart_bpm=lambda time_s: 60 + shape(2 * np.pi * time_s / period_s))
    assert score(timeline).signs["heart"].letters() == "N" * 60


@pytest.mark.parametrize(
    "hiding",
    [{"rhythm": reading.RHYTHM_IRREGULAR}, {"hr_bpm": lambda time_s: np.where(time_s % 60 < 20, 60, np.nan)}],
    ids=["the finger's pulse is irregular", "the rate is mostly blank"],
)
def test_the_hearts_sign_is_left_out_where_it_cannot_be_read(hiding):
    assert score(made_up(HOUR, heart_bpm=cycling(60, 5, 50), **hiding)).signs["heart"].letters() == "-" * 60


def test_a_radar_alone_leaves_the_hearts_sign_out_in_fibrillation():
    signs = score(watched(Scene(heart_bpm=88, spans=[Span("af", 0, math.inf)]), 720)).signs
    assert (signs["heart"].letters(), signs["chest"].letters()) == ("-" * 12, "N" * 12)


@pytest.mark.parametrize("radar", ["two_band", "xm125"])
def test_hindsight_follows_a_swing_of_the_heart_that_the_reading_averages_away(radar):
    time_s = np.arange(240) + 0.5
    true_bpm = 65 + 3 * np.sin(2 * np.pi * time_s / 22)
    timeline = watched(Scene(heart_bpm=list(zip(time_s, true_bpm, strict=True)), wander=0), 240, radar)
    tracked_bpm = heart_rate.tracked(timeline)
    errors = [np.nanstd(each - true_bpm) for each in (tracked_bpm, heart_rate.sharpened(timeline, tracked_bpm))]
    assert errors[0] > 1.5 > 1.1 > errors[1]
