import json
from datetime import datetime, timedelta

import pytest

from bedwatch_core import block
from viewing import blocks, write_log, write_ring

START = datetime(2026, 3, 1, 23, 0).astimezone()


@pytest.fixture
def radar(tmp_path):
    loop = [each._replace(channels=each.channels & block.ANY_RADAR, oximeter=b"") for each in blocks(seconds=600)]
    return write_log(tmp_path / "bed.bwlog", 600, START, loop=loop)


@pytest.fixture
def ring(tmp_path):
    return write_ring(tmp_path / "ring.csv", START - timedelta(minutes=10), 1800)


@pytest.fixture
def report(bedwatch, tmp_path):
    def of(*arguments):
        for name in ("night.json", "night.html"):
            status, _, err = bedwatch("report", *arguments, "--out", tmp_path / name)
            assert status == 0, err
        return json.loads((tmp_path / "night.json").read_text()), (tmp_path / "night.html").read_text("utf-8")

    return of


def test_a_ring_gives_the_oxygen_figures_and_a_pulse_to_hold_the_radar_against(report, radar, ring):
    night, page = report(radar, "--with", ring)
    assert [dip["lowest_s"] for dip in night["oxygen"]["desaturations"]] == pytest.approx(range(40, 600, 100), abs=6)
    assert night["disturbed"]["signs"]["oxygen"] > 50 > night["disturbed"]["signs"]["chest"]
    assert night["agreement"]["mae"] == pytest.approx(2, abs=1)
    assert [night["sources"][key] for key in ("hr_bpm", "spo2_pct", "pulse_bpm", "pi_pct")] == [
        "bed.bwlog",
        "ring.csv",
        "ring.csv",
        None,
    ]
    assert all(text in page for text in ("SpO2, from ring.csv", "Radar against ring.csv", "from the radar"))
    assert "uncalibrated" not in page


def test_a_strap_and_a_ring_each_give_what_they_have(report, radar, ring, tmp_path):
    (strap := tmp_path / "strap.txt").write_text("\n".join(["1000", "990", "1010"] * 210))
    night, _ = report(radar, "--with", strap, "--with", ring)
    assert (night["vitals"]["pulse_bpm"]["median"], night["sources"]["spo2_pct"]) == (
        pytest.approx(60, abs=0.2),
        "ring.csv",
    )


def test_an_export_by_itself_is_a_night(report, ring):
    night, page = report(ring)
    assert (night["start"], night["duration_s"]) == ("2026-03-01T22:50:00", pytest.approx(1800, abs=4))
    assert (len(night["oxygen"]["desaturations"]), night["in_bed"], night["sleep"]["asleep_s"]) == (18, None, None)
    assert night["disturbed"]["pct"] == night["disturbed"]["signs"]["oxygen"] > 50
    assert not any(text in page for text in ("no data from the board", "Nothing was recorded", "Time in bed"))


def test_an_export_of_another_night_is_refused_with_both_times(bedwatch, radar, tmp_path):
    ring = write_ring(tmp_path / "ring.csv", START - timedelta(days=3), 600)
    status, _, err = bedwatch("report", radar, "--with", ring, "--out", tmp_path / "a.json")
    assert (status, "2026-02-26 23:00" in err, "2026-03-01 23:00" in err) == (1, True, True)


def test_a_report_never_replaces_the_export(bedwatch, radar, ring):
    before = ring.read_bytes()
    assert (bedwatch("report", radar, "--with", ring, "--out", ring)[0], ring.read_bytes()) == (1, before)
