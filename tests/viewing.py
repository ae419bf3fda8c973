"""Logs to look at, and `bedwatch view` running on loopback. The viewer's tests and its benchmark share these."""

import functools
import http.client
import json
import os
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from bedwatch.protocol import Second, Start
from bedwatch.recordings.log.writer import LogWriter
from bedwatch.runner import engine
from bedwatch.runner.fingerprint import this_core
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.scenes import Scene, Span, desaturations
from bedwatch.sim.sleeper import Sleeper

BEDTIME = datetime(2026, 3, 1, 23, 55, tzinfo=UTC)
PAUSES = [Span("pause", 100, 20), Span("pause", 220, 36)]
NIGHT = Scene(spo2_pct=desaturations(PAUSES), spans=[*PAUSES, Span("moving", 330, 8), Span("empty", 338, 999)])
PATIENCE_S = 120


@functools.cache
def blocks(scene="still", radar="two_band", seconds=60):
    own = {"still": None, "night": NIGHT, "empty": Scene(spans=[Span("empty", 0, 9999)])}
    sleeper = Sleeper(own[scene] if scene in own else SCENES[scene](0), radar=radar)
    return [event.block for event in sleeper.events(seconds) if isinstance(event, Second)]


@functools.cache
def sent(scene="still", radar="two_band", seconds=60):
    """As a board with this core sends them."""
    _, *steps = engine.fields_and_bands([Start(), *map(Second, blocks(scene, radar, seconds))])
    return [Second(each.block, fields, waves=waves * (radar != "two_band")) for each, _, fields, waves in steps]


def greeting(core=None, **more):
    core = core or this_core()
    return json.dumps({"firmware": core.version, "core": core.fingerprint} | more).encode()


def write_boards_log(path, seconds, start=BEDTIME, bed="Attic", core=None):
    with LogWriter(path, bed=bed, start=start) as log:
        log.hello(greeting(core))
        for second in seconds:
            log.second(second.payload())
    return path


def write_repeated(path, scene, seconds, start):
    """Hours, quickly: a board's settled readings over and over."""
    loop = sent(scene, seconds=300)[180:]
    each = (loop[s % len(loop)]._replace(block=loop[s % len(loop)].block._replace(second=s)) for s in range(seconds))
    return write_boards_log(path, each, start)


def write_seconds(log, seconds, loop=None):
    """`seconds` counts from the last hello()."""
    loop = loop or blocks()
    for second in seconds:
        log.second(Second(loop[second % len(loop)]._replace(second=second)).payload())


def write_log(path, seconds=40, start=BEDTIME, bed="Attic", loop=None):
    with LogWriter(path, bed=bed, start=start) as log:
        log.hello(b"{}")
        write_seconds(log, range(seconds), loop)
    return path


def write_ring(path, start, seconds):
    """A pulse of 64, and a fall of 5 points that is lowest 40 s into each 100."""
    rows = (
        f"{start + timedelta(seconds=s):%Y-%m-%d %H:%M:%S},{min(97, round(92 + abs(s % 100 - 40) / 4))},64\n"
        for s in range(0, seconds, 4)
    )
    path.write_text("Time,Oxygen Level,Pulse Rate\n" + "".join(rows))
    os.utime(path, (start.timestamp() + seconds,) * 2)
    return path


def until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


class Viewer:
    def __init__(self, path, cache, program=("-m", "bedwatch"), port=0, **environment):
        self.process = subprocess.Popen(
            [sys.executable, *program, "view", path, "--listen", f"127.0.0.1:{port}", "--no-browser"],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"XDG_CACHE_HOME": str(cache)} | environment,
        )
        self.url = self.process.stdout.readline().strip()
        assert self.url, self.close()
        self.port, self.root = urlsplit(self.url).port, urlsplit(self.url).path

    def __enter__(self):
        return self

    def __exit__(self, *_):
        assert "Traceback" not in self.close(), self.messages

    def close(self):
        """Returns what it wrote to standard error."""
        if not hasattr(self, "messages"):
            self.process.terminate()
            self.messages = self.process.communicate()[1]
        return self.messages

    def request(self, path, method="GET", **headers):
        """The path is sent as it is, always to loopback. Unless it begins with /, it is from the printed address."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request(method, path if path.startswith("/") else self.root + path, headers=headers)
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def get(self, path):
        response = self.request(path)
        assert response.status == 200, response.body
        return json.loads(response.body)

    def nights(self):
        """Once all have been computed."""

        def finished():
            listing = self.get("api/nights")
            is_busy = any(night["status"] == "waiting" or night["is_behind"] for night in listing["nights"])
            return not (listing["unread_files"] or is_busy) and listing

        return until(finished)["nights"]

    def night(self, night_id):
        return until(lambda: (page := self.get(f"api/nights/{night_id}"))["status"] != "waiting" and page)
