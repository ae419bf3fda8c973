from pathlib import Path

import numpy as np
import pytest

from bedwatch.frames import Frames
from bedwatch.protocol import Block, Second, Start
from bedwatch.recordings import open_recording
from bedwatch.recordings.export import export
from bedwatch.recordings.log.writer import write_log
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block

OFFLINE = block.RADAR_GAP | block.RADAR_OFFLINE


def logged(path, events):
    write_log(path, events)
    return open_recording(path)


def seconds_of(times_s, values, channels=block.ECHO, distances_mm=(0,)):
    for second in np.unique(times_s // 1).astype(int).tolist():
        at = times_s // 1 == second
        frames = Frames(distances_mm, times_s[at] - second, values[at, None] + 0j)
        yield Second(Block(second, channels, frames=frames.pack()))


def starts(recording):
    return [event for event in recording.events() if isinstance(event, Start)]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """An X4 that goes offline, and then a reboot with another range."""
    _, *seconds = Sleeper(radar="x4").events(46)
    events = [Start(0, [104000, -17000, 0], [0.3, 1.05]), *seconds[:38]]
    events += [Second(each.block._replace(flags=OFFLINE, frames=b"")) for each in seconds[38:40]]
    events += [Start(42, None, [0.5, 2]), *(Second(s.block._replace(second=n)) for n, s in enumerate(seconds[42:]))]
    return logged(tmp_path_factory.mktemp("frames") / "night.bwlog", events)


def test_the_first_log_with_frames_still_opens():
    """From the simulated X4. Never write it again."""
    recording = open_recording(Path(__file__).parents[1] / "data" / "version-1-x4.bwlog")
    assert (recording.duration_s, len(recording.channels), recording.warnings) == (8, 60, ())
    assert recording.channels[0] == ("i_386mm", 32, "counts", "i_386mm")
    assert [recording.samples(name).sum() for name in ("i_386mm", "q_1826mm", "ir")] == [
        -1_229_494,
        -765_968,
        47_588_082,
    ]
    assert starts(recording) == [Start(range_m=[0.4, 1.2])]


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_an_export_analyses_as_its_log(night, tmp_path, suffix):
    export(night, path := tmp_path / f"a{suffix}")
    again, readings = open_recording(path), list(night.readings())
    assert (list(again.readings()), starts(again)) == (readings, starts(night))
    assert (readings[37].state, readings[38].radar) == ("still", "offline")
    assert again.samples("distance_m")[37] == pytest.approx(readings[37].distance_m)


def test_csv_keeps_every_frame(night, tmp_path):
    export(night, path := tmp_path / "a.csv")
    again = open_recording(path)
    assert [each[:2] for each in again.channels] == [each[:2] for each in night.channels]
    for name in ("i_386mm", "q_1826mm", "ir"):
        np.testing.assert_array_equal(again.samples(name), night.samples(name))


def test_a_range_given_replaces_the_logged_ones_in_an_export_too(night, tmp_path):
    gated = open_recording(night.path, range_m=(1.2, 1.8))
    export(gated, path := tmp_path / "a.edf")
    expected = [Start(0, [104000, -17000, 0], [1.2, 1.8]), Start(42, None, [1.2, 1.8])]
    assert starts(gated) == starts(open_recording(path)) == expected


def test_jitter_moves_no_frame_and_a_lost_one_leaves_its_place(tmp_path):
    numbers = np.delete(np.arange(1705), [300, 301, 900])
    times_s = (numbers + np.random.default_rng(0).uniform(0, 0.3, len(numbers))) / 17.049
    recording = logged(tmp_path / "a.bwlog", [Start(), *seconds_of(times_s, numbers)])
    assert recording.channels[0].rate_hz == pytest.approx(17.049, abs=0.005)
    samples = recording.samples("i")
    assert np.flatnonzero(np.isnan(samples)).tolist() == [300, 301, 900]
    assert np.array_equal(samples[numbers], numbers)


def test_frames_keep_their_own_times_when_the_channels_are_chosen(tmp_path):
    times_s = np.sort(np.random.default_rng(0).uniform(0, 3, 90))
    whole = logged(tmp_path / "a.bwlog", [Start(), *seconds_of(times_s, np.arange(90))])
    assert list(open_recording(whole.path, channels={"pleth": ""}).events()) == list(whole.events())


@pytest.mark.parametrize("turn", [64, 2 * np.pi], ids=["with its halfword", "at half a turn"])
def test_a_phase_is_unwrapped_and_its_export_goes_back_as_frames(tmp_path, turn):
    radians = np.arange(2000) / 20
    counts = ((radians + turn / 2) % turn - turn / 2) * block.PHASE_PER_RADIAN
    recording = logged(tmp_path / "a.bwlog", [Start(), *seconds_of(np.arange(2000) / 20, counts, block.PHASE)])
    assert recording.channels == (("phase", 20, "rad", "motion"),)
    assert recording.samples("phase") == pytest.approx(radians, abs=0.002)
    export(recording, path := tmp_path / "a.bdf")
    assert list(open_recording(path).readings()) == list(recording.readings())


def test_a_radar_that_never_answered_is_offline_in_an_export_too(tmp_path):
    start, *seconds = Sleeper(radar="x4").events(3)
    events = [start, *(Second(each.block._replace(flags=OFFLINE, frames=b"")) for each in seconds)]
    export(logged(tmp_path / "a.bwlog", events), path := tmp_path / "a.edf")
    assert [each.radar for each in open_recording(path).readings()] == ["offline"] * 3


def test_of_two_sets_of_ranges_the_longer_used_becomes_the_signals(tmp_path):
    times_s = np.arange(60) / 20
    first = seconds_of(times_s[:20], times_s[:20], distances_mm=(500,))
    recording = logged(tmp_path / "a.bwlog", [Start(), *first, Start(1), *seconds_of(times_s, times_s)])
    assert [each.name for each in recording.channels] == ["i", "q"]
    assert np.isnan(recording.samples("i")).tolist() == [True] * 20 + [False] * 60
    assert "for 1 s its radar had other ranges" in recording.warnings[0]
