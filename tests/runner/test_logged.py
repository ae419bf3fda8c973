import numpy as np
import pytest

from bedwatch.analysis.timeline import Timeline
from bedwatch.protocol import Core
from bedwatch.recordings import open_recording
from bedwatch.runner import engine, logged
from bedwatch.sim.scenes import RADARS
from bedwatch_core import reading
from viewing import sent, write_boards_log


def computed(recording):
    return Timeline.of_steps(engine.fields_and_bands(recording.events()), recording.duration_s)


def assert_same(one, other):
    assert list(one.readings()) == list(other.readings())
    np.testing.assert_array_equal(one.bands, other.bands)


@pytest.mark.parametrize("radar", sorted(RADARS.keys() - {"none"}))
def test_what_the_firmware_logs_is_used_and_is_what_computing_gives(bedwatch, tmp_path, monkeypatch, radar):
    log = tmp_path / "a.bwlog"
    assert bedwatch("demo", "--fast", "--radar", radar, "--seconds", 35, "--out", log)[0] == 0
    afresh = computed(open_recording(log))
    assert bedwatch("verify", log)[0] == 0
    monkeypatch.setattr(engine, "Run", None)
    assert_same(Timeline.of(open_recording(log)), afresh)
    for command, suffix in (("report", "json"), ("export", "edf")):
        assert bedwatch(command, log, "--out", log.with_suffix(f".{suffix}"))[0] == 0


def tampered(seconds):
    """No core would give these, so it shows whether they were used."""
    return [
        each._replace(reading=(*each.reading[: reading.HR], 1234, *each.reading[reading.HR + 1 :])) for each in seconds
    ]


def test_another_core_an_option_and_a_second_without_waves_are_computed(tmp_path):
    seconds = tampered(sent(radar="xm125", seconds=40))
    ours = write_boards_log(tmp_path / "ours.bwlog", seconds)
    assert set(Timeline.of(open_recording(ours))["hr_bpm"]) == {123.4}
    for recording in (
        open_recording(ours, range_m=(0.3, 1)),
        open_recording(write_boards_log(tmp_path / "old.bwlog", seconds, core=Core("0.2.0", "other"))),
        open_recording(write_boards_log(tmp_path / "bare.bwlog", [each._replace(waves=b"") for each in seconds])),
    ):
        assert_same(Timeline.of(recording), computed(recording))


@pytest.mark.parametrize("lost", [0, 30])
def test_the_results_are_the_same_after_a_lost_second_in_the_viewer_too(tmp_path, lost):
    seconds = sent(radar="xm125", seconds=60)
    recording = open_recording(write_boards_log(tmp_path / "a.bwlog", seconds[:lost] + seconds[lost + 1 :]))
    assert_same(Timeline.of(recording), computed(recording))
    assert_same(Timeline.of_steps(logged.steps(recording.events(), logged.of_any_core), 60), computed(recording))


def test_verify_always_computes_the_readings_and_the_waves(bedwatch, tmp_path):
    seconds = sent(radar="xm125", seconds=40)
    for name, wrong in (
        ("reading", tampered(seconds)),
        ("waves", [each._replace(waves=bytes(128)) for each in seconds]),
    ):
        status, out, _ = bedwatch("verify", write_boards_log(tmp_path / f"{name}.bwlog", wrong))
        assert (status, f"stage {name}" in out) == (1, True)
