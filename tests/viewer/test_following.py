import os
import time
from datetime import datetime, timedelta

import pytest

from bedwatch.protocol import Second, Start
from bedwatch.recordings.log import tail
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.runner import engine
from bedwatch.viewer import following
from bedwatch.viewer.folder import Folder
from viewing import blocks, write_log


def as_from_a_board(radar="two_band"):
    _, *steps = engine.fields([Start(), *map(Second, blocks(radar=radar, seconds=90))])
    return [Second(event.block, fields) for event, _, fields in steps]


@pytest.fixture(scope="module")
def seconds():
    return as_from_a_board()


@pytest.fixture
def beds(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(Folder, "recent_files", Folder.files)
    monkeypatch.setattr(following, "STALE_S", 100)  # a test may be held up
    return following.Following(Folder(folder, tmp_path / "cache")).beds


@pytest.fixture
def log(folder):
    with LogWriter(folder / "a.bwlog", bed="Attic") as writer:
        writer.hello(b"{}")
        yield writer


def send(log, seconds):
    for second in seconds:
        log.second(second.payload())


def values(bed):
    return {vital["title"]: (vital["value"], vital["remark"]) for vital in bed["vitals"]}


def test_each_second_is_shown_as_the_board_read_it_with_a_reason_for_each_blank(log, seconds, beds):
    assert beds() == [{"bed": "Attic", "file": "a.bwlog", "problem": "waiting for the board's first second"}]
    send(log, seconds[:2])
    assert set(values(*beds()).values()) == {(None, "starting")}
    send(log, seconds[2:50])
    (bed,) = beds()
    assert bed["state"] == "In bed, lying still"
    assert float(values(bed)["Heart rate"][0]) == pytest.approx(62, abs=3)
    assert values(bed)["SpO2"] == ("97", "normal, uncalibrated")
    assert [wave["name"] for wave in bed["waves"]] == ["breathing", "heart", "pulse"]
    assert bed["aim"] is None


def test_a_value_goes_once_the_log_has_stopped_growing(log, seconds, beds, monkeypatch):
    send(log, seconds[:50])
    assert 0 < beds()[0]["fresh_for_s"] <= following.STALE_S
    later = time.time() + following.STALE_S
    monkeypatch.setattr(time, "time", lambda: later)
    (bed,) = beds()
    assert (bed.keys(), bed["problem"].split(" since ")[0]) == ({"bed", "file", "problem"}, "nothing has been logged")


def test_a_value_goes_at_once_when_the_link_is_lost_or_the_core_restarts(log, seconds, beds):
    send(log, seconds[:50])
    log.link_lost("it was unplugged")
    assert beds()[0]["problem"] == "the link to the board was lost: it was unplugged"
    log.hello(b"{}")
    assert beds()[0]["problem"] == "waiting for the board's first second"
    send(log, seconds[:1])
    assert values(*beds())["Heart rate"] == (None, "starting")


def test_a_second_that_the_board_could_not_vouch_for_has_no_value(log, seconds, beds):
    send(log, [*seconds[:49], seconds[49]._replace(reading=())])
    assert set(values(*beds()).values()) == {(None, "samples were lost")}


def test_a_board_of_an_earlier_release_is_followed(log, seconds, beds):
    send(log, [each._replace(reading=each.reading[:18]) for each in seconds[:50]])
    assert values(*beds())["SpO2"][0] == "97"


@pytest.mark.parametrize(("age_s", "is_closed"), [(300, True), (300, False)])
def test_a_fresh_copy_of_an_old_log_is_not_live(folder, seconds, beds, age_s, is_closed):
    with LogWriter(folder / "a.bwlog", start=datetime.now() - timedelta(seconds=age_s)) as old:
        old.hello(b"{}")
        send(old, seconds[:50])
        if is_closed:
            old.close()
        assert beds()[0]["problem"].startswith("nothing has been logged since")


def test_a_dead_log_that_is_dated_in_the_future_is_not_live(folder, seconds, beds):
    with LogWriter(folder / "a.bwlog", start=datetime.now() + timedelta(hours=1)) as dead:
        dead.hello(b"{}")
        send(dead, seconds[:50])
    os.utime(dead.path, (time.time() + 3650,) * 2)
    assert "problem" in beds()[0]


def test_a_log_that_is_seen_to_grow_is_live_whatever_its_clock_said(folder, seconds, beds, monkeypatch):
    monkeypatch.setattr(tail, "_WATCHED_S", 30)
    for number in range(20):
        (folder / f"{number}.txt").touch()
        os.utime(folder / f"{number}.txt", (time.time() + 3600,) * 2)
    with LogWriter(folder / "a.bwlog", start=datetime.now() - timedelta(days=30)) as behind:
        behind.hello(b"{}")
        send(behind, seconds[:50])
        assert beds() == []
        send(behind, seconds[50:51])
        assert values(*beds())["SpO2"][0] == "97"


def test_a_beds_stopped_log_gives_way_to_its_live_one_and_other_files_are_passed_over(folder, log, seconds, beds):
    for name, bed in (("stopped", "Attic"), ("cellar", "Cellar")):
        write_log(folder / f"{name}.bwlog", start=datetime.now() - timedelta(hours=1), bed=bed)
    write_log(folder / "last-year.bwlog", bed="Annex")
    (folder / "notes.txt").write_text("~\x80~")
    send(log, seconds[:5])
    assert [(bed["file"], "problem" in bed) for bed in beds()] == [("a.bwlog", False), ("cellar.bwlog", True)]


def test_half_a_frame_waits_for_its_other_half_and_a_long_backlog_is_skipped(folder, log, seconds, monkeypatch):
    send(log, seconds)
    whole, copy = log.path.read_bytes(), folder / "copy"
    copy.write_bytes(whole[:-100])
    monkeypatch.setattr(tail, "_MOST_BYTES", len(whole) // 2)
    end = tail.Tail(copy, 999)
    end.read()
    assert (end.seconds[-1], 40 < len(end.seconds) < 50) == (seconds[-2], True)
    with copy.open("ab") as file:
        file.write(whole[-100:])
    assert end.read()
    assert end.seconds[-1] == seconds[-1]
    os.truncate(copy, 10)
    end.read()
    assert not end.seconds


def test_a_radar_with_ranges_has_its_waves_and_the_picture_for_aiming(log, beds):
    seconds = as_from_a_board("x4")
    send(log, seconds[:80])  # so it joins late
    beds()
    send(log, seconds[80:])
    (bed,) = beds()
    (followed,) = (each for each in bed["aim"]["ranges"] if "followed" in each["remark"])
    assert followed["distance_m"] == pytest.approx(0.7, abs=0.06)
    assert followed["breathing"] > 5 * bed["aim"]["ranges"][-1]["breathing"]
    assert bed["aim"]["advice"][0]["text"].startswith("a sleeper at 0.")
    assert None not in bed["waves"][0]["window"]["charts"]["breathing"]["samples"]
