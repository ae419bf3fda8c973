import json
from pathlib import Path

import pytest

from bedwatch.cli import recording_options
from bedwatch.companions import without_companions
from bedwatch.recordings import open_recording, roles
from bedwatch.recordings.export import write_events
from bedwatch.sim.scenes import Scene, Span, desaturations
from bedwatch.sim.sleeper import Sleeper


@pytest.fixture
def belt(tmp_path):
    (path := tmp_path / "belt.csv").write_text("Thorax\n" + "".join(f"{row % 40 / 7}\n" for row in range(100)))
    return path


def test_export_takes_the_rate_and_the_channels_and_says_what_was_rounded(bedwatch, belt, tmp_path):
    status, out, err = bedwatch("export", belt, "--rate", 10, "--channel", "RESP=thorax", "--out", tmp_path / "a.EDF")
    assert (status, out) == (0, "")
    assert "'Thorax' is rounded" in err
    assert [each[:2] for each in open_recording(tmp_path / "a.EDF").channels[:2]] == [("Thorax", 10), ("hr_bpm", 1)]


def test_without_a_known_channel_analyze_lists_those_that_there_are(bedwatch, belt):
    belt.write_text(belt.read_text().replace("Thorax", "Strap"))
    status, _, err = bedwatch("analyze", belt, "--rate", 10)
    assert status == 1
    assert "they are 'Strap'. Say which is which with --channel ROLE=NAME" in err


def test_a_rate_too_low_for_the_signal_is_a_warning(bedwatch, belt):
    status, _, err = bedwatch("analyze", belt, "--rate", 4, "--channel", "motion=Thorax")
    assert status == 0
    assert "only 4 samples a second, and a heart rate needs 6" in err


@pytest.mark.parametrize(
    "options",
    [
        "--out a.xlsx",
        "--out a.edf --rate 0",
        "--out a.edf --rate nan",
        "--out a.edf --channel Thorax",
        "--out a.edf --channel ecg=II",
        "--out a.edf --channel resp=a --channel resp=b",
        "--out a.edf --range 1",
        "--out a.edf --range 2,1",
        "--out a.edf --range near,far",
    ],
)
def test_wrong_usage_is_status_2(bedwatch, belt, options):
    assert bedwatch("export", belt, *options.split())[0] == 2


@pytest.mark.parametrize(("name", "cause"), [("nothing.edf", "No such file"), (".", "it is a folder")])
def test_a_path_that_is_no_recording_is_one_line(bedwatch, tmp_path, name, cause):
    status, _, err = bedwatch("export", tmp_path / name, "--out", tmp_path / "a.csv")
    assert (status, err.count("\n"), cause in err) == (1, 1, True)


def test_the_range_given_goes_into_the_export(bedwatch, tmp_path):
    log = Path(__file__).parents[1] / "data" / "version-1-x4.bwlog"
    assert bedwatch("export", log, "--range", "0.5,1", "--out", tmp_path / "a.bdf")[0] == 0
    assert next(open_recording(tmp_path / "a.bdf").events()).range_m == [0.5, 1]


def test_the_annotations_have_the_reports_pauses_and_desaturations_once(bedwatch, tmp_path):
    spans = [Span("moving", 50, 6), Span("pause", 56, 30)]
    write_events(tmp_path / "a.bwlog", Sleeper(Scene(spo2_pct=desaturations(spans[1:]), spans=spans)).events(150))
    for command, source, target in (("report", "bwlog", "json"), ("export", "bwlog", "bdf"), ("export", "bdf", "edf")):
        assert bedwatch(command, tmp_path / f"a.{source}", "--out", tmp_path / f"a.{target}")[0] == 0
    report, notes = json.loads((tmp_path / "a.json").read_text()), open_recording(tmp_path / "a.edf").annotations
    (pause,), (dip,) = report["pauses"]["each"], report["oxygen"]["desaturations"]
    assert [each[:2] for each in notes if each.text == "scored: pause"] == [(pause["start_s"], pause["length_s"])]
    assert [each.time_s + 1 for each in notes if each.text == "scored: desaturation"] == [dip["lowest_s"]]
    assert {"state: pause", "scored: disturbed breathing"} <= {each.text for each in notes}


def test_of_a_xethru_folder_only_the_baseband_is_taken():
    paths = [Path(f"xethru_{name}") for name in ("baseband_iq_1.dat", "recording_meta.dat", "sleep_1.csv")]
    assert without_companions(paths) == paths[:1]


def test_the_options_offer_every_role():
    assert (*roles.ROLES, "time") == recording_options._ROLES
