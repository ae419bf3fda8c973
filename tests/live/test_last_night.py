import json
import time
from datetime import datetime, timedelta

import pytest

from bedwatch.device.stream import Status, Update
from bedwatch.live import home_assistant, last_night
from bedwatch.live.last_night import LastNight
from bedwatch.readings import from_fields
from viewing import sent

HOUR = 3600


def told_of(*spells):
    """Each spell is (scene, seconds), with None for a lost link."""
    told, time_s = [], 0
    night = LastNight(told.append)
    for scene, seconds in spells:
        if not scene:
            night.take(Update(Status("the link was lost")))
            time_s += seconds
            continue
        loop = sent(scene, seconds=300)[180:]
        for _ in range(seconds):
            time_s += 1
            second = loop[time_s % len(loop)]
            night.take(Update(Status(), from_fields(time_s, second.reading), second))
    night.close()
    return told


def test_the_night_is_told_once_with_every_key_that_home_assistant_reads():
    (night,) = told_of(("empty", 300), ("still", 4 * HOUR), ("empty", 2 * HOUR))
    assert (night["in_bed_h"], night["hints"]) == (4, [])
    assert night["hr_bpm"] == pytest.approx(62, abs=2)
    assert datetime.fromisoformat(night["rising"]) - datetime.fromisoformat(night["bedtime"]) == timedelta(hours=4)
    configs = home_assistant.discovery("bed", "Bed", {}, "t").values()
    keys = {each["value_template"].split(".")[1].split()[0] for each in configs if each["state_topic"] == "t/night"}
    assert {"asleep_h", "rising"} <= keys <= json.loads(json.dumps(night)).keys()


def test_going_back_to_bed_tells_the_whole_night_again():
    told = told_of(("still", 3 * HOUR), ("empty", 900), ("still", HOUR), ("empty", 900))
    assert sorted(night["in_bed_h"] for night in told) == [3, 4]


def test_a_nap_does_not_replace_last_night():
    assert len(told_of(("still", 3 * HOUR), ("empty", 2 * HOUR), ("still", HOUR), ("empty", 900))) == 1


def test_a_sleeper_who_was_not_seen_to_get_up_has_no_rising():
    (ended,), (lost,) = told_of(("still", 3 * HOUR)), told_of(("still", 3 * HOUR), (None, HOUR))
    assert (ended["rising"], ended["hints"], lost["rising"], lost["hints"]) == (None, [], None, ["sensor stopped"])


def test_a_sensor_that_is_unplugged_by_day_tells_each_night_by_itself():
    told = told_of(("still", 4 * HOUR), ("empty", 900), (None, 19 * HOUR), ("still", 3 * HOUR), ("empty", 900))
    assert sorted(night["in_bed_h"] for night in told) == [3, 4]


def test_nights_are_told_in_order_however_long_each_takes_to_score(monkeypatch):
    def scored(kept, *_):
        time.sleep(1.5 * (len(kept) < 4 * HOUR))
        return len(kept) // HOUR

    monkeypatch.setattr(last_night, "_scored", scored)
    assert told_of(("still", 3 * HOUR), ("empty", 900), ("still", HOUR), ("empty", 900)) == [3, 4]
