"""Times `bedwatch view`, and measures its memory with that of the processes that it starts.

    python tests/benchmarks/viewer.py [--radar NAME]

Prints a Markdown table, and exits with 1 if a bar is missed. Linux only. It takes about five minutes.
"""

import argparse
import itertools
import os
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from bedwatch.viewer.charts import MOST_COLUMNS
from bedwatch.viewer.opening import MOST_ARRAY_BYTES
from viewing import BEDTIME, Viewer, sent, write_boards_log

LIVE_S, POLL_S = 60, 0.5
figures = []  # (what, measured, its bar, unit)


def write_log(path, seconds, start=BEDTIME, loop=()):
    """As a board sent it: with its readings and waves."""
    repeated = zip(range(seconds), itertools.cycle(loop))
    write_boards_log(path, (each._replace(block=each.block._replace(second=n)) for n, each in repeated), start)


def family(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/children")
    return [pid, *(each for task in tasks for child in task.read_text().split() for each in family(int(child)))]


def cpu_s(pid):
    fields = [Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in family(pid)]
    return sum(int(ticks) for each in fields for ticks in each[11:15]) / os.sysconf("SC_CLK_TCK")


class Measured(Viewer):
    """Keeps the largest sum of its processes' resident memory."""

    most_mb = 0

    def __enter__(self):
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def _watch(self):
        while self.process.poll() is None:
            with suppress(OSError):
                pages = [int(Path(f"/proc/{each}/statm").read_text().split()[1]) for each in family(self.process.pid)]
                Measured.most_mb = max(Measured.most_mb, sum(pages) * os.sysconf("SC_PAGESIZE") / 1e6)
            time.sleep(0.05)

    def nights(self):
        while True:
            listing = self.get("api/nights")
            if not listing["unread_files"] and all(night["status"] != "waiting" for night in listing["nights"]):
                return listing["nights"]
            time.sleep(POLL_S)


def open_night(viewer):
    began = time.monotonic()
    (row,) = viewer.get("api/nights")["nights"]
    while (night := viewer.get(f"api/nights/{row['id']}"))["status"] == "waiting":
        time.sleep(0.3)
    viewer.get(f"api/nights/{row['id']}/charts?from=0&to={night['duration_s']}&columns={MOST_COLUMNS}")
    return time.monotonic() - began


def zoom(viewer, night):
    rng, times_s, sizes = random.Random(0), [], []
    for span_s in np.geomspace(night["duration_s"], 3, 200):
        from_s, began = rng.uniform(0, night["duration_s"] - span_s), time.monotonic()
        answer = viewer.request(f"api/nights/{night['id']}/charts?from={from_s}&to={from_s + span_s}&columns=4000")
        assert answer.status == 200
        times_s.append(time.monotonic() - began)
        sizes.append(len(answer.body))
    hours = round(night["duration_s"] / 3600)
    figures.append((f"the slowest of 200 zooms into {hours} hours", 1000 * max(times_s), 100, "ms"))
    figures.append(("the largest of them", max(sizes) / 1000, 200, "kB"))


def one_night(folder, cache, loop):
    write_log(log := folder / "night.bwlog", 8 * 3600, loop=loop)
    began = time.monotonic()
    subprocess.run([sys.executable, "-m", "bedwatch", "report", log, "--out", Path(cache, "a.json")], check=True)
    figures.append(("`report` to JSON, of an 8-hour night", time.monotonic() - began, 5, "s"))
    for what, bar in (("that night, the first time", 5), ("again, from a new server", 1)):
        with Measured(folder, cache) as viewer:
            figures.append((what, open_night(viewer), bar, "s"))
    with Measured(folder, cache) as viewer:
        zoom(viewer, viewer.nights()[0])


def a_year(folder, cache, loop):
    """The nights are short, since a cached row does not depend on its night's length."""
    for day in range(365):
        write_log(folder / f"{day}.bwlog", 120, BEDTIME - timedelta(day), loop=loop)
    with Measured(folder, cache) as viewer:
        viewer.nights()
    with Measured(folder, cache) as viewer:
        began = time.monotonic()
        assert [night["status"] for night in viewer.get("api/nights")["nights"]] == ["ready"] * 365
        figures.append(("a year of nights, cached, from a new server", time.monotonic() - began, 1, "s"))


def live(folder, cache, radar):
    demo = [sys.executable, "-m", "bedwatch", "demo", "--radar", radar, "--out", folder]
    with subprocess.Popen(demo, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as board:
        try:
            with Measured(folder, cache) as viewer:
                for _ in range(2):  # the first pass fills the waves, and leaves the new log to be computed
                    viewer.nights()
                    before_s, began = cpu_s(viewer.process.pid), time.monotonic()
                    while time.monotonic() - began < LIVE_S:
                        beds = viewer.get("api/live")
                        time.sleep(max(beds[0].get("due_in_s", POLL_S) if beds else POLL_S, 0.2))  # as the page does
                assert beds[0]["vitals"][0]["value"]
                share = (cpu_s(viewer.process.pid) - before_s) / (time.monotonic() - began)
                figures.append(("following a live log, among that year's", 100 * share, 3, "% of a core"))
        finally:
            board.terminate()


def the_largest(folder, cache, loop):
    write_log(folder / "long.bwlog", 60 * 3600, loop=loop)
    np.savez(folder / "array.npz", fs=50, pleth=np.arange(MOST_ARRAY_BYTES // 4 - 999, dtype=np.float32) % 47)
    with Measured(folder, cache) as viewer:
        nights = viewer.nights()
        assert [night["status"] for night in nights] == ["ready"] * 4
        zoom(viewer, day := next(night for night in nights if night["duration_s"] == 86400))
        for night, name in ((day, "report.html"), (day, "night.edf"), (nights[-1], "report.html")):
            assert viewer.request(f"nights/{night['id']}/{name}").status == 200


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--radar", default="two_band", help="as for bedwatch simulate")
    radar = parser.parse_args().radar
    loop = sent(radar=radar, seconds=600)
    site = tempfile.TemporaryDirectory()  # as on a Raspberry Pi, no process finds MicroPython
    Path(site.name, "sitecustomize.py").write_text("import sys; sys.modules['micropython_unix'] = None")
    os.environ["PYTHONPATH"] = os.pathsep.join([site.name, *filter(None, [os.environ.get("PYTHONPATH")])])
    for benchmark in (one_night, a_year, the_largest):
        with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as cache:
            benchmark(Path(folder), cache, loop)
            if benchmark is a_year:
                live(Path(folder), cache, radar)
    figures.append(("memory, with its worker, in all of that", Measured.most_mb, 300, "MB"))
    print("| what | measured | bar |\n|---|---|---|")
    for what, measured, bar, unit in figures:
        print(f"| {what} | {measured:.3g} {unit} | {bar} |")
    return any(measured > bar for _, measured, bar, _ in figures)


if __name__ == "__main__":
    sys.exit(main())
