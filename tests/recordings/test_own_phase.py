"""Files and logs of an LD6002's own phase, whose rate halves while it sees nobody."""

import numpy as np
import pytest

from bedwatch import BedwatchError, open_recording, to_arrays
from bedwatch.recordings.export import export
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.sim.scenes import Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

AWAY = Scene(spans=[Span("empty", -40, 160)])  # for the first two minutes of four


@pytest.fixture(scope="module")
def rows():
    frames = Sleeper(AWAY, radar="ld6002").read(240).frames
    times_s = np.concatenate([n + each.times_s for n, each in enumerate(frames)])
    return times_s, np.concatenate([each.echo[:, 0].real for each in frames]) / block.PHASE_PER_RADIAN


def written(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=header, comments="")
    return path


def assert_empty_and_then_read(recording):
    table = to_arrays(recording.readings())
    assert (set(table["state"][40:115]), set(table["radar"][1:-1])) == ({"empty"}, {"ok"})
    assert np.median(table["rr_bpm"][170:235]) == pytest.approx(14, abs=0.7)
    assert np.nanmedian(table["hr_bpm"][170:235]) == pytest.approx(62, abs=2)


@pytest.mark.parametrize(
    "stamp",
    [
        lambda times_s: times_s,
        lambda times_s: times_s + np.random.default_rng(0).uniform(0, 0.04, len(times_s)),
        lambda times_s: np.ceil(times_s * 4) / 4,
        np.floor,
    ],
    ids=["exact", "late", "in bursts", "whole seconds"],
)
def test_rows_keep_their_own_times_however_they_were_stamped(tmp_path, rows, stamp):
    times_s, phases = rows
    recording = open_recording(written(tmp_path / "a.csv", "time_s,total_phase", stamp(times_s), phases))
    assert recording.channels == (("total_phase", pytest.approx(20, rel=0.02), "", "total_phase"),)
    assert_empty_and_then_read(recording)


def test_it_comes_before_the_modules_other_columns(tmp_path, rows):
    times_s, phases = rows
    header = "time_ms,Total Phase (rad),breath,heart"
    recording = open_recording(written(tmp_path / "a.csv", header, 1000 * times_s, phases, times_s, times_s))
    assert [each.role for each in recording.channels] == ["total_phase", None, None]
    assert_empty_and_then_read(recording)


def test_rows_that_stop_are_a_gap(tmp_path, rows):
    times_s, phases = (column[(rows[0] < 150) | (rows[0] >= 200)] for column in rows)
    radar = [
        each.radar for each in open_recording(written(tmp_path / "a.csv", "t,total_phase", times_s, phases)).readings()
    ]
    assert (radar[149:201], len(radar)) == (["ok", *["gap"] * 50, "ok"], 240)


def test_named_as_motion_it_is_an_ordinary_wave(tmp_path, rows):
    path = written(tmp_path / "a.csv", "time_s,total_phase", *(column[-600:] for column in rows))
    assert open_recording(path, channels={"motion": "total_phase"}).channels[0].role == "motion"


@pytest.mark.parametrize("times_s", [[5.0], [5.0] * 9])
def test_times_that_do_not_advance_are_refused(tmp_path, times_s):
    with pytest.raises(BedwatchError, match="does not advance"):
        open_recording(written(tmp_path / "a.csv", "time_s,total_phase", times_s, times_s))


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".csv"])
def test_a_logs_export_keeps_its_zeros_its_steps_and_their_pace(tmp_path, rows, suffix):
    with LogWriter(tmp_path / "a.bwlog") as log:
        log.hello(b"{}", 0)
        for second in list(Sleeper(AWAY, radar="ld6002").events(240, block.PHASE))[1:]:
            log.second(second.payload())
    recording = open_recording(tmp_path / "a.bwlog")
    assert recording.samples("phase", 130) == pytest.approx(rows[1][rows[0] >= 130])
    export(recording, path := tmp_path / f"b{suffix}")
    assert_empty_and_then_read(open_recording(path, channels={"total_phase": "phase"} if suffix == ".csv" else {}))
