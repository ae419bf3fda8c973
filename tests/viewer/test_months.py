"""What a folder comes to hold: older releases' logs, thinned ones, rings' exports and a disk that fills."""

import json
import os
import re
import shlex
import shutil
from datetime import timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest

from bedwatch.cli import thin
from bedwatch.live.logbook import Logbook
from bedwatch.protocol import Core
from bedwatch.recordings import open_recording, thinning
from bedwatch.viewer.cache import Cache
from bedwatch.viewer.catalogue import Catalogue
from bedwatch.viewer.folder import Folder
from bedwatch.viewer.following import Following
from bedwatch.viewer.room import room_warning
from bedwatch_core import reading
from viewing import BEDTIME, Viewer, greeting, sent, until, write_boards_log, write_log, write_ring

UNITS = Path(__file__).parents[2] / "docs" / "systemd"


def charts_of(night):
    return {chart["name"]: chart["title"] for chart in night["charts"]}


def test_an_earlier_releases_night_is_shown_as_logged_until_it_is_asked_for_afresh(folder, tmp_path):
    seconds = [
        each._replace(reading=(*each.reading[: reading.HR], 1234, *each.reading[reading.HR + 1 :]), waves=b"")
        for each in sent("night", "xm125", 400)
    ]
    write_boards_log(folder / "a.bwlog", seconds, core=Core("0.2.0", "other"))
    with Viewer(folder, tmp_path / "cache") as viewer:
        (row,) = viewer.nights()
        logged, afresh = viewer.night(row["id"]), viewer.night(row["id"] + "-afresh")
        report = viewer.get(f"nights/{row['id']}/report.json")
    assert (logged["logged_by"], logged["figures"]["hr_bpm"], afresh["logged_by"]) == ("bedwatch 0.2.0", 123.4, "")
    assert [afresh["figures"]["hr_bpm"], report["vitals"]["hr_bpm"]["median"]] == pytest.approx([62, 62], abs=2)
    assert charts_of(afresh).keys() - charts_of(logged).keys() >= {"breathing", "heart"}
    assert [(night["events"][0]["kind"], night["events"][0]["count"]) for night in (logged, afresh)] == [
        ("Pauses", 2)
    ] * 2


def test_a_log_that_is_thinned_says_so_and_one_that_is_deleted_leaves_the_cache(folder, tmp_path):
    os.utime(log := write_boards_log(folder / "a.bwlog", sent("night", "xm125", 400)), (9, 9))
    with Viewer(folder, tmp_path / "cache") as viewer:
        before = viewer.night(viewer.nights()[0]["id"])
        thinning.thin(log)
        after = viewer.night(viewer.nights()[0]["id"])
        assert (before["thinned_by"], after["thinned_by"].split()[0]) == ("", "bedwatch")
        assert (after["cards"], charts_of(before).keys() - charts_of(after).keys()) == (before["cards"], {"pulse"})
        assert len(list(tmp_path.glob("cache/bedwatch/view/nights/*"))) == 1
        log.unlink()
        until(lambda: not viewer.nights())
    assert [path for path in (tmp_path / "cache").rglob("*") if path.is_file()] == []


def test_an_export_joins_the_night_that_it_overlaps_and_any_other_is_a_night(folder, tmp_path):
    write_log(folder / "a.bwlog", 300, loop=[each.block._replace(channels=3, oximeter=b"") for each in sent()])
    write_ring(folder / "ring.csv", BEDTIME, 400)
    write_ring(folder / "holiday.csv", BEDTIME - timedelta(days=9), 400)
    with Viewer(folder, tmp_path / "cache", TZ="UTC") as viewer:
        paired, alone = (viewer.night(row["id"]) for row in viewer.nights())
        window = viewer.get(f"api/nights/{paired['id']}/charts?from=0&to=300&columns=300")
        report = viewer.get(f"nights/{paired['id']}/report.json")
    assert (paired["devices"], charts_of(paired)["spo2_pct"]) == (["ring.csv"], "SpO2, from ring.csv")
    assert (window["charts"]["spo2_pct"]["median"][41], len(report["oxygen"]["desaturations"])) == (92, 3)
    assert (alone["date"], set(charts_of(alone))) == ("2026-02-20", {"signs", "spo2_pct", "pulse_bpm"})


@pytest.mark.parametrize(("name", "owners"), [("ring.csv", []), ("ring of anna.csv", ["Anna"])])
def test_an_export_is_never_given_to_one_of_two_beds_by_guesswork(folder, tmp_path, name, owners):
    for bed in ("Anna", "Ann"):
        write_log(folder / f"{bed}.bwlog", bed=bed)
    write_ring(folder / name, BEDTIME, 60)
    (catalogue := Catalogue(Folder(folder, tmp_path / "cache"), Cache(tmp_path / "cache"))).refresh(60)
    assert [night.bed for night in catalogue.nights.values() if night.devices] == owners
    assert len(catalogue.nights) == 3 - len(owners)


@pytest.mark.parametrize(("name", "seconds"), [("Anna/ring.csv", 60), ("ring.csv", 60), ("Bob/ring.csv", 900)])
def test_an_export_stays_a_night_if_its_wearer_was_not_logged_or_only_briefly(folder, tmp_path, name, seconds):
    for bed, days in (("Anna", 1), ("Bob", 0)):
        (folder / bed).mkdir()
        write_log(folder / bed / "a.bwlog", start=BEDTIME - timedelta(days), bed=bed)
    write_ring(folder / name, BEDTIME, seconds)
    (catalogue := Catalogue(Folder(folder, tmp_path / "cache"), Cache(tmp_path / "cache"))).refresh(60)
    assert [night.bed for night in catalogue.nights.values() if night.devices] == ["Bob"] * name.startswith("Bob")
    assert len(catalogue.nights) == 3


def test_no_number_of_newer_files_hides_a_bed_that_has_stopped(folder, tmp_path):
    stopped = BEDTIME.now() - timedelta(hours=5)
    os.utime(write_log(folder / "a.bwlog", start=stopped), (stopped.timestamp() + 40,) * 2)
    for number in range(20):
        (folder / f"retry-{number}.bwlog").touch()
        (folder / f"{number}.txt").write_text("newer")
        write_log(folder / f"cellar-{number}.bwlog", 1, stopped, "Cellar")
    beds = Following(Folder(folder, tmp_path / "cache")).beds()
    assert [(bed["bed"], bed["problem"][:23]) for bed in beds] == [
        (name, "nothing has been logged") for name in ("Attic", "Cellar")
    ]


def test_six_weeks_on_a_small_card_with_the_timer_a_full_disk_and_a_stale_clock(
    bedwatch, folder, tmp_path, monkeypatch, computer
):
    """A night is 70 s. The card holds 35 of them whole; and from the 20th day to the 22nd, something else fills it."""
    seconds, day, card = sent(radar="xm125", seconds=70), 0, 35 * 70 * 3500

    def usage(path):
        used = sum(each.stat().st_size for each in folder.iterdir()) + card * (20 <= day <= 22)
        return SimpleNamespace(total=card, free=max(card - used, 0) if path == folder else 10**12)

    monkeypatch.setattr(shutil, "disk_usage", usage)
    monkeypatch.setattr(thinning, "_QUIET_S", 0)
    monkeypatch.setattr(thin, "time", SimpleNamespace(time=lambda: computer.time.timestamp()))
    _, *timers = shlex.split(re.search("ExecStart=(.*)", (UNITS / "bedwatch-thin.service").read_text())[1])
    catalogue = Catalogue(watched := Folder(folder, tmp_path / "cache"), Cache(tmp_path / "cache"))
    first, unlogged = BEDTIME.replace(hour=23, minute=0), []
    for day in range(42):
        stale = timedelta(hours=15.5) * (day % 7 == 3)  # after a power cut
        computer.time = first + timedelta(day) - stale
        logbook = Logbook(lambda day=day: folder / f"{day:02}.bwlog", lambda _: None, None)
        logbook.hello(greeting(settings={"bed": "Attic"}))
        for second in seconds:
            computer.time += timedelta(seconds=1) + stale * (second.block.second == 20)
            logbook.second(second.payload())
        logbook.close()
        unlogged += [day] * bool(logbook.unlogged_s)
        catalogue.refresh(60)
        assert ("the disk is full" in room_warning(watched, catalogue.nights.values())) == (day in unlogged)
        computer.time += timedelta(hours=15)
        assert bedwatch(*(word.replace("%h/nights", str(folder)) for word in timers))[0] == 0

    logs = {int(path.stem): open_recording(path) for path in folder.iterdir()}
    assert (unlogged, sorted(logs)) == ([20, 21, 22], [day for day in range(42) if day not in unlogged])
    assert sorted(day for day, log in logs.items() if log.is_thinned) == list(range(12))
    catalogue.refresh(60)
    starts = [first + timedelta(day) for day in sorted(logs)]
    assert (
        sorted(night.start for night in catalogue.nights.values())
        == [logs[day].start for day in sorted(logs)]
        == starts
    )
    figures = []
    for day in (3, 41):
        assert bedwatch("report", logs[day].path, "--out", tmp_path / "night.json")[0] == 0
        figures.append(json.loads((tmp_path / "night.json").read_text())["vitals"])
    assert figures[0] == figures[1]
