import json
import shutil

import pytest

from bedwatch.cli import main
from bedwatch.recordings.export import write_events
from bedwatch.sim.sleeper import TWO_BANDS, Sleeper

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    path = tmp_path_factory.mktemp("evaluate") / "bed.bwlog"
    assert main(["simulate", "--out", str(path), "--seconds", "120"]) == 0
    return path


@pytest.fixture
def evaluate(bedwatch):
    def figures(*arguments):
        status, out, err = bedwatch("evaluate", "--json", *arguments)
        assert status == 0, err
        return json.loads(out)

    return figures


def test_the_truth_file_beside_a_recording_scores_every_reading(evaluate, simulated):
    (result,) = evaluate(simulated)["recordings"]
    assert result["reference"] == "bed.truth.csv"
    assert list(result["readings"]) == ["hr_bpm", "pulse_bpm", "rr_bpm", "spo2_pct"]
    assert all(each["mae"] < 1 and each["coverage_pct"] > 85 for each in result["readings"].values())
    assert list(result["methods"]) == ["peak", "hapa", "shapa", "bedwatch"]
    assert result["methods"]["bedwatch"]["rmsne"] < 0.02


def test_a_truth_that_disagrees_shows_as_error_and_bias(evaluate, simulated, tmp_path):
    (truth := tmp_path / "strap.csv").write_text("time_s,kind,value\n" + "".join(f"{t},hr,72\n" for t in range(120)))
    heart = evaluate(simulated, "--truth", truth)["all"]["readings"]["hr_bpm"]
    assert (heart["mae"], heart["bias"]) == pytest.approx((10, -10), abs=2)
    assert heart["within_pct"] == 0


def test_rates_from_a_bed_that_the_truth_calls_empty_are_counted(evaluate, simulated, tmp_path):
    (truth := tmp_path / "empty.csv").write_text("time_s,kind,value\n50,empty,31\n")
    whole = evaluate(simulated, "--truth", truth)["all"]
    assert whole["rates_from_empty_bed_s"] == whole["empty_s"] == 20


def test_without_a_truth_file_the_oximeter_is_the_reference(evaluate, simulated, tmp_path):
    alone = evaluate(shutil.copy(simulated, tmp_path))
    assert alone == evaluate(simulated, "--oximeter")
    assert alone["all"]["reference"] == "oximeter"
    assert list(alone["all"]["readings"]) == ["hr_bpm"]
    assert alone["all"]["readings"]["hr_bpm"]["mae"] < 1


def test_a_whole_folder_gives_tables_and_plots(bedwatch, simulated, tmp_path):
    other = shutil.copy(simulated, tmp_path)
    status, out, _ = bedwatch("evaluate", *simulated.parent.iterdir(), other, "--plots", tmp_path / "plots")
    assert status == 0
    assert "Table I" in out
    assert out.count("\nall ") == 8
    assert {path.name for path in (tmp_path / "plots").iterdir() if path.read_bytes().startswith(b"\x89PNG")} == {
        "bed-1-spectrogram.png",
        "bed-2-spectrogram.png",
        "bland-altman-hr_bpm.png",
        "bland-altman-rr_bpm.png",
    }


def test_with_no_reference_it_says_how_to_give_one(bedwatch, tmp_path):
    write_events(path := tmp_path / "radar.bwlog", Sleeper().events(5, TWO_BANDS))
    status, _, err = bedwatch("evaluate", path)
    assert status == 1
    assert "--truth, or save one as radar.truth.csv" in err


def test_a_recording_too_short_to_score_is_a_failure_and_not_a_perfect_score(bedwatch, tmp_path):
    write_events(path := tmp_path / "short.bwlog", Sleeper().events(20))
    status, out, err = bedwatch("evaluate", path)
    assert (status, out) == (1, "")
    assert "nothing to compare" in err


def test_an_offset_is_added_to_the_times_of_a_reference_that_would_not_overlap(bedwatch, evaluate, simulated, tmp_path):
    (ring := tmp_path / "ring.csv").write_text("time,hr\n" + "".join(f"{1000 + t},62\n" for t in range(120)))
    status, out, err = bedwatch("evaluate", simulated, "--truth", ring)
    assert (status, out) == (1, "")
    assert "from 2000-01-01 23:16:40 to 2000-01-01 23:18:39, and the recording from 2000-01-01 23:00:00" in err
    whole = evaluate(simulated, "--truth", ring, "--offset", "-1000")["all"]
    assert (whole["offset_s"], whole["readings"]["hr_bpm"]["scored"]) == (-1000, 90)
    status, _, err = bedwatch("evaluate", simulated, "--truth", ring, "--offset", "auto")
    assert status == 1
    assert "too flat" in err


def test_a_strap_whose_clock_is_off_is_lined_up_by_its_heart_rate(evaluate, reference_data):
    folder = reference_data / "references"
    whole = evaluate(folder / "night.edf", "--truth", folder / "strap-clock-is-off.txt", "--offset", "auto")["all"]
    assert whole["offset_s"] == pytest.approx(-37, abs=3)
    assert whole["readings"]["hr_bpm"]["mae"] < 1


def test_sleep_and_events_are_scored_against_a_simulated_nights_truth(evaluate, bedwatch, tmp_path):
    path = tmp_path / "night.bwlog"
    assert bedwatch("simulate", "--scene", "night", "--seconds", 9300, "--out", path)[0] == 0
    whole = evaluate(path)["all"]
    assert min(whole["sleep"]["kappa"], whole["disturbed"]["kappa"]) > 0.7
    assert whole["sleep"]["called_s"] == pytest.approx(whole["sleep"]["true_s"], abs=300)
    assert whole["disturbed"]["true_s"] > 600  # most of it is obstructed, and so no pause
    assert whole["pauses"]["found"] == whole["pauses"]["true"] > whole["pauses"]["false"] == 0
    assert whole["desaturations"]["found"] >= 0.9 * whole["desaturations"]["true"] > 10


def test_a_truth_of_sleep_and_events_that_disagrees_shows_as_misses(evaluate, bedwatch, simulated, tmp_path):
    (truth := tmp_path / "lab.csv").write_text("time_s,kind,value\n0,asleep,60\n60,awake,30\n70,pause,20\n")
    whole = evaluate(simulated, "--truth", truth)["all"]
    assert [whole["sleep"][key] for key in ("scored_s", "true_s", "called_s", "kappa")] == pytest.approx([90, 60, 0, 0])
    assert (whole["pauses"], whole["desaturations"]) == ({"true": 1, "found": 0, "false": 0}, None)
    assert "Time asleep" in bedwatch("evaluate", simulated, "--truth", truth)[1]
