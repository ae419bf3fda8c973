import numpy as np
import pytest

from bedwatch.analysis.hindsight.desaturations import desaturations


def spo2(*knots, seconds=900):
    return np.interp(np.arange(seconds), *zip(*knots, strict=True)).round(1)


def dip(at_s, depth, level=97):
    return (at_s, level), (at_s + 20, level - depth), (at_s + 35, level)


def depths(values):
    return [found.depth_pct for found in desaturations(values)]


def test_each_dip_has_its_depth_time_and_lowest_value():
    found = desaturations(spo2(*dip(200, 3), *dip(400, 4), *dip(600, 12)))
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
        spo2((300, 93), (310, 98), (325, 98), (335, 93)),
    ],
    ids=[
        "slow drift",
        "a glitch",
        "probe put back differently",
        "noise",
        "no reading",
        "one reading",
        "the way down from a brief rise",
    ],
)
def test_what_is_no_dip_is_not_counted(values):
    assert depths(values) == []


def test_each_dip_counts_from_its_own_level_while_that_sinks():
    values = spo2(*(knot for at_s in range(100, 800, 55) for knot in dip(at_s, 5))) - spo2((200, 0), (400, 8))
    assert depths(values) == pytest.approx([5] * 13, abs=1.5)


def test_a_second_fall_from_a_level_that_stayed_low_is_a_second_dip():
    assert depths(spo2((200, 97), (220, 92), (500, 92), (520, 88))) == [5, 4]


def test_whole_percentages_that_are_held_for_four_seconds_give_the_same_dips():
    values = spo2(*dip(200, 4.4), *dip(400, 7.4), *dip(600, 1.4))
    assert depths(np.repeat(values[::4].round(), 4)) == [4, 7]
