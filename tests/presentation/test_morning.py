from datetime import datetime

import numpy as np
import pytest

from bedwatch.analysis.timeline import Timeline
from bedwatch.presentation import morning
from bedwatch.presentation.digest import digest
from bedwatch.presentation.figures import Figures
from bedwatch.recordings import open_recording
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
    assert morning.sentence(ordinary, []).endswith("to 18:00, and nothing stands out.")


@pytest.mark.parametrize(
    ("columns", "mark"),
    [
        ({"rhythm": reading.RHYTHM_IRREGULAR}, "irregular pulse"),
        ({"depth": lambda time_s: 1.0 * (time_s % 60 > 25)}, "disturbed breathing"),
        ({"spo2_pct": 87}, "low oxygen"),
        ({"hr_bpm": np.nan, "rr_bpm": np.nan}, "poor signal"),
    ],
)
def test_what_is_notable_needs_no_usual(columns, mark):
    assert marks(night(**columns)) == [mark]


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
    assert marks(*bed(62), bed(44, 48, 52, 56, 40)) == []
    assert marks(ordinary | {"spo2_pct": 100}, [ordinary] * 5) == []


@pytest.mark.parametrize("spells", [[("still", 600)], [("empty", 5 * HOUR)], [("empty", 4 * HOUR), ("still", HOUR)]])
def test_a_trial_an_empty_bed_and_a_nap_are_no_night_and_do_not_reassure(spells, ordinary):
    short = night(*spells)
    assert not short["is_night"]
    assert marks(short, [ordinary] * 5) == []
    assert "nothing stands out" not in morning.sentence(short, [])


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
