from datetime import date, datetime, timedelta

import pytest

from bedwatch.presentation.digest import digest
from bedwatch.viewer.mornings import Bed
from scored import figures

HOUR = 3600
MORNING = datetime(2026, 3, 9, 7)


@pytest.fixture(scope="module")
def entry():
    slept = digest(figures(("still", 4 * HOUR)))

    def made(back, name=None, is_recording=False, **changes):
        night = {"id": name or str(back), "date": str(date(2026, 3, 8) - timedelta(back)), "bed": "Attic", "files": []}
        night["start"] = f"{night['date']}T23:00:00"
        return night | {"duration_s": 4 * HOUR, "is_recording": is_recording, "figures": slept | changes}

    return made


@pytest.mark.parametrize(("empty_s", "has_got_up"), [(0, False), (300, False), (700, True)])
def test_last_night_counts_once_the_sleeper_has_got_up(entry, empty_s, has_got_up):
    so_far = digest(figures(("still", 4 * HOUR), ("empty", empty_s)))
    bed = Bed([tonight := entry(0, is_recording=True, **so_far), entry(1)])
    assert bed.marks(tonight)["counts"] == has_got_up
    assert bed.morning(MORNING)["id"] == ("0" if has_got_up else "1")


def test_a_trial_is_not_last_night_and_stays_out_of_the_usual(entry):
    trial = entry(0, "trial", is_night=False, in_bed_h=0.2, hr_bpm=99)
    bed = Bed([trial, *map(entry, range(6))])
    assert (bed.morning(MORNING)["id"], bed.marks(trial)["counts"]) == ("0", False)
    assert bed.usual()["hr_bpm"].high == 60


def test_a_night_is_not_part_of_its_own_usual(entry):
    shown = Bed([entry(0, hr_bpm=75), *map(entry, range(1, 6))]).morning(MORNING)
    assert shown["hints"] == ["Heart rate was higher than usual: 75 bpm, against 60 bpm."]
    assert Bed(list(map(entry, range(5)))).morning(MORNING)["nights_to_go"] == 1


def test_a_bed_that_has_stopped_logging_says_so_the_next_morning(entry):
    bed = Bed([entry(0), entry(1)])
    assert bed.morning(MORNING + timedelta(hours=20))["hints"] == []
    later = bed.morning(MORNING + timedelta(days=1))
    assert later["hints"] == ["Nothing was logged last night. Check that the sensor is on."]
    assert not later["is_last_night"]


@pytest.mark.parametrize("is_recording", [False, True])
@pytest.mark.parametrize(
    "spells", [[("empty", 8 * HOUR)], [("unclear", 6 * HOUR)], [("still", 2 * HOUR), ("empty", 2 * HOUR)]]
)
def test_a_night_that_does_not_count_is_still_last_night(entry, spells, is_recording):
    shown = Bed([entry(0, is_recording=is_recording, **digest(figures(*spells))), entry(1)]).morning(MORNING)
    assert (shown["id"], shown["is_last_night"]) == ("0", True)


def test_while_the_sleeper_sleeps_on_the_night_before_is_not_called_last_night(entry):
    assert not Bed([entry(0, is_recording=True), entry(1)]).morning(MORNING)["is_last_night"]


def test_another_recording_of_the_night_adds_its_hints(entry):
    shown = Bed([entry(0, "short", in_bed_h=2, is_night=False, irregular_s=5000), entry(0)]).morning(MORNING)
    (hint,) = shown["hints"]
    assert (shown["id"], hint[:62]) == ("0", "From the recording that began at 23:00: The pulse looked irreg")


def test_a_sensor_that_stopped_after_rising_is_news_but_no_mark(entry):
    bed = Bed([tonight := entry(0, has_got_up=True, stopped="The radar stopped working at 08:00")])
    assert bed.marks(tonight)["marks"] == []
    assert bed.morning(MORNING)["hints"] == ["The radar stopped working at 08:00. Check its cable."]
