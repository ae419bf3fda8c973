"""`log --radar`, and what follows from it, as a user runs them."""

import csv
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest

from bedwatch import cli, open_recording
from bedwatch.cli.usb_options import USB_RADARS, usb_radars
from bedwatch.sim.catalogue import SCENES
from bedwatch.sim.sleeper import Sleeper
from plugged import plugged
from viewing import Viewer

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


@contextmanager
def running(*arguments):
    command, pipe = [sys.executable, "-m", "bedwatch", *map(str, arguments)], subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_log_verify_and_view_work_from_a_bed_for_each_emulated_radar(bedwatch, tmp_path):
    nights, options, breathing = tmp_path / "nights", [], {}
    nights.mkdir()
    with ExitStack() as stack:
        emulators = [stack.enter_context(running("emulate", "--usb", "--radar", radar)) for radar in USB_RADARS]
        for radar, emulator in zip(USB_RADARS, emulators, strict=True):
            options += ["--radar", radar, "--port", emulator.stdout.readline().strip(), "--set", f"bed={radar}"]
        log = stack.enter_context(running("log", *options, "--out", nights, "--seconds", 240))
        for row in csv.DictReader(log.stdout):
            breathing |= {row["bed"]: float(row["rr_bpm"])} if row["rr_bpm"] else {}
            if len(breathing) == len(USB_RADARS):
                break
        for process in (log, *emulators):
            process.send_signal(signal.SIGTERM)
            assert (process.wait(), "Traceback" in process.stderr.read()) == (0, False)
    assert breathing == dict.fromkeys(USB_RADARS, pytest.approx(14, abs=1.5))
    status, out, _ = bedwatch("verify", *(logs := sorted(nights.iterdir())))
    assert (status, out.count("identical")) == (0, 3)
    assert [open_recording(each).board["settings"]["radar"] for each in logs] == sorted(USB_RADARS)
    with Viewer(nights, tmp_path / "cache") as viewer:
        assert sorted((night["bed"], night["status"]) for night in viewer.nights()) == [
            (radar, "ready") for radar in sorted(USB_RADARS)
        ]


@pytest.mark.slow
def test_doctor_draws_the_ranges_and_gives_the_option_that_keeps_a_partner_out(bedwatch):
    blocks = list(Sleeper(SCENES["partner"](0), radar="x4").read(30).blocks())
    with plugged("x4", blocks) as usb:
        status, out, _ = bedwatch("doctor", "--radar", "x4", "--port", usb.port)
    assert (status, "body, followed" in out, "`bedwatch log --set range_m=" in out) == (1, True, True)
    assert "flash" not in out


def settings_of(options):
    args = cli._parser("log").parse_args(["log", *options.split()])
    return [(each.port, each._settings) for each in usb_radars(args.port, args)]


def test_an_option_serves_every_port_or_comes_once_for_each():
    found = settings_of("--port A --port B --radar x4 --set range_m=0.3,1 --set bed=Anna --set bed=Ben")
    assert [(port, each["radar"], each["bed"], each["range_m"], each["oximeter"]) for port, each in found] == [
        ("A", "x4", "Anna", [0.3, 1], "none"),
        ("B", "x4", "Ben", [0.3, 1], "none"),
    ]


@pytest.mark.parametrize(
    ("options", "status", "why"),
    [
        ("log --radar x4", 2, "--radar needs --port"),
        ("doctor --radar x4", 2, "--radar needs --port"),
        ("log --set bed=A", 2, "--set goes with --radar"),
        ("log --radar iq --port A", 2, "invalid choice"),
        ("log --radar x4 --port A --set oximeter=none", 2, "not bed=NAME or range_m=NEAR,FAR"),
        ("log --radar x4 --port A --set bed=A --set bed=B", 2, "--set bed is given 2 times"),
        ("log --radar x4 --port A --set range_m=2,1", 1, "the nearer first"),
        (f"log --radar x4 --port A --set bed={'a' * 65}", 1, "up to 64 characters"),
        ("log --radar x4 --port absent", 1, "there is no port absent"),
        ("emulate --usb --radar iq", 2, "--usb needs one of xm125, x4, ld6002"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_log(bedwatch, tmp_path, monkeypatch, options, status, why):
    monkeypatch.chdir(tmp_path)
    found, _, err = bedwatch(*options.split())
    assert (found, why in err, list(tmp_path.iterdir())) == (status, True, [])
