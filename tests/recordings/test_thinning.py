import errno
import json
import os
import shutil
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bedwatch.protocol import Core
from bedwatch.recordings import open_recording, thinning
from bedwatch.recordings.log import thinned
from bedwatch.recordings.log.writer import LogWriter
from viewing import BEDTIME, blocks, greeting, sent, write_boards_log, write_log

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture(autouse=True)
def without_waiting(monkeypatch):
    monkeypatch.setattr(thinning, "_QUIET_S", 0)


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "nights").mkdir()
    return path


@pytest.fixture
def results(bedwatch, tmp_path):
    def of(log):
        assert bedwatch("report", log, "--out", tmp_path / "report.json")[0] == 0
        return json.loads((tmp_path / "report.json").read_text()), bedwatch("analyze", log)[1]

    return of


def eventful(path):
    seconds = sent("night", "xm125", 400)
    with LogWriter(path, bed="Attic", start=BEDTIME) as log:
        log.hello(greeting())
        for second in seconds:
            log.second(second.payload())
        log.fault("something")
        log.link_lost("unplugged")
        log.hello(greeting(), 500)
        log.link_regained()
        for second in seconds[:30]:
            log.second(second.payload())
    return path


def damaged(path):
    whole = eventful(path).read_bytes()
    path.write_bytes(whole[:300_000] + bytes(9000) + whole[309_000:-3000])
    return path


def joined(path):
    parts = [write_log(path.with_name(f".{n}"), 70, BEDTIME + timedelta(minutes=5 * n)).read_bytes() for n in (0, 1)]
    path.write_bytes(b"".join(parts))
    return path


LOGS = {
    "eventful": eventful,
    "damaged and cut off": damaged,
    "joined": joined,
    "simulated": lambda path: write_log(path, 90, loop=blocks(radar="single")),
    "another core's": lambda path: write_boards_log(path, sent(radar="ld6002"), core=Core("0.2.0", "other")),
    "of 0.1.0": lambda path: Path(shutil.copy(DATA / "version-1.bwlog", path)),
    "of 0.2.0": lambda path: Path(shutil.copy(DATA / "version-1-x4.bwlog", path)),
}


@pytest.mark.parametrize("kind", LOGS)
def test_a_thinned_log_gives_the_same_figures_and_readings(bedwatch, results, folder, kind):
    log = LOGS[kind](folder / "a.bwlog")
    before, modified_s = results(log), log.stat().st_mtime
    assert bedwatch("thin", folder, "--older-than", 0)[0] == 0
    assert (open_recording(log).is_thinned, results(log), log.stat().st_mtime) == (True, before, modified_s)
    once = log.read_bytes()
    assert (bedwatch("thin", folder, "--older-than", 0)[:2], log.read_bytes()) == ((0, ""), once)


def test_an_xm125s_log_is_under_an_eighth_of_its_size_even_with_no_oximeter(folder):
    log = write_log(
        folder / "a.bwlog", 400, loop=[each._replace(oximeter=b"") for each in blocks("night", "xm125", 400)]
    )
    size = log.stat().st_size
    assert thinning.thin(log)
    assert log.stat().st_size < size / 8


def test_the_other_commands_say_that_it_was_thinned_and_an_export_keeps_what_there_is(bedwatch, folder):
    thinning.thin(log := eventful(folder / "a.bwlog"))
    for arguments, status in (
        (["verify"], 0),
        (["verify", "--on", "micropython"], 1),
        (["analyze", "--range", "0,1"], 1),
    ):
        found, out, err = bedwatch(*arguments, log)
        assert (found, "thinned" in out + err) == (status, True)
    assert bedwatch("export", log, "--out", folder / "a.bdf")[0] == 0
    export, waves = open_recording(folder / "a.bdf"), b"".join(each.waves[:64] for each in sent("night", "xm125", 400))
    np.testing.assert_array_equal(export.samples("resp16", 5, 400), np.frombuffer(waves, "<i4")[80:])
    assert export.samples("hr_bpm", 60, 61) == pytest.approx(62, abs=3)


def test_damage_to_a_thinned_log_costs_a_minute_and_fails_verify(bedwatch, folder):
    thinning.thin(log := eventful(folder / "a.bwlog"))
    whole = log.read_bytes()
    log.write_bytes(whole[:2000] + b"xx" + whole[2002:])
    assert [each[:2] for each in open_recording(log).annotations if each.text == "damaged"] == [(0, 60)]
    assert bedwatch("verify", log)[0] == 1


def test_only_logs_that_ended_long_enough_ago_are_thinned(bedwatch, folder, tmp_path):
    (folder / "sub").mkdir()
    for name, days in (("new.bwlog", 29.9), ("sub/old.bwlog", 30.1), ("../outside.bwlog", 99), ("old.txt", 99)):
        write_log(folder / name, 5, datetime.now(UTC) - timedelta(days))
    (folder / "link.bwlog").symlink_to(tmp_path / "outside.bwlog")
    (folder / "empty.bwlog").touch()
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    assert bedwatch("thin", folder, "--older-than", 30)[0] == 0
    assert [path.name for path in tmp_path.rglob("*.*") if path.read_bytes() != before[path]] == ["old.bwlog"]


@pytest.mark.parametrize("days", [[], ["--older-than", "-1"], ["--older-than", "nan"], ["--older-than", "month"]])
def test_nothing_is_thinned_without_a_number_of_days(bedwatch, folder, days):
    assert bedwatch("thin", folder, *days)[0] == 2


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere an idle writer shows only by its lock")
def test_a_log_that_is_being_written_is_left_even_while_it_does_not_grow(bedwatch, folder):
    with LogWriter(folder / "a.bwlog", start=BEDTIME) as log, write_log(folder / "of-0.2.0.bwlog").open("ab"):
        log.hello(b"{}")
        log.second(sent()[0].payload())
        status, out, err = bedwatch("thin", folder, "--older-than", 0)
    assert (status, out, err.count("it is being written")) == (0, "", 2)


def full(_descriptor):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def grows(_descriptor):
    with next(Path().glob("*.bwlog")).open("ab") as file:
        file.write(b"~")


@pytest.mark.parametrize(
    ("module", "name", "fault", "cause"),
    [
        (os, "fsync", full, "No space left"),
        (os, "fsync", grows, "being written"),
        (thinned, "pack", lambda seconds, core, pack=thinned.pack: pack(seconds[:-1], core), "did not read back"),
    ],
)
def test_a_log_stays_as_it_was_whatever_goes_wrong(bedwatch, folder, monkeypatch, module, name, fault, cause):
    before = write_log(log := folder / "a.bwlog").read_bytes()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(module, name, fault)
    assert cause in bedwatch("thin", folder, "--older-than", 0)[2]
    assert (list(folder.iterdir()), log.read_bytes()[: len(before)]) == ([log], before)


def test_a_run_that_is_killed_loses_nothing_and_the_next_one_tidies_up(bedwatch, folder):
    before = write_log(log := folder / "a.bwlog").read_bytes()
    script = "import os; os.fsync = lambda _: os._exit(9); from bedwatch.cli import main; main()"
    assert subprocess.run([sys.executable, "-c", script, "thin", folder, "--older-than", "0"]).returncode == 9
    assert (len(list(folder.iterdir())), log.read_bytes()) == (2, before)
    assert (bedwatch("thin", folder, "--older-than", 0)[0], list(folder.iterdir())) == (0, [log])


def test_the_stored_files_with_waves_and_of_version_2_still_open():
    whole, thin = (open_recording(DATA / name) for name in ("version-1-waves.bwlog", "version-2.bwlog"))
    stored = [[(each.reading, each.waves) for each in list(log.events())[-20:]] for log in (whole, thin)]
    assert stored[0] == stored[1]
    assert [len(waves) for _, waves in stored[0]] == [128] * 20
    assert (thin.is_thinned, thin.start, thin.warnings) == (True, whole.start, ())
    assert list(thin.readings())[-1].rr_bpm == pytest.approx(14, abs=1)
