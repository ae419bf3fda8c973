import csv
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bedwatch.frames import Frames, channel_names
from bedwatch.recordings import open_recording
from bedwatch.recordings.log.days import night_of
from bedwatch.sim import diary
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.sleeper import Sleeper

RECORDINGS = Path(__file__).parents[1] / "data" / "recordings"


def truth_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".csv", ".bwlog", ".EDF"])
def test_every_format_holds_the_sleepers_own_samples(bedwatch, tmp_path, suffix):
    status, out, err = bedwatch("simulate", "--out", path := tmp_path / f"a.b{suffix}", "--seconds", 7, "--seed", 3)
    assert (status, out) == (0, "")
    assert "a.b.truth.csv" in err
    assert {p.name for p in tmp_path.iterdir()} == {path.name, "a.b.truth.csv"}
    recording, chunk = open_recording(path), Sleeper(seed=3).read(7)
    for role, counts in {"resp": chunk.resp << 4, "heart": chunk.heart << 4, "red": chunk.red, "ir": chunk.ir}.items():
        assert np.array_equal(recording.samples(role), counts)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".csv", ".bwlog"])
@pytest.mark.parametrize("radar", ["x4", "xm125", "iq", "ld6002"])
def test_every_format_holds_each_radars_frames(bedwatch, tmp_path, radar, suffix):
    bedwatch("simulate", "--out", path := tmp_path / f"a{suffix}", "--seconds", 3, "--radar", radar)
    _, *seconds = Sleeper(radar=radar).events(3)
    frames = [Frames.unpack(each.block.frames) for each in seconds]
    echo, recording = np.concatenate([each.echo for each in frames]), open_recording(path)
    if radar == "ld6002":
        assert recording.samples("phase") == pytest.approx(echo[:, 0].real / 1024, abs=1e-3)
    else:
        samples = [recording.samples(name) for name in channel_names(frames[0].distances_mm)]
        assert np.array_equal(np.column_stack(samples), echo.view(np.float64))


def test_the_truth_has_every_beat_breath_and_span_in_order(bedwatch, tmp_path):
    bedwatch("simulate", "--out", tmp_path / "x.bwlog", "--scene", "leaves", "--seconds", 230)
    rows, chunk = truth_rows(tmp_path / "x.truth.csv"), Sleeper(SCENES["leaves"](0)).read(230)
    times = [float(row["time_s"]) for row in rows]
    assert times == sorted(times)
    for kind, instants_s in (("beat", chunk.beats_s), ("breath", chunk.breaths_s)):
        assert [float(row["time_s"]) for row in rows if row["kind"] == kind] == pytest.approx(instants_s, abs=1e-3)
    assert [",".join(row.values()) for row in rows if row["kind"] not in ("beat", "breath", "spo2")] == [
        "0.000,still,90",
        "90.000,moving,8",
        "98.000,empty,100",
        "198.000,moving,10",
        "208.000,still,22",
    ]
    assert [row["value"] for row in rows if row["kind"] == "spo2"] == ["97.0"] * 131


def test_a_seed_always_gives_the_same_file(bedwatch, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        bedwatch("simulate", "--out", tmp_path / f"{name}.bwlog", "--seconds", 3, "--seed", seed)
    a, b, c = (path.read_bytes() for path in sorted(tmp_path.glob("*.bwlog")))
    assert a == b != c


@pytest.mark.parametrize("existing", ["x.csv", "x.truth.csv"])
def test_nothing_is_overwritten(bedwatch, tmp_path, existing):
    (tmp_path / existing).write_text("mine")
    status, _, err = bedwatch("simulate", "--out", tmp_path / "x.csv", "--seconds", 2)
    assert status == 1
    assert existing in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {existing: "mine"}


def test_one_sleeper_in_two_formats_shares_its_truth(bedwatch, tmp_path):
    assert [bedwatch("simulate", "--out", tmp_path / name, "--seconds", 2)[0] for name in ("x.edf", "x.csv")] == [0, 0]


def test_a_missing_folder_is_named(bedwatch, tmp_path):
    status, _, err = bedwatch("simulate", "--out", tmp_path / "nowhere" / "x.edf")
    assert status == 1
    assert "there is no folder" in err


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("x.txt", "--seed=0"),
        ("x.truth.csv", "--seed=0"),
        ("x.edf", "--seed=-1"),
        ("x.edf", "--seconds=0"),
        ("x.edf", "--seconds=999999999"),
        ("x.edf", "--scene=party"),
    ],
)
def test_wrong_usage_writes_nothing(bedwatch, tmp_path, name, option):
    assert bedwatch("simulate", "--out", tmp_path / name, option)[0] == 2
    assert not list(tmp_path.iterdir())


def test_the_shipped_recordings_are_small_and_cover_every_input_and_state():
    paths = list(RECORDINGS.iterdir())
    truths = [path for path in paths if path.name.endswith(".truth.csv")]
    roles = {channel.role for path in set(paths) - set(truths) for channel in open_recording(path).channels}
    assert roles == {"resp", "heart", "motion", "red", "ir", "pleth"}
    assert {row["kind"] for path in truths for row in truth_rows(path)} >= {"still", "moving", "empty", "pause"}
    assert sum(path.stat().st_size for path in paths) < 400_000


@pytest.mark.slow
def test_the_night_scene_lasts_eight_hours(bedwatch, tmp_path):
    assert bedwatch("simulate", "--out", tmp_path / "night.bwlog", "--scene", "night")[0] == 0
    assert open_recording(tmp_path / "night.bwlog").duration_s == 8 * 3600


@pytest.mark.parametrize(("hour", "evening"), [(3, 19), (11, 20), (23, 20)])
def test_nights_differ_and_end_with_the_last_that_is_over(hour, evening):
    nights = diary.plan(7, now := datetime(2026, 12, 21, hour))
    assert [night_of(each.start).day for each in nights] == list(range(evening - 6, evening + 1))
    assert nights[-1].start + timedelta(seconds=nights[-1].habits.length_s) < now.astimezone()
    assert len({each.habits for each in nights}) == len({each.seed for each in nights}) == 7


def test_nights_are_logs_of_the_named_bed_and_none_is_overwritten(bedwatch, tmp_path):
    arguments = "simulate", "--nights", 1, "--bed", "Zoë/room", "--out", tmp_path / "week"
    assert bedwatch(*arguments)[0] == 0
    (log,) = (tmp_path / "week").glob("*.bwlog")
    night = open_recording(log)
    assert night.bed == "Zoë/room"
    assert 6.5 * 3600 <= night.duration_s <= 9 * 3600
    assert timedelta(0) < datetime.now().astimezone() - night.start < timedelta(days=2)
    status, _, err = bedwatch(*arguments)
    assert (status, "exists" in err) == (1, True)


@pytest.mark.parametrize(
    "options", [["--nights", 0], ["--nights", 2, "--seconds", 9], ["--nights", 2, "--scene", "fan"]]
)
def test_nights_refuses_what_it_cannot_do(bedwatch, tmp_path, options):
    assert bedwatch("simulate", "--out", tmp_path / "week", *options)[0] == 2
    assert not list(tmp_path.iterdir())
