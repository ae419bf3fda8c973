"""Guards the shipped core on the recordings. docs/accuracy.md has the figures on people left out of its fit.

Tighten a limit when its figure improves.
"""

import csv
import functools
import io
import json
from contextlib import redirect_stdout

import numpy as np
import pytest
from scipy import signal

from bedwatch import open_recording, to_arrays
from bedwatch.cli import main

MISSED = pytest.mark.xfail(strict=True, reason="release 0.2.0 met this, with a comb that could not be fitted again")


@functools.cache
def evaluated(folder):
    paths = [str(path) for path in sorted(folder.glob("*.edf")) if path.with_suffix(".truth.csv").exists()]
    with redirect_stdout(io.StringIO()) as out:
        assert main(["evaluate", "--json", *paths]) == 0
    return json.loads(out.getvalue())


@functools.cache
def analysed(path):
    return to_arrays(open_recording(path, range_m=(0.3, 1.05) if "gated" in path.name else None).readings())


def truth(path, kind):
    rows = np.genfromtxt(path.with_suffix(".truth.csv"), delimiter=",", names=True, dtype="f8,U8,f8", ndmin=1)
    return [(time_s, value) for time_s, name, value in rows if name == kind]


def during(table, spans, skip_s=0, extra_s=0):
    masks = [(table["time_s"] > at + skip_s) & (table["time_s"] < at + length + extra_s) for at, length in spans]
    return np.any([np.zeros(len(table["time_s"]), bool), *masks], axis=0)


@pytest.mark.parametrize(
    ("folder", "column", "most_error", "least_coverage", "least_within"),
    [
        ("bedside", "hr_bpm", 0.65, 98, 99),
        ("mmwave", "hr_bpm", 1.4, 84, 95),
        ("chest", "hr_bpm", 0.8, 85, 97),
        ("fmcw", "hr_bpm", 1.6, 42, 98),
        pytest.param("mattress", "hr_bpm", 0.7, 94, 99, marks=MISSED),
        ("mattress", "hr_bpm", 0.8, 94, 99),
        ("bedside", "rr_bpm", 0.4, 95, 93),
        ("uwb", "rr_bpm", 0.1, 99, 99),
        ("x4", "rr_bpm", 0.1, 99, 99),
        ("xm125", "rr_bpm", 1.0, 80, 88),
        ("paced", "rr_bpm", 0.4, 82, 96),
        ("fmcw-iq", "hr_bpm", 1.7, 50, 97),
        ("bedside", "pulse_bpm", 0.6, 95, 97),
    ],
)
def test_error_and_coverage(reference_data, folder, column, most_error, least_coverage, least_within):
    figures = evaluated(reference_data / folder)["all"]["readings"][column]
    assert figures["mae"] <= most_error
    assert figures["coverage_pct"] >= least_coverage
    assert figures["within_pct"] >= least_within


def test_every_scene_has_its_rates_right_and_an_empty_bed_has_none(reference_data):
    results = evaluated(reference_data / "scenes")
    rates = [figures for scene in results["recordings"] for figures in scene["readings"].values()]
    assert min(figures["coverage_pct"] for figures in rates) >= 90
    assert min(figures["within_pct"] for figures in rates) >= 97
    assert results["all"]["empty_s"] > 600
    assert results["all"]["rates_from_empty_bed_s"] == 0


def scenes(reference_data):
    paths = sorted([*(reference_data / "scenes").glob("*.edf"), *(reference_data / "rooms").glob("*.edf")])
    assert paths
    return [(path, analysed(path)) for path in paths]


def test_every_scene_has_its_states_right(reference_data):
    for path, table in scenes(reference_data):
        state, pauses = table["state"], truth(path, "pause")
        calm = during(table, truth(path, "still"), skip_s=30) & ~during(table, pauses, extra_s=10)
        breathless = during(table, pauses, skip_s=13)
        assert set(state[calm]) <= {"still"}, path.name
        assert set(state[breathless]) <= {"pause"}, path.name
        assert np.isnan(table["rr_bpm"][breathless]).all(), path.name
        assert set(state[during(table, truth(path, "empty"), skip_s=45)]) <= {"empty"}, path.name
        assert all("moving" in state[during(table, [span], extra_s=4)] for span in truth(path, "moving")), path.name


@pytest.mark.parametrize(("column", "event", "margin"), [("hr_bpm", "beat", 15), ("rr_bpm", "breath", 6)])
def test_no_second_of_any_scene_has_a_rate_far_from_every_recent_true_one(reference_data, column, event, margin):
    for path, table in scenes(reference_data):
        events_s = np.array([time_s for time_s, _ in truth(path, event)])
        given = np.isfinite(table[column])
        for time_s, value in zip(table["time_s"][given], table[column][given], strict=True):
            rates = 60 / np.diff(events_s[(events_s > time_s - 45) & (events_s <= time_s + 12)])
            assert rates.min(initial=np.inf) - margin <= value <= rates.max(initial=0) + margin, (path.name, time_s)


def test_a_real_room_with_nobody_in_it_is_empty_and_has_no_rate(reference_data):
    tables = [analysed(path) for path in (reference_data / "nobody").glob("*.edf")]
    assert all(np.isnan([table["hr_bpm"], table["rr_bpm"]]).all() for table in tables)
    assert np.mean(np.concatenate([table["state"][60:] == "empty" for table in tables])) > 0.95


@pytest.mark.parametrize("folder", ["mmwave", "fmcw", "chest", "mattress"])
def test_a_real_person_is_seldom_called_an_empty_bed(reference_data, folder):
    tables = {path: analysed(path) for path in (reference_data / folder).glob("*.edf")}
    states = [table["state"][during(table, truth(path, "still"), skip_s=40)] for path, table in tables.items()]
    assert np.mean(np.concatenate(states) == "empty") <= 0.02


def test_a_real_radars_filtered_noise_seldom_has_a_heart_rate(reference_data):
    rates = np.concatenate([analysed(path)["hr_bpm"][30:] for path in (reference_data / "heartless").glob("*.edf")])
    assert np.isfinite(rates).mean() <= 0.02


def test_a_pulse_with_no_warning_is_seldom_far_off_in_intensive_care(reference_data):
    errors = []
    for path in (reference_data / "icu").glob("*.edf"):
        table = analysed(path)
        plain = np.where((table["pulse_note"] == "") & (table["rhythm"] != "irregular"), table["pulse_bpm"], np.nan)
        errors += [abs(plain[round(at) - 1] - rate) for at, rate in truth(path, "hr") if 15 < round(at) <= len(plain)]
    given = np.isfinite(errors)
    assert given.mean() >= 0.47
    assert np.mean(np.array(errors)[given] > 10) <= 0.04


def test_every_hard_case_is_right_or_blank(reference_data):
    with (reference_data / "hard" / "expected.csv").open(newline="") as file:
        rules = list(csv.DictReader(file))
    assert rules
    for rule in rules:
        values = analysed(reference_data / "hard" / rule["file"])[rule["column"]]
        values = values[int(rule["from_s"]) : int(rule["to_s"]) - 1]
        if rule["column"] in ("state", "probe", "rhythm"):
            right = np.isin(values, rule["right"].split("|"))
            wrong = ~right & (values != "") & (rule["column"] == "rhythm")
        else:
            low, high = map(float, (rule["right"] or "1..0").split(".."))
            right, wrong = (low <= values) & (values <= high), (values < low) | (values > high)
        assert (100 * right.mean() >= int(rule["needed_pct"]), wrong.mean() <= 0.02) == (True, True), rule


def test_the_radars_readings_are_the_same_without_the_oximeter(reference_data):
    path = min((reference_data / "bedside").glob("*.edf"))
    alone = to_arrays(open_recording(path, channels={"pleth": ""}).readings())
    assert set(alone["probe"]) == {"absent"}
    for column in ("state", "hr_bpm", "hr_confidence", "rr_bpm"):
        np.testing.assert_array_equal(alone[column], analysed(path)[column])


def test_real_fingers_give_the_textbooks_ratio_and_perfusion(reference_data):
    ours, textbook = [], []
    for path in (reference_data / "oximetry").glob("*.csv"):
        if path.stem.endswith(("good", "superb")):
            time_s, *colours = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
            band = signal.butter(2, [0.6, 5], "bandpass", fs=1 / time_s[1], output="sos")
            pulses, table = signal.sosfiltfilt(band, colours), analysed(path)
            for second in range(11, int(time_s[-1])):
                recent = (time_s > second - 6) & (time_s <= second)
                red, ir = pulses[:, recent] / np.mean(colours, axis=1, where=recent, keepdims=True)
                textbook.append((red.std() / ir.std(), 100 * np.ptp(np.percentile(ir, [2, 98]))))
                ours.append((table["ratio"][second - 1], table["pi_pct"][second - 1]))
    ours, textbook = np.array(ours).T, np.array(textbook).T
    assert np.isfinite(ours[0]).mean() >= 0.98
    assert np.nanmedian(abs(ours[0] - textbook[0])) <= 0.01
    assert np.nanmedian(abs(ours[1] / textbook[1] - 1)) <= 0.11


def test_no_healthy_finger_reads_under_80_and_an_empty_probe_reads_nothing(reference_data):
    paths = [p for p in (reference_data / "oximetry").glob("*.csv") if not p.name.endswith(".truth.csv")]
    assert np.nanmin(np.concatenate([analysed(path)["spo2_pct"] for path in paths])) >= 80
    empty = [analysed(path) for path in paths if "no-finger" in path.name]
    assert empty
    assert all(np.isnan(table[column]).all() for table in empty for column in ("spo2_pct", "pulse_bpm"))


def test_the_ratio_follows_a_real_desaturation(reference_data):
    path = reference_data / "oximetry" / "emotibit-simulated-unobstructed-airway.csv"
    time_s, reference = np.array(truth(path, "spo2")).T
    table = analysed(path)

    def correlation(lag_s):
        ratio = np.interp(time_s.round() - lag_s, table["time_s"], table["ratio"])
        return np.corrcoef(ratio[np.isfinite(ratio)], reference[np.isfinite(ratio)])[0, 1]

    assert min(map(correlation, range(16))) <= -0.83  # the reference oximeter lags by an unknown time
