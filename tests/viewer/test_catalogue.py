import os
import shutil
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bedwatch.errors import BedwatchError
from bedwatch.protocol import Second
from bedwatch.recordings import open_recording
from bedwatch.recordings.export import export
from bedwatch.recordings.log import days
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.viewer import catalogue as catalogues
from bedwatch.viewer import folder as folders
from bedwatch.viewer.cache import Cache
from bedwatch.viewer.catalogue import Catalogue
from bedwatch.viewer.opening import open_night
from viewing import BEDTIME, write_log, write_seconds

LATE_MORNING = datetime(2026, 3, 1, 11, 45, tzinfo=timezone(timedelta(hours=-5)))


@pytest.fixture
def catalogue(folder, tmp_path):
    return lambda: Catalogue(folders.Folder(folder, tmp_path / "cache"), Cache(tmp_path / "cache"))


def nights_of(catalogue):
    """Oldest first."""
    catalogue.refresh(60)
    return list(catalogue.nights.values())[::-1]


def samples_of(*recordings):
    return [event.block for recording in recordings for event in recording.events() if isinstance(event, Second)]


def write_three_days(path):
    with LogWriter(path, bed="Attic", start=LATE_MORNING) as log:
        log.hello(b'{"settings": {"spo2_curve": [100000, -25000, 0]}}')
        write_seconds(log, range(1800))
        log.link_lost("unplugged")
        log.hello(b"{}", 35 * 3600)
        write_seconds(log, range(100))
    return path


@pytest.mark.parametrize("piece_bytes", [1 << 22, 5000])
def test_a_long_log_is_cut_at_its_own_noon_and_no_second_is_lost_or_doubled(
    folder, catalogue, tmp_path, monkeypatch, piece_bytes
):
    monkeypatch.setattr(days, "_READ_BYTES", piece_bytes)
    path = write_three_days(folder / "a.bwlog")
    nights = nights_of(catalogue())
    assert [night.evening for night in nights] == [date(2026, 2, 28), date(2026, 3, 1), date(2026, 3, 2)]
    recordings = [open_night(night, tmp_path) for night in nights]
    assert [(f"{each.start:%H:%M}", each.duration_s) for each in recordings] == [
        ("11:45", 900),
        ("12:00", 900),
        ("22:45", 100),
    ]
    assert samples_of(*recordings) == samples_of(open_recording(path))
    assert not any(each.warnings for each in recordings)
    assert (900, 0, "link lost: unplugged") in recordings[1].annotations


def test_a_night_that_is_cut_out_keeps_the_boards_curve_and_exports_as_it_reads(folder, catalogue, tmp_path):
    write_three_days(folder / "a.bwlog")
    recording = open_night(nights_of(catalogue())[1], tmp_path)
    export(recording, tmp_path / "a.bdf")
    ours, theirs = (list(each.readings())[40] for each in (recording, open_recording(tmp_path / "a.bdf")))
    assert ours == theirs
    assert (ours.spo2_pct, ours.spo2_note) == (pytest.approx(87, abs=1.5), None)


def test_a_short_log_is_one_sleep_even_across_noon(folder, catalogue):
    write_log(folder / "a.bwlog", 1800, LATE_MORNING)
    assert [night.start for night in nights_of(catalogue())] == [LATE_MORNING]


def test_a_days_log_that_ends_just_after_noon_leaves_no_sliver(folder, catalogue):
    with LogWriter(folder / "a.bwlog", start=datetime(2026, 3, 1, 12, 0, 5, tzinfo=UTC)) as log:
        log.hello(b"{}")
        write_seconds(log, [*range(10), *range(86300, 86420)])
    assert [night.evening for night in nights_of(catalogue())] == [date(2026, 3, 1)]


def test_logs_either_side_of_a_power_cut_are_one_night(folder, catalogue, tmp_path):
    first = write_log(folder / "a.bwlog", 100)
    os.truncate(first, first.stat().st_size - 700)
    second = write_log(folder / "b.bwlog", 50, BEDTIME + timedelta(seconds=400))
    (night,) = nights_of(catalogue())
    recording = open_night(night, tmp_path)
    assert (recording.duration_s, recording.warnings) == (450, ())
    assert samples_of(recording) == samples_of(open_recording(first), open_recording(second))
    assert list(recording.samples("resp", 400)) == list(open_recording(second).samples("resp"))
    assert [(at, text) for at, _, text in recording.annotations] == [(99, "gap"), (400, "restart")]


@pytest.mark.parametrize(
    ("name", "after_s", "bed"),
    [("b.bwlog", 200, "Cellar"), ("b.bwlog", 0, "Attic"), ("b.bwlog", 7200, "Attic"), ("old/b.bwlog", 200, "Attic")],
    ids=["another bed", "at the same time", "hours later", "in another folder"],
)
def test_other_logs_are_not_joined(folder, catalogue, name, after_s, bed):
    (folder / "old").mkdir()
    write_log(folder / "a.bwlog", 100)
    write_log(folder / name, 100, BEDTIME + timedelta(seconds=after_s), bed)
    assert len(nights_of(catalogue())) == 2


def test_two_unnamed_boards_are_two_beds(folder, catalogue):
    for board in ("0a", "0b"):
        with LogWriter(folder / f"{board}.bwlog", start=BEDTIME) as log:
            log.hello(b'{"id": "%s"}' % board.encode())
    assert {night.bed for night in nights_of(catalogue())} == {"Board 0a", "Board 0b"}


def test_logs_that_were_joined_end_to_end_are_their_own_nights(folder, catalogue, tmp_path):
    logs = [write_log(tmp_path / f"{day}.bwlog", 30 + day, BEDTIME + timedelta(day)) for day in range(2)]
    (folder / "both.bwlog").write_bytes(b"".join(log.read_bytes() for log in logs))
    found = [open_night(night, tmp_path) for night in nights_of(catalogue())]
    assert [(each.start.day, each.duration_s, each.warnings) for each in found] == [(1, 30, ()), (2, 31, ())]


def test_a_clock_that_is_set_after_logging_began_dates_the_whole_night(folder, catalogue, computer):
    computer.time -= timedelta(days=9)
    with LogWriter(folder / "a.bwlog") as log:
        log.hello(b"{}")
        computer.log(log, range(30))
        computer.time += timedelta(days=9)
        computer.log(log, range(30, 200))
    assert [night.start for night in nights_of(catalogue())] == [BEDTIME]


@pytest.mark.parametrize("hours", [1, 13])
def test_a_log_that_is_closed_long_after_its_link_was_lost_keeps_its_times(folder, catalogue, computer, hours):
    with LogWriter(folder / "a.bwlog") as log:
        log.hello(b"{}")
        computer.log(log, range(100))
        log.link_lost("unplugged")
        computer.time += timedelta(hours=hours)
    assert [night.start for night in nights_of(catalogue())] == [BEDTIME]


def test_a_night_in_which_the_clocks_change_says_so(folder, catalogue, computer, tmp_path):
    with LogWriter(folder / "a.bwlog") as log:
        log.hello(b"{}")
        computer.log(log, range(100))
        computer.time = computer.time.astimezone(timezone(timedelta(hours=1)))
        computer.log(log, range(100, 200))
    (night,) = nights_of(catalogue())
    assert night.start.isoformat() == BEDTIME.isoformat()
    assert "forward by 60 minutes" in open_night(night, tmp_path).warnings[0]


@pytest.mark.parametrize("is_one_file", [False, True])
def test_a_joined_log_that_has_lost_its_beginning_does_not_move_the_earlier_one(
    folder, catalogue, tmp_path, is_one_file
):
    first = write_log(folder / "a.bwlog", 100)
    second = write_log(folder / "b.bwlog", 130, BEDTIME + timedelta(seconds=1200))
    second.write_bytes(bytes(512) + second.read_bytes()[512:])
    if is_one_file:
        (tmp_path / "both.bwlog").write_bytes(first.read_bytes() + second.read_bytes())
    recording = (
        open_recording(tmp_path / "both.bwlog") if is_one_file else open_night(*nights_of(catalogue()), tmp_path)
    )
    assert list(recording.samples("resp", 0, 100)) == list(open_recording(first).samples("resp"))
    from_s = 60 if is_one_file else 1  # nothing parts the two before its first CLOCK frame
    assert list(recording.samples("resp", 1200 + from_s)) == list(open_recording(second).samples("resp", from_s))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 130_000), st.integers(1, 70_000), st.binary(max_size=20))
def test_damage_anywhere_leaves_each_second_at_the_time_that_the_whole_log_gives_it(folder, catalogue, at, lost, noise):
    (folder / "a.bwlog").unlink(missing_ok=True)
    whole = write_log(folder / "a.bwlog", 250).read_bytes()
    (folder / "a.bwlog").write_bytes(whole[:at] + noise + whole[at + lost :])
    (night,) = nights_of(catalogue())
    recording, reference = open_night(night, folder), open_recording(folder / "a.bwlog")
    assert samples_of(recording) == samples_of(reference)
    assert recording.start + timedelta(seconds=recording.duration_s) == BEDTIME + timedelta(seconds=250)


def test_an_impossible_date_stops_nothing(folder, catalogue):
    write_log(folder / "a.bwlog", start=datetime(1, 1, 1, 1, tzinfo=UTC))
    write_log(folder / "b.bwlog")
    assert {night.evening for night in nights_of(catalogue())} == {None, date(2026, 3, 1)}


def test_a_file_that_is_no_log_and_keeps_growing_says_so_until_it_stops(folder, catalogue, monkeypatch):
    monkeypatch.setattr(catalogues, "_SETTLED_S", 100)
    (folder / "readings.csv").write_text("time_s\n")
    (night,) = nights_of(watching := catalogue())
    assert (night.is_half_written, night.files[0].refusal) == (True, "")
    monkeypatch.setattr(catalogues, "_LONGEST_WAIT_S", 0)
    assert "still being written" in nights_of(watching)[0].files[0].refusal
    monkeypatch.setattr(catalogues, "_SETTLED_S", 0)
    assert not nights_of(watching)[0].files[0].refusal


def test_a_log_keeps_its_id_and_key_as_it_grows_even_for_the_next_server(folder, catalogue):
    with LogWriter(folder / "a.bwlog", start=BEDTIME) as log:
        log.hello(b"{}")
        write_seconds(log, range(70))
        (before,) = nights_of(catalogue())
        write_seconds(log, range(70, 140))
    (after,) = nights_of(catalogue())
    assert (after.id, after.key) == (before.id, before.key)
    assert after.extent == (folder / "a.bwlog").stat().st_size > before.extent


@pytest.mark.parametrize("seconds", [30, 40, 50])
def test_a_log_that_is_replaced_has_another_key(folder, catalogue, tmp_path, seconds):
    write_log(folder / "a.bwlog", 40)
    (before,) = nights_of(watching := catalogue())
    os.utime(write_log(tmp_path / "other.bwlog", seconds, bed="Annex"), (0, 0))
    shutil.move(tmp_path / "other.bwlog", folder / "a.bwlog")
    (after,) = nights_of(watching)
    assert (after.bed, after.key != before.key) == ("Annex", True)


def test_what_there_is_no_time_for_is_read_the_next_time(folder, catalogue):
    write_log(folder / "a.bwlog")
    watching = catalogue()
    watching.refresh(-1)
    assert (watching.nights, watching.unread) == ({}, 1)
    assert (len(nights_of(watching)), watching.unread) == (1, 0)


def test_a_crowded_folder_keeps_its_newest_nights_and_counts_the_rest(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "MOST_FILES", 3)
    for day in range(4):
        os.utime(write_log(folder / f"{day}.bwlog", 5, BEDTIME + timedelta(day)), (day, day))
    for number in range(5):
        (folder / f"retry-{number}.bwlog").touch()
        (folder / f"{number}.txt").write_text("newer")
    crowded = folders.Folder(folder, tmp_path / "cache")
    assert [night.files[0].name for night in nights_of(Catalogue(crowded, Cache(tmp_path / "cache")))] == [
        f"{day}.bwlog" for day in (1, 2, 3)
    ]
    assert crowded.left_out == 11


def test_a_folder_past_the_limit_is_refused(folder, catalogue, monkeypatch):
    monkeypatch.setattr(folders, "_MOST_WALKED", 2)
    for name in "abc":
        (folder / name).touch()
    with pytest.raises(BedwatchError, match="over 2 files"):
        catalogue()
