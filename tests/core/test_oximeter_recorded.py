"""The oximeter on real fingers. `pytest -s --slow` prints the figures for HRV and rhythm."""

import csv

import numpy as np
import pytest

from bedwatch import signal
from bedwatch.protocol import Second
from bedwatch.recordings import open_recording
from finger import blocks, column, is_blank, run

DELAY_S = 0.95  # from these patients' ECG to the beat's being found, with their monitor's own delay


def blocks_of(path):
    return [event.block for event in open_recording(path).events() if isinstance(event, Second)]


@pytest.mark.parametrize("name", ["01-good", "08-superb", "13-spo97", "25-good", "33-superb"])
def test_a_real_finger_with_its_colours_swapped_gives_the_hint(reference_data, name):
    seconds = blocks_of(reference_data / "oximetry" / f"max30102-{name}.csv")
    swapped = (np.frombuffer(each.oximeter, "<i4").reshape(-1, 2)[:, ::-1].tobytes() for each in seconds)
    readings = run(each._replace(oximeter=pairs) for each, pairs in zip(seconds, swapped, strict=True))
    assert all(each.spo2_pct is None for each in readings)
    assert np.mean([each.probe == "swapped" for each in readings[12:]]) > 0.9


@pytest.mark.parametrize(("name", "start_s", "end_s"), [("30-dead", 82, 105), ("31-dead", 34, 53)])
def test_a_real_finger_whose_pulse_has_stopped_gives_nothing(reference_data, name, start_s, end_s):
    readings = run(blocks_of(reference_data / "oximetry" / f"max30102-{name}.csv"))
    assert all(is_blank(each) and each.probe == "no_pulse" for each in readings[start_s:end_s])
    assert readings[start_s - 8].probe == readings[-1].probe == "ok"


@pytest.mark.parametrize("gains", [(1, 1), (0.5, 1.5), (4, 4), (10, 10)])
def test_a_real_empty_probe_gives_nothing_however_bright(reference_data, gains):
    seconds = blocks_of(reference_data / "oximetry" / "max30102-no-finger.csv")
    counts = np.frombuffer(b"".join(each.oximeter for each in seconds), "<i4").reshape(-1, 2)
    assert all(is_blank(each) for each in run(blocks(counts[17:] * gains)))


def ecg_variability(intervals_ms):
    """SDNN, RMSSD and pNN50 of the intervals within 20 % of the median and of the one before; and the rhythm."""
    usual, steps = np.median(intervals_ms), np.diff(intervals_ms)
    normal = (abs(intervals_ms - usual) < usual / 5) & np.append(True, abs(steps) < intervals_ms[:-1] / 5)
    steps = steps[normal[1:] & normal[:-1]]
    metrics = intervals_ms[normal].std(ddof=1), np.sqrt(np.mean(steps**2)), 100 * np.mean(abs(steps) > 50)
    return *metrics, signal.detect_af(intervals_ms)


@pytest.mark.slow
def test_hrv_and_rhythm_agree_with_the_ecg(reference_data):
    ours, ecg = [], []
    for path in sorted((reference_data / "bedside").glob("*.edf")):
        with path.with_suffix(".truth.csv").open(newline="") as file:
            beats_s = np.array([float(row["time_s"]) for row in csv.DictReader(file) if row["kind"] == "beat"])
        for each in run(blocks_of(path)):
            intervals_ms = 1000 * np.diff(beats_s[beats_s < each.time_s - DELAY_S])[-64:]
            if len(intervals_ms) == 64:
                ours.append(each)
                ecg.append(ecg_variability(intervals_ms))
    *metrics, irregular = np.array(ecg).T
    errors = abs(np.array([column(ours, name) for name in ("sdnn_ms", "rmssd_ms", "pnn50_pct")]) - metrics)
    rhythm = np.array([each.rhythm for each in ours])
    given = np.array([each.rhythm is not None for each in ours])
    mean_errors, coverage = np.nanmean(errors, axis=1), np.isfinite(errors[0, irregular == 0]).mean()
    sensitivity = np.mean(rhythm[given & (irregular == 1)] == "irregular")
    specificity = np.mean(rhythm[given & (irregular == 0)] == "regular")
    print(f"errors {mean_errors.round(1)} at {coverage:.1%}; rhythm {sensitivity:.1%}, {specificity:.1%}")
    assert (mean_errors < (4, 6, 2)).all()
    assert coverage > 0.68
    assert sensitivity > 0.88
    assert specificity > 0.97
