from datetime import datetime

import numpy as np
import pytest

from bedwatch.analysis.timeline import Timeline
from bedwatch.presentation import morning
from bedwatch.presentation.digest import digest
from bedwatch.presentation.figures import Figures
from bedwatch.recordings import open_recording
from bedwatch.recordings.source import Annotation
from bedwatch.sim import diary
from bedwatch_core import reading
from scored import figures

HOUR = 3600
ORDINARY = {"spo2_pct": 96, "pulse_bpm": 60, "rhythm": reading.RHYTHM_REGULAR}


def night(*spells, **columns):
    return digest(figures(*spells or [("still", 4 * HOUR)], **ORDINARY | columns))


def marks(tonight, earlier=()):
    return [hint.mark for hint in morning.hints(tonight, morning.usual(earlier))]


@pytest.fixture(scope="module")
def ordinary():
    return night()


def test_an_ordinary_night_says_so(ordinary):
    assert marks(ordinary, [ordinary] * 9) == []
    assert morning.sentence(ordinary, [], morning.usual([ordinary] * 5)).endswith("18:00, and nothing stands out.")
    assert morning.sentence(ordinary, [], {}).endswith("to 18:00.")


@pytest.mark.parametrize(
    ("columns", "mark"),
    [
        ({"rhythm": reading.RHYTHM_IRREGULAR}, "irregular pulse"),
        ({"depth": lambda time_s: 1.0 * (time_s % 60 > 25)}, "disturbed breathing"),
        ({"spo2_pct": 87}, "low oxygen"),
        ({"spo2_pct": lambda time_s: 96 - 21 * (abs(time_s - HOUR) < 90)}, "low oxygen"),
        ({"hr_bpm": np.nan, "rr_bpm": np.nan}, "poor signal"),
        ({"hr_bpm": lambda time_s: np.where(time_s < 120, 85, np.nan)}, "poor signal"),
        ({"hr_bpm": 125}, "Heart rate higher than in most adults"),
        ({"rr_bpm": 6}, "Breathing slower than in most adults"),
    ],
)
def test_what_is_notable_needs_no_usual(columns, mark):
    assert marks(night(**columns)) == [mark]


@pytest.mark.parametrize(
    "spells",
    [
        [("still", 4 * HOUR), (None, 2 * HOUR)],
        [("still", 4 * HOUR), ("unclear", 2 * HOUR), ("empty", 900)],
        [("still", 2 * HOUR), (None, 3 * HOUR + 60), ("still", 2 * HOUR)],
        [("unclear", 6 * HOUR)],
    ],
)
def test_a_sleeper_who_was_lost_from_sight_did_not_simply_wake(spells):
    assert marks(night(*spells)) == ["poor signal"]


def test_what_goes_wrong_after_rising_is_no_mark_on_the_night():
    lost = [Annotation(5 * HOUR, 0, "link lost: unplugged")]
    assert marks(night(("still", 4 * HOUR), ("empty", HOUR), (None, 5 * HOUR), annotations=lost)) == []
    assert marks(night(("still", 5 * HOUR), (None, 60), annotations=lost)) == ["sensor stopped"]


def test_the_shorter_half_of_a_broken_night_is_not_passed_over():
    spells = ("still", 4 * HOUR), ("empty", HOUR + 120), ("still", 3 * HOUR)
    broken = night(*spells, spo2_pct=lambda time_s: 97 - 13 * (time_s > 5 * HOUR))
    assert marks(broken) == ["low oxygen"]
    assert "more at another time" in morning.sentence(broken, [], {})


def test_a_few_minutes_of_readings_do_not_stand_for_a_night():
    assert night(spo2_pct=lambda time_s: np.where(time_s < 180, 97, np.nan))["spo2_pct"] is None


def test_the_usual_needs_five_nights_and_is_of_the_last_thirty(ordinary):
    assert morning.usual([ordinary] * 4) == {}
    earlier = [ordinary | {"hr_bpm": bpm} for bpm in (90, *[58] * 10, *[60] * 19, 63)]
    assert morning.usual(earlier)["hr_bpm"][:3] == (60, 58, 63)
    heart = morning.tiles(ordinary, morning.usual(earlier))[1]
    assert (heart.title, heart.value, heart.details) == ("Heart rate", "60", ["usually 60", "range 58 to 63"])


def test_a_figure_is_unusual_for_this_sleeper_and_not_by_a_table(ordinary):
    def bed(*rates):
        return [ordinary | {"hr_bpm": bpm} for bpm in rates]

    assert marks(*bed(48), bed(47, 48, 49, 50, 47)) == []
    assert marks(*bed(62), bed(47, 48, 49, 50, 47)) == ["Heart rate higher than usual"]
    assert marks(*bed(84), bed(59, 60, 61, 60, 60, 85)) == ["Heart rate higher than usual"]
    assert marks(*bed(62), bed(44, 48, 52, 56, 40)) == []
    assert marks(ordinary | {"spo2_pct": 100}, [ordinary] * 5) == []


@pytest.mark.parametrize("spells", [[("still", 600)], [("empty", 5 * HOUR)], [("empty", 4 * HOUR), ("still", HOUR)]])
def test_a_trial_an_empty_bed_and_a_nap_are_no_night_and_do_not_reassure(spells, ordinary):
    short = night(*spells)
    assert not short["is_night"]
    assert marks(short, [ordinary] * 5) == []
    assert "nothing stands out" not in morning.sentence(short, [], morning.usual([ordinary] * 5))


@pytest.mark.parametrize("count", [8, pytest.param(60, marks=pytest.mark.slow)])
def test_no_ordinary_simulated_night_has_a_hint(tmp_path, count):
    planned = [each for each in diary.plan(2 * count, datetime(2026, 3, 1, 12), 1) if each.habits.obstructed == (0, 2)]
    earlier = []
    for each in planned[:count]:
        diary.write(each, path := tmp_path / f"{len(earlier)}.bwlog", "Attic", "two_band")
        recording = open_recording(path)
        tonight = digest(Figures(recording, Timeline.of(recording)))
        path.unlink()
        assert (tonight["is_night"], marks(tonight, earlier)) == (True, [])
        earlier.append(tonight)
    assert len(earlier) == count
