import numpy as np
import pytest

from bedwatch.analysis import night
from bedwatch.analysis.timeline import runs
from bedwatch.toolkit.classes import heart_rate_class


def spo2(*knots, seconds=900):
    return np.interp(np.arange(seconds), *zip(*knots, strict=True)).round(1)


def dip(at_s, depth, level=97):
    return (at_s, level), (at_s + 20, level - depth), (at_s + 35, level)


def depths(values):
    return [found.depth_pct for found in night.desaturations(values)]


def test_runs_are_joined_across_short_breaks_only():
    mask = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert runs(mask) == [(0, 2), (3, 4), (6, 7)]
    assert runs(mask, bridge_s=1) == [(0, 4), (6, 7)]
    assert runs(~np.ones(3, bool)) == []


def test_each_dip_has_its_depth_time_and_lowest_value():
    found = night.desaturations(spo2(*dip(200, 3), *dip(400, 4), *dip(600, 12)))
    assert found == [(221, 94, 3), (421, 93, 4), (621, 85, 12)]


def test_dips_in_quick_succession_each_count_from_the_level_between_them():
    assert depths(spo2(*(knot for at_s in range(100, 800, 50) for knot in dip(at_s, 5)))) == [5] * 14


def test_a_fall_that_lasts_is_one_dip():
    assert depths(spo2((200, 97), (220, 88), (700, 88), (720, 97))) == [9]


def test_a_dip_that_movement_interrupts_is_one_dip():
    values = spo2((200, 97), (220, 90), (240, 90), (260, 97))
    values[222:236] = np.nan
    assert depths(values) == [7]


@pytest.mark.parametrize(
    "values",
    [
        spo2((0, 98), (900, 92)),
        spo2((300, 97), (301, 85), (303, 85), (304, 97)),
        np.r_[np.full(300, 98.0), np.full(100, np.nan), np.full(300, 93.0)],
        97 + np.random.default_rng(1).normal(0, 0.5, 3600),
        np.full(50, np.nan),
        np.array([97.0]),
    ],
    ids=["slow drift", "a glitch", "probe put back differently", "noise", "no reading", "one reading"],
)
def test_what_is_no_dip_is_not_counted(values):
    assert depths(values) == []


class States:
    def __init__(self, *spells):
        self._states = np.repeat(*zip(*spells, strict=True))

    def where(self, _column, *words):
        return np.isin(self._states, words)


@pytest.mark.parametrize(
    ("between", "exits"), [([("unclear", 300)], 0), ([("empty", 60), ("unclear", 300), ("empty", 60)], 1)]
)
def test_an_unclear_spell_is_neither_time_in_bed_nor_getting_up(between, exits):
    timeline = States(("still", 100), *between, ("still", 100))
    assert (night.in_bed(timeline).sum(), night.times_out_of_bed(timeline)) == (200, exits)


def test_class_shares_are_of_the_readings_and_in_order_of_value():
    shares = night.class_shares(np.array([110, 70, np.nan, 50, 70]), heart_rate_class)
    assert list(shares.items()) == [("BRADYCARDIA", 25), ("NORMAL_SINUS", 50), ("TACHYCARDIA", 25)]
