import pytest
from hypothesis import given
from hypothesis import strategies as st

from bedwatch.presentation.digest import digest
from bedwatch.viewer import headlines
from scored import figures

MIN, HOUR = 60, 3600
RESTLESS = [("moving", 8), ("still", 52)] * 20


def cards(night):
    return {card.title: [card.value, card.unit, *card.details] for card in night.cards()}


def test_a_night_has_its_onset_and_its_time_awake_with_the_trip_out_of_bed():
    spells = [("empty", 10 * MIN), *RESTLESS, ("still", HOUR), *RESTLESS, ("empty", 10 * MIN), ("still", HOUR)]
    sleep = figures(*spells).as_dict()["sleep"]
    assert (sleep["bed_s"], sleep["up_s"], sleep["woke_s"], sleep["naps"]) == (10 * MIN, 3 * HOUR, 3 * HOUR, [])
    assert sleep["onset_s"] == pytest.approx(30 * MIN, abs=5 * MIN)
    assert sleep["awake_s"] == pytest.approx(30 * MIN, abs=12 * MIN)
    assert sleep["asleep_s"] == 30 * sleep["epochs"].count("S") == sleep["woke_s"] - sleep["onset_s"] - sleep["awake_s"]
    assert sleep["efficiency_pct"] == pytest.approx(100 * sleep["asleep_s"] / (170 * MIN), abs=0.1)
    assert sleep["epochs"][:60] == "-" * 20 + "W" * 40


def test_a_nap_is_listed_apart_and_the_nights_figures_leave_it_out():
    spells = [("empty", 50 * MIN), ("still", 40 * MIN), ("empty", 450 * MIN), ("still", HOUR)]
    night = figures(*spells, heart_bpm=lambda time_s: 60 + 20 * (time_s < 2 * HOUR))
    shown, keys = cards(night), night.as_dict()
    assert shown["Time in bed"] == ["1 h 00 min", "", "23:00 to 00:00"]
    assert headlines.cells(night, digest(night))["In bed"] == ["1 h 00 min", "23:00 to 00:00"]
    assert (shown["Heart rate"][0], keys["vitals"]["hr_bpm"]["high"]) == ("60", 80)
    assert not any("mostly" in detail for detail in shown["Heart rate"])
    assert "14:50 to 15:30" in shown["Naps, estimated"]
    assert [(nap["bed_s"], nap["up_s"]) for nap in keys["sleep"]["naps"]] == [(50 * MIN, 90 * MIN)]
    assert keys["sleep"]["bed_s"] == 9 * HOUR
    # The keys of release 0.2.0 are still of the whole recording.
    assert keys["in_bed"] == {"seconds": 100 * MIN, "first_s": 3000, "last_s": 10 * HOUR, "got_up": 1, "movements": 0}


def test_someone_who_makes_the_bed_does_not_start_the_night():
    night = figures(("empty", 10 * MIN), ("moving", 40), ("empty", 30 * MIN - 40), ("still", HOUR))
    assert night.scoring.sleep.main.bed_s == night.main.bed_span_s[0] == 40 * MIN


def test_a_power_cut_does_not_make_a_nap_of_half_the_night():
    sleep = figures(("still", 3 * HOUR), (None, 70 * MIN), ("still", 2 * HOUR)).as_dict()["sleep"]
    assert (sleep["bed_s"], sleep["up_s"], sleep["naps"]) == (0, 370 * MIN, [])
    assert sleep["asleep_s"] + sleep["awake_s"] + sleep["onset_s"] == 5 * HOUR


@pytest.mark.parametrize(
    "spells",
    [[("empty", HOUR)], [("still", 30)], [("still", 3 * MIN), (None, 5 * MIN)] * 30],
    ids=["an empty bed", "half a minute", "a night full of gaps"],
)
def test_what_is_not_known_is_not_zero(spells):
    night = figures(*spells)
    sleep, disturbed = (night.as_dict()[key] for key in ("sleep", "disturbed"))
    assert {sleep[key] for key in ("asleep_s", "onset_s", "woke_s", "awake_s", "efficiency_pct")} == {None}
    assert {disturbed["pct"], *disturbed["signs"].values()} == {None}
    assert cards(night)["Time asleep, estimated"][0] is None
    assert cards(night).get("Disturbed breathing", [None])[0] is None


@given(
    st.lists(
        st.tuples(st.sampled_from(["still", "moving", "empty", "pause", "unclear", None]), st.integers(1, 1500)),
        min_size=1,
        max_size=6,
    )
)
def test_any_night_has_a_letter_for_each_epoch_and_minute(spells):
    night, seconds = figures(*spells, spo2_pct=96), sum(length for _, length in spells)
    keys = night.as_dict()
    assert (len(keys["sleep"]["epochs"]), len(keys["disturbed"]["minutes"])) == (-(-seconds // 30), -(-seconds // 60))
    assert (keys["sleep"]["asleep_s"] or 0) <= seconds
    assert "NaN" not in night.json()
    assert "nan" not in str(cards(night))
