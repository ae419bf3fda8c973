import json
from datetime import UTC, datetime, timedelta, timezone

import pytest

from bedwatch.analysis.devices import reader
from bedwatch.analysis.devices.clock import Span
from bedwatch.presentation.figures import Figures
from bedwatch.recordings import open_recording
from bedwatch.recordings.log import writer
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.viewer.cache import Cache
from bedwatch.viewer.catalogue import Catalogue
from bedwatch.viewer.folder import Folder
from bedwatch.viewer.opening import open_night
from viewing import BEDTIME, write_log, write_ring


def viewers_nights(path):
    catalogue = Catalogue(Folder(path, path.parent / "cache"), Cache(path.parent / "cache"))
    catalogue.refresh(60)
    return [open_night(night, path.parent) for night in catalogue.nights.values()][::-1]


def write_with_a_wrong_clock(path, computer, wrong_by, seconds=range(30, 200)):
    computer.time += wrong_by
    with LogWriter(path) as log:
        log.hello(b"{}")
        computer.log(log, range(30))
        computer.time -= wrong_by
        before = 29
        for second in seconds:
            computer.time += timedelta(seconds=second - before - 1)
            computer.log(log, [before := second])
    return path


@pytest.mark.parametrize(
    "wrong_by", [-timedelta(hours=15.5), -timedelta(seconds=40), timedelta(days=3), -timedelta(days=20_000)]
)
def test_every_command_goes_by_the_clock_that_was_set_after_logging_began(bedwatch, tmp_path, computer, wrong_by):
    log = write_with_a_wrong_clock(tmp_path / "a.bwlog", computer, wrong_by)
    for command, name in (("report", "a.json"), ("export", "a.edf")):
        assert "clock was set" in bedwatch(command, log, "--out", tmp_path / name)[2]
    assert json.loads((tmp_path / "a.json").read_text())["start"] == BEDTIME.isoformat()
    assert [each.start for each in (open_recording(tmp_path / "a.edf"), *viewers_nights(log))] == [BEDTIME] * 2
    rows = "".join(f"{(BEDTIME + timedelta(seconds=n)).isoformat()},62\n" for n in range(200))
    (tmp_path / "ring.csv").write_text(f"time,hr\n{rows}")
    scored = json.loads(bedwatch("evaluate", log, "--truth", tmp_path / "ring.csv", "--json")[1])["all"]["readings"]
    assert scored["hr_bpm"]["scored"] == 170


def test_a_long_log_is_cut_at_the_right_clocks_noon(tmp_path, computer):
    seconds = [*range(30, 70), *range(3600, 3610), *range(86400, 86410), *range(87400, 87410)]
    log = write_with_a_wrong_clock(tmp_path / "a.bwlog", computer, -timedelta(hours=15.5), seconds)
    assert [each.start for each in viewers_nights(log)] == [BEDTIME, BEDTIME + timedelta(seconds=86401)]


def test_a_joined_log_whose_clock_was_stale_takes_its_true_place(tmp_path, computer):
    first = write_log(tmp_path / "a.bwlog", 100)
    computer.time += timedelta(seconds=1000)
    second = write_with_a_wrong_clock(tmp_path / "b.bwlog", computer, -timedelta(seconds=950))
    (tmp_path / "both.bwlog").write_bytes(first.read_bytes() + second.read_bytes())
    assert open_recording(tmp_path / "both.bwlog").duration_s == 1200


@pytest.mark.parametrize(("before", "after", "shown"), [(1, 2, ["01:59", "03:00"]), (2, 1, ["02:59", "02:00"])])
def test_times_of_day_follow_the_clocks_into_and_out_of_summer_time(bedwatch, tmp_path, computer, before, after, shown):
    computer.time = datetime(2026, 3, 29, 0, 58, 30, tzinfo=UTC).astimezone(timezone(timedelta(hours=before)))
    with LogWriter(path := tmp_path / "a.bwlog") as log:
        log.hello(b"{}")
        computer.log(log, range(90))
        computer.time = computer.time.astimezone(timezone(timedelta(hours=after)))
        computer.log(log, range(90, 200))
    assert bedwatch("export", path, "--out", tmp_path / "a.edf")[0] == 0
    for recording in (open_recording(path), open_recording(tmp_path / "a.edf"), *viewers_nights(path)):
        assert (recording.duration_s, [Figures(recording).clock(time_s) for time_s in (89, 90)]) == (200, shown)


def test_a_computer_that_sleeps_has_not_had_its_clock_set(tmp_path, computer, monkeypatch):
    monkeypatch.setattr(writer, "elapsed_s", lambda: computer.time.timestamp())
    with LogWriter(path := tmp_path / "a.bwlog") as log:
        log.hello(b"{}")
        computer.log(log, range(118))
        computer.time += timedelta(hours=3)
        computer.log(log, range(118, 121))  # which waited in a buffer
    assert (open_recording(path).start, open_recording(path).warnings) == (BEDTIME, ())


@pytest.mark.parametrize(("hours", "ring_at"), [(1, "03:05"), (-1, "02:05")])
def test_a_ring_that_is_put_on_after_the_clocks_have_changed_is_in_its_place(tmp_path, hours, ring_at):
    start = datetime(2026, 3, 29, 1, 55, tzinfo=timezone(timedelta(hours=1)))
    ring = write_ring(tmp_path / "ring.csv", datetime.fromisoformat(f"2026-03-29 {ring_at}"), 100)
    rows, _ = reader.read(ring, Span(start, 9000, [(300, 3600 * hours)]))
    assert rows["spo2"][0, 0] == (600 if hours > 0 else 4200)
