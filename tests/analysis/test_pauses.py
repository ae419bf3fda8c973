import itertools
import json
import math

import numpy as np
import pytest

from bedwatch.analysis.hindsight.movement import moving
from bedwatch.analysis.hindsight.scoring import score
from bedwatch.analysis.timeline import Timeline
from bedwatch.recordings import open_recording
from bedwatch.sim.scenes import Neighbour, Scene, Span, step
from scored import made_up, watched

each_radar = pytest.mark.parametrize("radar", ["two_band", "single", "iq", "xm125", "x4", "ld6002"])
TURN = Span("moving", 60, 6)

FOUND = {
    "plain": Scene(spans=[Span("pause", 60, 14), Span("pause", 120, 40)]),
    "after a turn": Scene(spans=[TURN, Span("pause", 66, 18)]),
    "long, after a turn, with no heartbeat": Scene(heartbeat_mm=0, spans=[TURN, Span("pause", 66, 60)]),
    "between gasps": Scene(breath_mm=7, spans=[Span("pause", at_s, 28) for at_s in range(9, 180, 37)]),
    "across a leg jerk": Scene(
        spans=[Span("pause", 80, 26), *(Span("moving", at_s, 2) for at_s in range(42, 200, 25))]
    ),
    "at the start": Scene(spans=[Span("pause", 0, 25)]),
    "to the end": Scene(spans=[Span("pause", 60, 140)]),
    "among breaths that have shrunk": Scene(breath_mm=step(5, 1, 61, 4), spans=[TURN, Span("pause", 130, 25)]),
}
NONE = {
    "the sleeper turns away and back": Scene(
        breath_mm=[(61, 5), (65, 0.8), (101, 0.8), (105, 5)], spans=[TURN, Span("moving", 100, 6)]
    ),
    "the breaths are shallow for a time": Scene(breath_mm=[(50, 5), (54, 1), (140, 1), (144, 5)]),
    "a cover hides the chest": Scene(echo=step(1, 0.2, 60, 2), spans=[Span("moving", 60, 2)]),
    "the sleeper leaves for half a minute": Scene(spans=[TURN, Span("empty", 66, 30), Span("moving", 96, 6)]),
    "the sleeper leaves for good": Scene(spans=[TURN, Span("empty", 66, math.inf)]),
    "the sleeper arrives": Scene(spans=[Span("empty", 0, 60), TURN]),
    "slow breaths": Scene(breath_bpm=6, resting=0.3),
    "two sighs": Scene(breath_mm=[(t + dt, mm) for t in (70, 105) for dt, mm in ((0, 2), (1, 8), (4, 8), (5, 2))]),
    "a curtain": Scene(spans=[Span("empty", 0, math.inf)], neighbours=[Neighbour(0.6, 0.5, rattle_mm=0, sway_mm=2)]),
}


@each_radar
@pytest.mark.parametrize("name", FOUND)
def test_a_pause_is_found_from_its_start_to_its_end(name, radar):
    true = [(start, start + length) for kind, start, length in FOUND[name].spans if kind == "pause"]
    found = [(start, start + length) for start, length in score(watched(FOUND[name], 200, radar)).pauses]
    assert list(itertools.chain(*found)) == pytest.approx(list(itertools.chain(*true)), abs=4)


@each_radar
@pytest.mark.parametrize("name", NONE)
def test_what_is_no_pause_is_not_listed(name, radar):
    assert score(watched(NONE[name], 200, radar)).pauses == []


def test_lost_samples_are_no_pause():
    assert score(made_up(("still", 100), (None, 30), ("still", 100))).pauses == []


def test_a_chest_that_is_lost_for_ten_minutes_is_not_known_and_is_no_pause():
    timeline = made_up(("still", 600), ("pause", 600), ("still", 600), depth=lambda time_s: abs(time_s - 895) > 305)
    assert (score(timeline).pauses, score(timeline).signs["chest"].letters()[11:19]) == ([], "-" * 8)


def test_a_pause_is_the_same_wherever_it_lies_in_a_long_night():
    starts_s = [1000, 3588, 7180]
    timeline = made_up(("still", 8000), depth=lambda t: ~np.any([abs(t - s - 12) < 12 for s in starts_s], axis=0))
    assert np.ravel(score(timeline).pauses) == pytest.approx(np.ravel([(s, 24) for s in starts_s]), abs=2)


def test_movements_in_a_restless_spell_are_seen_and_are_not_taken_for_gasps():
    spans = [Span("moving", at_s, 20) for at_s in range(0, 240, 40)]
    timeline = watched(Scene(spans=spans, movement_mm=25, breath_mm=2), 300, "single")
    seen = moving(timeline)
    assert all(seen[start_s : start_s + 20].mean() > 0.6 for _, start_s, _ in spans)
    assert not seen[230:].any()
    assert score(timeline).pauses == []


def test_every_pause_and_desaturation_of_another_simulator_is_found_and_no_other(reference_data):
    for name, case in json.loads((reference_data / "restless" / "expected.json").read_text()).items():
        scoring, must = score(Timeline.of(open_recording(reference_data / "restless" / name))), case["must"]
        middles_s = [start_s + length_s / 2 for start_s, length_s in scoring.pauses]
        assert middles_s == pytest.approx([np.mean(each) for each in must.get("pauses", [])], abs=6), name
        lowest_s = [dip.lowest_s for dip in scoring.desaturations]
        assert lowest_s == pytest.approx(must.get("desaturations", []), abs=must.get("within_s")), name
