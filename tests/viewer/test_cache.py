import os
import shutil
from types import SimpleNamespace

import pytest

from bedwatch.protocol import Core
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.runner import engine, fingerprint
from bedwatch.viewer import cache, jobs, tracks
from bedwatch.viewer.catalogue import Catalogue
from bedwatch.viewer.folder import Folder
from viewing import BEDTIME, write_log, write_seconds


@pytest.fixture
def results(tmp_path):
    return cache.Cache(tmp_path / "cache")


def leave_free(monkeypatch, size):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=size))


def compute(folder, results, into=None):
    catalogue = Catalogue(Folder(folder, results.folder), results)
    catalogue.refresh(60)
    (night,) = catalogue.nights.values()
    shares = list(jobs.compute(night, into := into or results.night(night.key), results.scratch()))
    return tracks.stored(into)[1], shares


def test_another_core_has_other_keys(results, monkeypatch):
    assert cache.Cache(results.folder).key("a") == results.key("a")
    monkeypatch.setattr(fingerprint, "this_core", lambda: Core("0.2.0", "another"))
    assert cache.Cache(results.folder).key("a") != results.key("a")


def test_only_its_owner_can_read_it(results):
    assert results.folder.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(("most", "free"), [(250, 10**12), (10**9, 10**9 - 150)], ids=["its limit", "a full disk"])
def test_the_oldest_charts_that_are_not_in_use_give_way_and_their_rows_stay(results, monkeypatch, most, free):
    monkeypatch.setattr(cache, "_MOST_BYTES", most)
    leave_free(monkeypatch, free)
    for age, key in enumerate("abcd"):
        results.night(key).mkdir()
        for name in (cache.ROW, "seconds"):
            (results.night(key) / name).write_bytes(bytes(100))
        os.utime(results.night(key), (100 - age,) * 2)
    results.trim(in_use={"d"})
    assert [len(os.listdir(results.night(key))) for key in "abcd"] == [2, 1, 1, 2]


def test_the_last_of_a_disk_is_left_to_the_logs(folder, results, monkeypatch):
    write_log(folder / "a.bwlog")
    leave_free(monkeypatch, 200 * 10**6)
    with pytest.raises(cache.NoRoomError, match="kept for the logs"):
        compute(folder, results)


@pytest.mark.parametrize("has_micropython", [engine.has_micropython(), False])
def test_a_growing_log_is_carried_on_and_comes_out_as_if_computed_whole(
    folder, results, tmp_path, monkeypatch, has_micropython
):
    monkeypatch.setattr(engine, "has_micropython", lambda: has_micropython)
    monkeypatch.setattr(jobs, "_BATCH_S", 10)
    with LogWriter(folder / "a.bwlog", start=BEDTIME) as log:
        log.hello(b"{}")
        write_seconds(log, range(45))
        compute(folder, results)
        write_seconds(log, range(45, 70))
        log.hello(b"{}", 80)
        write_seconds(log, range(20))
    monkeypatch.setattr(jobs, "_GROWING_S", 0)
    carried_on, shares = compute(folder, results)
    whole, _ = compute(folder, results, tmp_path / "whole")
    assert shares == [0.55, 0.65, 0.75, 0.85, 0.95]
    assert [each.tobytes() for each in (carried_on.rows, *carried_on.waves)] == [
        each.tobytes() for each in (whole.rows, *whole.waves)
    ]
