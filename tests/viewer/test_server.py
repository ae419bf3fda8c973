import gzip
import hashlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from bedwatch.presentation.morning import FIGURES
from bedwatch.recordings.log.writer import LogWriter
from viewing import BEDTIME, blocks, until, write_log, write_seconds

DATA = Path(__file__).parents[1] / "data"


def contents(folder):
    return {file: (file.stat().st_mtime_ns, file.read_bytes()) for file in folder.rglob("*")}


def test_the_downloads_are_what_the_commands_write_and_the_folder_is_untouched(folder, view, bedwatch, tmp_path):
    with LogWriter(log := folder / "a.bwlog", bed="Attic", start=BEDTIME) as writer:
        writer.hello(b"{}")
        write_seconds(writer, [*range(360), *range(370, 420)], blocks("night", seconds=420))
    before = contents(folder)
    with view() as viewer:
        (night,) = viewer.nights()
        for command, name in (("report", "report.html"), ("report", "report.json"), ("export", "night.edf")):
            assert bedwatch(command, log, "--out", tmp_path / name)[0] == 0
            response = viewer.request(f"nights/{night['id']}/{name}")
            assert response.body == (tmp_path / name).read_bytes()
            assert response.headers["content-disposition"].startswith('attachment; filename="Attic-2026-03-01.')
        page = viewer.night(night["id"])
        until(lambda: not list(tmp_path.glob("cache/bedwatch/view/scratch/*")))
    assert contents(folder) == before
    report, cards = json.loads((tmp_path / "report.json").read_text()), {c["title"]: c for c in page["cards"]}
    assert {key: night[key] for key in ("bed", "date", "start", "duration_s", "files", "status", "reason")} == {
        "bed": "Attic",
        "date": "2026-03-01",
        "start": BEDTIME.isoformat(),
        "duration_s": 420,
        "files": ["a.bwlog"],
        "status": "ready",
        "reason": None,
    }
    assert night["cells"]["Breathing"] == [f"{cards['Breathing']['value']} /min"]
    assert (report["pauses"]["count"], night["figures"]["pauses_hourly"]) == (2, report["pauses"]["per_hour"])
    assert night["figures"]["desaturations_hourly"] == report["oxygen"]["index_3_pct"]
    pauses = next(kind["each"] for kind in page["events"] if kind["kind"] == "Pauses")
    assert [each[:2] for each in pauses] == [list(each.values()) for each in report["pauses"]["each"]]


def test_an_empty_bed_has_no_figure_and_no_count_of_zero_to_reassure(folder, view):
    write_log(folder / "a.bwlog", 90, loop=blocks("empty", seconds=90))
    with view() as viewer:
        (night,) = viewer.nights()
    assert {heading: cell for heading, cell in night["cells"].items() if cell} == {"In bed": ["nobody"]}
    plotted = (*FIGURES, "rmssd_ms", "bedtime_h", "rising_h", "pauses_hourly", "desaturations_hourly")
    assert {night["figures"][name] for name in plotted} == {None}
    assert (night["counts"], night["marks"]) == (False, [])


def test_a_damaged_or_foreign_file_is_a_row_with_its_reason_and_stops_nothing(folder, view, bedwatch):
    good = write_log(folder / "good.bwlog", 100).read_bytes()
    (folder / "holed.bwlog").write_bytes(good[:30000] + bytes(3000) + good[33000:])
    (folder / "packed.bwlog.gz").write_bytes(gzip.compress(good))
    (folder / "later.bwlog").write_bytes(b"bedwatch log 99\n")
    (folder / "noise.bwlog").write_bytes(np.random.default_rng(0).bytes(5000))
    (folder / "empty.edf").touch()
    (folder / "unnamed.csv").write_text("time_s,a\n" + "".join(f"{i / 50},{i % 7}\n" for i in range(500)))
    np.savez_compressed(folder / "huge.npz", ir=np.zeros(4 * 10**6))
    os.mkfifo(folder / "pipe")
    (folder / "loop").symlink_to("loop")
    (folder / ".hidden").touch()
    bedwatch("simulate", "--seconds", 30, "--out", folder / "short.edf")  # and its truth, which is no row
    shutil.copy(DATA / "version-1.bwlog", folder)
    with view() as viewer:
        rows = {night["files"][0]: night for night in viewer.nights()}
        assert viewer.request(f"nights/{rows['noise.bwlog']['id']}/night.edf").status == 422
    assert {name for name, row in rows.items() if row["status"] == "ready"} == {
        *("good.bwlog", "holed.bwlog", "packed.bwlog.gz", "short.edf", "version-1.bwlog")
    }
    assert "bytes are damaged" in rows["holed.bwlog"]["warnings"][0]
    reasons = {
        "later.bwlog": "version 99",
        "noise.bwlog": "not a bedwatch log",
        "empty.edf": "it is empty",
        "unnamed.csv": "`bedwatch export` takes the options",
        "huge.npz": "the limit is 25 MB",
        "pipe": "not an ordinary file",
        "loop": "symbolic links",
    }
    failed = {name: row["reason"] for name, row in rows.items() if row["status"] == "failed"}
    assert failed.keys() == reasons.keys()
    assert not {name: text for name, text in failed.items() if reasons[name] not in text or str(folder) in text}


def test_a_result_is_computed_once_and_again_if_the_cache_is_deleted_or_cut_short(folder, view, tmp_path):
    write_log(folder / "a.bwlog")
    with view() as viewer:
        (first,) = viewer.nights()
    with view(folder / "a.bwlog") as viewer:
        assert viewer.nights()[0]["computed_s"] == first["computed_s"]
        charts = viewer.get(address := f"api/nights/{first['id']}/charts?from=0&to=40&columns=100")
        for harm in (lambda cache: os.truncate(next(cache.rglob("heart")), 10), shutil.rmtree):
            harm(tmp_path / "cache")
            assert viewer.request(address).status == 409
            assert viewer.night(first["id"])["computed_s"] > first["computed_s"]
            assert viewer.get(address) == charts


def test_progress_is_told_and_the_night_that_is_opened_comes_first(folder, view):
    write_log(folder / "new.bwlog", 20000, BEDTIME + timedelta(days=1))
    write_log(folder / "old.bwlog")
    with view() as viewer:
        new, old = until(lambda: (rows := viewer.get("api/nights")["nights"])[1:] and rows[0]["progress"] and rows)
        assert viewer.night(old["id"])["status"] == "ready"
        assert new["progress"] <= viewer.get("api/nights")["nights"][0]["progress"] < 1


def test_a_night_that_is_being_recorded_says_so_and_catches_up(folder, view):
    with LogWriter(folder / "a.bwlog", start=BEDTIME) as log, view() as viewer:
        log.hello(b"{}")
        write_seconds(log, range(30))
        (night,) = viewer.nights()
        write_seconds(log, range(30, 50))
        page = viewer.night(night["id"])
        assert page["is_recording"]
        assert page["is_behind"] == (page["duration_s"] == 30)
        until(lambda: viewer.night(night["id"])["duration_s"] == 50)


@pytest.mark.skipif(sys.platform != "linux", reason="it finds the worker in /proc")
def test_a_crash_of_the_worker_fails_one_night_alone(folder, view):
    write_log(folder / "new.bwlog", 20000, BEDTIME + timedelta(days=1))
    write_log(folder / "old.bwlog")
    with view() as viewer:
        until(lambda: any(night["progress"] for night in viewer.get("api/nights")["nights"]))
        (worker,) = "".join(
            each.read_text() for each in Path(f"/proc/{viewer.process.pid}").glob("task/*/children")
        ).split()
        os.kill(int(worker), signal.SIGKILL)
        new, old = viewer.nights()
    assert (new["status"], old["status"]) == ("failed", "ready")
    assert "stopped, with status -9" in new["reason"]


def test_a_wrong_request_is_told_what_is_wrong(folder, view):
    write_log(folder / "a.bwlog")
    with view() as viewer:
        (night,) = viewer.nights()
        for query in ("", "from=nan&to=1&columns=9", "from=5&to=5&columns=9", "from=0&to=5&columns=0"):
            assert viewer.request(f"api/nights/{night['id']}/charts?{query}").status == 400
        assert b"no such night" in viewer.request("api/nights/0").body
        assert viewer.request(f"nights/{night['id']}/night.exe").status == 404
        assert viewer.request("api/nights", "POST").status == 405


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(view, number):
    with view() as viewer:
        assert viewer.nights() == []
        viewer.process.send_signal(number)
        assert viewer.process.wait() == 0


def test_uplot_is_served_as_its_author_published_it_with_the_licence_of_that_version(view):
    with view() as viewer:
        script, style, licence = (
            viewer.request(f"static/{name}").body
            for name in ("uplot.iife.min.js", "uplot.min.css", "uPlot-licence.txt")
        )
    # Of the files in uPlot's own release 1.6.31.
    assert hashlib.sha256(script).hexdigest() == "2d27e8ad3d228164525ce213f9dc716f39b4e3aee0cc773fb3491c96cf4921a2"
    assert hashlib.sha256(style).hexdigest() == "df630c6a8d6f8eeaff264b50f73ce5b114f646ffd9a0bb74f049b0a00135fa04"
    assert b"uPlot 1.6.31" in licence


def test_what_stops_it_from_starting_is_named(bedwatch, folder, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert bedwatch("view", "--listen", "8750")[0] == 2
    status, out, err = bedwatch("view", folder / "none", "--listen", "127.0.0.1:0")
    assert (status, out, "no such file or folder" in err) == (1, "", True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, out, err = bedwatch("view", folder, "--listen", f"127.0.0.1:{taken.getsockname()[1]}")
    assert (status, out, "in use" in err) == (1, "", True)


@pytest.mark.parametrize("module", ["starlette", "uvicorn", "youplot"])
def test_without_the_extra_it_says_what_to_install(folder, module):
    program = f"import sys; sys.modules[{module!r}] = None; from bedwatch.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "view", folder, "--listen", "127.0.0.1:0"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (1, "")
    assert 'pip install ".[view]"' in result.stderr


def test_only_the_worker_loads_scipy_and_matplotlib():
    program = "import sys, bedwatch.viewer.server; sys.exit(bool({'scipy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
