import json
import re
from datetime import UTC, datetime
from pathlib import Path

import pytest

from bedwatch.recordings.export import write_events
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.scenes import Scene, Span, desaturations
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

ROOT = Path(__file__).parents[2]
PAUSES = [Span("pause", 120, 14), Span("pause", 250, 36)]


@pytest.fixture
def figures(bedwatch, tmp_path):
    def of(scene, seconds, channels=None):
        start = datetime(2026, 3, 1, 23, 55, tzinfo=UTC)
        write_events(path := tmp_path / "bed.bwlog", Sleeper(scene).events(seconds, channels), start=start)
        assert bedwatch("report", path, "--out", tmp_path / "night.JSON")[:2] == (0, "")
        return json.loads((tmp_path / "night.JSON").read_text())

    return of


def keys(value, within=""):
    for key, inner in value.items() if isinstance(value, dict) else ():
        if within != "seconds":
            yield from keys(inner[0] if inner and type(inner) is list else inner, key)
        yield within, key


def test_a_nights_figures_are_the_sleepers_under_the_keys_of_version_1_and_of_the_page(figures):
    night = figures(Scene(spo2_pct=desaturations(PAUSES), spans=PAUSES), 360)
    assert (night["version"], night["start"], night["duration_s"]) == (1, "2026-03-01T23:55:00+00:00", 360)
    assert night["in_bed"]["seconds"] == pytest.approx(350, abs=10)
    assert night["vitals"]["hr_bpm"]["median"] == pytest.approx(62, abs=2)
    assert [pause["start_s"] for pause in night["pauses"]["each"]] == pytest.approx([120, 250], abs=5)
    assert night["pauses"]["per_hour"] == pytest.approx(20.5, abs=1)
    assert (night["oxygen"]["calibrated"], night["oxygen"]["lowest_pct"]) == (False, pytest.approx(88, abs=1))
    assert set(keys(json.loads((ROOT / "tests/data/version-1-report.json").read_text()))) <= set(keys(night))
    documented = re.findall(r"`(\w+)`", (ROOT / "docs/report.md").read_text("utf-8").partition("## For other")[2])
    assert {key for _, key in keys(night)} <= set(documented)


def test_what_no_sensor_saw_is_null_and_not_zero(figures):
    night = figures(None, 30, block.PLETH)
    assert (night["in_bed"], night["pauses"], night["oxygen"], night["vitals"]["hr_bpm"]) == (None,) * 4
    assert night["vitals"]["pulse_bpm"]["median"] == pytest.approx(62, abs=2)


def test_an_empty_bed_is_known_to_be_empty_and_its_pauses_are_not_known(figures):
    night = figures(SCENES["empty"](0), 60)
    assert (night["in_bed"]["seconds"], night["in_bed"]["first_s"], night["pauses"]) == (0, None, None)
