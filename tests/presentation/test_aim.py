"""`doctor` on radars with frames, from simulated rooms."""

import math
import re

import numpy as np
import pytest

from bedwatch import __version__
from bedwatch.analysis import range_profile
from bedwatch.checkup import diagnosis
from bedwatch.device.observation import Observation
from bedwatch.frames import Frames
from bedwatch.protocol import Second, Start
from bedwatch.runner import engine
from bedwatch.sim.scenes import Neighbour, Scene, Span
from bedwatch.sim.sleeper import Sleeper
from bedwatch_core import block, health

EMPTY = [Span("empty", 0, math.inf)]
PARTNER = Scene(neighbours=[Neighbour(1.3, 1.3, Scene(heart_bpm=78, breath_bpm=19))])


def observed(scene=None, radar="x4", range_m=None, echo=None, change=None):
    """`echo` changes each second's I and Q, and `change` its block."""
    sleeper = Sleeper(scene, radar=radar)
    blocks = list(sleeper.read(diagnosis.SECONDS).blocks(sleeper.channels & block.ANY_RADAR))
    if echo:
        frames = [Frames.unpack(each.frames) for each in blocks]
        blocks = [b._replace(frames=f._replace(echo=echo(f.echo)).pack()) for b, f in zip(blocks, frames, strict=True)]
    events = [Start(range_m=range_m), *map(Second, map(change, blocks) if change else blocks)]
    seconds = [Second(event.block, fields, (0,) * health.WORDS) for event, _, fields in engine.fields(events) if fields]
    hello = {"firmware": __version__, "board": "pico", "pins": {"i": 26, "q": 27}, "settings": {"range_m": range_m}}
    return Observation("socket://test", hello, seconds)


def said(seen):
    about_radar = (each for each in diagnosis.diagnose(seen) if each.subject.startswith(("radar", "aim")))
    return "\n".join(f"{level} {subject}: {text}" for level, subject, text in about_radar)


def suggestion(text):
    return [float(end) for end in re.search(r"range_m=([\d.]+),([\d.]+)", text).groups()]


@pytest.mark.parametrize("radar", ["x4", "xm125", "iq"])
@pytest.mark.parametrize("seed", range(3))
def test_the_noise_of_an_empty_room_is_never_marked_as_a_machine(radar, seed):
    core, follower = engine.InProcess(), range_profile.Follower(Start())
    for event in Sleeper(Scene(spans=EMPTY), seed, radar=radar).events(12, block.ECHO):
        if fields := core.step(event):
            follower.step(event._replace(reading=fields))
            assert follower.seen().machines_m == ()


@pytest.mark.parametrize(("radar", "rate"), [("x4", 32), ("xm125", 32), ("ld6002", 20), ("iq", 64)])
def test_a_well_aimed_radar_has_its_rate_measured_and_nothing_to_fix(radar, rate):
    seen = observed(radar=radar)
    assert f"ok radar: {rate}.0 frames a second, none lost" in said(seen)
    assert "FIX" not in said(seen)
    assert bool(diagnosis.picture(seen)) == radar.startswith("x")


@pytest.mark.parametrize("board", ["usb", "mr60bha2"])
def test_what_can_have_no_oximeter_is_not_told_to_switch_one_on(board):
    seen = observed(radar="ld6002")
    seen.description["board"] = board
    assert "oximeter" not in [each.subject for each in diagnosis.diagnose(seen)]


def test_a_usb_radar_gets_its_range_from_log_and_not_from_flash():
    seen = observed(PARTNER)
    seen.description["board"] = "usb"
    assert ("`bedwatch log --set range_m=0.3," in said(seen), "flash" in said(seen)) == (True, False)


def test_the_picture_marks_both_bodies_and_the_one_that_the_core_follows():
    marked = [line for line in diagnosis.picture(observed(PARTNER, range_m=[1.0, 1.7])) if "body" in line]
    assert [(line[:3], line.rpartition("  ")[2]) for line in marked] == [
        ("0.6", "body, outside range_m"),
        ("1.3", "body, followed"),
    ]


@pytest.mark.parametrize(
    ("scene", "range_m", "problem"),
    [
        (PARTNER, None, "FIX aim: a body at 0.69 m is followed, and there is another at 1.31 m"),
        (Scene(neighbours=[Neighbour(1.3, 0.2, Scene(breath_bpm=22))]), None, "note aim: .* fainter movement at 1.31"),
        (Scene(), [1.0, 1.7], "FIX aim: someone breathes outside range_m"),
        (Scene(), [0.3, 0.75], "FIX aim: .* could turn over and leave range_m"),
        (Scene(neighbours=[Neighbour(1.4, 1, rattle_hz=7, rattle_mm=1)]), None, "note aim: something at 1.[34].* fan"),
    ],
    ids=["partner", "pet", "outside", "at its edge", "fan"],
)
def test_the_range_that_is_suggested_cures_the_problem(scene, range_m, problem):
    before = said(observed(scene, range_m=range_m))
    assert re.search(problem, before)
    assert not re.search("FIX|note", said(observed(scene, range_m=suggestion(before))))


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"scene": Scene(spans=EMPTY)}, "note aim: nobody breathes from 0.39 to 1.83 m"),
        ({"scene": Scene(spans=EMPTY), "radar": "iq"}, "note aim: nothing moves"),
        ({"scene": Scene(distance_m=0.38)}, "FIX aim: .* move the radar 0.3 m further away"),
        ({"scene": Scene(distance_m=1.85)}, "FIX aim: .* move the radar 0.3 m closer"),
        ({"scene": Scene(neighbours=[Neighbour(1.0, 1, Scene())]), "radar": "xm125"}, "FIX aim: .* too close"),
        ({"scene": Scene(spans=[Span("moving", 14, 5)])}, "note aim: someone was moving"),
        ({"range_m": [3, 4]}, "FIX aim: range_m leaves out all"),
        ({"echo": lambda echo: 5 * echo}, "FIX radar: the echo at .* saturates"),
        ({"radar": "iq", "echo": lambda echo: echo.real + 1j * (echo.imag % 32)}, "FIX radar: Q looks dead"),
        ({"radar": "iq", "echo": lambda echo: echo.real * (1 + 1j)}, "FIX radar: I and Q carry one signal"),
        ({"radar": "iq", "echo": lambda echo: echo / 2 - 22000}, r"FIX radar i \(GPIO 26\): .* bias it to 1.65 V"),
        ({"radar": "ld6002", "echo": np.ones_like}, "FIX radar: its phase never changes"),
        ({"radar": "ld6002", "scene": Scene(spans=EMPTY)}, "note aim: it sees nobody"),
    ],
)
def test_each_fault_gets_its_own_advice(options, advice):
    assert re.search(advice, said(observed(**options)))


@pytest.mark.parametrize(
    ("silent_s", "advice"),
    [
        (range(4), "ok radar: 32.0 frames a second"),
        (range(8, 10), "FIX radar: .* 2 s of gaps"),
        (range(20), "FIX radar: it sends no frames"),
    ],
    ids=["starting", "a gap", "missing"],
)
def test_a_silent_radar_is_a_fault_unless_it_was_only_starting(silent_s, advice):
    def silenced(each):
        return (
            each._replace(frames=b"", flags=block.RADAR_GAP | block.RADAR_OFFLINE) if each.second in silent_s else each
        )

    assert re.search(advice, said(observed(change=silenced)))
